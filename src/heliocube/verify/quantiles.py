"""Scores of a forecast's quantiles, singly and together."""

import itertools
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube.verify.errors import Dims, paired, ratio

if TYPE_CHECKING:
    import xarray as xr

_CONFIDENCE = 0.95


def pinball(quantile: Any, observed: Any, level: float, dim: Dims = None) -> "xr.DataArray":
    """Compute the mean pinball loss of one quantile of a forecast. A smaller loss is better.

    Parameters
    ----------
    quantile : array-like
        The forecast quantile, in any unit.
    observed : array-like
        The observations, in the same unit. Labelled arrays are matched by their labels, as in `scores`.
    level : float
        The chance with which an observation should stay under the quantile, such as 0.9. It lies between 0 and 1.
    dim : str or sequence of str, optional
        The dimensions to reduce. By default all are reduced, which gives one number.

    Returns
    -------
    xarray.DataArray
        The mean loss in the unit of the inputs, over the dimensions that remain.

    References
    ----------
    Gneiting et al. (2023). Probabilistic solar forecasting: benchmarks, post-processing, verification. Solar Energy
    252, 72–80.

    Examples
    --------
    An observation above the 90% quantile costs nine times as much as one that is as far below it.

    >>> from heliocube import verify
    >>> round(float(verify.pinball(500, 600, level=0.9))), round(float(verify.pinball(500, 400, level=0.9)))
    (90, 10)
    """
    if not 0 < level < 1:
        raise InputError(f"The level is {level}. Give one between 0 and 1, such as 0.9.")
    quantile, observed = paired(quantile, observed)
    return _mean((observed - quantile) * (level - (observed < quantile)), dim).rename("pinball")


def coverage(lower: Any, upper: Any, observed: Any, dim: Dims = None) -> "xr.DataArray":
    """Compute the share of the observations that lie within a band. One that lies on an edge is within it.

    Parameters
    ----------
    lower : array-like
        The lower edge of the band, such as the 10% quantile, in any unit.
    upper : array-like
        The upper edge, in the same unit.
    observed : array-like
        The observations, in the same unit. Labelled arrays are matched by their labels, as in `scores`.
    dim : str or sequence of str, optional
        The dimensions to reduce. By default all are reduced, which gives one number.

    Returns
    -------
    xarray.DataArray
        The share, from 0 to 1, over the dimensions that remain.

    Examples
    --------
    >>> from heliocube import verify
    >>> float(verify.coverage([100, 100, 100, 100], 300, [50, 100, 200, 250]))
    0.75
    """
    lower, upper, observed = paired(lower, upper, observed)
    return ratio(((observed >= lower) & (observed <= upper)).sum(dim), observed.count(dim)).rename("coverage")


