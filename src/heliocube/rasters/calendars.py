"""Times in any of CF's calendars and in some other spellings, as dates of the real one."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from heliocube._util.errors import BadFileError
from heliocube._util.xarray import xr

STANDARD, DAYS_360, NO_LEAP = "standard", "360_day", "noleap"
_COUNTED = re.compile(r"(?i)\s*(\w+?)s? +since +(\d+)(?:-(\d+))?")


def is_dated(name: Any, variable: xr.Variable) -> bool:
    unit = str(variable.attrs.get("units"))
    if variable.dtype.kind == "O":
        return bool(variable.size) and hasattr(variable.values.flat[0], "calendar")
    if variable.dtype.kind not in "fiu":
        return variable.dtype.kind == "M"
    # CDO can write dates as their digits, and so has the Climate Data Store.
    has_digits = unit.startswith("day as %Y%m%d") or (name == "date" and bool((variable.values > 1e7).all()))
    return has_digits or bool(_COUNTED.match(unit))


def decoded(variable: xr.Variable, attrs: Mapping[Any, Any], path: str) -> np.ndarray:
    """As datetime64, or as cftime's objects. `attrs` are those of the time, which its bounds share."""
    if variable.dtype.kind == "M" and getattr(variable.dtype, "tz", None):
        return variable.to_index().tz_convert(None).values
    values, unit = variable.values, str(attrs.get("units"))
    if values.dtype.kind in "MO":
        return values
    if not (counted := _COUNTED.match(unit)):
        digits = values.astype(int)
        return _dates(digits // 10000, digits // 100 % 100, digits % 100) + np.round(values % 1 * 86400).astype(int)
    if (months := {"month": 1, "year": 12}.get(counted[1].lower())) is not None:
        return _dates(int(counted[2]), int(counted[3] or 1) + np.floor(values * months + 1e-3).astype(int), 1)
    calendar = str(attrs.get("calendar", STANDARD)).lower()
    coded = xr.Variable(variable.dims, values, {"units": unit, "calendar": {"360": DAYS_360}.get(calendar, calendar)})
    try:
        with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
            found = xr.decode_cf(xr.Dataset({"dates": coded}))["dates"].values
    except (ValueError, OverflowError):
        cause = f"its times, in '{unit}' and the calendar '{calendar}', cannot be understood"
        raise BadFileError(path, cause, "Give them units such as 'hours since 2020-01-01'") from None
    return (found + np.timedelta64(500, "ms")).astype("M8[s]") if found.dtype.kind == "M" else found


def calendar_of(times: np.ndarray) -> str:
    return str(times.flat[0].calendar) if times.dtype.kind == "O" else STANDARD


def real(times: np.ndarray) -> np.ndarray:
    """NaT for a date that the real year lacks. The days of a year of 360 are spread evenly over it."""
    if times.dtype.kind == "M":
        return times
    parts = [
        (t.year, t.month, t.day, t.hour * 3600 + t.minute * 60 + round(t.second + t.microsecond / 1e6))
        for t in times.flat
    ]
    year, month, day, seconds = np.array(parts).T.reshape(4, *times.shape)
    seconds = seconds.astype("m8[s]")
    if calendar_of(times) == DAYS_360:
        return _spread(year, month * 30 - 30 + day) + seconds
    dates = _dates(year, month, day)
    return np.where(dates < _dates(year, month + 1, 1), dates + seconds, np.datetime64("NaT", "s"))


def lacks(calendar: str, dates: np.ndarray) -> np.ndarray:
    """Which of these real dates no date of the calendar becomes."""
    years = np.unique(dates.astype("M8[Y]").astype(int)) + 1970
    if calendar == DAYS_360:
        return ~np.isin(dates.astype("M8[s]"), _spread(years[:, None], np.arange(1, 361)))
    leap_days = _dates(years, 2, 29)
    return np.isin(dates.astype("M8[s]"), leap_days[leap_days < _dates(years, 3, 1)]) & (calendar == NO_LEAP)


def _spread(year: np.ndarray, day: np.ndarray) -> np.ndarray:
    """As xarray's `convert_calendar` does, by the year."""
    length = (_dates(year + 1, 1, 1) - _dates(year, 1, 1)) / np.timedelta64(1, "D")
    return _dates(year, 1, np.round(length * day / 360).astype(int))


def _dates(year: Any, month: Any, day: Any) -> np.ndarray:
    months = np.asarray((year - 1970) * 12 + month - 1).astype("M8[M]")
    return (months.astype("M8[D]") + np.asarray(day - 1).astype("m8[D]")).astype("M8[s]")
