"""Quantiles of the clear-sky index that a station will measure. Arrays of them have the levels first."""

from statistics import NormalDist

import numpy as np

from heliocube.cube.intraday import QUANTILES
from heliocube.geometry.slots import HOUR
from heliocube.learn import conformal

LEVELS = np.array(list(QUANTILES.values()))
# A band counts as at least so wide, so that one which has closed can be opened.
_LEAST_WIDTH = 0.02
# With so many errors to go by, half of a correction is made.
_HALF_TRUSTED = 50
# Hourly errors of NSRDB's index at three SURFRAD stations in 2023: under a clear sky, and the most that cloud adds.
_CLEAR_ERROR, _CLOUD_ERROR = 0.035, 0.16
# There, the errors of single slots were so many times those of hours.
_OF_ONE_SLOT = 1.4
# There, after two clear hours, the error gained so much a second. No image shows a cloud that is yet to form.
_NEW_CLOUD = 0.05 / (3 * HOUR)
# How much of the spread between two forecasts shows in the error of their blend, on the same data.
_DISAGREEMENT = 0.6
# Of the beta distribution that fits the index measured at four SURFRAD stations in 2017 to 2019, given ECMWF's.
_HEADROOM, _CONCENTRATION = 0.1, 4


def usual_uncertainty(index: np.ndarray) -> np.ndarray:
    """The hourly standard deviation of an estimate that states none. It is largest under thin or broken cloud."""
    share = np.clip(index, 0, 1)
    return np.sqrt(_CLEAR_ERROR**2 + _CLOUD_ERROR**2 * 4 * share * (1 - share))


def with_uncertainty(
    quantiles: np.ndarray, median: np.ndarray, uncertainty: np.ndarray, lead: np.ndarray | float = 0
) -> np.ndarray:
    """From the quantiles of a future image to those of a measurement, given the image's hourly `uncertainty`.

    The errors are independent, so their distances from the median add as squares. The `lead` is in seconds.
    """
    scores = _normal_scores(LEVELS).reshape(-1, *[1] * median.ndim)
    unseen = np.hypot(_OF_ONE_SLOT * uncertainty, _NEW_CLOUD * lead, dtype=np.float32)
    return median + np.sign(scores) * np.hypot(quantiles - median, scores * unseen)


def towards(quantiles: np.ndarray, latest: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Move a band by this share to a station's `latest` index. It narrows, but less so where the two disagree."""
    median, scores = quantiles[1:3].mean(axis=0), _normal_scores(LEVELS)[:, None, None]
    doubt = _DISAGREEMENT * np.sqrt(share * (1 - share)) * (latest - median)
    reach = np.hypot((1 - share**2) * (quantiles - median), scores * doubt)
    return median + share * (latest - median) + np.sign(scores) * reach


def around_weather(index: np.ndarray) -> np.ndarray:
    """For a weather model's forecast that has no quantiles of its own."""
    from scipy.special import betaincinv

    top, means = np.maximum(index, 1) + _HEADROOM, np.linspace(0.01, 0.99, 99)
    table = betaincinv(_CONCENTRATION * means, _CONCENTRATION * (1 - means), LEVELS[:, None])
    return np.array([top * np.interp(index / top, means, row) for row in table], np.float32)


def at_our_levels(quantiles: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """From quantiles at other ascending levels that span ours, by straight lines on normal probability paper."""
    weights = [np.interp(_normal_scores(LEVELS), _normal_scores(levels), unit) for unit in np.eye(len(levels))]
    return np.tensordot(np.transpose(weights), quantiles, 1)


def shifts_for(quantiles: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """(levels, steps): how far each quantile must move, in widths of the band, to hold its level on these samples.

    `measured` is (samples, steps), with NaN for the unknown.
    """
    by_step = zip(np.moveaxis(quantiles, -1, 0), measured.T, strict=True)
    return np.column_stack([conformal.shifts(own, seen, _width(own), LEVELS, _HALF_TRUSTED) for own, seen in by_step])


def shifted(quantiles: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Moved by what `shifts_for` found."""
    return conformal.shifted(quantiles, shifts, _width(quantiles), axis=0)


def _width(quantiles: np.ndarray) -> np.ndarray:
    return np.ptp(quantiles, axis=0) + _LEAST_WIDTH


def _normal_scores(levels: np.ndarray) -> np.ndarray:
    return np.array([NormalDist().inv_cdf(level) for level in levels], np.float32)
