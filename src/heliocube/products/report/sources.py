"""The stored cubes that a report shows, beside the slots."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from heliocube.cube import Cube, Folder, Status
from heliocube.geometry import Grid
from heliocube.geometry.slots import DAY
from heliocube.products.climatology.summary import LongTerm
from heliocube.products.pv.layers import FOLDER as YIELD_FOLDER
from heliocube.products.report.sampling import Sample
from heliocube.products.resource import layers
from heliocube.products.resource.details import Details
from heliocube.products.resource.layers import NAMES, Span
from heliocube.products.resource.longer import MOST_DAYS_OUTSIDE, SumSpan
from heliocube.products.resource.totals import Totals

MOST_MONTHS = 24
# From the longest, as the page lists them.
PERIODS = ("whole", "annual", "monthly")


@dataclass
class Sources:
    """`long_term` has the cubes "monthly" and "annual", and `yields` those of `PERIODS`. Either may be empty."""

    totals: dict[str, Totals]
    details: Details
    summary: LongTerm | None
    long_term: dict[str, Cube]
    yields: dict[str, Cube]

    @property
    def grid(self) -> Grid:
        return self.details.cube.grid

    @functools.cached_property
    def has_snow(self) -> bool:
        """Whether it can be told. With one band, the weather may still have shown some."""
        cube, rows = self.details.cube, np.arange(len(self.months))
        return bool(self.details.irradiance.attrs.get("sees_snow")) or any(
            (cube["snow_days"].read_rows(rows, tile) > 0).any() for tile in cube.tiles()
        )

    @functools.cached_property
    def months(self) -> list[Span]:
        """A month that is too short for a total of its own is cut to the days that the cube holds."""
        monthly, found = self.totals["monthly"], []
        for span in monthly.spans:
            held = replace(span, first=max(span.first, monthly.first), stop=min(span.stop, monthly.stop))
            found.append(held if span.days - held.days > MOST_DAYS_OUTSIDE else span)
        return found

    def monthly_totals(self, name: str, sample: Sample) -> np.ndarray:
        """Of `months`, in kWh/m²."""
        found = sample.read(self.totals["monthly"].cube[name], np.arange(len(self.months)))
        for row, totals in self._of_short_months.items():
            found[row] = totals[name][sample.rows, sample.columns]
        return found

    @functools.cached_property
    def _of_short_months(self) -> dict[int, dict[str, np.ndarray]]:
        daily, found = self.totals["daily"], {}
        for row, (held, span) in enumerate(zip(self.months, self.totals["monthly"].spans, strict=True)):
            if held != span:
                found[row] = {name: np.full(self.grid.shape, np.nan, np.float32) for name in NAMES}
                for tile in daily.cube.tiles():
                    task = SumSpan(tile, daily.cube.arrays, {}, daily.first, daily.stop, held, row, daily.min_coverage)
                    sums = task.layers()
                    for name, totals in found[row].items():
                        totals[tile.slices] = sums[name].reshape(tile.shape)
        return found


def stored_yields(output: Folder, grid: Grid) -> dict[str, Cube]:
    """Those of `heliocube yield`, if they are finished and on this grid."""
    cubes = {period: cube for period in PERIODS if (cube := Cube.open(output / YIELD_FOLDER / f"{period}.zarr"))}
    are_fit = (cube.grid == grid and Status.PENDING not in cube.load("status") for cube in cubes.values())
    return cubes if len(cubes) == len(PERIODS) and all(are_fit) else {}


def spans_of(cube: Cube, period: str) -> list[Span]:
    """Of the rows of a stored cube of totals."""
    firsts = cube.load("time") // DAY
    return layers.spans(period, int(firsts[0]), int(firsts[-1] + cube.load("days")[-1]))
