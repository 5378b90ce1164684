"""The scores of a day-ahead forecaster on the days that it was not trained on, and their tables."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from heliocube import verify
from heliocube._util import text
from heliocube.forecast import band_check
from heliocube.forecast.dayahead.distribution import USUAL_LEVELS
from heliocube.geometry.slots import DAY, HOUR
from heliocube.verify.tables import columns

_SEASONS = "Dec to Feb", "Mar to May", "Jun to Aug", "Sep to Nov"
_SCORES = columns("rmse", "mbe", "mae", "nrmse", "r2", "skill")
_BASELINES = {"raw_rmse": ("Raw RMSE", ".1f"), "persistence_rmse": ("Persistence", ".1f")}
_BY_GROUP = columns("count", "rmse", "mbe") | _BASELINES
_OF_QUANTILES = {"coverage": band_check.COLUMN} | columns("pinball")


def scores(corrected: np.ndarray, table: dict[str, np.ndarray], sites: Sequence[str]) -> dict[str, Any]:
    """Overall, and by lead, hour of the day, season and station. `corrected` is from `with_quantiles`."""
    forecasts = {"learned": corrected[:, 0], "raw model": table["raw"], "persistence": table["earlier"]}

    def of(rows: np.ndarray) -> dict[str, dict[str, float]]:
        measured, bands = table["measured"][rows], corrected[rows, 1:].T
        found: dict[str, dict[Any, Any]] = {
            name: dict(verify.scores(each[rows], measured, table["earlier"][rows])) for name, each in forecasts.items()
        }
        losses = [verify.pinball(each, measured, level) for each, level in zip(bands, USUAL_LEVELS, strict=True)]
        found["learned"] |= {"coverage": verify.coverage(bands[0], bands[-1], measured), "pinball": np.mean(losses)}
        return {name: {str(key): float(value) for key, value in each.items()} for name, each in found.items()}

    def in_brief(rows: np.ndarray) -> dict[str, float]:
        found = of(rows)
        baselines = {"raw_rmse": found["raw model"]["rmse"], "persistence_rmse": found["persistence"]["rmse"]}
        return found["learned"] | baselines

    months = table["time"].astype("datetime64[s]").astype("datetime64[M]").astype(int)
    splits: dict[str, tuple[np.ndarray, Callable[[int], str]]] = {
        "lead": (
            (table["lead"] - 1) // (6 * HOUR),
            lambda block: f"{6 * block + 1} to {6 * block + 6} h" if block >= 0 else "0 h",
        ),
        "hour of day": (table["time"] % DAY // HOUR, lambda hour: f"{hour:02}:00 UTC"),
        "season": ((months + 1) % 12 // 3, _SEASONS.__getitem__),
    }
    names, stations = np.unique(sites, return_inverse=True)
    if len(names) > 1:
        splits["station"] = stations[table["site"]], names.tolist().__getitem__
    breakdown = {
        split: {label(key): in_brief(keys == key) for key in np.unique(keys).tolist()}
        for split, (keys, label) in splits.items()
    }
    return {"scores": of(np.arange(len(corrected))), "breakdown": breakdown}


def described(about: dict[str, Any]) -> str:
    """The tables of a model's scores, and what they mean."""
    learned = about["scores"]["learned"]
    by_group = _BY_GROUP | (_OF_QUANTILES if "coverage" in learned else {})
    tables = [text.score_table("", about["scores"], _SCORES)]
    tables += [text.score_table(split.capitalize(), own, by_group) for split, own in about["breakdown"].items()]
    verdict = "Skill is over 24-hour persistence."
    if learned["rmse"] >= about["scores"]["raw model"]["rmse"]:
        verdict += " The raw model did better: prefer it, or train on more days."
    if "coverage" in learned:
        verdict += f"\nThe mean pinball loss of P10, P50 and P90 is {text.figure(learned['pinball'], '.1f')} W/m².\n"
        verdict += band_check.verdict(learned["coverage"], "train and test on more days, and on the same seasons")
    return text.paragraphs(*tables, verdict)
