"""daily.zarr: the totals of each local day, from the slots of irradiance.zarr."""

from dataclasses import dataclass

import numpy as np

from heliocube.cube import Array, Cube, Folder
from heliocube.engine.fingerprints import mix, sums
from heliocube.engine.stage import by_chunk
from heliocube.geometry import Box, Grid, sun
from heliocube.geometry.slots import DAY, HOUR, SECONDS_PER_DEGREE
from heliocube.products.bridging import BORROWING_DAYS, bridge, coverage, share
from heliocube.products.resource.layers import NAMES
from heliocube.products.resource.totals import Totals
from heliocube.products.stored import CLEAR_SKY, Stretch, Timeline

_CELLS_AT_ONCE = 8192
# The cosine of the zenith below which a sample of a tile's cells shows that all of them are dark.
_DARK = -0.1


class Daily(Totals):
    def __init__(self, irradiance: Cube, folder: Folder, min_coverage: float) -> None:
        super().__init__(irradiance, folder, "daily", min_coverage)
        self.sources, self._timeline = [irradiance], Timeline(irradiance)
        self.cost, self._days = self._timeline.axis.per_day / 10, np.arange(self.first, self.stop)
        times, (west, _, east, _) = self._timeline.times, irradiance.grid.bounds
        self._starts = np.searchsorted(times, self._days * DAY - east * SECONDS_PER_DEGREE - HOUR)
        self._stops = np.searchsorted(times, (self._days + 1) * DAY - west * SECONDS_PER_DEGREE + HOUR)

    def inputs(self) -> np.ndarray:
        slots = self._timeline.revisions()
        own = sums(slots, self._starts, self._stops) + self._days.astype(np.uint64)
        # A day that lacks slots also depends on those that it borrows from. Some cubes of format 1 store the
        # fingerprint of its own slots alone, which stays valid.
        lacks_slots = (self._starts == 0) | (self._stops == len(slots))
        lacks_slots |= sums(~self._timeline.is_ready, self._starts, self._stops) > 0
        borrowed = mix(sums(slots, *self._around(self._starts, self._stops)))
        return mix(np.where(lacks_slots & (self.tables["revision"] != mix(own)), own + borrowed, own))

    def _around(self, starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        margin = (BORROWING_DAYS + 1) * self._timeline.axis.per_day
        return np.maximum(starts - margin, 0), np.minimum(stops + margin, len(self._timeline.axis))

    def units(self, stale: np.ndarray) -> list[np.ndarray]:
        return by_chunk(np.flatnonzero(stale), self.cube.chunks["time"])

    def task(self, rows: np.ndarray, tile: Box) -> "SumDays":
        start, stop = map(int, self._around(self._starts[rows[0]], self._stops[rows[-1]]))
        given = self._timeline.stretch((*NAMES, *CLEAR_SKY), start, stop)
        return SumDays(self.cube.grid, tile, given, self.cube.arrays, self._days[rows], rows, self.min_coverage)


@dataclass(frozen=True)
class SumDays:
    """`rows` are the places of `days` in the outputs."""

    grid: Grid
    tile: Box
    given: Stretch
    outputs: dict[str, Array]
    days: np.ndarray
    rows: np.ndarray
    min_coverage: float

    def __call__(self) -> None:
        x, y = self.grid.axes(self.tile)
        ahead = self.grid.locate(x, y[:, None])[1].ravel() * SECONDS_PER_DEGREE
        if np.isnan(ahead).all():
            return
        found = [self._day(*each, ahead) for each in zip(self.days.tolist(), self._lit_slots(ahead), strict=True)]
        for name, array in self.outputs.items():
            array.write_rows(self.rows, self.tile, np.stack([day[name] for day in found]))

    def _lit_slots(self, ahead: np.ndarray) -> list[np.ndarray]:
        """Of each day. The sun is found for all at once, since each call costs as much as a small tile's sums."""
        start, step = self.given.axis.start, self.given.axis.step
        ends = (self.days[:, None] * DAY + [-np.nanmax(ahead), DAY - np.nanmin(ahead)] - start) // step
        slots = [np.arange(first, last + 1).astype(int) for first, last in ends]
        directions = sun.direction(start + np.concatenate(slots) * step)
        is_lit = sun.cosine(directions, self.grid.sample_verticals(17, self.tile)).max(axis=1, initial=-1) > _DARK
        masks = np.split(is_lit, np.cumsum([len(each) for each in slots])[:-1])
        return [each[mask] for each, mask in zip(slots, masks, strict=True)]

    def _day(self, day: int, slots: np.ndarray, ahead: np.ndarray) -> dict[str, np.ndarray]:
        start, step, stored = self.given.axis.start, self.given.axis.step, self.given.read(slots, self.tile)
        found = {name: np.full(len(ahead), np.nan, np.float32) for name in self.outputs}
        for left in range(0, len(ahead), _CELLS_AT_ONCE):
            cells = slice(left, left + _CELLS_AT_ONCE)
            local = (start + slots * step - day * DAY).astype(np.float32)[:, None] + ahead[cells].astype(np.float32)
            is_other_day = (local < 0) | (local >= DAY)
            fields = {
                name: np.where(is_other_day, 0, self.given.arrays[name].variable.unpack(each[:, cells]))
                for name, each in stored.items()
            }
            for name, values in _totals(fields, step / HOUR / 1000, self.min_coverage).items():
                found[name][cells] = np.where(np.isnan(ahead[cells]), np.nan, values)
        return found


def _totals(fields: dict[str, np.ndarray], weight: float, min_coverage: float) -> dict[str, np.ndarray]:
    """`weight` turns a slot's W/m² into kWh/m²."""
    found = {"coverage": coverage(fields["ghi"], fields["ghi_clear"])}
    enough = found["coverage"] >= min_coverage
    for name in NAMES:
        values, clear = fields[name], fields[f"{name}_clear"]
        total, clear_total = bridge(values, clear).sum(axis=0), clear.sum(axis=0)
        index = share(total, clear_total)
        is_known = ~np.isnan(values) & (clear > 0)
        squares = np.divide((values - index * clear) ** 2, clear, out=np.zeros_like(clear), where=is_known)
        variance = squares.sum(axis=0) / np.maximum(clear.sum(axis=0, where=is_known), 1)
        found |= {
            name: np.where(enough, total * weight, np.nan),
            f"{name}_variability": np.where(enough, np.sqrt(variance), np.nan),
            f"{name}_clear": clear_total * weight,
            f"{name}_index": index,
        }
    return found
