"""The scores of forecast.zarr at stations, horizon by horizon."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from heliocube import verify
from heliocube._util import text
from heliocube._util.errors import InputError
from heliocube.clearsky.site import Site
from heliocube.cube import saving
from heliocube.cube.locating import Location, folder_at
from heliocube.forecast.sampling.truth import Measured
from heliocube.geometry import sun
from heliocube.geometry.slots import to_seconds
from heliocube.products import figures
from heliocube.products.forecasts import ISSUE
from heliocube.products.validation import forecast_pairs, forecast_plots, tables
from heliocube.products.validation.quantile_checks import QuantileChecks
from heliocube.stations.record import Place
from heliocube.verify.horizons import COLUMNS

if TYPE_CHECKING:
    import xarray as xr

_SCORED = ("ghi", "measured", "ghi_clear", "latest_index", "latest_clear")
_METHOD = (
    "GHI in W/m² against the centred five-minute mean, with the sun over 5° at the issue time. Skill is over smart "
    "persistence of the station's last five minutes. A ramp is a change by a tenth of the clear sky: RDI is the share "
    "that was forecast, FRI that of false alarms, and RMI 1 less the error over the ramps' size."
)


@dataclass(frozen=True)
class HorizonValidation:
    """The scores of intra-day forecasts at stations. Printing it gives their tables.

    Attributes
    ----------
    scores : pandas.DataFrame
        A row for each station and horizon in `minutes`.
    pairs : pandas.DataFrame
        The forecasts and the measurements behind the scores, in W/m².
    notes : list of str
        Which stations were left out, and what else bears on the scores.
    is_simulated : bool
        Whether the forecasts come from simulated input.
    quantiles : QuantileChecks or None
        The scores of the forecasts' quantiles, if they have any.
    """

    scores: pd.DataFrame
    pairs: pd.DataFrame
    notes: list[str]
    is_simulated: bool
    quantiles: QuantileChecks | None = None

    def __str__(self) -> str:
        overall = tables.overall(self.scores).to_dict("records")
        table = text.score_table("Minutes", {row["minutes"]: row for row in overall}, COLUMNS)
        notes = "\n".join([*self.notes, textwrap.fill(_METHOD, 110)])
        return text.paragraphs(tables.SIMULATED if self.is_simulated else "", table, notes, str(self.quantiles or ""))

    def save(self, folder: Location) -> list[str]:
        """Write horizons.csv, horizons.png and distributions.png, and the files of `quantiles` if there are any.

        Parameters
        ----------
        folder : path-like
            The folder for the files. Files in it that heliocube did not write are never replaced.

        Returns
        -------
        list of str
            The paths of the files.
        """
        overall = tables.overall(self.scores)
        files = {
            "horizons.csv": lambda: tables.to_csv(self.scores, self.is_simulated),
            "horizons.png": lambda: figures.png(forecast_plots.by_horizon(overall, self.is_simulated)),
            "distributions.png": lambda: figures.png(forecast_plots.distributions(self.pairs, self.is_simulated)),
        }
        return saving.save_all(folder_at(folder, None), files | (self.quantiles.files if self.quantiles else {}))


def validate(
    source: Any, records: Sequence["xr.Dataset"], places: Sequence[Place], max_zenith: float, live: bool = False
) -> HorizonValidation:
    """`source` is a cube or a Dataset of intra-day forecasts."""
    if "ghi_clear" not in source.variables:
        raise InputError("The forecast has no `ghi_clear`, which smart persistence needs. Give it whole.")
    pairs, notes, forecasts = forecast_pairs.gather(source, records, places, max_zenith, _measured, live)
    pairs = (
        pairs.assign(lead=pairs["lead"] // 60).rename(columns={"lead": "minutes"}).drop(columns=["middle", "length"])
    )
    scores = forecast_pairs.by_lead(pairs[["station", "minutes", *_SCORED]], "minutes", _scores)
    is_simulated = forecasts.held.is_simulated
    if checks := QuantileChecks.of(pairs, "minutes", is_simulated):
        own = (
            checks.scores[checks.scores["minutes"] != tables.EVERY_LEAD].drop(columns="count").astype({"minutes": int})
        )
        scores = scores.merge(own, "left", ["station", "minutes"])
    notes += tables.training_notes(pairs[ISSUE], forecasts.attrs, "The forecaster")
    notes += ["Each forecast starts from the station's own measurements up to its issue time."] * live
    return HorizonValidation(scores, pairs, notes, is_simulated, checks)


def _scores(pairs: "xr.Dataset") -> "xr.Dataset":
    ghi, measured, clear, latest_index, latest_clear = (pairs[name] for name in _SCORED)
    return verify.horizon_scores(ghi, measured, clear, latest_index, latest_clear, "pair")[list(COLUMNS)]


def _measured(table: pd.DataFrame, record: "xr.Dataset", site: Site) -> pd.DataFrame | str:
    """With what smart persistence holds: the station's clear-sky index at the issue time."""
    if len(table):
        measured = Measured(record, site)
        times, target = np.unique(table["middle"], return_inverse=True)
        references, issue = np.unique(to_seconds(table[ISSUE]), return_inverse=True)
        cosine, clear = sun.cosine(sun.direction(references), site.vertical), measured.latest_clear(references)
        is_day = sun.elevation(cosine[:, 0]) >= sun.LEAST_TRUSTED_ELEVATION
        latest = np.where(is_day, measured.latest_index(references), np.nan)
        table = table.assign(
            measured=measured.centred(times)[target], latest_index=latest[issue], latest_clear=clear[issue]
        ).dropna(subset=["measured", "latest_index"])
    return table if len(table) else "has no good daytime value at both the issue time and the target of a forecast."
