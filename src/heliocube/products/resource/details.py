"""details.zarr: what the slots of each month show beyond their totals: the mean day, their uncertainty, and snow."""

from dataclasses import dataclass

import numpy as np

from heliocube.cube import Array, Cube, Folder, Quality, Status, Variable
from heliocube.engine.fingerprints import mix, sums
from heliocube.engine.stage import by_chunk
from heliocube.geometry import Box
from heliocube.geometry.slots import DAY, HOUR, SECONDS_PER_DEGREE
from heliocube.products.resource import layers
from heliocube.products.resource.layers import NAMES
from heliocube.products.resource.totals import Totals
from heliocube.products.stored import Timeline

CUBE = "details.zarr"
# A day has snow if this share of its daylight slots is flagged. Under cloud, the flag finds only a third of the snow.
SNOWY_SHARE = 0.25


class Details(Totals):
    """A row is a month, as in monthly.zarr. Its days follow the sun in the middle of the grid."""

    def __init__(self, monthly: Totals) -> None:
        irradiance = monthly.irradiance
        super().__init__(irradiance, monthly.cube.folder.parent, "monthly", monthly.min_coverage)
        self.name, self.title, self.sources = "Mean days and snow", "Solar resource, details", [irradiance]
        self._timeline, (west, _, east, _) = Timeline(irradiance), irradiance.grid.bounds
        times, step = self._timeline.times, self._timeline.axis.step
        self.cost = 3 * DAY / step
        self._dates = (times + round((west + east) / 2 * SECONDS_PER_DEGREE)) // DAY
        edges = np.clip([(span.first, span.stop) for span in self.spans], self.first, self.stop)
        self._starts, self._stops = np.searchsorted(self._dates, edges).T
        # With a step of over an hour, some hours of the day have no slot.
        seconds = np.arange(times[0] % step, DAY, step)
        self._hours, group, counts = np.unique(seconds // HOUR, return_inverse=True, return_counts=True)
        self.hours = np.bincount(group, seconds) / counts / HOUR
        self.cube = _cube(self.cube.folder.parent, irradiance, len(self.spans), len(self.hours))

    def axes(self) -> dict[str, np.ndarray]:
        return super().axes() | {"hour": self.hours}

    def settings(self) -> dict[str, object]:
        return {key: value for key, value in super().settings().items() if key != "min_coverage"}

    def discard(self) -> None:
        """No map is drawn from it."""

    def inputs(self) -> np.ndarray:
        slots = self._timeline.revisions()
        return mix(sums(slots, self._starts, self._stops) + (self._stops - self._starts).astype(np.uint64))

    def task(self, row: int, tile: Box) -> "SumDetails":
        slots = np.arange(self._starts[row], self._stops[row])
        hours = np.searchsorted(self._hours, self._timeline.times[slots] % DAY // HOUR)
        days, status = self._dates[slots] - self.spans[row].first, self._timeline.status[slots]
        return SumDetails(tile, self.irradiance.arrays, self.cube.arrays, row, slots, status, hours, days)


def _cube(folder: Folder, irradiance: Cube, months: int, hours: int) -> Cube:
    variables = [
        layers.SNOW_DAYS,
        layers.layer("days_seen", "Days with an estimate", "day"),
        Variable("hour", ("hour",), "<f8", {"long_name": "Mean time of day of the hour's slots, in UTC", "units": "h"}),
    ]
    for name in NAMES:
        attrs = {"long_name": f"{name.upper()} on the mean day", "units": "W m-2"}
        variables.append(Variable(f"{name}_mean_day", ("time", "hour", "y", "x"), "<i2", attrs, -32768, 0.1))
        if all(f"{each}_uncertainty" in irradiance.variables for each in NAMES):
            words = f"Sum of the slots' uncertainties of {name.upper()}, over that of their values"
            variables.append(layers.layer(f"{name}_slot_uncertainty", words, "1"))
    chunks = irradiance.chunks | {"time": 1, "hour": hours}
    return Cube(folder / CUBE, irradiance.grid, [*variables, *layers.TABLES], {"time": months, "hour": hours}, chunks)


@dataclass(frozen=True)
class SumDetails:
    """For each of `slots`, `hours` is its place on that axis, and `days` its day of the month, from 0."""

    tile: Box
    inputs: dict[str, Array]
    outputs: dict[str, Array]
    row: int
    slots: np.ndarray
    status: np.ndarray
    hours: np.ndarray
    days: np.ndarray

    def __call__(self) -> None:
        cells, hours = self.tile.shape[0] * self.tile.shape[1], self.outputs["ghi_mean_day"].chunks[1]
        energy, counts = ({name: np.zeros((hours, cells)) for name in NAMES} for _ in range(2))
        uncertainty = {name: np.zeros(cells) for name in NAMES if f"{name}_slot_uncertainty" in self.outputs}
        lit, snowy = np.zeros((2, 31, cells), np.float32)
        is_read = (self.status != Status.PENDING) & (self.status != Status.NIGHT)
        for slots in by_chunk(self.slots[is_read], self.inputs["ghi"].chunks[0]):
            at = slots - self.slots[0]
            for name in NAMES:
                values = self._read(name, slots)
                is_known = ~np.isnan(values)
                _add(energy[name], self.hours[at], np.where(is_known, values, 0))
                _add(counts[name], self.hours[at], is_known)
                if name in uncertainty:
                    uncertainty[name] += np.nansum(self._read(f"{name}_uncertainty", slots), axis=0, where=is_known)
                if name == "ghi":
                    _add(lit, self.days[at], is_lit := values > 0)
                    _add(snowy, self.days[at], is_lit & (self._read("quality", slots) & np.uint16(Quality.SNOW) > 0))

        seen = (lit > 0).sum(axis=0)
        found = {"days_seen": seen, "snow_days": ((snowy > 0) & (snowy >= SNOWY_SHARE * lit)).sum(axis=0)}
        nights = np.bincount(self.hours[self.status == Status.NIGHT], minlength=hours)[:, None]
        for name in NAMES:
            count = (counts[name] + nights) * (seen > 0)
            array, mean = self.outputs[f"{name}_mean_day"], energy[name] / np.where(count, count, np.nan)
            array.write_rows(np.arange(hours), self.tile, array.variable.pack(mean.astype(np.float32)), [self.row])
            if name in uncertainty:
                total = energy[name].sum(axis=0)
                found[f"{name}_slot_uncertainty"] = uncertainty[name] / np.where(total, total, np.nan)
        for name, values in found.items():
            values = np.where(seen > 0, values, np.nan).astype(np.float32)
            self.outputs[name].write_rows(np.array([self.row]), self.tile, values[None])

    def _read(self, name: str, slots: np.ndarray) -> np.ndarray:
        return self.inputs[name].variable.unpack(self.inputs[name].read_rows(slots, self.tile))


def _add(into: np.ndarray, rows: np.ndarray, values: np.ndarray) -> None:
    """Add each row of `values` to its row of `into`, several times faster than `np.add.at`."""
    distinct = np.unique(rows)
    into[distinct] += (rows == distinct[:, None]).astype(np.float32) @ values.astype(np.float32, copy=False)
