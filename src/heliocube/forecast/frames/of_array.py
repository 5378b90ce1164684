"""The images of anyone's irradiance, in xarray."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from heliocube._util.errors import InputError
from heliocube.clearsky.site import ClearSky, positions_of, seconds_of, sky_of
from heliocube.cube import schema
from heliocube.engine.fingerprints import fingerprint
from heliocube.forecast.frames.base import STEPS, Frames
from heliocube.forecast.frames.windows import VALUES_AT_ONCE, cut
from heliocube.forecast.own_sky import OwnSky
from heliocube.geometry import Box, sun

if TYPE_CHECKING:
    import xarray as xr

_SAME_PLACE_KM = 5.0


class OfArray(Frames):
    """Anyone's `ghi` over time, on a grid or at one place. With an `interval`, a value is known at the end of that."""

    def __init__(self, dataset: "xr.Dataset", name: str) -> None:
        if "ghi" not in getattr(dataset, "data_vars", ()) or "step" in dataset.dims:
            raise InputError(f"{name} has no `ghi` over time. Give a pipeline's output, or irradiance in W/m².")
        latitude, longitude, altitude = positions_of(dataset)
        seconds = seconds_of(dataset)
        if latitude.ndim == 1 or len(seconds) < 2 or (np.diff(seconds) <= 0).any():
            raise InputError(f"{name} must be one grid or one place, with two or more times in ascending order.")
        self.name, self.source = name, str(dataset.attrs.get("source", "other irradiance"))
        usual = float(np.median(np.diff(seconds)))
        self.step = round(usual / 60) * 60 or max(round(usual), 1)
        slots = np.rint((seconds - seconds[0]) / self.step).astype(int)
        # Stamps may jitter, and no slot may come before its own.
        self.times = int(np.ceil((seconds - self.step * slots).max())) + self.step * np.arange(slots[-1] + 1)
        self.lag = int(dataset["interval"].max()) // 2 if "interval" in dataset.coords else 0
        self.seen, self._rows = np.full(len(self.times), np.inf), np.zeros(len(self.times), int)
        self.seen[slots], self._rows[slots] = seconds + self.lag, np.arange(len(slots))
        self._ghi = dataset.get(schema.UNSHADED["ghi"].name, dataset["ghi"]).variable.transpose("time", *latitude.dims)
        self._ghi = (
            self._ghi if latitude.ndim else self._ghi.set_dims(schema.SPACE_TIME[::-1]).transpose(*schema.SPACE_TIME)
        )
        self._place = [np.atleast_2d(each.values) for each in (latitude, longitude)]
        self.shape = self.tile = self._place[0].shape
        self.looks_ahead = json.loads(dataset.attrs.get("looks_ahead", "[]"))
        known = altitude.size == 1 and not np.isnan(altitude)
        self._base = ClearSky(float(altitude)) if known else sky_of(dataset.attrs)
        self._attrs = {} if known else dataset.attrs
        self._verticals = sun.vertical(*self._place)
        gaps = [np.linalg.norm(np.diff(self._verticals, axis=axis), axis=0) for axis in (1, 2)]
        self.cell_km = (
            float(np.sqrt(np.prod([np.nanmedian(each) for each in gaps]))) * sun.EARTH_KM
            if min(self.shape) > 1
            else np.nan
        )

    def _own_sky(self) -> ClearSky:
        return OwnSky.of(self._base, self._attrs, self.times + self.lag, STEPS[0])

    def _content(self) -> object:
        length = max(1, VALUES_AT_ONCE // self._place[0].size)
        parts = [fingerprint(self._ghi[start : start + length].values) for start in range(0, len(self._ghi), length)]
        return fingerprint(parts, *self._place)

    def part(self, first: int, stop: int) -> Frames:
        own, rows = super().part(first, stop), self._rows[first:stop]
        assert isinstance(own, OfArray)
        start = rows[np.isfinite(own.seen)].min(initial=rows.max())
        own._ghi, own._rows = self._ghi[start : rows.max() + 1], np.maximum(rows - start, 0)
        return own

    def positions(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._place[0][rows, columns], self._place[1][rows, columns]

    def cell_at(self, latitude: float, longitude: float) -> tuple[int, int] | None:
        distance = np.linalg.norm(
            self._verticals - sun.vertical(np.array([[latitude]]), np.array([[longitude]])), axis=0
        )
        row, column = np.unravel_index(np.nanargmin(distance), self.shape)
        return (
            (int(row), int(column))
            if distance[row, column] * sun.EARTH_KM <= np.fmax(self.cell_km, _SAME_PLACE_KM)
            else None
        )

    def read(self, slots: np.ndarray, windows: Sequence[Box]) -> np.ndarray:
        around = Box.enclosing(windows)
        values = np.asarray(self._ghi[self._rows[slots], *around.slices].values, np.float32)
        return self._index(cut(values, around, windows), None, slots, windows)
