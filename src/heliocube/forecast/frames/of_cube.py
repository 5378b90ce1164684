"""The images of a pipeline's output: its clear-sky index, or the bands beside that."""

import json
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heliocube._util.errors import InputError
from heliocube.abi.imagery import Geometry, is_one_scan, normalise, starts_of
from heliocube.clearsky.recorded import TAKES_LATER_VALUES, TAKES_WHOLE_DAY
from heliocube.clearsky.site import ClearSky, sky_of
from heliocube.cube import Array, Cube, Status, locating, schema
from heliocube.engine.fingerprints import fingerprint
from heliocube.forecast.air import PublishedAir, solar_offset
from heliocube.forecast.frames.base import RECENT, STEPS, Frames
from heliocube.forecast.frames.windows import unpacked
from heliocube.forecast.own_sky import OwnSky
from heliocube.forecast.published import Published
from heliocube.forecast.seen_snow import SeenSnow
from heliocube.forecast.sky import LEAST_CLEAR
from heliocube.geometry import Box, sun
from heliocube.geometry.slots import CADENCE


class OfCube(Frames):
    """The clear-sky index of an irradiance cube. It can be sent to a worker.

    `delay` is that of `Published`, for a clear sky that takes the weather.
    """

    cube: Cube

    def __init__(self, cube: Cube, delay: float | None = None) -> None:
        self._delay, self._weather_fingerprint = delay, 0
        self.cube, self.name, self.source = cube, str(cube.folder), cube.attrs["source"]
        self.times, self.step, self.shape = cube.load("time"), locating.step_of(cube), cube.grid.shape
        self.tile, self.cell_km = (cube.chunks["y"], cube.chunks["x"]), cube.grid.cell_km
        self._base, self.looks_ahead = sky_of(cube.attrs), json.loads(cube.attrs["looks_ahead"])
        self.geometry, self._is_plain = Geometry.of(cube.grid, {}), cube.attrs["has_plain_sky"]
        self._scans = Cube.open(locating.output_of(cube) / schema.RADIANCE_CUBE)
        self.seen = self.times.astype(float)
        if self._scans:
            self._first = int(np.searchsorted(self._scans.load("time"), self.times[0]))
            self.seen = self._table("scan_end")
        elif self.step > CADENCE:
            self.looks_ahead.append("a slot may hold a later scan, and radiance.zarr is not beside it to tell")
        self.revisions = cube.load("revision")
        self.seen[cube.load("status") != Status.USED] = np.inf

    def _own_sky(self) -> ClearSky:
        sky = OwnSky.of(self._base, self.cube.attrs, self.times, STEPS[0])
        return self._with_snow(self._with_weather(sky)) if isinstance(sky, OwnSky) else sky

    @property
    def _cube_looks_ahead(self) -> list[str]:
        """Unlike `looks_ahead`, it is of the irradiance even if the images are bands."""
        return json.loads(self.cube.attrs["looks_ahead"])

    def _with_weather(self, sky: OwnSky) -> OwnSky:
        cube = self.cube
        if not sky.recorded.chosen.from_weather:
            return sky
        if not (published := Published.beside(cube, self._delay)):
            return replace(sky, has_lost_weather=bool(json.loads(cube.attrs["pipeline"]).get("weather")))
        runs, offset = replace(published.held, sky=None), solar_offset(cube.grid.sample_verticals(3))
        air = PublishedAir(runs, offset, cube.grid, published.delay, TAKES_WHOLE_DAY in self._cube_looks_ahead)
        if not (with_air := replace(sky, air=air)).derive:
            return sky
        self._weather_fingerprint = published.fingerprint()
        return with_air

    def _with_snow(self, sky: OwnSky) -> OwnSky:
        cube = self.cube
        # Bands look ahead in no cube, and the snow that was found with a month's range may.
        would_look_ahead = self.inputs != "index" and self._cube_looks_ahead
        if not (sky.is_auto and cube.attrs.get("sees_snow") and self._stores(sky)) or would_look_ahead:
            return sky
        slots = np.flatnonzero(np.isfinite(self.seen))
        known = np.maximum(self.times, self.seen)[slots]
        arrays = self._unshaded("ghi_clear"), cube["quality"]
        snow = SeenSnow(cube.grid, *arrays, slots + self.offset, self.times[slots], known, self.step + RECENT)
        return replace(sky, snow=snow)

    def _stores(self, sky: ClearSky) -> bool:
        """Whether the cube's `ghi_clear` is what a forecast from each slot has at that time.

        If it is not, the index is worked out anew, so that the irradiance runs on into the forecast without a jump.
        """
        if not isinstance(sky, OwnSky):
            return self._is_plain
        stored, now = json.loads(self.cube.attrs["depends_on"]), sky.recorded.identities
        is_same = isinstance(stored, dict) and all(stored.get(f"clearsky.{key}") == now[key] for key in now)
        knew_more = {TAKES_WHOLE_DAY, TAKES_LATER_VALUES} & set(self._cube_looks_ahead)
        return is_same and not (knew_more or sky.problem)

    def _unshaded(self, name: str) -> Array:
        """The shadows of terrain must not drift with the clouds."""
        return self.cube[unshaded if (unshaded := schema.UNSHADED[name].name) in self.cube.variables else name]

    def _content(self) -> object:
        parts = self.cube.attrs["depends_on"], self.revisions, self._scans and self._table("file")
        return fingerprint(*parts, *([self._weather_fingerprint] if self._weather_fingerprint else []))

    def _table(self, name: str) -> np.ndarray:
        assert self._scans
        return self._scans.load(name)[self._first : self._first + len(self.times)]

    def positions(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        grid = self.cube.grid
        return grid.locate(grid.west + (columns + 0.5) * grid.resolution, grid.north - (rows + 0.5) * grid.resolution)

    def cell_at(self, latitude: float, longitude: float) -> tuple[int, int] | None:
        row, column = (int(each[0]) for each in self.cube.grid.cells_at(np.array([latitude]), np.array([longitude])))
        return None if row < 0 else (row, column)

    def read(self, slots: np.ndarray, windows: Sequence[Box]) -> np.ndarray:
        def flux(name: str) -> np.ndarray:
            return unpacked(self._unshaded(name), slots + self.offset, windows)

        return self._index(flux("ghi"), flux("ghi_clear") if self._stores(self.sky) else None, slots, windows)

    def uncertainty(self, slot: int, patch: Box) -> np.ndarray:
        if "ghi_uncertainty" not in self.cube.variables:
            return super().uncertainty(slot, patch)
        # Terrain does not shade the uncertainty.
        arrays = self.cube["ghi_uncertainty"], self._unshaded("ghi_clear")
        stated, clear = (unpacked(each, np.array([slot + self.offset]), [patch])[0, 0] for each in arrays)
        return stated / np.where(clear > LEAST_CLEAR, clear, np.nan)


class OfRadiance(OfCube):
    """The bands beside an irradiance cube. No scan depends on a later one."""

    def __init__(self, cube: Cube, inputs: str, bands: Sequence[str] | None, delay: float | None = None) -> None:
        super().__init__(cube, delay)
        if not (scans := self._scans):
            raise InputError(
                f"There is no {schema.RADIANCE_CUBE} beside {cube.folder}. Give a pipeline's whole output."
            )
        held, resampling = scans.load("band").tolist(), json.loads(scans.attrs["resampling"])
        if lacking := [band for band in bands or () if band not in held]:
            raise InputError(
                f"{scans.folder} lacks {', '.join(lacking)}. Add them to `satellite.bands`, in a new output."
            )
        self.inputs, self.channels, self.looks_ahead = inputs, list(bands or held), []
        self.name, self.source = str(scans.folder), scans.attrs["source"]
        self.margin, columns = (scans.grid.shape[0] - self.shape[0]) // 2, [held.index(band) for band in self.channels]
        used = np.flatnonzero((self._table("status")[:, columns] == Status.USED).all(axis=1))
        used = used[is_one_scan(starts_of(self._table("file")[used][:, columns]))]
        self.seen = np.where(np.isin(np.arange(len(self.times)), used), self._table("scan_end"), np.inf)
        self._middles = (self._table("scan_start") + self._table("scan_end")) / 2
        longitude = float(self._table("satellite_longitude")[used[-1]]) if used.size else np.nan
        self.geometry = Geometry.of(cube.grid, {band: resampling[band] for band in self.channels}, longitude)

    def read(self, slots: np.ndarray, windows: Sequence[Box]) -> np.ndarray:
        assert self._scans
        shifted = [Box(*np.add(each, self.margin).tolist()) for each in windows]
        arrays = [self._scans[band] for band in self.channels]
        found = np.stack([unpacked(each, slots + self.offset + self._first, shifted) for each in arrays], axis=1)
        if self.inputs == "normalised":
            cells = np.stack([np.mgrid[each.slices] for each in windows], axis=1)
            normalise(found, self.channels, self._middles[slots + self.offset], sun.vertical(*self.positions(*cells)))
        return found.swapaxes(1, 2)
