"""Daily totals from whatever holds them: their variable, their unit, and the clock of their days."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube.clearsky.site import positions_of, seconds_of
from heliocube.downscale.choosing import ghi_of
from heliocube.downscale.cleaning import Hours
from heliocube.downscale.days import Days
from heliocube.geometry.slots import DAY, HOUR, SECONDS_PER_DEGREE, to_datetime64
from heliocube.stations.options import option
from heliocube.stations.tables import units

if TYPE_CHECKING:
    import xarray as xr

_UNITS = ("kWh/m²", "MJ/m²", "Wh/m²", "kJ/m²", "J/m²", "W/m²")
# The brightest days' share of the light above the atmosphere. Its ends lie closer than any two units do.
_USUAL_CLEARNESS = (0.3, 1.0)
_LEAST_DAYS_TO_GUESS, _SAMPLE = 14, 400


@dataclass(frozen=True)
class Daily:
    """`means` are in W/m² over (time, …), for every date from `first` on. `ahead` is None for local solar days."""

    means: "xr.DataArray"
    first: int
    ahead: float | None
    notes: list[str]

    @classmethod
    def of(cls, given: Any, name: str, variable: str | None, unit: str | None, utc_offset: float | None) -> "Daily":
        if utc_offset is not None and not -12 <= utc_offset <= 14:
            raise InputError(f"An offset of {utc_offset} hours is not possible. Give -12 to 14.")
        array, is_bounded = ghi_of(given, name, variable)
        notes = [] if array.name in (None, "ghi") else [f"GHI is taken from `{array.name}`."]
        seconds, ahead = seconds_of(array), None if utc_offset is None else utc_offset * HOUR
        interval = float(array["interval"].median()) if "interval" in array.coords else np.nan
        if interval < DAY and array.ndim == 1:
            hours = Hours.of(array.to_dataset(name="ghi"))
            means = array.isel(time=0, drop=True).expand_dims(time=to_datetime64(hours.dates * DAY))
            note = f"{name} is finer than daily, and was summed by solar days first."
            return cls(means.copy(data=hours.means[:, 0]), int(hours.dates[0]), None, [note])
        starts = seconds - DAY / 2 if interval == DAY else seconds if is_bounded else None
        if starts is not None and ahead is None:
            ahead = _clock(starts, float(np.nanmedian((positions_of(array)[1] + 180) % 360 - 180)))
        dates = (seconds // DAY if starts is None else (starts + (ahead or 0) + DAY / 2) // DAY).astype(int)
        if (
            (np.diff(dates) < 1).any()
            or (len(dates) > 1 and np.diff(dates).min() >= 28)
            or ("days" in array.coords and (array["days"] != 1).any())
        ):
            raise InputError(
                f"{name} does not have one value for each day. Give daily totals, such as resource/daily.zarr."
            )
        array = array.drop_vars([key for key, each in array.coords.items() if "time" in each.dims])
        array = array.assign_coords(time=to_datetime64(dates * DAY))
        stated = None if getattr(given, "attrs", {}).get("lacks_unit") else array.attrs.get("units")
        factor, words = _factor(array, dates, name, unit or stated)
        clock = "local solar time" if ahead is None else f"UTC{ahead / HOUR:+g}"
        every = to_datetime64(np.arange(dates[0], dates[-1] + 1) * DAY)
        if array.ndim > 1 and not array.chunks and array.size > 2_000_000:
            array = array.chunk("auto")
        means = array.reindex(time=every) * factor
        notes += [*words, f"Days are taken to follow {clock}."]
        return cls(means.where(means >= 0), int(dates[0]), ahead, notes)


def latitude_longitude(array: "xr.DataArray") -> list[np.ndarray]:
    """Of each cell, laid out as one time of the array is."""
    return [each.broadcast_like(array[0]).transpose(*array.dims[1:]).values for each in positions_of(array)[:2]]


def _clock(starts: np.ndarray, longitude: float) -> float:
    """Seconds ahead of UTC of days that start then. Only the longitude tells UTC+13 from UTC−11."""
    of_day = starts % DAY
    ahead = (DAY / 2 - (np.median(of_day) if np.ptp(of_day) < DAY / 2 else of_day[-1])) % DAY - DAY / 2
    return float(ahead + DAY if longitude * SECONDS_PER_DEGREE - ahead > 18 * HOUR else ahead)


def _factor(array: "xr.DataArray", dates: np.ndarray, name: str, unit: str | None) -> tuple[float, list[str]]:
    """To the day's mean in W/m². The sun tells whether a unit can be right, and which it is if none is given."""
    every = {dim: slice(None, None, size // (_SAMPLE if dim == "time" else 8) + 1) for dim, size in array.sizes.items()}
    sample = array.isel(every)
    latitude, longitude = (each.ravel() for each in latitude_longitude(sample))
    top = Days.of(dates[every["time"]], latitude, longitude, longitude * SECONDS_PER_DEGREE).extraterrestrial
    ratios = sample.values.reshape(len(top), -1) / np.where(top > 50, top, np.nan)
    brightest = np.nanpercentile(ratios, 95) if np.isfinite(ratios).any() else np.nan
    remedy = f"Give {option('unit')}: kWh/m2, Wh/m2, MJ/m2, or W/m2 for a day's mean."
    if unit:
        unit = "J/m²" if re.fullmatch(r"W m(\*\*)?-2 s", unit) else unit
        if not units.is_flux_unit(unit):
            raise InputError(f"{name} is in '{unit}', which is no unit of irradiation. {remedy}")
        clearness = brightest * (factor := units.daily_factor(unit))
        if clearness > 1.15 or (0 < clearness < 0.1 and len(dates) >= _LEAST_DAYS_TO_GUESS):
            raise InputError(
                f"{name} cannot be in {unit}: its bright days would have {clearness:.2g} times the light above "
                f"the atmosphere. {remedy}"
            )
        return factor, []
    fitting = [
        each for each in _UNITS if _USUAL_CLEARNESS[0] < brightest * units.daily_factor(each) < _USUAL_CLEARNESS[1]
    ]
    if not fitting or np.isfinite(ratios).any(axis=1).sum() < _LEAST_DAYS_TO_GUESS:
        raise InputError(f"{name} does not say its unit, and its values do not settle it. {remedy}")
    note = f"{name} does not say its unit. By their size, its values are in {fitting[0]}."
    return units.daily_factor(fitting[0]), [note]
