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
    """A tracker for this record's site, as in §8.1.1 of the paper. The arguments are those of `degradation_test`.

    Samples that are hidden one by one would teach it to believe any thin cloud, so here they go in runs.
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
    """The `mae` and `rmse` in W/m², and the `nrmse` over the mean, of a tracker and of the paper's baselines.

    Clear samples are found by the wavelet method, and all of them are scored. The baselines are fitted to those very
    samples, undegraded, as in the paper; that flatters them.

    Args:
        record: With DNI at steps of 5 min or less.
        tracker: It is left as it is. By default one with the paper's parameters.
        share: Of the clear samples, so many are multiplied by a random number from 0 to 1.
        minutes: They are chosen in runs of this length. By default one by one.
        seed: For the random numbers.
    """
    observed, is_clear = _clear_samples(record)
    tracker = replace(tracker, turbidity=np.nan, trusted_at=np.nan, seen_at=np.nan) if tracker else _fresh(observed)
    clear = observed[is_clear]
    estimates = {"tracker": tracker.take(_degraded(observed, is_clear, share, minutes, seed))["dni_clear"][is_clear]}
    turbidity = pd.Series(apparent_turbidity(clear))
    months = clear.days.astype("datetime64[D]").astype("datetime64[M]")
    for name, groups in (("monthly", months), ("daily", clear.days)):
        mean = turbidity.groupby(groups).transform("mean").to_numpy()
        estimates |= {f"ineichen-{name}": clear_dni(clear, mean), f"esra-{name}": esra(clear, mean)}
    polynomial = np.polynomial.Polynomial.fit(clear.cosine, clear.values["dni"], _POLYNOMIAL_ORDER)
    errors = pd.DataFrame(estimates | {"polynomial": polynomial(clear.cosine)}).sub(clear.values["dni"], axis=0)
    rmse = (errors**2).mean() ** 0.5
    return pd.DataFrame({"mae": errors.abs().mean(), "rmse": rmse, "nrmse": rmse / clear.values["dni"].mean()})


def esra(record: Observations, turbidity: np.ndarray) -> np.ndarray:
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
