"""The result of validating an estimate: its scores in words, and as files."""

import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from heliocube._util import text
from heliocube.cube import saving
from heliocube.cube.locating import Location, folder_at
from heliocube.products import figures
from heliocube.products.validation import leads, plots, tables
from heliocube.products.validation.quantile_checks import QuantileChecks
from heliocube.products.validation.tables import EVERY_SKY, OVERALL, SIMULATED, UNCERTAINTY_COVERAGE
from heliocube.stations.record import Place, place_of
from heliocube.verify.tables import columns

if TYPE_CHECKING:
    import xarray as xr

_COLUMNS = columns("count", "mean", "rmse", "mbe", "mae", "nrmse", "nmbe", "nmae", "r2", "correlation")
_COLUMNS["skill"] = "Skill", ".2f"


@dataclass(frozen=True)
class Validation:
    """The scores of an estimate at stations. Printing it gives their tables.

    Attributes
    ----------
    scores : pandas.DataFrame
        A row for each station, variable, time scale and subset of skies.
    pairs : pandas.DataFrame
        The values behind the scores, with the `estimate`, the `measured` value and the `sky` at each `time`.
    sources : list of tuple
        The estimated series and the cleaned record of each station that was scored.
    left_out : list of str
        Why each other station was not scored.
    max_zenith : float
        The sun's largest zenith angle that was scored, in degrees.
    is_simulated : bool
        Whether the estimate comes from simulated input.
    by_lead : LeadValidation or None
        For day-ahead forecasts, the scores of all runs by lead. The others are then of the newest run for each time.
    """

    scores: pd.DataFrame
    pairs: pd.DataFrame
    sources: list[tuple["xr.Dataset", "xr.Dataset"]]
    left_out: list[str]
    max_zenith: float
    is_simulated: bool
    by_lead: leads.LeadValidation | None = None

    @property
    def quantiles(self) -> QuantileChecks | None:
        """The checks of a forecast's quantiles, if it has any."""
        return self.by_lead.quantiles if self.by_lead else None

    @property
    def places(self) -> list[Place]:
        return [place_of(record) for _, record in self.sources]

    @property
    def warnings(self) -> list[str]:
        """What casts doubt on the scores, without the remedies."""
        found = (line for _, record in self.sources for line in record.attrs.get("warnings", "").splitlines())
        doubts = [line.rpartition(". Check")[0] + "." for line in found]
        return doubts + tables.training_notes(self.pairs["time"], self.sources[0][0].attrs, "Its model")

    @property
    def columns(self) -> dict[str, tuple[str, str]]:
        """The heading and the format of each score."""
        has_coverage = UNCERTAINTY_COVERAGE in self.scores
        return _COLUMNS | ({UNCERTAINTY_COVERAGE: ("Coverage", ".0%")} if has_coverage else {})

    @property
    def method(self) -> str:
        coverage = " Coverage is the share of errors within the stated uncertainty; hourly, about 68% is right."
        return (
            f"Measurements that fail quality control are left out, and so is a sun beyond {self.max_zenith:g}° from "
            "the zenith. Daily totals are in kWh/m², all else in W/m² or in % of the measured mean. Skill is over "
            "the clear sky scaled to each station's mean. Sky and clear-sky index are those measured; a clear "
            "sky is one that the detector finds so for nine tenths of the time."
        ) + coverage * (UNCERTAINTY_COVERAGE in self.scores)

    def by_station(self, variable: str) -> list[list[str]]:
        """Rows of text. With one station, `Overall` would only repeat it."""
        own = self.scores[(self.scores["variable"] == variable) & (self.scores["subset"] == EVERY_SKY)]
        return _as_text(own[own["station"] != OVERALL] if len(self.places) == 1 else own, "station", self.columns)

    def by_sky(self, variable: str) -> list[list[str]]:
        """All stations together, hourly if there is that scale."""
        own = self.scores[(self.scores["variable"] == variable) & (self.scores["station"] == OVERALL)]
        scale = "hourly" if (own["scale"] == "hourly").any() else own["scale"].iloc[0]
        return _as_text(own[(own["scale"] == scale) & (own["subset"] != EVERY_SKY)], "subset", self.columns)

    @property
    def variables(self) -> list[str]:
        return list(self.scores["variable"].unique())

    def __str__(self) -> str:
        lines = [SIMULATED, ""] if self.is_simulated else []
        for variable in self.variables:
            rows = [[variable.upper(), "", *(heading for heading, _ in self.columns.values())]]
            rows += [
                [" ".join(row[0].split())[:30], *row[1:]] for row in self.by_station(variable) + self.by_sky(variable)
            ]
            lines += [text.table(rows, 2), ""]
        for _, record in self.sources:
            lines += [f"{record.attrs['name']}: {note}" for note in record.attrs.get("notes", "").splitlines()]
        lines += [*self.left_out, *self.warnings, textwrap.fill(self.method, 110)]
        return text.paragraphs("\n".join(lines), self.by_lead.in_words if self.by_lead else "")

    def save(self, folder: Location) -> list[str]:
        """Write scores.csv, scatter.png and series.png, and the files of `by_lead` if there is one.

        Parameters
        ----------
        folder : path-like
            The folder for the files. Files in it that heliocube did not write are never replaced.

        Returns
        -------
        list of str
            The paths of the files.
        """
        files = {
            "scores.csv": lambda: tables.to_csv(self.scores, self.is_simulated),
            "scatter.png": lambda: figures.png(plots.scatter(self.pairs, self.is_simulated)),
            "series.png": lambda: figures.png(plots.series(self.pairs, self.is_simulated)),
        }
        return saving.save_all(folder_at(folder, None), files | (self.by_lead.files if self.by_lead else {}))


def _as_text(scores: pd.DataFrame, first: str, shown: dict[str, tuple[str, str]]) -> list[list[str]]:
    def cell(row: dict[Any, Any], name: str) -> str:
        form = shown[name][1]
        return text.figure(row[name], form.replace(".1f", ".2f") if row["scale"] == "daily" else form)

    return [[row[first], row["scale"], *(cell(row, name) for name in shown)] for row in scores.to_dict("records")]
