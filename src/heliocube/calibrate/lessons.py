"""What both trainers share: a station's clear samples, the trials that score a model, and their table."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube import verify
from heliocube._util.errors import InputError
from heliocube._util.text import figure, summary, table
from heliocube.calibrate.detection import periods
from heliocube.calibrate.sunlit import Sunlit
from heliocube.geometry.slots import DAY, parse_time, stamp

if TYPE_CHECKING:
    import xarray as xr

_MONTH_FOLDS = 4
_SCORES = {"count": ("Values", ",.0f"), "rmse": ("RMSE", ".1f"), "nrmse": ("nRMSE", ".2%"), "nmbe": ("nMBE", "+.2%")}


@dataclass(frozen=True)
class Lesson:
    """A record, its clear samples, and those of them that lie in clear and partly clear days."""

    record: Sunlit
    detector: str
    is_clear: np.ndarray
    is_in_good_day: np.ndarray
    is_simulated: bool

    @classmethod
    def of(cls, given: "xr.Dataset", detector: str) -> "Lesson":
        record = Sunlit.of(given)
        record.require(("ghi",), "training")
        detector = periods.choose(record, detector)
        is_clear = periods.find(record, detector) & (record.values["ghi"] > 0)
        days, share = periods.clear_shares(record, is_clear, detector)
        is_good = share[record.days - days[0]] >= periods.LEAST_SHARE[periods.PARTLY_CLEAR]
        return cls(record, detector, is_clear, is_clear & is_good, "simulated" in given.attrs.get("source", ""))


# Which of a station's days are meant.
Days = Mapping[int, np.ndarray]


def trials(lessons: Sequence[Lesson], test_from: Any) -> tuple[Days, list[tuple[Days, Days]], str]:
    """The days for the final model; those to fit on and to score on in each trial; and the scheme in words."""
    days = {number: np.unique(lesson.record.days) for number, lesson in enumerate(lessons)}
    if test_from is not None:
        first = parse_time(test_from).timestamp() // DAY
        before = {number: each[each < first] for number, each in days.items()}
        after = {number: each[each >= first] for number, each in days.items()}
        if not any(each.size for each in after.values()):
            last = stamp(max(each.max() for each in days.values()) * DAY, "%Y-%m-%d")
            raise InputError(f"There is nothing to test on from {test_from}. Give a date before {last}, or none.")
        return before, [(before, after)], f"on the days from {stamp(first * DAY, '%Y-%m-%d')}, which it has not seen"
    if len(lessons) > 1:
        return days, list(_each_left_out(days)), "at each station, by a model of the others"
    months = days[0].astype("datetime64[D]").astype("datetime64[M]").astype(int)
    unit, words = (months, "month") if np.ptp(months) >= 2 * _MONTH_FOLDS else (days[0] // 3, "three days")
    folds = [unit % _MONTH_FOLDS == fold for fold in range(_MONTH_FOLDS)]
    return (
        days,
        [({0: days[0][~own]}, {0: days[0][own]}) for own in folds],
        f"with every fourth {words} left out in turn",
    )


def _each_left_out(days: Days) -> Iterator[tuple[Days, Days]]:
    for number, own in days.items():
        yield {other: each for other, each in days.items() if other != number}, {number: own}


def require_days(lessons: Sequence[Lesson], found: int, needed: int, kind: str, test_from: Any) -> None:
    if found < needed:
        names = " and ".join(lesson.record.place.name or "the record" for lesson in lessons)
        raise InputError(
            f"Too few clear days at {names}: found {found}{f' before {test_from}' * bool(test_from)}, "
            f"needed {needed} ({kind}). Give a longer record, or try another detector than {lessons[0].detector}."
        )


def score(lesson: Lesson, rows: np.ndarray, estimates: Mapping[str, Mapping[str, np.ndarray]]) -> list[dict[str, Any]]:
    """A line for each variable and estimate, on the same samples. The climatology comes first."""
    record, lines = lesson.record[rows], []
    for variable in next(iter(estimates.values())) if len(record) else ():
        for name, estimate in {"climatology": record.clear(), **estimates}.items():
            found = verify.scores(estimate[variable], record.values.get(variable, np.nan))
            if found["count"]:
                about = {"station": record.place.name, "variable": variable, "estimate": name}
                lines.append(about | {key: float(found[key]) for key in _SCORES})
    return lines


def about(lessons: Sequence[Lesson], used: np.ndarray, scheme: str, scores: list[dict[str, Any]]) -> dict[str, Any]:
    """What every model records of its training. `used` are the days that it learned from."""
    places = [vars(lesson.record.place) | {"altitude": float(lesson.record.site.altitude[0])} for lesson in lessons]
    return {
        "stations": places,
        "detectors": sorted({lesson.detector for lesson in lessons}),
        "days": len(used),
        "trained": " to ".join(stamp(day * DAY, "%Y-%m-%d") for day in (used.min(), used.max())),
        "tested": scheme,
        "scores": scores,
        "is_simulated": any(lesson.is_simulated for lesson in lessons),
    }


def describe(about: Mapping[str, Any], rows: Mapping[str, str]) -> str:
    rows = {
        **rows,
        "Stations": ", ".join(place["name"] for place in about["stations"]),
        "Trained": (
            f"on {about['days']:,} days of {about['trained']}, found clear by {' and '.join(about['detectors'])}"
        ),
        "Tested": f"{about['tested']}; clear samples, in W/m²:" if about["scores"] else "not: there are too few days",
    }
    cells = [
        [each["station"][:30], each["variable"].upper(), each["estimate"]]
        + [figure(each[key], form) for key, (_, form) in _SCORES.items()]
        for each in about["scores"]
    ]
    headings = ["", "", "", *(heading for heading, _ in _SCORES.values())]
    errors = [each["rmse"] for each in about["scores"] if each["variable"] == "ghi"]
    is_worse = sum(errors[1::2]) > 1.01 * sum(errors[::2])
    verdict = "\n\nThe climatology did better: prefer it, or train on more days." * is_worse
    return summary(rows, table([headings, *cells], 3) + verdict if cells else "", about["is_simulated"])
