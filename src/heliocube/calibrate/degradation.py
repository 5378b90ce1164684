"""Scoring a tracker on clear samples that are hidden behind made-up cloud, and tuning it that way."""

import itertools
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from heliocube._util.errors import InputError
from heliocube.calibrate.detection import periods
from heliocube.calibrate.tracker import Tracker, apparent_turbidity, clear_dni, relative_air_mass
from heliocube.clearsky.ineichen import SOLAR_CONSTANT
from heliocube.clearsky.observations import Observations

if TYPE_CHECKING:
    import xarray as xr

LEAST_DAYS = 5
_GROWTHS = (3e-5, 6e-5, 9e-5, 1.5e-4, 2.5e-4, 5e-4)
_LARGEST_RISES = (0.5, 0.8, 1.1, 1.4, 2.0)
_POLYNOMIAL_ORDER = 8


def tune_tracker(record: "xr.Dataset", *, share: float = 0.7, minutes: float = 30, seed: int = 0) -> Tracker:
    """Make a `Tracker` whose limits suit a station's record.

    `lowest`, `highest` and `noise` come from the turbidity of the clear samples. `growth` and `largest_rise` are those
    that do best in the test of `degradation_test`. The record should cover every season in which the tracker will run.

    Parameters
    ----------
    record
        A station's record, as from `stations.read`. It needs DNI at steps of 5 minutes or less, and 5 days with clear
        periods.
    share
        The share of the clear samples that the test dims, from 0 to 1.
    minutes
        The length of the runs in which samples are dimmed. With 0 they are chosen one by one.
    seed
        The seed of the random numbers.

    Returns
    -------
    Tracker
        A tracker for the station's place, which has seen no sample yet.

    Raises
    ------
    HeliocubeError
        If the record lacks DNI, its steps are too long, or too few of its days have clear periods.

    Notes
    -----
    The paper dims samples one by one. That would teach the tracker to trust any thin cloud, so the default here is
    runs of 30 minutes.

    References
    ----------
    Nou et al. (2016). A new approach to the real-time assessment of the clear-sky direct normal irradiance. Applied
    Mathematical Modelling. Section 8.1.1.

    Examples
    --------
    >>> from heliocube import clearsky, stations
    >>> tracker = clearsky.tune_tracker(stations.read("demo/stations/valley.csv"))
    >>> tracker.latitude, tracker.longitude
    (37.25, -120.91)
    """
    observed, is_clear = _clear_samples(record)
    turbidity = np.where(is_clear, apparent_turbidity(observed), np.nan)
    lowest, highest = np.nanpercentile(turbidity, [0.01, 99.9]) + np.array([-0.1, 0.1])
    noise = float(np.nanpercentile(abs(np.diff(turbidity)), 99))
    start = replace(_fresh(observed), lowest=float(lowest), highest=float(highest), noise=noise)
    apparent, clear = apparent_turbidity(_degraded(observed, is_clear, share, minutes, seed)), observed[is_clear]

    def error(tracker: Tracker) -> float:
        followed = replace(tracker).follow(observed.seconds, apparent)[0]
        return float(np.nanmean((clear_dni(clear, followed[is_clear]) - clear.values["dni"]) ** 2))

    candidates = itertools.product(_GROWTHS, _LARGEST_RISES)
    return min((replace(start, growth=growth, largest_rise=rise) for growth, rise in candidates), key=error)


