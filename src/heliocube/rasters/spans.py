"""Whether a series holds instants, or means over days, months or longer."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from heliocube._util.xarray import xr
from heliocube.geometry.slots import DAY
from heliocube.rasters.pieces import END, START

# A climatology is repeated over the years that a satellite's record or a forecast can have.
_MONTHS = np.arange("1970-01", "2101-01", dtype="M8[M]")
_COUNTS = list(range(12)), list(range(1, 13))
_ONE_DAY, _ONE_MONTH = np.timedelta64(int(DAY), "s"), np.timedelta64(1, "M")


def centred(array: xr.DataArray, about: Mapping[Any, Any]) -> tuple[xr.DataArray, str]:
    """With each time at the middle of its span, and with `interval` in seconds if the spans are a day or longer.

    It also returns what had to be assumed, if anything. `about` holds the attributes of the file.
    """
    if (dim := _months_of_any_year(array)) is not None:
        array = array.drop_vars([key for key, each in array.coords.items() if dim in each.dims])
        every = array.isel({dim: _MONTHS.astype(int) % 12}).rename({dim: "time"})
        return _over(
            every, _MONTHS, _MONTHS + _ONE_MONTH
        ), "Its 12 fields are taken as January to December of every year."
    if "time" not in array.dims or "interval" in array.coords or array["time"].dtype.kind != "M":
        return array, ""
    stamps, methods = array["time"].values, str(array.attrs.get("cell_methods", ""))
    if re.search(r"time: point", methods):
        return array, ""
    if START in array.coords:
        start, end = array[START].values, array[END].values
        days = (end - start) / _ONE_DAY
        if ((days > 27.5) & (days < 31.5)).all() and _is_monthly(middles := start + (end - start) / 2):
            start, end = middles.astype("M8[M]"), middles.astype("M8[M]") + _ONE_MONTH
        return _over(array, start, end), ""
    if len(stamps) < 2:
        return array, ""
    if _is_monthly(stamps):
        return _over(
            array, months := stamps.astype("M8[M]"), months + _ONE_MONTH
        ), "Its values are taken as monthly means."
    if np.diff(stamps).min() == _ONE_DAY:
        described = " ".join(
            str(each) for each in (array.attrs.get("long_name"), about.get("title"), about.get("Title"))
        )
        if re.search(r"(?i)time: (mean|average)|daily[ _](mean|average)", f"{methods} {described}"):
            return _over(
                array, dates := stamps.astype("M8[D]"), dates + 1
            ), "Its values are taken as means of UTC days."
        return array, "Its daily values are taken as instants. If they are means, give its time bounds."
    return array, ""


def _months_of_any_year(array: xr.DataArray) -> Any:
    for dim in (dim for dim, size in array.sizes.items() if size == 12):
        values = array[dim].values
        if values.dtype.kind == "M":
            # Such files count from the year 1, or say so as CF does.
            says_so = (
                "over years" in str(array.attrs.get("cell_methods")) or values[0].astype("M8[Y]").astype(int) < -1000
            )
            if says_so and (values.astype("M8[M]").astype(int) % 12 == np.arange(12)).all():
                return dim
        elif dim in ("month", "band") and "time" not in array.dims and list(values) in _COUNTS:
            return dim
    return None


def _is_monthly(stamps: np.ndarray) -> bool:
    """One for each month, all at its start, its middle or its end."""
    months = stamps.astype("M8[M]")
    since, until = (stamps - months) / _ONE_DAY, (months + _ONE_MONTH - stamps) / _ONE_DAY
    steps = np.diff(months).astype(int)
    is_yearly = len(steps) and not (months.astype(int) % 12).any()
    has_place = (since < 1).all() or (until <= 1).all() or (abs(since - until) < 5).all()
    return bool((steps > 0).all() and has_place and not is_yearly)


def _over(array: xr.DataArray, start: np.ndarray, end: np.ndarray) -> xr.DataArray:
    start, lengths = start.astype("M8[s]"), end.astype("M8[s]") - start.astype("M8[s]")
    array = array.assign_coords(time=start + lengths / 2)
    # Shorter means follow a smooth course, and are better interpolated than held.
    return array.assign_coords(interval=("time", lengths.astype(float))) if lengths.min() >= _ONE_DAY else array
