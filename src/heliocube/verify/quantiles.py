"""Scores of a forecast's quantiles, singly and together. Arrays are taken as in `errors`."""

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
    if not 0 < level < 1:
        raise InputError(f"The level is {level}. Give one between 0 and 1, such as 0.9.")
    quantile, observed = paired(quantile, observed)
    return _mean((observed - quantile) * (level - (observed < quantile)), dim).rename("pinball")


def coverage(lower: Any, upper: Any, observed: Any, dim: Dims = None) -> "xr.DataArray":
    lower, upper, observed = paired(lower, upper, observed)
    return ratio(((observed >= lower) & (observed <= upper)).sum(dim), observed.count(dim)).rename("coverage")


def quantile_scores(
    quantiles: Mapping[float, Any], observed: Any, dim: Dims = None, *, lowest: float = -np.inf
) -> "xr.Dataset":
    """The `count`, the mean `pinball` loss, the `crps`, and of each central band, such as `coverage_80` and `width_80`.

    All are of the observations for which every quantile is known. Coverage is the difference of the band's two
    `share_below`, so an observation on one edge counts half. Without a level on each side of 0.5 there is no `crps`.

    Args:
        quantiles: Each under its level, as in `{0.1: p10, 0.5: p50, 0.9: p90}`.
        observed: What came.
        dim: The dimensions to reduce.
        lowest: As for `crps`.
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
    """The mean continuous ranked probability score, in the observations' unit. For a certain forecast it is the MAE.

    Quantiles give only part of a distribution. They are joined by straight lines, and the outer two lines go on to
    the levels 0 and 1. The score is exact for that distribution: twice its pinball loss, integrated over all levels.

    Args:
        quantiles: Each under its level. One must lie below 0.5, and one above.
        observed: What came.
        dim: The dimensions to reduce.
        lowest: The least that is possible, such as 0 for irradiance. The lowest line ends no further down.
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
    """The share of observations below a quantile, which should be its level. One that equals it counts half."""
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
