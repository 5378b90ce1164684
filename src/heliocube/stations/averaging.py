"""Means of a record over other intervals."""

from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube.geometry.slots import to_datetime64, to_seconds
from heliocube.stations.record import intervals

if TYPE_CHECKING:
    import xarray as xr


def timing(record: "xr.Dataset") -> tuple[np.ndarray, np.ndarray]:
    """The middle and the length of each interval, in seconds."""
    seconds = to_seconds(record["time"].values)
    return seconds, record["interval"].values if "interval" in record.coords else intervals(seconds)


def average(record: "xr.Dataset", step: Any, *, times: Any = None, min_coverage: float = 0.8) -> "xr.Dataset":
    """Average a record over intervals that are centred on their times.

    Each value of the record is weighted by the time for which its own interval overlaps the new one. Wind direction is
    averaged as a direction.

    Parameters
    ----------
    record : xarray.Dataset
        A record or a site's series over ascending `time`. Pass it through `clean` first to leave flagged values out.
    step : str, timedelta or float
        The length of the new intervals, such as `"5min"` or `"1h"`. A number is in seconds.
    times : array-like of datetime64, optional
        The middles of the new intervals in UTC, such as a cube's `time`. By default they are the whole multiples of
        the step, so the hourly mean at 12:00 covers 11:30 to 12:30.
    min_coverage : float, default 0.8
        The share of an interval that must have values. With less, its mean is NaN.

    Returns
    -------
    xarray.Dataset
        The means of the record's floating-point variables over the new `time`, in their own units. The position and
        the attributes are kept, and the flags of `check` are dropped.

    Examples
    --------
    >>> from heliocube import stations
    >>> hourly = stations.average(stations.read("demo/stations/coast.csv"), "1h")
    >>> hourly["time"].dt.strftime("%H:%M").values[:3].tolist()
    ['00:00', '01:00', '02:00']
    """
    from heliocube._util.xarray import xr

    length = _seconds_in(step)
    if not 0 <= min_coverage <= 1:
        raise InputError(f"The minimum coverage is {min_coverage}. Give a share from 0 to 1.")
    seconds, interval = timing(record)
    starts = seconds - interval / 2
    ends = np.minimum(starts + interval, np.append(starts[1:], np.inf))
    if times is None:
        middles = np.arange(np.floor(starts[0] / length + 0.5), np.ceil(ends[-1] / length + 0.5)) * length
    else:
        middles = to_seconds(np.asarray(times))
    edges = np.maximum.accumulate(np.stack([starts, ends], axis=1).ravel())

    def integral(values: np.ndarray) -> np.ndarray:
        at_edges = np.repeat(np.cumsum(np.insert(values * (edges[1::2] - edges[::2]), 0, 0)), 2)[1:-1]
        return np.interp(middles + length / 2, edges, at_edges) - np.interp(middles - length / 2, edges, at_edges)

    def mean(values: np.ndarray) -> np.ndarray:
        known = np.isfinite(values)
        covered = integral(known)
        enough = covered > max(min_coverage * length - 1e-3, 1e-3)
        return integral(np.where(known, values, 0)) / np.where(enough, covered, np.nan)

    variables = {}
    for name, variable in record.data_vars.items():
        if variable.dtype.kind == "f" and variable.dims == ("time",):
            values = variable.values.astype(float)
            if name == "wind_direction":
                found = np.degrees(np.arctan2(mean(np.sin(np.radians(values))), mean(np.cos(np.radians(values))))) % 360
            else:
                found = mean(values)
            variables[name] = "time", found, variable.attrs
    scalars = {name: coordinate.variable for name, coordinate in record.coords.items() if not coordinate.dims}
    coords = {"time": to_datetime64(middles), "interval": ("time", np.full(len(middles), length))} | scalars
    return xr.Dataset(variables, coords, record.attrs)


def _seconds_in(step: Any) -> float:
    import pandas as pd

    try:
        is_number = isinstance(step, int | float | np.integer) and not isinstance(step, np.timedelta64)
        length = float(step) if is_number else pd.Timedelta(step).total_seconds()
    except ValueError:
        length = 0
    if not length >= 1:
        raise InputError(f"'{step}' is not a step of a second or more. Write it with its unit, as 5min or 1h.")
    return length
