"""Scores of an estimate against what was observed.

Each takes NumPy, pandas, Dask or xarray arrays, and matches labelled ones by their labels. A pair counts if both
of its values are finite. `dim` names the dimensions to reduce, by default all. The result is a DataArray, which
is lazy if an input is, and NaN where the score is not defined. Normalised scores are fractions of the observed mean.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from heliocube._util.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

Dims = str | Sequence[str] | None
Labelled = TypeVar("Labelled", "xr.DataArray", "xr.Variable")


def scores(estimate: Any, observed: Any, reference: Any = None, dim: Dims = None) -> "xr.Dataset":
    """All scores, with the `count` of pairs and their observed `mean`. `skill` needs a reference."""
    from heliocube._util.xarray import xr

    found = {} if reference is None else {"skill": skill(estimate, observed, reference, dim)}
    estimate, observed = paired(estimate, observed)
    count = observed.notnull().sum(dim)
    # The labels are matched now. To match them again in each operation would take most of the time.
    estimate, observed = estimate.variable, observed.variable
    error, divisor = estimate - observed, count.variable.where(count.variable != 0)

    def mean(values: "xr.Variable") -> "xr.Variable":
        return values.sum(dim) / divisor

    level, square = mean(observed), mean(error**2)
    spread, own_spread = observed - level, estimate - mean(estimate)
    variance = mean(spread**2)
    plain = {"rmse": square**0.5, "mbe": mean(error), "mae": mean(abs(error))}
    normalised = {f"n{name}": ratio(score, level) for name, score in plain.items()}
    fit = {
        "r2": 1 - ratio(square, variance),
        "correlation": ratio(mean(spread * own_spread), (variance * mean(own_spread**2)) ** 0.5),
    }
    return xr.Dataset({"count": count, "mean": level} | plain | normalised | fit | found)


def rmse(estimate: Any, observed: Any, dim: Dims = None) -> "xr.DataArray":
    """Root mean square error."""
    return scores(estimate, observed, dim=dim)["rmse"]


def mbe(estimate: Any, observed: Any, dim: Dims = None) -> "xr.DataArray":
    """Mean bias error: positive if the estimate is too high."""
    return scores(estimate, observed, dim=dim)["mbe"]


def mae(estimate: Any, observed: Any, dim: Dims = None) -> "xr.DataArray":
    """Mean absolute error."""
    return scores(estimate, observed, dim=dim)["mae"]


def nrmse(estimate: Any, observed: Any, dim: Dims = None) -> "xr.DataArray":
    """RMSE over the observed mean."""
    return scores(estimate, observed, dim=dim)["nrmse"]


def nmbe(estimate: Any, observed: Any, dim: Dims = None) -> "xr.DataArray":
    """MBE over the observed mean."""
    return scores(estimate, observed, dim=dim)["nmbe"]


def nmae(estimate: Any, observed: Any, dim: Dims = None) -> "xr.DataArray":
    """MAE over the observed mean."""
    return scores(estimate, observed, dim=dim)["nmae"]


def r2(estimate: Any, observed: Any, dim: Dims = None) -> "xr.DataArray":
    """The coefficient of determination. Unlike the squared correlation, it falls with a bias."""
    return scores(estimate, observed, dim=dim)["r2"]


def correlation(estimate: Any, observed: Any, dim: Dims = None) -> "xr.DataArray":
    """Pearson's correlation."""
    return scores(estimate, observed, dim=dim)["correlation"]


def skill(estimate: Any, observed: Any, reference: Any, dim: Dims = None) -> "xr.DataArray":
    """1 less the ratio of the estimate's RMSE to the reference's, on the values that all three have."""
    estimate, observed, reference = paired(estimate, observed, reference)
    own, other = (((each - observed) ** 2).sum(dim) for each in (estimate, reference))
    return (1 - ratio(own, other) ** 0.5).rename("skill")


def ratio(above: Labelled, below: Labelled) -> Labelled:
    return above / below.where(below != 0)


def paired(*arrays: Any) -> list["xr.DataArray"]:
    """In float64 and of one shape, each NaN wherever any is not finite."""
    import pandas as pd

    from heliocube._util.xarray import xr

    def labelled(array: Any) -> Any:
        if isinstance(array, pd.Series) and isinstance(array.index, pd.DatetimeIndex):
            index = array.index.tz_convert(None) if array.index.tz else array.index
            return xr.DataArray(array.to_numpy(float), {"time": index.to_numpy()}, "time")
        return xr.DataArray(array) if isinstance(array, pd.Series | pd.DataFrame) else array

    given = [labelled(array) for array in arrays]
    like = next((array for array in given if isinstance(array, xr.DataArray)), None)
    like = xr.DataArray(given[0]) if like is None else like
    for at, array in enumerate(given):
        if not isinstance(array, xr.DataArray):
            if np.ndim(array) and np.shape(array) != like.shape:
                raise InputError(f"The arrays have the shapes {like.shape} and {np.shape(array)}. Give them one shape.")
            given[at] = xr.DataArray(array, like.coords, like.dims) if np.ndim(array) else xr.DataArray(array)
    try:
        aligned = xr.align(*(array.reset_coords(drop=True).astype(float) for array in given), join="inner")
    except ValueError as error:
        raise InputError(f"The arrays cannot be matched: {error}. Give each label once, or one shape.") from error
    known = np.isfinite(sum(aligned[1:], aligned[0]))
    return [array.where(known) for array in aligned]
