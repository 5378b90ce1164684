"""What both trainers share: a station's clear samples, the folds that score a model, and the scores."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube import verify
from heliocube._util.errors import InputError
from heliocube.calibrate.detection import periods
from heliocube.clearsky.learned.summary import SCORES
from heliocube.clearsky.observations import Observations
from heliocube.geometry.slots import DAY, parse_time, stamp
from heliocube.stations.record import is_simulated

if TYPE_CHECKING:
    import xarray as xr

_MONTH_FOLDS = 4


@dataclass(frozen=True)
class ClearSamples:
    """A record, its clear samples, and those of them that lie in clear and partly clear days."""

    record: Observations
    detector: str
    is_clear: np.ndarray
    is_in_good_day: np.ndarray
    is_simulated: bool

    @classmethod
    def of(cls, given: "xr.Dataset", detector: str) -> "ClearSamples":
        record = Observations.of(given)
        record.require(("ghi",), "training")
        detector = periods.choose(record, detector)
        is_clear = periods.find(record, detector) & (record.values["ghi"] > 0)
        days, share = periods.clear_shares(record, is_clear, detector)
        is_good = share[record.days - days[0]] >= periods.LEAST_SHARE[periods.PARTLY_CLEAR]
        return cls(record, detector, is_clear, is_clear & is_good, is_simulated(given))


# Which of a station's days are meant.
Days = Mapping[int, np.ndarray]


def folds(stations: Sequence[ClearSamples], test_from: Any) -> tuple[Days, list[tuple[Days, Days]], str]:
    """The days for the final model; those to fit on and to score on in each fold; and the scheme in words."""
    days = {number: np.unique(station.record.days) for number, station in enumerate(stations)}
    if test_from is not None:
        first = parse_time(test_from).timestamp() // DAY
        before = {number: each[each < first] for number, each in days.items()}
        after = {number: each[each >= first] for number, each in days.items()}
        if not any(each.size for each in after.values()):
            last = stamp(max(each.max() for each in days.values()) * DAY, "%Y-%m-%d")
            raise InputError(f"There is nothing to test on from {test_from}. Give a date before {last}, or none.")
        return before, [(before, after)], f"on the days from {stamp(first * DAY, '%Y-%m-%d')}, which it has not seen"
    if len(stations) > 1:
        return days, list(_each_left_out(days)), "at each station, by a model of the others"
    months = days[0].astype("datetime64[D]").astype("datetime64[M]").astype(int)
    unit, words = (months, "month") if np.ptp(months) >= 2 * _MONTH_FOLDS else (days[0] // 3, "run of three days")
    masks = [unit % _MONTH_FOLDS == fold for fold in range(_MONTH_FOLDS)]
    pairs: list[tuple[Days, Days]] = [({0: days[0][~own]}, {0: days[0][own]}) for own in masks]
    return days, pairs, f"with every fourth {words} left out in turn"


def _each_left_out(days: Days) -> Iterator[tuple[Days, Days]]:
    for number, own in days.items():
        yield {other: each for other, each in days.items() if other != number}, {number: own}


def require_days(stations: Sequence[ClearSamples], found: int, needed: int, kind: str, test_from: Any) -> None:
    if found < needed:
        names = " and ".join(station.record.place.name or "the record" for station in stations)
        before = f" before {test_from}" if test_from else ""
        raise InputError(
            f"Too few clear days at {names}: found {found}{before}, "
            f"needed {needed} ({kind}). Give a longer record, or try another detector than {stations[0].detector}."
        )


def score(
    station: ClearSamples, rows: np.ndarray, estimates: Mapping[str, Mapping[str, np.ndarray]]
) -> list[dict[str, Any]]:
    """A line for each variable and estimate, on the same samples. The climatology comes first."""
    record, lines = station.record[rows], []
    for variable in next(iter(estimates.values())) if len(record) else ():
        for name, estimate in {"climatology": record.clear(), **estimates}.items():
            found = verify.scores(estimate[variable], record.values.get(variable, np.nan))
            if found["count"]:
                about = {"station": record.place.name, "variable": variable, "estimate": name}
                lines.append(about | {key: float(found[key]) for key in SCORES})
    return lines


def about(
    stations: Sequence[ClearSamples], used: np.ndarray, scheme: str, scores: list[dict[str, Any]]
) -> dict[str, Any]:
    """What every model records of its training. `used` are the days that it learned from."""
    places = [vars(station.record.place) | {"altitude": float(station.record.site.altitude[0])} for station in stations]
    return {
        "stations": places,
        "detectors": sorted({station.detector for station in stations}),
        "days": len(used),
        "trained": " to ".join(stamp(day * DAY, "%Y-%m-%d") for day in (used.min(), used.max())),
        "tested": scheme,
        "scores": scores,
        "is_simulated": any(station.is_simulated for station in stations),
    }
