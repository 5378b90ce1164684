"""Scores of forecasts against smart persistence, and of their ramps. Arrays are taken as in `errors`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube.verify.errors import Dims, paired, ratio, scores
from heliocube.verify.tables import columns

if TYPE_CHECKING:
    import xarray as xr

COLUMNS = columns("count", "rmse", "mbe", "nrmse", "skill", "rdi", "fri", "rmi")


def horizon_scores(
    forecast: Any, observed: Any, clear: Any, latest_index: Any, latest_clear: Any, dim: Dims = None
) -> "xr.Dataset":
    """All of `scores`, with the `skill` over smart persistence, and those of `ramp_scores`.

    Leave the horizon out of `dim` to get them for each.

    Args:
        forecast: GHI.
        observed: GHI at the same times.
        clear: Clear-sky GHI at those times.
        latest_index: The observed clear-sky index at the issue time, which smart persistence holds.
        latest_clear: Clear-sky GHI at the issue time.
        dim: The dimensions to reduce.
    """
    forecast, observed, clear, latest_index, latest_clear = paired(
        forecast, observed, clear, latest_index, latest_clear
    )
    ramps = ramp_scores(forecast, observed, latest_index * latest_clear, latest_clear, dim=dim)
    return scores(forecast, observed, latest_index * clear, dim).assign(ramps.data_vars)


def ramp_scores(
    forecast: Any, observed: Any, latest: Any, latest_clear: Any, threshold: float = 0.1, dim: Dims = None
) -> "xr.Dataset":
    """Chen (2024), eq. 6.10 to 6.12. A ramp is a change from `latest` by over this share of the clear sky then.

    `rdi` is the share of ramps that were forecast in their direction, and `fri` that of the other times for which one
    was. `rmi` is 1 less the ramps' error over their size.
    """
    from heliocube._util.xarray import xr

    forecast, observed, latest, latest_clear = paired(forecast, observed, latest, latest_clear)
    changes = observed - latest, forecast - latest
    real, foreseen = (xr.where(abs(each) <= threshold * latest_clear, 0, np.sign(each)) for each in changes)
    is_ramp, is_calm = abs(real) == 1, real == 0
    error, size = (((observed - each) ** 2).where(is_ramp).sum(dim) for each in (forecast, latest))
    rdi = ratio((is_ramp & (foreseen == real)).sum(dim), is_ramp.sum(dim))
    fri = ratio((is_calm & (foreseen != 0)).sum(dim), is_calm.sum(dim))
    return xr.Dataset({"rdi": rdi, "fri": fri, "rmi": 1 - ratio(error, size) ** 0.5})
