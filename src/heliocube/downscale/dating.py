"""The date of each daily total, and the clock that its days follow."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from heliocube._util.errors import InputError, pick
from heliocube.clearsky.site import positions_of, seconds_of
from heliocube.downscale.choosing import choice
from heliocube.geometry.longitudes import solar_ahead
from heliocube.geometry.slots import DAY, HOUR, to_seconds

if TYPE_CHECKING:
    import xarray as xr

# How much of its day lies before a stamp.
_STAMPS = {"start": 0, "middle": 0.5, "end": 1}


@dataclass(frozen=True)
class Dates:
    """`dates` count from 1970. `ahead` is the seconds by which their clock is ahead of UTC, or None for solar time."""

    dates: np.ndarray
    ahead: float | None
    notes: list[str]

    @classmethod
    def of(cls, array: "xr.DataArray", name: str, stamp: str | None, ahead: float | None, is_local: bool) -> "Dates":
        """With `is_local`, the stamps and their bounds name each place's own days, and are not in UTC."""
        seconds, starts, notes = seconds_of(array), _starts(array, name, stamp), []
        if starts is None:
            dates = seconds // DAY
            if not (seconds % DAY).any() and "days" not in array.coords:
                notes.append(
                    f"A stamp at 00:00 is taken to start its day. If it ends the day, as in ERA5-Land's totals, give "
                    f"{choice('stamp', 'end')}."
                )
        else:
            # A stamp at midnight gives a date, and says nothing of the clock.
            if ahead is None and not is_local and (stamp is None or (starts % DAY).any()):
                ahead = _clock(starts, float(np.nanmedian(solar_ahead(positions_of(array)[1].values))))
            names_dates = is_local or (stamp and not (starts % DAY).any())
            dates = (starts + (0 if names_dates else ahead or 0) + DAY / 2) // DAY
        steps = np.diff(dates)
        if (steps < 1).any() or (steps.size and steps.min() >= 28) or np.any(array.coords.get("days", 1) != 1):
            kind = ", but several" if (steps < 1).any() else ""
            raise InputError(
                f"{name} does not have one value for each day{kind}. Give daily totals, such as resource/daily.zarr."
            )
        return cls(dates.astype(int), ahead, notes)


def _starts(array: "xr.DataArray", name: str, stamp: str | None) -> np.ndarray | None:
    """Of the days in seconds, if the user or the file says."""
    from heliocube.rasters.pieces import END, START

    if START in array.coords:
        starts, ends = to_seconds(array[START].values), to_seconds(array[END].values)

        # CDO bounds a mean by the first and the last of its times, which may be six hours short of the day.
        if not 0.7 <= (length := np.median(ends - starts) / DAY) <= 1.1:
            raise InputError(f"{name} has values for spans that are not a day. Give daily totals.")
        if not stamp:
            return starts if length >= 0.9 else (starts + ends - DAY) / 2
    if stamp:
        return seconds_of(array) - DAY * pick(_STAMPS, stamp.strip().lower(), "stamp")
    return seconds_of(array) - DAY / 2 if interval_of(array) == DAY else None


def interval_of(array: "xr.DataArray") -> float:
    return float(array["interval"].median()) if "interval" in array.coords else np.nan


def _clock(starts: np.ndarray, solar: float) -> float:
    """Seconds ahead of UTC of days that start then. Only that of `solar` time tells UTC+13 from UTC−11."""
    of_day = starts % DAY
    ahead = (DAY / 2 - (np.median(of_day) if np.ptp(of_day) < DAY / 2 else of_day[-1])) % DAY - DAY / 2
    return float(ahead + DAY if solar - ahead > 18 * HOUR else ahead)
