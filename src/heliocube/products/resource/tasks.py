"""One tile's totals: of days from slots, and of longer spans from days."""

from dataclasses import dataclass

import numpy as np

from heliocube.cube import Array
from heliocube.engine.lock import Claim
from heliocube.geometry import Box, Grid, sun
from heliocube.geometry.slots import DAY, HOUR, SECONDS_PER_DEGREE, Slots
from heliocube.products.bridging import bridge, coverage, share
from heliocube.products.resource.layers import NAMES, Span, spans

# A slot that the cube lacks takes its clear sky from the same time of a day up to this many days away.
BORROWING_DAYS = 7
# A month or a year may reach this many days beyond the cube. More would bias it by the season.
MOST_DAYS_OUTSIDE = 3
_CELLS_AT_ONCE = 8192
_DARK = -0.1


@dataclass(frozen=True)
class SumDays:
    """`is_ready` marks the finished slots from `first_slot` on. `rows` are the places of `days` in the outputs."""

    claim: Claim
    grid: Grid
    tile: Box
    slots: Slots
    first_slot: int
    is_ready: np.ndarray
    inputs: dict[str, Array]
    outputs: dict[str, Array]
    days: np.ndarray
    rows: np.ndarray
    min_coverage: float

    def __call__(self) -> None:
        x, y = self.grid.axes(self.tile)
        ahead = self.grid.locate(x, y[:, None])[1].ravel() * SECONDS_PER_DEGREE
        if np.isnan(ahead).all():
            return
        found = [self._day(day, ahead) for day in self.days.tolist()]
        self.claim.check()
        for name, array in self.outputs.items():
            array.write_rows(self.rows, self.tile, np.stack([day[name] for day in found]))

    def _day(self, day: int, ahead: np.ndarray) -> dict[str, np.ndarray]:
        start, step = self.slots.start, self.slots.step
        first, last = (np.array([day * DAY - np.nanmax(ahead), (day + 1) * DAY - np.nanmin(ahead)]) - start) // step
        slots = np.arange(first, last + 1).astype(int)
        height = sun.cosine(sun.direction(start + slots * step), self.grid.sample_verticals(17, self.tile))
        slots = slots[height.max(axis=1, initial=-1) > _DARK]
        donors = self._donors(slots)
        stored = {
            name: self._read(name, donors if "clear" in name else np.where(donors == slots, slots, -1))
            for name in self.inputs
        }
        found = {name: np.full(len(ahead), np.nan, np.float32) for name in self.outputs}
        for left in range(0, len(ahead), _CELLS_AT_ONCE):
            cells = slice(left, left + _CELLS_AT_ONCE)
            local = (start + slots * step - day * DAY).astype(np.float32)[:, None] + ahead[cells].astype(np.float32)
            is_other_day = (local < 0) | (local >= DAY)
            fields = {
                name: np.where(is_other_day, 0, self.inputs[name].variable.unpack(each[:, cells]))
                for name, each in stored.items()
            }
            for name, values in _totals(fields, step / HOUR / 1000, self.min_coverage).items():
                found[name][cells] = np.where(np.isnan(ahead[cells]), np.nan, values)
        return found

    def _donors(self, slots: np.ndarray) -> np.ndarray:
        """The slot itself if it is ready, or the nearest ready one at its time of day, or -1."""
        away = sorted(range(-BORROWING_DAYS, BORROWING_DAYS + 1), key=abs)
        choices = slots[:, None] + np.array(away) * self.slots.per_day
        is_ready = np.pad(self.is_ready, 1).take(choices - self.first_slot + 1, mode="clip")
        return np.where(is_ready.any(axis=1), choices[np.arange(len(slots)), is_ready.argmax(axis=1)], -1)

    def _read(self, name: str, slots: np.ndarray) -> np.ndarray:
        array = self.inputs[name]
        found = array.variable.blank((len(slots), self.tile.shape[0] * self.tile.shape[1]))
        wanted, places = np.unique(slots[slots >= 0], return_inverse=True)
        found[slots >= 0] = array.read_rows(wanted, self.tile)[places]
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


@dataclass(frozen=True)
class SumSpan:
    """The daily cube holds the dates from `first_day` up to `stop_day`."""

    claim: Claim
    tile: Box
    inputs: dict[str, Array]
    outputs: dict[str, Array]
    first_day: int
    stop_day: int
    span: Span
    row: int
    min_coverage: float

    def __call__(self) -> None:
        first, stop = max(self.span.first, self.first_day), min(self.span.stop, self.stop_day)
        months = [np.arange(max(month.first, first), min(month.stop, stop)) for month in spans("monthly", first, stop)]
        found = {}
        for name in NAMES:
            sums = sum(self._month(name, days - self.first_day) for days in months)
            total, bridged, clear, covered, days, count, plain, squares = sums  # type: ignore[misc]
            with np.errstate(divide="ignore", invalid="ignore"):
                if name == "ghi":
                    found["coverage"] = np.where(days > 0, share(covered, clear) * days / self.span.days, np.nan)
                is_whole = (found["coverage"] >= self.min_coverage) & (self.span.days - days <= MOST_DAYS_OUTSIDE)
                # A month without any estimate takes the index of the others.
                mean = np.where(is_whole & ((bridged > 0) | (clear == 0)), total * share(clear, bridged) / days, np.nan)
                deviation = np.sqrt(np.maximum(squares - plain**2 / count, 0) / (count - 1))
                variability = np.where(is_whole & (count > 1), deviation * count / plain, np.nan)
            found |= {name: mean * self.span.days, f"{name}_daily_mean": mean, f"{name}_variability": variability}
        self.claim.check()
        for name, array in self.outputs.items():
            array.write_rows(np.array([self.row]), self.tile, found[name].astype(np.float32)[None])

    def _month(self, name: str, rows: np.ndarray) -> np.ndarray:
        """Sums over the days of one month. A day without any estimate takes the month's clear-sky index."""
        total, index, clear, covered = (
            self.inputs[layer].read_rows(rows, self.tile).astype(float)
            for layer in (name, f"{name}_index", f"{name}_clear", "coverage")
        )
        whole, seen = np.nansum(clear, axis=0), np.nansum(clear * (index * 0 + 1), axis=0)
        bridged = np.where(seen > 0, whole, 0)
        counts = (~np.isnan(clear)).sum(axis=0), (~np.isnan(total)).sum(axis=0)
        moments = np.nansum(total, axis=0), np.nansum(total**2, axis=0)
        energy = np.nansum(index * clear, axis=0) * share(bridged, seen)
        return np.stack([energy, bridged, whole, np.nansum(covered * clear, axis=0), *counts, *moments])
