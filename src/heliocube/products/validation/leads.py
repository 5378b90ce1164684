"""The scores of day-ahead forecasts at stations, lead by lead."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from heliocube import stations, verify
from heliocube._util import text
from heliocube.clearsky.site import Site
from heliocube.cube import saving
from heliocube.cube.locating import Location, folder_at
from heliocube.forecast.dayahead.targets import means
from heliocube.geometry.slots import HOUR
from heliocube.products import figures
from heliocube.products.forecasts import ISSUE
from heliocube.products.validation import forecast_pairs, forecast_plots, tables
from heliocube.products.validation.quantile_checks import QuantileChecks
from heliocube.stations.averaging import timing
from heliocube.stations.record import Place
from heliocube.verify.tables import columns

if TYPE_CHECKING:
    import xarray as xr

_COLUMNS = columns("count", "mean", "rmse", "mbe", "mae", "nrmse", "nmbe")
_METHOD = (
    "By lead, every run counts. GHI is in W/m², against the measured mean over the model's own interval, or over the "
    "hour around a step that is a moment."
)


@dataclass(frozen=True)
class LeadValidation:
    """The scores of day-ahead forecasts at stations. Printing it gives their tables.

    Attributes
    ----------
    scores : pandas.DataFrame
        A row for each station and lead in `hours`.
    pairs : pandas.DataFrame
        The forecasts and the measurements behind the scores, in W/m².
    quantiles : QuantileChecks or None
        The scores of the forecasts' quantiles, if they have any.
    notes : list of str
        Which stations were left out, and what else bears on the scores.
    is_simulated : bool
        Whether the forecasts come from simulated input.
    """

    scores: pd.DataFrame
    pairs: pd.DataFrame
    quantiles: QuantileChecks | None
    notes: list[str]
    is_simulated: bool

    @property
    def in_words(self) -> str:
        overall = tables.overall(self.scores).to_dict("records")
        table = text.score_table("Hours", {f"{row['hours']:g}": row for row in overall}, _COLUMNS)
        return text.paragraphs(table, textwrap.fill(_METHOD, 110), str(self.quantiles or ""))

    def __str__(self) -> str:
        return text.paragraphs(tables.SIMULATED if self.is_simulated else "", self.in_words, "\n".join(self.notes))

    @property
    def files(self) -> dict[str, Callable[[], bytes]]:
        overall = tables.overall(self.scores)
        return {
            "leads.csv": lambda: tables.to_csv(self.scores, self.is_simulated),
            "leads.png": lambda: figures.png(forecast_plots.errors_by_lead(overall, self.is_simulated)),
        } | (self.quantiles.files if self.quantiles else {})

    def save(self, folder: Location) -> list[str]:
        """Write leads.csv and leads.png, and the files of `quantiles` if there are any.

        Parameters
        ----------
        folder : path-like
            The folder for the files. Files in it that heliocube did not write are never replaced.

        Returns
        -------
        list of str
            The paths of the files.
        """
        return saving.save_all(folder_at(folder, None), self.files)


def validate(
    source: Any, records: Sequence["xr.Dataset"], places: Sequence[Place], max_zenith: float
) -> LeadValidation:
    """`source` is a cube or a Dataset of runs."""
    pairs, notes, forecasts = forecast_pairs.gather(source, records, places, max_zenith, _measured)
    pairs = pairs.rename(columns={"lead": "hours"}).drop(columns=["middle", "length"])
    pairs["hours"] = pairs["hours"] / HOUR if (pairs["hours"] % HOUR).any() else pairs["hours"] // HOUR
    scores = forecast_pairs.by_lead(
        pairs[["station", "hours", "ghi", "measured"]],
        "hours",
        lambda own: verify.scores(own["ghi"], own["measured"], dim="pair")[list(_COLUMNS)],
    )
    is_simulated = forecasts.held.is_simulated
    notes += tables.training_notes(pairs[ISSUE], forecasts.attrs, "The forecaster")
    return LeadValidation(scores, pairs, QuantileChecks.of(pairs, "hours", is_simulated), notes, is_simulated)


def _measured(table: pd.DataFrame, record: "xr.Dataset", _: Site) -> pd.DataFrame | str:
    if len(table):
        lengths, measuring = table["length"].to_numpy(), np.median(timing(record)[1])
        if not (is_fine := np.maximum(lengths, HOUR) >= measuring).any():
            return f"has means over {measuring / HOUR:g} hours, which is longer than the forecast's steps."
        measured = means(stations.clean(record)["ghi"], table["middle"].to_numpy() + lengths / 2, lengths)
        table = table.assign(measured=measured)[is_fine & ~np.isnan(measured)]
    return table if len(table) else "has no good daytime value at a step of a forecast."
