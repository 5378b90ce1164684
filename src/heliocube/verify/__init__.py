"""Scores of estimates against measurements, and corrections fitted on them."""

from heliocube.verify.errors import correlation, mae, mbe, nmae, nmbe, nrmse, r2, rmse, scores, skill
from heliocube.verify.horizons import horizon_scores, ramp_scores
from heliocube.verify.quantiles import coverage, crps, pinball, quantile_scores, share_below

__all__ = [
    "correlation",
    "coverage",
    "crps",
    "horizon_scores",
    "mae",
    "mbe",
    "nmae",
    "nmbe",
    "nrmse",
    "pinball",
    "quantile_scores",
    "r2",
    "ramp_scores",
    "rmse",
    "scores",
    "share_below",
    "skill",
]
