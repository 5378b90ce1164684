"""What the tables of scores share, whether they are of estimates or of forecasts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from heliocube.cube import saving
from heliocube.products import exports

# The rows that stand for all stations, all leads and all skies together.
OVERALL, EVERY_LEAD, EVERY_SKY = "Overall", "all", "all"
UNCERTAINTY_COVERAGE = "uncertainty_coverage"
SIMULATED = "Simulated input: these figures say nothing of real skies."


def by_station(table: pd.DataFrame) -> list[tuple[Any, pd.DataFrame]]:
    """Each station's name and rows, and then all rows as `OVERALL`."""
    return [*table.groupby("station", sort=False), (OVERALL, table)]


def overall(scores: pd.DataFrame) -> pd.DataFrame:
    return scores[scores["station"] == OVERALL]


def to_csv(scores: pd.DataFrame, is_simulated: bool, digits: int = 4) -> bytes:
    return exports.to_csv(scores.round(digits).assign(source=saving.table_source(is_simulated)), ["station"])


def training_notes(times: pd.Series, attrs: Mapping[str, Any], model: str) -> list[str]:
    """A note, if any of the scored times lies on the days on which the model was trained."""
    if trained := attrs.get("trained"):
        first, last = (np.datetime64(day) for day in trained.split(" to "))
        if times.between(first, last + np.timedelta64(1, "D"), inclusive="left").any():
            return [f"{model} was trained on {trained}, so scores on those days flatter it."]
    return []
