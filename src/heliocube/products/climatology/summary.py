"""The long term in numbers and words, of a site or of a region."""

import calendar
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from heliocube._util.text import figure, paragraphs, table
from heliocube.cube.saving import SIGNATURE
from heliocube.products.climatology.assumptions import Assumptions
from heliocube.products.climatology.statistics import HORIZONS, PROBABILITIES, exceeded
from heliocube.products.resource.layers import NAMES


@dataclass
class LongTerm:
    """The long-term figures of a site, or their means over the cells of a region. Printing it gives them as tables.

    Irradiation is in kWh/m². Variability and uncertainty are one standard deviation, as a share of the mean.

    Attributes
    ----------
    place
        The site or the region, in words.
    source
        The source of the estimates, which says if they are simulated.
    dates
        The first and the last date of the record, in words.
    monthly
        A row for each calendar month, from 1 to 12, and a column for each layer of `monthly.zarr`.
    annual
        A value for each layer of `annual.zarr`, such as `ghi_p90_10y`. All are NaN without a mean year.
    notes
        Sentences that say whether the years are too few, and what was assumed.
    folder
        The folder with the cubes of a region, or None for a site.
    files
        The paths of the pictures, GeoTIFFs and tables that were saved.
    """

    place: str
    source: str
    dates: str
    monthly: pd.DataFrame
    annual: pd.Series
    notes: list[str]
    folder: str | None = None
    files: list[str] = field(default_factory=list)

    @property
    def has_year(self) -> bool:
        """Whether all twelve calendar months have a total, so that there is a mean year."""
        return not np.isnan(self.annual["ghi"])

    @property
    def heading(self) -> str:
        """A sentence that names the place, the source and the dates."""
        return f"The long term {self.place}, from {self.source} of {self.dates}."

    def exceedance_rows(self) -> list[list[str]]:
        """The table of P50 to P99 as rows of text, of which the first has the headings."""
        rows = [["kWh/m² a year", "Over", *(f"P{percent}" for percent in PROBABILITIES), "Uncertainty"]]
        for name in NAMES:
            for horizon, span in HORIZONS.items():
                levels = [figure(self.annual[exceeded(name, percent, horizon)], ",.0f") for percent in PROBABILITIES]
                rows.append([name.upper(), span, *levels, figure(self.annual[f"{name}_uncertainty_{horizon}y"], ".1%")])
        return rows

    def _mean_rows(self) -> list[list[str]]:
        columns = {"years": ("Years", ".3g")}
        for name in NAMES:
            columns[name] = name.upper(), ",.1f"
            columns |= {f"{name}_{kind}": (kind.capitalize(), ".1%") for kind in ("variability", "uncertainty")}
        columns |= {"snow_days": ("Snow days", ".1f")} if "snow_days" in self.monthly else {}
        periods = {calendar.month_name[month]: self.monthly.loc[month] for month in self.monthly.index}
        rows = [
            [period, *(figure(values[key], form) for key, (_, form) in columns.items())]
            for period, values in (periods | {"Year": self.annual}).items()
            if not np.isnan(values["ghi"])
        ]
        return [["kWh/m²", *(heading for heading, _ in columns.values())], *rows]

    def text(self) -> str:
        """The heading, the tables and the notes, as `summary.txt` has them."""
        notes = "\n".join(textwrap.fill(note, 100) for note in self.notes)
        exceedance = table(self.exceedance_rows(), 2) if self.has_year else ""
        return paragraphs(textwrap.fill(self.heading, 100), table(self._mean_rows()), exceedance, notes)

    def csv(self) -> bytes:
        """A CSV file with a row for each month and one for the year, below the notes as comments."""
        comments = "".join(f"# {line}\n" for line in (f"{SIGNATURE}. {self.heading}", _UNITS, *self.notes))
        rows = pd.concat([self.monthly, self.annual.to_frame("year").T]).rename_axis("month")
        return (comments + rows.to_csv(float_format="%.6g", lineterminator="\n")).encode()

    def __str__(self) -> str:
        saved = f"{self.folder}: monthly and annual as Zarr, and {len(self.files):,} maps" if self.folder else ""
        return paragraphs(self.text(), saved or "\n".join(self.files))


_UNITS = "Irradiation is in kWh/m2. Variability and uncertainty are one standard deviation, as a share of the mean."


def summarised(
    parts: Mapping[str, Iterable[tuple[str, np.ndarray]]], assumptions: Assumptions, is_stated: bool
) -> tuple[pd.DataFrame, pd.Series, list[str]]:
    """`LongTerm`'s two tables and its notes. For each period, `parts` has layers over (rows, some of the cells)."""
    tables, years = {}, set()
    for period, layers in parts.items():
        sums: dict[str, np.ndarray] = {}
        for name, values in layers:
            is_known = ~np.isnan(values)
            sums[name] = sums.get(name, 0) + np.stack([np.nansum(values, axis=1, dtype=float), is_known.sum(axis=1)])
            if (period, name) == ("annual", "years"):
                years |= set(np.unique(values[is_known]).astype(int).tolist())
        means = {name: total / np.where(count, count, np.nan) for name, (total, count) in sums.items()}
        tables[period] = pd.DataFrame(means)
    monthly = tables["monthly"].set_axis(pd.RangeIndex(1, 13, name="month"))
    lacking = np.flatnonzero(monthly["ghi"].isna()).tolist()
    notes = assumptions.notes((min(years), max(years)) if years else None, lacking, is_stated)
    return monthly, tables["annual"].iloc[0].rename("year"), notes
