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
    """Means over intervals that are centred on their times. A value counts for as much of one as it overlaps.

    Args:
        record: Over ascending `time`. Pass it through `clean` first to leave flagged values out.
        step: The length of the intervals, such as "5min", or in seconds.
        times: Their middles, such as a cube's `time`. By default every whole multiple of the step.
        min_coverage: An interval with values for less than this share of it is NaN.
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
