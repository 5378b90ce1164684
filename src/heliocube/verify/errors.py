"""Scores of an estimate against what was observed. `scores` says how arrays are taken and matched."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from heliocube._util.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

Dims = str | Sequence[str] | None
Labelled = TypeVar("Labelled", "xr.DataArray", "xr.Variable")


def scores(estimate: Any, observed: Any, reference: Any = None, dim: Dims = None) -> "xr.Dataset":
    """Compute all the usual scores of an estimate against observations.

    The inputs may be lists, or NumPy, pandas, Dask or xarray arrays. Labelled arrays are matched by their labels, and
    only the labels that all of them have are used. Other arrays must have one shape. A pair of values counts only if
    both are finite. Every function of `heliocube.verify` takes its arrays in this way.

    Parameters
    ----------
    estimate : array-like
        The estimated values, in any unit.
    observed : array-like
        The observations, in the same unit.
    reference : array-like, optional
        Another estimate to compare with, such as persistence. Without it, the result has no `skill`.
    dim : str or sequence of str, optional
        The dimensions to reduce. By default all are reduced, which gives one number.

    Returns
    -------
    xarray.Dataset
        The scores over the dimensions that remain. They are lazy if an input is, and NaN where they are not defined.
        `count` is the number of pairs. `mean` (of the observations), `rmse`, `mbe` and `mae` have the unit of the
        inputs. `nrmse`, `nmbe` and `nmae` are fractions of `mean`. `r2`, `correlation` and `skill` have no unit.

    Raises
    ------
    HeliocubeError
        If the arrays cannot be matched, because their shapes differ or a label occurs twice.

    Examples
    --------
    >>> from heliocube import verify
    >>> found = verify.scores([130, 160, float("nan")], [100, 200, 300])
    >>> int(found["count"]), float(found["mbe"]), float(found["mae"])
    (2, -5.0, 35.0)
    """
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
    """Compute the root mean square error.

    Parameters
    ----------
    estimate : array-like
        The estimated values, in any unit.
    observed : array-like
        The observations, in the same unit. Labelled arrays are matched by their labels, as in `scores`.
    dim : str or sequence of str, optional
        The dimensions to reduce. By default all are reduced, which gives one number.

    Returns
    -------
    xarray.DataArray
        The RMSE in the unit of the inputs, over the dimensions that remain.

    Examples
    --------
    >>> from heliocube import verify
    >>> round(float(verify.rmse([130, 160], [100, 200])), 1)
    35.4
    """
    return scores(estimate, observed, dim=dim)["rmse"]


def mbe(estimate: Any, observed: Any, dim: Dims = None) -> "xr.DataArray":
    """Compute the mean bias error, which is positive if the estimate is too high.

    Parameters
    ----------
    estimate : array-like
        The estimated values, in any unit.
    observed : array-like
        The observations, in the same unit. Labelled arrays are matched by their labels, as in `scores`.
    dim : str or sequence of str, optional
        The dimensions to reduce. By default all are reduced, which gives one number.

    Returns
    -------
    xarray.DataArray
        The mean of estimate less observation, in the unit of the inputs, over the dimensions that remain.

    Examples
    --------
    >>> from heliocube import verify
    >>> float(verify.mbe([130, 160], [100, 200]))
    -5.0
    """
    return scores(estimate, observed, dim=dim)["mbe"]


def mae(estimate: Any, observed: Any, dim: Dims = None) -> "xr.DataArray":
    """Compute the mean absolute error.

    Parameters
    ----------
    estimate : array-like
        The estimated values, in any unit.
    observed : array-like
        The observations, in the same unit. Labelled arrays are matched by their labels, as in `scores`.
    dim : str or sequence of str, optional
        The dimensions to reduce. By default all are reduced, which gives one number.

    Returns
    -------
    xarray.DataArray
        The MAE in the unit of the inputs, over the dimensions that remain.

    Examples
    --------
    >>> from heliocube import verify
    >>> float(verify.mae([130, 160], [100, 200]))
    35.0
    """
    return scores(estimate, observed, dim=dim)["mae"]


def nrmse(estimate: Any, observed: Any, dim: Dims = None) -> "xr.DataArray":
    """Compute the root mean square error, divided by the observed mean.

    Parameters
    ----------
    estimate : array-like
        The estimated values, in any unit.
    observed : array-like
        The observations, in the same unit. Labelled arrays are matched by their labels, as in `scores`.
    dim : str or sequence of str, optional
        The dimensions to reduce. By default all are reduced, which gives one number.

    Returns
    -------
    xarray.DataArray
        The nRMSE as a fraction, over the dimensions that remain. It is NaN where the observed mean is zero.

    Examples
    --------
    >>> from heliocube import verify
    >>> round(float(verify.nrmse([130, 160], [100, 200])), 3)
    0.236
    """
    return scores(estimate, observed, dim=dim)["nrmse"]


def nmbe(estimate: Any, observed: Any, dim: Dims = None) -> "xr.DataArray":
    """Compute the mean bias error, divided by the observed mean.

    Parameters
    ----------
    estimate : array-like
        The estimated values, in any unit.
    observed : array-like
        The observations, in the same unit. Labelled arrays are matched by their labels, as in `scores`.
    dim : str or sequence of str, optional
        The dimensions to reduce. By default all are reduced, which gives one number.

    Returns
    -------
    xarray.DataArray
        The nMBE as a fraction, over the dimensions that remain. It is NaN where the observed mean is zero.

    Examples
    --------
    >>> from heliocube import verify
    >>> round(float(verify.nmbe([130, 160], [100, 200])), 3)
    -0.033
    """
    return scores(estimate, observed, dim=dim)["nmbe"]


def nmae(estimate: Any, observed: Any, dim: Dims = None) -> "xr.DataArray":
    """Compute the mean absolute error, divided by the observed mean.

    Parameters
    ----------
    estimate : array-like
        The estimated values, in any unit.
    observed : array-like
        The observations, in the same unit. Labelled arrays are matched by their labels, as in `scores`.
    dim : str or sequence of str, optional
        The dimensions to reduce. By default all are reduced, which gives one number.

    Returns
    -------
    xarray.DataArray
        The nMAE as a fraction, over the dimensions that remain. It is NaN where the observed mean is zero.

    Examples
    --------
    >>> from heliocube import verify
    >>> round(float(verify.nmae([130, 160], [100, 200])), 3)
    0.233
    """
    return scores(estimate, observed, dim=dim)["nmae"]


def r2(estimate: Any, observed: Any, dim: Dims = None) -> "xr.DataArray":
    """Compute the coefficient of determination, R².

    Unlike the squared correlation, it falls with a bias, and it can be negative.

    Parameters
    ----------
    estimate : array-like
        The estimated values, in any unit.
    observed : array-like
        The observations, in the same unit. Labelled arrays are matched by their labels, as in `scores`.
    dim : str or sequence of str, optional
        The dimensions to reduce. By default all are reduced, which gives one number.

    Returns
    -------
    xarray.DataArray
        R² over the dimensions that remain. It is NaN where the observations do not vary.

    Examples
    --------
    >>> from heliocube import verify
    >>> float(verify.r2([130, 160], [100, 200]))
    0.5
    """
    return scores(estimate, observed, dim=dim)["r2"]


def correlation(estimate: Any, observed: Any, dim: Dims = None) -> "xr.DataArray":
    """Compute Pearson's correlation coefficient.

    Parameters
    ----------
    estimate : array-like
        The estimated values, in any unit.
    observed : array-like
        The observations, in the same unit. Labelled arrays are matched by their labels, as in `scores`.
    dim : str or sequence of str, optional
        The dimensions to reduce. By default all are reduced, which gives one number.

    Returns
    -------
    xarray.DataArray
        The coefficient, from -1 to 1, over the dimensions that remain. It is NaN where either input does not vary.

    Examples
    --------
    >>> from heliocube import verify
    >>> round(float(verify.correlation([130, 160, 330], [100, 200, 300])), 3)
    0.927
    """
    return scores(estimate, observed, dim=dim)["correlation"]


def skill(estimate: Any, observed: Any, reference: Any, dim: Dims = None) -> "xr.DataArray":
    """Compute the skill of an estimate over a reference, which is one less the ratio of their RMSEs.

    Both errors are taken over the values that all three arrays have.

    Parameters
    ----------
    estimate : array-like
        The estimated or forecast values, in any unit.
    observed : array-like
        The observations, in the same unit. Labelled arrays are matched by their labels, as in `scores`.
    reference : array-like
        The estimate to beat, such as persistence, in the same unit.
    dim : str or sequence of str, optional
        The dimensions to reduce. By default all are reduced, which gives one number.

    Returns
    -------
    xarray.DataArray
        The skill over the dimensions that remain. It is 1 for a perfect estimate, 0 for one that is as good as the
        reference, and negative for a worse one.

    Examples
    --------
    >>> from heliocube import verify
    >>> float(verify.skill([110, 190], [100, 200], reference=[140, 160]))
    0.75
    """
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
