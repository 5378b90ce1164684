"""windows.zarr: windows of radiance around stations, paired with their measurements."""

import functools
import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import BadFileError
from heliocube._util.text import counted
from heliocube.abi.imagery import Geometry, is_one_scan
from heliocube.calibrate.indices import measured_indices
from heliocube.cube import Array, Cube, Folder, schema
from heliocube.cube.windows import windows_cube
from heliocube.engine import records
from heliocube.engine.executors import Task
from heliocube.engine.fingerprints import NONE
from heliocube.engine.stage import Stage, by_chunk_and_column
from heliocube.geometry import Box, daylight
from heliocube.geometry.slots import round_up, stamp
from heliocube.pipeline.window_sources import Cut, FromCube, FromFiles, Source
from heliocube.stations.record import Place

if TYPE_CHECKING:
    import xarray as xr


class Windows(Stage):
    """A row is a slot of a band. The cube never gets shorter, nor loses the mark of simulated input.

    `cut` counts this run's images, and `paired` the usable windows at each station.
    """

    name, title, keeps_values = "Windows", "Windows of radiance around stations", True
    table_names = ("scan_start", "scan_end", "satellite_longitude", "whole_bands")

    def __init__(self, scans: Source, stations: dict[Place, "xr.Dataset"], windows: list[Box], folder: Folder) -> None:
        self._scans, self._stations, self._windows = scans, stations, windows
        self._geometry = {
            k: v for k, v in asdict(Geometry.of(scans.grid, scans.resampling)).items() if k != "longitude"
        }
        stored = records.stored_cube(folder, self.title)
        self._is_simulated = scans.is_simulated or bool(stored and "simulated ABI" in stored.attrs["source"])
        slots = max(len(scans.times), stored.sizes["time"] if stored else 0)
        self.cube: Cube = windows_cube(folder, scans.grid, windows[0].shape[0], scans.bands, slots, len(stations))
        self.cost = len(windows) * (100 if scans.is_bounded else 2000) / self.cube.cell_count
        self.cut, self.rejected = 0, dict[str, BadFileError]()

    def attrs(self) -> dict[str, Any]:
        source = schema.source(self._is_simulated)
        if any("simulated" in record.attrs.get("source", "") for record in self._stations.values()):
            source += " and simulated stations"
        return {"source": source, "geometry": json.dumps(self._geometry)}

    def axes(self) -> dict[str, np.ndarray]:
        columns = {"station": "name"} | {key: key for key in ("latitude", "longitude", "altitude")}
        axes = {name: np.array([getattr(place, key) for place in self._stations]) for name, key in columns.items()}
        times = self._scans.times[0] + self._scans.step * np.arange(self.cube.sizes["time"])
        return axes | {"time": times, "band": np.array(self._scans.bands)}

    def settings(self) -> dict[str, Any]:
        return {
            "grid and bands": self._geometry,
            "window": self._windows[0].shape[0],
            "stations": [f"{place.name} at {place}" for place in self._stations],
            "period.start": stamp(self._scans.times[0]),
            "period.step": f"{self._scans.step // 60}min",
        }

    def provenance(self) -> dict[str, Any]:
        return self._scans.provenance

    def inputs(self) -> np.ndarray:
        scans, wanted = self._scans, np.zeros_like(self.tables["revision"])
        wanted[: len(scans.times)] = np.where(
            daylight.is_lit(scans.grid, scans.times)[:, None], scans.fingerprints, NONE
        )
        return wanted

    def units(self, stale: np.ndarray) -> list[tuple[np.ndarray, int]]:
        return by_chunk_and_column(stale, self.cube.chunks["time"])

    def task(self, unit: tuple[np.ndarray, int], _: Box) -> Task:
        slots, band = unit[0], self._scans.bands[unit[1]]
        return functools.partial(_store, self._scans.cutter(band, slots, self._windows), self.cube[band], slots)

    def finish(self, unit: tuple[np.ndarray, int], cuts: list[Cut]) -> None:
        (slots, band), tables = unit, self.tables
        for slot, cut in zip(slots, cuts, strict=True):
            self.rejected |= {error.path: error for error in cut.rejected}
            if np.isnan(cut.start):
                continue
            self.cut += 1
            tables["scan_start"][slot, band], tables["scan_end"][slot, band] = cut.start, cut.end
            tables["satellite_longitude"][slot], bit = cut.longitude, np.uint16(1 << band)
            whole = tables["whole_bands"][slot]
            tables["whole_bands"][slot] = np.where(cut.is_whole, whole | bit, whole & ~bit)
            if cut.is_simulated and not self._is_simulated:
                self._is_simulated = True
                self.republish()

    def to_store(self, cuts: list[Cut], wanted: np.ndarray, before: np.ndarray) -> np.ndarray:
        """A rejected file is tried again by every run, since it may have been repaired."""
        return np.where([not cut.rejected for cut in cuts], wanted, NONE)

    def conclude(self) -> None:
        """Measurements are centred on each scan's end, rounded up to five minutes. Every run pairs them anew."""
        cube, ends = self.cube, self.tables["scan_end"][:, 0]
        positions = np.array([self._scans.grid.positions(window) for window in self._windows])
        for at, name in enumerate(("cell_latitude", "cell_longitude")):
            if not np.array_equal(cube[name].read((0, 0, 0)), positions[:, at]):
                cube[name].write((0, 0, 0), positions[:, at].copy())
        moments = round_up(np.where(np.isnan(ends), cube.load("time"), ends))
        found = [measured_indices(record, moments) for record in self._stations.values()]
        measured = {name: np.column_stack([each[name] for each in found]) for name in found[0]}
        for name, table in measured.items():
            cube.save(name, table)
        is_whole = self.tables["whole_bands"] == (1 << cube.sizes["band"]) - 1
        is_whole &= is_one_scan(self.tables["scan_start"])[:, None]
        self.paired = (np.isfinite(measured["ghi_index"]) & is_whole).sum(axis=0)

    def notes(self) -> list[str]:
        bands, has_scans = np.array(self._scans.bands), self._scans.fingerprints.any(axis=0)
        if lacking := ", ".join(bands[~has_scans]):
            return [f"The source has no {lacking} in the period. Add those files, or change `satellite.bands`."]
        if idle := ", ".join(self.axes()["station"][self.paired == 0][:10]):
            return [f"There is none at {idle}: the scans do not show all of it, or it measured nothing then."]
        return []

    def __str__(self) -> str:
        sizes = self.cube.sizes
        return (
            f"{self.cube.folder}: {sizes['y']} × {sizes['x']} windows of {counted(sizes['band'], 'band')} at "
            f"{counted(sizes['station'], 'station')}, from {self.cube.attrs['source']}\n"
            f"{self.cut:,} images were cut in this run. {self.paired.sum():,} windows have all bands and a measurement."
        )


def _store(cutter: FromFiles | FromCube, array: Array, slots: np.ndarray) -> list[Cut]:
    """The windows go into the cube, and only the scans' times return."""
    cuts, length = cutter(array), array.chunks[0]
    chunk = array.read(index := (int(slots[0]) // length, 0, 0, 0))
    for slot, cut in zip(slots, cuts, strict=True):
        if cut.values is not None:
            cut.is_whole = (cut.values != array.variable.fill).all(axis=(1, 2))
            chunk[slot % length], cut.values = cut.values, None
    array.write(index, chunk)
    return cuts