def quantile_scores(
    quantiles: Mapping[float, Any], observed: Any, dim: Dims = None, *, lowest: float = -np.inf
) -> "xr.Dataset":
    """Score all quantiles of a forecast together, by their losses and by the coverage and width of their bands.

    Only the observations for which every quantile is known are scored. The night is not left out, so remove it first.

    Parameters
    ----------
    quantiles : mapping of float to array-like
        Each quantile under its level, as in `{0.1: p10, 0.5: p50, 0.9: p90}`, in any unit.
    observed : array-like
        The observations, in the same unit. Labelled arrays are matched by their labels, as in `scores`.
    dim : str or sequence of str, optional
        The dimensions to reduce. By default all are reduced, which gives one number.
    lowest : float, optional
        The least value that is possible, such as 0 for irradiance. The distribution is not extended below it. By
        default there is no such limit.

    Returns
    -------
    xarray.Dataset
        The scores over the dimensions that remain. `count` is the number of observations, and `pinball` is the loss
        averaged over the levels. `crps` is present if there is a level on each side of 0.5. Each pair of levels that
        lies evenly around 0.5 adds its `coverage` and its mean width, such as `coverage_80` and `width_80` for 0.1
        and 0.9. Losses and widths have the unit of the inputs.

    References
    ----------
    Gneiting et al. (2023). Probabilistic solar forecasting: benchmarks, post-processing, verification. Solar Energy
    252, 72–80.

    Examples
    --------
    >>> from heliocube import verify
    >>> found = verify.quantile_scores({0.1: [100, 200], 0.9: [300, 400]}, [250, 450])
    >>> list(found)
    ['count', 'pinball', 'crps', 'coverage_80', 'width_80']
    >>> float(found["coverage_80"]), float(found["width_80"])
    (0.5, 200.0)
    """
    from heliocube._util.xarray import xr

    quantiles, observed = _paired(quantiles, observed)
    losses = [pinball(values, observed, level, dim) for level, values in quantiles.items()]
    found = {"count": observed.notnull().sum(dim), "pinball": sum(losses[1:], losses[0]) / len(losses)}
    if _spans_median(quantiles):
        found["crps"] = crps(quantiles, observed, dim, lowest=lowest)
    for name, levels in central_bands(quantiles).items():
        lower, upper = (quantiles[level] for level in levels)
        found[f"coverage_{name}"] = coverage(lower, upper, observed, dim)
        found[f"width_{name}"] = _mean(upper - lower, dim)
    return xr.Dataset(found)


def crps(quantiles: Mapping[float, Any], observed: Any, dim: Dims = None, *, lowest: float = -np.inf) -> "xr.DataArray":
    """Compute the mean continuous ranked probability score (CRPS) of a forecast from its quantiles.

    A smaller score is better. For a forecast without any spread, it equals the mean absolute error.

    Parameters
    ----------
    quantiles : mapping of float to array-like
        Each quantile under its level, as in `{0.1: p10, 0.5: p50, 0.9: p90}`, in any unit.
    observed : array-like
        The observations, in the same unit. Labelled arrays are matched by their labels, as in `scores`.
    dim : str or sequence of str, optional
        The dimensions to reduce. By default all are reduced, which gives one number.
    lowest : float, optional
        The least value that is possible, such as 0 for irradiance. The distribution is not extended below it. By
        default there is no such limit.

    Returns
    -------
    xarray.DataArray
        The mean score in the unit of the inputs, over the dimensions that remain.

    Raises
    ------
    HeliocubeError
        If there is not a level on each side of 0.5.

    Notes
    -----
    Quantiles give only part of a distribution. Here they are joined by straight lines, and the outer two lines go on
    to the levels 0 and 1. The score is exact for that distribution.

    References
    ----------
    Gneiting et al. (2023). Probabilistic solar forecasting: benchmarks, post-processing, verification. Solar Energy
    252, 72–80.

    Examples
    --------
    >>> from heliocube import verify
    >>> round(float(verify.crps({0.1: 400, 0.5: 500, 0.9: 600}, 500)), 1)
    20.8
    """
    from heliocube._util.xarray import xr

    quantiles, observed = _paired(quantiles, observed)
    if not _spans_median(quantiles):
        raise InputError(f"The CRPS needs a level on each side of 0.5, and has {list(quantiles)}. Use `pinball`.")
    knots = [(level, values.variable) for level, values in quantiles.items()]
    bottom = np.minimum(np.maximum(_line(knots[0], knots[1], 0), lowest), knots[0][1])
    top = _line(knots[-2], knots[-1], 1)
    total: Any = 0
    for (start, first), (end, last) in itertools.pairwise([(0, bottom), *knots, (1, top)]):
        # The loss at a level is the quantile's excess over the observation if it is positive, less level × excess.
        before, after = first - observed.variable, last - observed.variable
        least, most = np.minimum(before, after), np.maximum(before, after)
        crossing = ratio(np.maximum(most, 0) ** 2, 2 * (most - least)).fillna(0)
        positive = xr.where(least >= 0, (least + most) / 2, crossing)
        weighted = (start * (2 * before + after) + end * (before + 2 * after)) / 6
        total = total + 2 * (end - start) * (positive - weighted)
    return _mean(xr.DataArray(total, observed.coords), dim).rename("crps")


