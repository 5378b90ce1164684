"""One way into all detectors, and the classes of days."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from heliocube import stations
from heliocube._util.errors import InputError, pick
from heliocube.calibrate.detection import clusters, methods
from heliocube.clearsky.observations import Observations
from heliocube.geometry.slots import DAY, HOUR, SECONDS_PER_DEGREE, to_datetime64

if TYPE_CHECKING:
    import xarray as xr

AUTOMATIC = "auto"
CLEAR, PARTLY_CLEAR, CLOUDY = "clear", "partly clear", "cloudy"
# The least share of its daytime that is clear on such a day. The third is that of Chen (2024, §4.2.4).
LEAST_SHARE = {CLEAR: 0.9, PARTLY_CLEAR: 1 / 3, CLOUDY: 0.0}
_LEAST_COVERAGE = 0.5


@dataclass(frozen=True)
class _Detector:
    """With `by_minute`, longer steps are interpolated to one minute, for which its limits were set."""

    find: Callable[[Observations], np.ndarray]
    needs: tuple[str, ...]
    longest_step: float
    by_minute: bool
    days_at_once: int


# In the order in which `auto` prefers them.
DETECTORS = {
    "bright-sun": _Detector(methods.bright_sun, ("ghi", "dhi"), 300, True, 30),
    "reno": _Detector(methods.reno, ("ghi",), 900, False, 30),
    "blue-skies": _Detector(clusters.blue_skies, ("ghi",), HOUR, False, 732),
    "blue-skies-mean": _Detector(functools.partial(clusters.blue_skies, residuals="mean"), ("ghi",), HOUR, False, 732),
    "wavelet": _Detector(methods.wavelet, ("dni",), 300, True, 30),
}


def detect(record: "xr.Dataset", method: str = AUTOMATIC) -> "xr.DataArray":
    """Find the times of a station's record at which the sky was clear.

    Parameters
    ----------
    record
        A station's record over `time`, as from `stations.read`.
    method
        The detector. "auto" takes the first of these that the record allows, but passes over one whose measurements
        are often missing.

        - "bright-sun" needs GHI and DHI, at steps of up to 5 minutes.
        - "reno" needs GHI, at steps of up to 15 minutes.
        - "blue-skies" and "blue-skies-mean" need GHI, at steps of up to an hour. The first clusters the least and the
          greatest residual of a moving window, and the second its mean.
        - "wavelet" needs DNI, at steps of up to 5 minutes.

    Returns
    -------
    xarray.DataArray
        Booleans over `time`, whose attribute `method` names the detector. They are False under a sun lower than 5°,
        and where the measurement is missing or fails quality control.

    Raises
    ------
    HeliocubeError
        If the record lacks what the detector needs, or its steps are too long. The message names those that fit.

    Notes
    -----
    Palani et al. give no limits for their detector, so those are heliocube's own. The wavelet detector has the limits
    that its authors set for Perpignan. It and Bright-Sun interpolate longer steps to one minute.

    References
    ----------
    Bright et al. (2020). Bright-Sun: a globally applicable 1-min irradiance clear-sky detection model. Renewable and
    Sustainable Energy Reviews.

    Nou et al. (2016). A new approach to the real-time assessment of the clear-sky direct normal irradiance. Applied
    Mathematical Modelling.

    Palani et al. (2017). Blue Skies: a methodology for data-driven clear sky modelling. International Joint Conference
    on Artificial Intelligence.

    Reno and Hansen (2016). Identification of periods of clear sky irradiance in time series of GHI measurements.
    Renewable Energy.

    Examples
    --------
    >>> from heliocube import clearsky, stations
    >>> record = stations.read("demo/stations/valley.csv")
    >>> is_clear = clearsky.detect(record)
    >>> is_clear.attrs["method"]
    'reno'
    >>> clear_ghi = record["ghi"].where(is_clear)
    """
    from heliocube._util.xarray import xr

    observed = Observations.of(record)
    method = choose(observed, method)
    attrs = {"long_name": "Whether the sky was clear", "method": method}
    return xr.DataArray(find(observed, method), record["time"].coords, "time", "is_clear", attrs)


def classify_days(record: "xr.Dataset", method: str = AUTOMATIC) -> "xr.Dataset":
    """Class each day of a station's record as clear, partly clear or cloudy.

    Parameters
    ----------
    record
        A station's record over `time`, as from `stations.read`.
    method
        The detector of clear periods, as for `detect`.

    Returns
    -------
    xarray.Dataset
        Two variables over `day`, which counts the days in local solar time. `clear_share` is the share of the measured
        daytime that was clear, from 0 to 1. `sky` is "clear" from a share of 0.9, "partly clear" from a third, and
        otherwise "cloudy". Unless more than half of a day's daytime was measured, they are NaN and "". The attribute
        `method` names the detector.

    References
    ----------
    Chen (2024). Integrated Remote Sensing and Machine Learning Techniques for Solar Forecasting and Resource
    Assessment. PhD thesis, The Hong Kong Polytechnic University. Section 4.2.4.

    Examples
    --------
    >>> from heliocube import clearsky, stations
    >>> days = clearsky.classify_days(stations.read("demo/stations/valley.csv"))
    >>> days["sky"].sel(day="2019-10-02").item()
    'clear'
    """
    from heliocube._util.xarray import xr

    observed = Observations.of(record)
    method = choose(observed, method)
    days, share = clear_shares(observed, find(observed, method), method)
    variables = {"clear_share": ("day", share), "sky": ("day", kinds(share))}
    return xr.Dataset(variables, {"day": to_datetime64(days * DAY)}, {"method": method})


def suitable(record: Observations) -> list[str]:
    """The detectors that a record allows. One whose variables are missing half the time comes last."""
    allowed = [
        name
        for name, each in DETECTORS.items()
        if record.step <= each.longest_step and set(each.needs) <= record.values.keys()
    ]
    counts = {name: is_measured(record, name).sum() for name in allowed}
    return sorted(allowed, key=lambda name: counts[name] < 0.7 * max(counts.values()))


def choose(record: Observations, method: str) -> str:
    method, possible = method.strip().lower(), suitable(record)
    if method == AUTOMATIC:
        method = possible[0] if possible else "blue-skies"
    detector, name = pick(DETECTORS, method, "detector"), record.place.name or "The record"
    remedy = f"Choose {' or '.join(possible)}." if possible else "Give a record of GHI at steps of an hour or less."
    record.require(detector.needs, method, remedy)
    if record.step > detector.longest_step:
        raise InputError(
            f"{name} has steps of {record.step / 60:g} min, and {method} takes up to {detector.longest_step / 60:g}. "
            + remedy
        )
    return method


def find(record: Observations, method: str) -> np.ndarray:
    detector, is_clear, days = DETECTORS[method], np.zeros(len(record), bool), record.days
    count = -(-(np.ptp(days) + 1) // detector.days_at_once)
    parts = (days - days[0]) * count // (np.ptp(days) + 1)
    for rows in np.split(np.arange(len(record)), np.flatnonzero(np.diff(parts)) + 1):
        even = _evenly_spaced(record[rows], detector)
        nearest = np.rint((record.seconds[rows] - even.seconds[0]) / even.step).astype(int)
        is_clear[rows] = detector.find(even).take(nearest, mode="clip")
    return is_clear & is_measured(record, method)


def clear_flags(record: Observations, method: str | None = AUTOMATIC) -> np.ndarray:
    """1 where the sky was clear, 0 where not, and NaN where the detector cannot tell or there is none."""
    if method is None or (method == AUTOMATIC and not suitable(record)):
        return np.full(len(record), np.nan)
    method = choose(record, method)
    return np.where(is_measured(record, method), find(record, method), np.nan)


def is_measured(record: Observations, method: str) -> np.ndarray:
    return record.is_day & np.isfinite(sum(record.values[name] for name in DETECTORS[method].needs))


def _evenly_spaced(record: Observations, detector: _Detector) -> Observations:
    """With some hours of nothing at either end, so that no moving window is longer than the record."""
    from heliocube._util.xarray import xr

    step = max(round(min(record.step, detector.longest_step) / 60), 1) * 60.0
    # The first row sets the phase, so that no value of an even record is cut in two.
    seconds = np.arange(record.seconds[0] - step * round(2 * HOUR / step), record.seconds[-1] + 2 * HOUR, step)
    coords = {"time": to_datetime64(record.seconds), "interval": ("time", record.interval)}
    given = xr.Dataset({name: ("time", record.values[name]) for name in detector.needs}, coords)
    means = stations.average(given, step, times=to_datetime64(seconds), min_coverage=0.5)
    values = {name: means[name].values for name in detector.needs}
    if detector.by_minute and step > 60:
        minutes = np.arange(seconds[0], seconds[-1], 60.0)
        values = {name: np.interp(minutes, seconds, each) for name, each in values.items()}
        seconds, step = minutes, 60.0
    return Observations(record.place, seconds, np.full(len(seconds), step), values)


def clear_shares(record: Observations, is_clear: np.ndarray, method: str) -> tuple[np.ndarray, np.ndarray]:
    """Each day from the first to the last, and the clear share of its measured daytime; NaN if that is too little."""
    days = np.arange(record.days[0], record.days[-1] + 1)
    masks = is_clear, is_measured(record, method)
    clear, measured = (np.bincount(record.days - days[0], np.where(each, record.interval, 0)) for each in masks)
    moments = (days[:, None] * DAY + np.arange(600, DAY, 1200)).ravel() - record.place.longitude * SECONDS_PER_DEGREE
    daytime = Observations(record.place, moments, moments * 0, {}).is_day.reshape(len(days), -1).sum(axis=1) * 1200
    return days, clear / np.where(measured > _LEAST_COVERAGE * daytime, measured, np.nan)


def kinds(share: np.ndarray) -> np.ndarray:
    return np.select([share >= least for least in LEAST_SHARE.values()], list(LEAST_SHARE), "")
