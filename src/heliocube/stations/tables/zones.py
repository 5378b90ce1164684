"""From local clocks to UTC."""

import functools
import re
import zoneinfo
from collections.abc import Callable
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from heliocube._util.errors import InputError
from heliocube.geometry.longitudes import meridian_hours, wrapped
from heliocube.geometry.slots import DAY, HOUR, stamp, to_seconds
from heliocube.stations.options import option

# Hours east of Greenwich. Where letters stand for several zones, this is the one that GOES sees.
_ABBREVIATIONS = {"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "BRT": -3, "AKST": -9, "AKDT": -8}
_ABBREVIATIONS |= {"HST": -10, "PST": -8, "MST": -7, "CST": -6, "EST": -5, "PDT": -7, "MDT": -6, "CDT": -5, "EDT": -4}
_LETTERS = "|".join(sorted(_ABBREVIATIONS, key=len, reverse=True))
_HOURS = r"\d\d?(?:\.\d+|:?\d\d)?"
FIXED = rf"(?:(?:UTC?|GMT) ?)?[-+] ?{_HOURS}(?!\d)|(?:{_LETTERS})(?![a-z])"
_REGION = r"(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Canada|Etc)/[\w/+-]+"


# A clock that is said to keep both follows daylight saving.
_BOTH = re.compile(r"\b(AK|[PMCE])(ST ?/ ?\1DT|DT ?/ ?\1ST)\b", re.I)
_CITIES = {"P": "Los_Angeles", "M": "Denver", "C": "Chicago", "E": "New_York", "AK": "Anchorage"}


def _plain(text: str) -> str:
    text = re.sub(r"(?i)(?<=utc|gmt)[ _]?(–|—|minus[ _]?)", "-", re.sub(r"(?i)(?<=utc|gmt)[ _]?plus[ _]?", "+", text))
    return _BOTH.sub(lambda found: f"America/{_CITIES[found[1].upper()]}", text.replace("–", "-"))


def offset(name: str) -> float | None:
    """The seconds by which a fixed zone, such as "MST", "UTC-7" or "+05:30", is ahead of UTC."""
    name = _plain(name).strip().upper()
    if name in _ABBREVIATIONS:
        return _ABBREVIATIONS[name] * HOUR
    found = re.fullmatch(r"(?:UTC?|GMT)? ?([-+]?) ?(\d\d?(?:\.\d+)?)(?::?(\d\d))?", name)
    if not found or float(found[2]) > 14:
        return None
    return (float(found[2]) * HOUR + int(found[3] or 0) * 60) * (-1 if found[1] == "-" else 1)


def named_at_start(text: str) -> str | None:
    found = re.match(rf"{_REGION}|{FIXED}|{_HOURS}\b", _plain(text), re.I)
    return found[0] if found else None


def named_in(label: str) -> str | None:
    """The zone in a column's name, such as "time_utc_end" or "Time (UTC-7)"."""
    found = re.search(
        rf"(?<![a-z])({_REGION}|(?:UTC|GMT) ?[-+] ?{_HOURS}|(?!Z)(?:{_LETTERS})(?![a-z]| \d\d:\d\d))",
        _plain(label),
        re.I,
    )
    return found[1] if found else None


def to_utc(local: np.ndarray, zone: str, where: Callable[[int], str]) -> np.ndarray:
    """Seconds on a zone's clock as UTC. NaN where the hour that occurs twice is there once, and may be either."""
    if (fixed := offset(zone)) is not None:
        return local - fixed
    region = _region(zone)
    order = slice(None, None, -1 if local[0] > local[-1] else 1)
    # A logger may stamp the end of an interval by the clock that ran during it.
    attempts = [_localise(local[order] - early, region) for early in (0, 1)]
    early = min((0, 1), key=lambda at: (attempts[at][1].sum(), -len(np.unique(attempts[at][0]))))
    seconds, skipped = (each[order] for each in attempts[early])
    if skipped.any():
        row = int(skipped.argmax())
        raise InputError(
            f"{where(row)}: the clocks of {region} skipped {stamp(local[row])}, so this logger keeps standard time. "
            f"Give its offset, such as UTC-7, in {option('timezone')}."
        )
    return seconds + early


def standard_offset(zone: str, seconds: float) -> float:
    """For a clock that never follows daylight saving, whichever way its zone is named."""
    if (fixed := offset(zone)) is not None:
        return fixed
    moment = datetime(1970, 1, 1, tzinfo=zoneinfo.ZoneInfo(_region(zone))) + timedelta(seconds=seconds)
    return ((moment.utcoffset() or timedelta()) - (moment.dst() or timedelta())).total_seconds()


def of_longitude(longitude: float) -> str:
    return "UTC" if np.isnan(longitude) else f"{meridian_hours(wrapped(longitude)):+d}"


def _region(zone: str) -> str:
    if region := _regions().get(zone.strip().lower().replace(" ", "_")):
        return region
    raise InputError(f"Unknown time zone '{zone}'. Give one such as UTC, UTC-7 or America/Denver.")


@functools.cache
def _regions() -> dict[str, str]:
    return {name.lower(): name for name in zoneinfo.available_timezones()}


def _localise(local: np.ndarray, region: str) -> tuple[np.ndarray, np.ndarray]:
    """UTC, and which stamps never were on the clock."""
    index = pd.to_datetime(local, unit="s")
    first, second = (
        to_seconds(index.tz_localize(region, np.full(len(local), summer), nonexistent="NaT").tz_convert(None))
        for summer in (True, False)
    )
    seconds, twofold = first.copy(), np.flatnonzero(abs(second - first) > 0)
    for night in np.unique(first[twofold] // (30 * DAY)):
        rows = twofold[first[twofold] // (30 * DAY) == night]
        steps_back = np.flatnonzero(np.diff(local[rows]) <= 0)
        if len(steps_back) == 1:
            later = rows[steps_back[0] + 1 :]
        else:  # sorted by the clock, so that only repeated stamps tell
            stamps = pd.Index(local[rows])
            later = rows[stamps.duplicated()]
            seconds[rows[~stamps.duplicated(keep=False)]] = np.nan
        seconds[later] = second[later]
    return seconds, np.isnan(first)