def share_below(quantile: Any, observed: Any, dim: Dims = None) -> "xr.DataArray":
    """Compute the share of the observations that lie below a quantile, which should be close to its level.

    An observation that equals the quantile counts as half below it.

    Parameters
    ----------
    quantile : array-like
        The forecast quantile, in any unit.
    observed : array-like
        The observations, in the same unit. Labelled arrays are matched by their labels, as in `scores`.
    dim : str or sequence of str, optional
        The dimensions to reduce. By default all are reduced, which gives one number.

    Returns
    -------
    xarray.DataArray
        The share, from 0 to 1, over the dimensions that remain.

    Examples
    --------
    >>> from heliocube import verify
    >>> float(verify.share_below([300, 300, 300, 300], [100, 200, 300, 400]))
    0.625
    """
    quantile, observed = paired(quantile, observed)
    is_below: Any = (np.sign(quantile - observed) + 1) / 2
    return _mean(is_below, dim).rename("share_below")


def central_bands(levels: Iterable[float]) -> dict[str, tuple[float, float]]:
    """The pairs of levels that lie evenly around 0.5, narrowest first, each under its percentage: "80" or "99_5"."""
    pairs = [pair for pair in itertools.combinations(sorted(levels), 2) if abs(sum(pair) - 1) < 1e-6]
    return {f"{100 * (upper - lower):g}".replace(".", "_"): (lower, upper) for lower, upper in reversed(pairs)}


def chance_range(hits: np.ndarray, counts: np.ndarray, nominal: float) -> tuple[float, float]:
    """The least and the greatest share of hits that a calibrated forecast gives 19 times in 20.

    `hits` and `counts` have a total for each day. Forecasts of one day err together, so they count as fewer: as many
    independent ones as would scatter from day to day as these do, and fewer still where few days show that scatter.
    The range is the binomial one of that number.
    """
    from scipy import special

    days, count, tail = len(counts), counts.sum(), (1 - _CONFIDENCE) / 2
    share = hits.sum() / count
    independent = fewest = count**2 / (counts**2).sum()
    if days > 1 and (scatter := ((hits - share * counts) ** 2).sum() / count**2 * days / (days - 1)) > 1e-12:
        for_few_days = (special.ndtri(tail) / special.stdtrit(days - 1, tail)) ** 2
        independent = np.clip(for_few_days * share * (1 - share) / scatter, fewest, count)
    trials = round(independent)
    least, most = np.searchsorted(special.bdtr(np.arange(trials + 1), trials, nominal), [tail, 1 - tail]) / trials
    return float(least), float(most)


def _paired(quantiles: Mapping[float, Any], observed: Any) -> tuple[dict[float, "xr.DataArray"], "xr.DataArray"]:
    levels = list(quantiles) if isinstance(quantiles, Mapping) else []
    if not (levels and all(isinstance(level, float | np.floating) and 0 < level < 1 for level in levels)):
        raise InputError("Give the quantiles under levels between 0 and 1, as in {0.1: p10, 0.9: p90}.")
    *arrays, observed = paired(*(quantiles[level] for level in sorted(levels)), observed)
    return dict(zip(sorted(levels), arrays, strict=True)), observed


def _spans_median(levels: Iterable[float]) -> bool:
    return min(levels) < 0.5 < max(levels)


def _line(one: tuple[float, Any], other: tuple[float, Any], level: float) -> Any:
    return one[1] + (other[1] - one[1]) * (level - one[0]) / (other[0] - one[0])


def _mean(values: "xr.DataArray", dim: Dims) -> "xr.DataArray":
    return ratio(values.sum(dim), values.notnull().sum(dim))