def degradation_test(
    record: "xr.Dataset", tracker: Tracker | None = None, *, share: float = 0.7, minutes: float = 0, seed: int = 0
) -> pd.DataFrame:
    """Score how well a tracker recovers clear-sky DNI that is hidden behind made-up cloud.

    The wavelet detector finds the clear samples. A share of them is multiplied by random numbers from 0 to 1, and the
    tracker runs over the result. It is then scored on all clear samples, against what was measured.

    Parameters
    ----------
    record
        A station's record, as from `stations.read`. It needs DNI at steps of 5 minutes or less, and 5 days with clear
        periods.
    tracker
        The tracker whose limits are tested. The test starts from a fresh copy, and leaves it as it is. By default it
        has the paper's limits.
    share
        The share of the clear samples that are dimmed, from 0 to 1.
    minutes
        The length of the runs in which samples are dimmed. By default they are chosen one by one.
    seed
        The seed of the random numbers.

    Returns
    -------
    pandas.DataFrame
        The columns `mae` and `rmse` in W/m², and `nrmse` as a fraction of the mean DNI. There is a row for the
        `tracker`, and one for each of the paper's baselines. Those are Ineichen-Perez and the ESRA model with monthly
        and with daily mean turbidity, and a polynomial in the cosine of the zenith.

    Raises
    ------
    HeliocubeError
        If the record lacks DNI, its steps are too long, or too few of its days have clear periods.

    Notes
    -----
    As in the paper, the baselines are fitted to the very samples on which they are scored, undimmed, which flatters
    them. The paper divides its nRMSE by the range, and not by the mean.

    References
    ----------
    Nou et al. (2016). A new approach to the real-time assessment of the clear-sky direct normal irradiance. Applied
    Mathematical Modelling. Sections 7 and 8.

    Rigollier et al. (2000). On the clear sky model of the ESRA (European Solar Radiation Atlas) with respect to the
    Heliosat method. Solar Energy.

    Examples
    --------
    >>> from heliocube import clearsky, stations
    >>> scores = clearsky.degradation_test(stations.read("demo/stations/valley.csv"))
    >>> list(scores.index)
    ['tracker', 'ineichen-monthly', 'esra-monthly', 'ineichen-daily', 'esra-daily', 'polynomial']
    """
    observed, is_clear = _clear_samples(record)
    tracker = replace(tracker, turbidity=np.nan, trusted_at=np.nan, seen_at=np.nan) if tracker else _fresh(observed)
    clear = observed[is_clear]
    estimates = {"tracker": tracker.take(_degraded(observed, is_clear, share, minutes, seed))["dni_clear"][is_clear]}
    turbidity = pd.Series(apparent_turbidity(clear))
    months = clear.days.astype("datetime64[D]").astype("datetime64[M]")
    for name, groups in (("monthly", months), ("daily", clear.days)):
        mean = turbidity.groupby(groups).transform("mean").to_numpy()
        estimates |= {f"ineichen-{name}": clear_dni(clear, mean), f"esra-{name}": _esra(clear, mean)}
    polynomial = np.polynomial.Polynomial.fit(clear.cosine, clear.values["dni"], _POLYNOMIAL_ORDER)
    errors = pd.DataFrame(estimates | {"polynomial": polynomial(clear.cosine)}).sub(clear.values["dni"], axis=0)
    rmse = (errors**2).mean() ** 0.5
    return pd.DataFrame({"mae": errors.abs().mean(), "rmse": rmse, "nrmse": rmse / clear.values["dni"].mean()})


def _esra(record: Observations, turbidity: np.ndarray) -> np.ndarray:
    """The beam of the European Solar Radiation Atlas (Rigollier et al. 2000), for air masses up to 20."""
    mass = relative_air_mass(record) * np.exp(record.site.altitude / -8434.5)
    rayleigh = 1 / np.polyval((-0.00013, 0.0065, -0.1202, 1.7513, 6.6296), mass)
    return SOLAR_CONSTANT * record.orbit * np.exp(-0.8662 * turbidity * mass * rayleigh)


def _fresh(record: Observations) -> Tracker:
    return Tracker(record.place.latitude, record.place.longitude, record.place.altitude)


def _clear_samples(record: "xr.Dataset") -> tuple[Observations, np.ndarray]:
    observed = Observations.of(record)
    observed.require(("dni",), "the tracker")
    is_clear = periods.find(observed, periods.choose(observed, "wavelet"))
    if (found := len(np.unique(observed.days[is_clear]))) < LEAST_DAYS:
        raise InputError(
            f"Too few clear days at {observed.place.name or 'the record'}: found {found}, "
            f"needed {LEAST_DAYS} (days with clear periods). Give a longer record."
        )
    return observed, is_clear


def _degraded(record: Observations, is_clear: np.ndarray, share: float, minutes: float, seed: int) -> Observations:
    if not (0 <= share <= 1 and minutes >= 0):
        raise InputError(f"A share of {share} in runs of {minutes} min is not possible. Give 0 to 1, and 0 or more.")
    random = np.random.default_rng(seed)
    runs = np.unique(record.seconds // max(60 * minutes, 1e-3), return_inverse=True)[1]
    is_hidden = is_clear & (random.random(runs.max() + 1) < share)[runs]
    return replace(record, values={"dni": record.values["dni"] * np.where(is_hidden, random.random(len(record)), 1)})
