"""monthly.zarr, annual.zarr and whole.zarr: totals of longer spans, from daily.zarr."""

from dataclasses import dataclass

import numpy as np

from heliocube.cube import Array
from heliocube.engine.fingerprints import of_rows
from heliocube.geometry import Box
from heliocube.products.bridging import share
from heliocube.products.resource.daily import Daily
from heliocube.products.resource.layers import NAMES, Span, spans
from heliocube.products.resource.totals import Totals

# A month or a year may reach this many days beyond the cube. More would bias it by the season.
MOST_DAYS_OUTSIDE = 3


def has_total(span: Span, coverage: np.ndarray, days_held: np.ndarray, min_coverage: float) -> np.ndarray:
    return (coverage >= min_coverage) & (span.days - days_held <= MOST_DAYS_OUTSIDE)


class Longer(Totals):
    cost = 0.1

    def __init__(self, daily: Daily, period: str) -> None:
        super().__init__(daily.irradiance, daily.cube.folder.parent, period, daily.min_coverage)
        self.sources = [daily.cube]

    def inputs(self) -> np.ndarray:
        days = self.sources[0].load("revision")
        return of_rows(days[max(span.first - self.first, 0) : span.stop - self.first] for span in self.spans) | 1

    def task(self, row: int, tile: Box) -> "SumSpan":
        arrays = self.sources[0].arrays, self.cube.arrays
        return SumSpan(tile, *arrays, self.first, self.stop, self.spans[row], row, self.min_coverage)


@dataclass(frozen=True)
class SumSpan:
    """The daily cube holds the dates from `first_day` up to `stop_day`."""

    tile: Box
    inputs: dict[str, Array]
    outputs: dict[str, Array]
    first_day: int
    stop_day: int
    span: Span
    row: int
    min_coverage: float

    def __call__(self) -> None:
        found = self.layers()
        for name, array in self.outputs.items():
            array.write_rows(np.array([self.row]), self.tile, found[name].astype(np.float32)[None])

    def layers(self) -> dict[str, np.ndarray]:
        first, stop = max(self.span.first, self.first_day), min(self.span.stop, self.stop_day)
        months = [np.arange(max(month.first, first), min(month.stop, stop)) for month in spans("monthly", first, stop)]
        found = {}
        for name in NAMES:
            sums = sum(self._month(name, days - self.first_day) for days in months)
            total, bridged, clear, covered, days, count, plain, squares = sums  # type: ignore[misc]
            with np.errstate(divide="ignore", invalid="ignore"):
                if name == "ghi":
                    found["coverage"] = np.where(days > 0, share(covered, clear) * days / self.span.days, np.nan)
                is_whole = has_total(self.span, found["coverage"], days, self.min_coverage)
                # A month without any estimate takes the index of the others.
                mean = np.where(is_whole & ((bridged > 0) | (clear == 0)), total * share(clear, bridged) / days, np.nan)
                deviation = np.sqrt(np.maximum(squares - plain**2 / count, 0) / (count - 1))
                variability = np.where(is_whole & (count > 1), deviation * count / plain, np.nan)
            found |= {name: mean * self.span.days, f"{name}_daily_mean": mean, f"{name}_variability": variability}
        return found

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
