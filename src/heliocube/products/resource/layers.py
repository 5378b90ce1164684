"""The periods of resource maps, and the layers of each."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from heliocube._util.errors import InputError, pick
from heliocube.cube import Cube, Folder, Variable, schema
from heliocube.geometry import Grid
from heliocube.geometry.slots import HOUR

FOLDER = "resource"
PERIODS = ("daily", "monthly", "annual", "whole")
FORMATS = ("png", "tif")
MIN_COVERAGE = 0.7
LONGEST_STEP = 2 * HOUR
NAMES = {"ghi": "Global horizontal irradiation", "dni": "Direct normal irradiation"}
# UDUNITS cannot parse "kWh".
IRRADIATION, DAILY_IRRADIATION = "kW h m-2", "kW h m-2 day-1"
_CALENDAR = {"daily": ("D", "%Y-%m-%d", "%d %B %Y"), "monthly": ("M", "%Y-%m", "%B %Y"), "annual": ("Y", "%Y", "%Y")}
_DAYS_PER_CHUNK = 8
TABLES = (
    Variable("time", ("time",), "<i8", schema.TIME.attrs | {"long_name": "First date, in local mean solar time"}),
    Variable("days", ("time",), "<i4", {"long_name": "Number of days"}),
    schema.status("time"),
    schema.fingerprint("revision", "time"),
)


@dataclass(frozen=True)
class Span:
    """Local dates from `first` up to `stop`, counted from 1970. `name` is for files, and `label` for people."""

    first: int
    stop: int
    name: str
    label: str

    @property
    def days(self) -> int:
        return self.stop - self.first


def chosen_periods(given: Sequence[str], known: Sequence[str] = PERIODS) -> list[str]:
    return _chosen(given, known, "period")


def chosen_formats(given: Sequence[str]) -> list[str]:
    """The cubes are always written, so "zarr" asks for nothing more."""
    return _chosen(given, (*FORMATS, "zarr"), "format")


def _chosen(given: Sequence[str], known: Sequence[str], what: str) -> list[str]:
    table = {each: each for each in known}
    return [pick(table, each.strip().lower(), what) for each in ([given] if isinstance(given, str) else given)]


def require_coverage(least: float) -> None:
    if not 0 <= least <= 1:
        raise InputError(f"The minimum coverage is {least:g}. Give a share from 0 to 1.")


def spans(period: str, first: int, stop: int) -> list[Span]:
    """Those that share a day with the dates from `first` up to `stop`."""
    if period == "whole":
        return [
            Span(first, stop, period, " to ".join(dict.fromkeys(_words(day, "%d %B %Y") for day in (first, stop - 1))))
        ]
    unit, name, label = _CALENDAR[period]
    ends = np.array([first, stop - 1], "datetime64[D]").astype(f"datetime64[{unit}]")
    edges = (
        np.arange(ends[0], ends[1] + np.array(2, f"timedelta64[{unit}]")).astype("datetime64[D]").astype(int).tolist()
    )
    return [Span(start, end, _words(start, name), _words(start, label)) for start, end in itertools.pairwise(edges)]


def _words(day: int, pattern: str) -> str:
    return date.fromordinal(date(1970, 1, 1).toordinal() + day).strftime(pattern).lstrip("0")


def layer(name: str, long_name: str, units: str) -> Variable:
    return Variable(name, schema.SPACE_TIME, "<f4", {"long_name": long_name, "units": units}, fill=math.nan)


COVERAGE = layer("coverage", "Share of the clear-sky energy that has estimates", "1")
SNOW_DAYS = layer("snow_days", "Days with snow on the ground", "day")


def layers(period: str) -> list[Variable]:
    found = [COVERAGE]
    for name, words in NAMES.items():
        found.append(layer(name, words, IRRADIATION))
        if period == "daily":
            found += [
                layer(f"{name}_variability", "Standard deviation of the clear-sky index", "1"),
                layer(f"{name}_clear", f"{words} under a clear sky", IRRADIATION),
                layer(f"{name}_index", "Clear-sky index of the day, whatever its coverage", "1"),
            ]
        else:
            found += [
                layer(f"{name}_daily_mean", f"{words}, mean of a day", DAILY_IRRADIATION),
                layer(f"{name}_variability", "Coefficient of variation of the daily totals", "1"),
            ]
    return found


def cube(folder: Folder, period: str, count: int, grid: Grid, chunks: dict[str, int]) -> Cube:
    sizes = {"time": _DAYS_PER_CHUNK if period == "daily" else 1, "y": chunks["y"], "x": chunks["x"]}
    return Cube(folder / f"{period}.zarr", grid, [*layers(period), *TABLES], {"time": count}, sizes)
