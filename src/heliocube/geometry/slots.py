"""The regular time axis of a cube. Times are seconds since 1970 in UTC throughout the package."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np

from heliocube._util.errors import InputError

DAY = 86_400
HOUR = 3_600
YEAR = 365.2425 * DAY
CADENCE = 300
# Mean solar time is this far ahead of UTC for each degree east.
SECONDS_PER_DEGREE = 240
ISO = "%Y-%m-%dT%H:%MZ"
_SECONDS_PER_UNIT = {"s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60, "h": HOUR, "hour": HOUR}
_SECONDS_PER_UNIT |= {"d": DAY, "day": DAY}


def to_seconds(times: Any) -> np.ndarray:
    """datetime64 values or ISO strings as float seconds; NaT becomes NaN."""
    return (np.asarray(times, "datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")


def to_datetime64(seconds: Any) -> np.ndarray:
    return (np.round(np.asarray(seconds, float) * 1e3)).astype("datetime64[ms]").astype("datetime64[ns]")


def parse_time(value: Any) -> datetime:
    """A date or a time as a user gives it. Without an offset it is in UTC."""
    try:
        moment = datetime.fromisoformat(value.isoformat() if isinstance(value, date) else str(value).strip())
    except ValueError as error:
        raise InputError(f"'{value}' is not a time. Write it as 2019-10-01 or 2019-10-01T18:00, in UTC.") from error
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def parse_step(value: Any) -> int:
    """A step between slots as a user gives it, in seconds."""
    text = f"{value.total_seconds():.0f}s" if isinstance(value, timedelta) else str(value).strip().lower()
    match = re.fullmatch(r"(\d+(?:\.\d+)?)?\s*([a-z]+?)s?", text)
    if not match or match[2] not in _SECONDS_PER_UNIT:
        raise InputError(f"'{value}' is not a length of time. Write it with its unit, as 5min or 1h.")
    seconds = float(match[1] or 1) * _SECONDS_PER_UNIT[match[2]]
    if not seconds or seconds % CADENCE or DAY % seconds:
        raise InputError(f"A step of {value} is not possible. Give a multiple of 5min that divides a day.")
    return int(seconds)


def stamp(seconds: float, pattern: str = "%Y-%m-%d %H:%M") -> str:
    return datetime.fromtimestamp(float(seconds), UTC).strftime(pattern)


def year_fraction(seconds: Any) -> np.ndarray:
    """How far through the year a time lies, to within a day or two."""
    return np.asarray(seconds) / YEAR % 1


def months_of(days: np.ndarray) -> np.ndarray:
    """1 to 12, of days counted from 1970."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12 + 1


def slots_between(times: np.ndarray, start: Any, end: Any, owner: object) -> np.ndarray:
    """The places of those times that lie in a period as a user gives it. Either end may be None."""
    first = -np.inf if start is None else parse_time(start).timestamp()
    stop = np.inf if end is None else parse_time(end).timestamp()
    if not (slots := np.flatnonzero((times >= first) & (times < stop))).size:
        raise InputError(f"{owner} runs from {stamp(times[0])} to {stamp(times[-1])} UTC. Choose times within that.")
    return slots


def round_up(seconds: Any) -> np.ndarray:
    """The next whole five minutes, or the time itself if it is one."""
    return (np.ceil(np.asarray(seconds) / CADENCE) * CADENCE).astype(np.int64)


@dataclass(frozen=True)
class Slots:
    """The times start, start + step, … before end."""

    start: int
    end: int
    step: int

    def __len__(self) -> int:
        return max(0, -((self.start - self.end) // self.step))

    @property
    def times(self) -> np.ndarray:
        return self.start + self.step * np.arange(len(self), dtype=np.int64)

    @property
    def per_day(self) -> int:
        return DAY // self.step

    def index_of_scan(self, scan_end: Any) -> np.ndarray:
        """The slot that a scan can fill, which may lie off the axis."""
        steps = (np.asarray(scan_end) - self.start) / self.step
        return np.ceil(steps if self.step == CADENCE else steps - 0.5).astype(np.int64)

    @property
    def catchment(self) -> tuple[int, int]:
        """The earliest and the latest end of a slot's scan, relative to the slot."""
        return (-CADENCE, 0) if self.step == CADENCE else (-self.step // 2, self.step // 2)

    def __str__(self) -> str:
        return f"{stamp(self.start)} to {stamp(self.end)} UTC, every {self.step // 60} min"
