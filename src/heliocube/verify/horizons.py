"""Scores of forecasts against smart persistence, and of their ramps."""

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
    """Score a forecast of GHI by its errors, its skill over smart persistence, and its ramps.

    Smart persistence is `latest_index` times `clear`. Only the values that all five arrays have are scored.

    Parameters
    ----------
    forecast : array-like
        The forecast GHI in W/m², for example over issue times and horizons.
    observed : array-like
        The observed GHI at the same target times, in W/m². Labelled arrays are matched as in `scores`.
    clear : array-like
        The clear-sky GHI at the target times, in W/m².
    latest_index : array-like
        The observed clear-sky index at the issue time.
    latest_clear : array-like
        The clear-sky GHI at the issue time, in W/m².
    dim : str or sequence of str, optional
        The dimensions to reduce, by default all. Leave the horizon out to get the scores of each horizon.

    Returns
    -------
    xarray.Dataset
        The variables of `scores`, with `skill` over smart persistence, and `rdi`, `fri` and `rmi` of `ramp_scores`,
        over the dimensions that remain.

    References
    ----------
    Chen (2024). Integrated Remote Sensing and Machine Learning Techniques for Solar Forecasting and Resource
    Assessment. PhD thesis, The Hong Kong Polytechnic University. Equations 6.10 to 6.12.

    Examples
    --------
    >>> from heliocube import verify
    >>> found = verify.horizon_scores([650, 350], [700, 300], clear=1000, latest_index=0.5, latest_clear=1000)
    >>> float(found["rmse"]), float(found["skill"]), float(found["rdi"])
    (50.0, 0.75, 1.0)
    """
    forecast, observed, clear, latest_index, latest_clear = paired(
        forecast, observed, clear, latest_index, latest_clear
    )
    ramps = ramp_scores(forecast, observed, latest_index * latest_clear, latest_clear, dim=dim)
    return scores(forecast, observed, latest_index * clear, dim).assign(ramps.data_vars)


def ramp_scores(
    forecast: Any, observed: Any, latest: Any, latest_clear: Any, threshold: float = 0.1, dim: Dims = None
) -> "xr.Dataset":
    """Score how well a forecast foresees ramps, which are large changes of GHI since the issue time.

    Parameters
    ----------
    forecast : array-like
        The forecast GHI in W/m².
    observed : array-like
        The observed GHI at the same target times, in W/m². Labelled arrays are matched as in `scores`.
    latest : array-like
        The observed GHI at the issue time, in W/m².
    latest_clear : array-like
        The clear-sky GHI at the issue time, in W/m².
    threshold : float, default 0.1
        A change from `latest` is a ramp if it exceeds this share of `latest_clear`.
    dim : str or sequence of str, optional
        The dimensions to reduce. By default all are reduced, which gives one number.

    Returns
    -------
    xarray.Dataset
        Three scores over the dimensions that remain. The ramp detection index `rdi` is the share of the observed ramps
        that were forecast in the right direction. The false ramp index `fri` is the share of the other times for which
        a ramp was forecast. The ramp magnitude index `rmi` is one less the ratio of the RMSE during the observed ramps
        to their root mean square size.

    References
    ----------
    Chen (2024). Integrated Remote Sensing and Machine Learning Techniques for Solar Forecasting and Resource
    Assessment. PhD thesis, The Hong Kong Polytechnic University. Equations 6.10 to 6.12.

    Examples
    --------
    One of two ramps is forecast, and there is no false alarm.

    >>> from heliocube import verify
    >>> found = verify.ramp_scores([650, 550, 500], [700, 700, 480], latest=500, latest_clear=1000)
    >>> float(found["rdi"]), float(found["fri"])
    (0.5, 0.0)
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
