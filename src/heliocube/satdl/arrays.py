"""SAT-DL on an xarray Dataset of bands."""

import os
from collections.abc import Mapping
from typing import Any

from heliocube._util.xarray import xr
from heliocube.cube import schema
from heliocube.satdl.estimator import SatDLEstimator
from heliocube.satdl.model import SatDL
from heliocube.steps.estimation import Elevation, run


def estimate(
    radiance: xr.Dataset,
    model: SatDL | str | os.PathLike[str],
    *,
    blend: bool = False,
    elevation: Elevation = None,
    clearsky: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Estimate irradiance from images of several bands with a trained SAT-DL model.

    Parameters
    ----------
    radiance
        The model's bands over (time, y, x), on a grid with the CRS, resolution and resampling of its training.
    model
        A model from `satdl.train`, or the path of its file.
    blend
        Whether to turn to the clear-sky model where the network finds the scene clear.
    elevation
        The ground's altitude in metres, or the path of a raster of it. By default it comes from pvlib's map. An
        `altitude` coordinate is not used.
    clearsky
        The `model` and its inputs, as `clearsky.estimate` takes them. It gives `ghi_clear` and `dni_clear`, and serves
        the blend. By default it is Ineichen-Perez with the climatology.

    Returns
    -------
    xarray.Dataset
        `ghi`, `dni`, `dhi`, `ghi_clear` and `dni_clear` in W/m², `cloud_index` and the flags `quality`, over
        (time, y, x). It has only the cells whose whole window is there, so windows of 11 leave out 5 cells on each
        side. It is lazy if the radiance is.

    Raises
    ------
    HeliocubeError
        If a band is lacking, the image is smaller than a window, or the grid or the satellite is not the model's.

    Notes
    -----
    The network runs on whole images, which gives each cell the value of its own window without cutting any out.

    References
    ----------
    Chen (2024). Integrated Remote Sensing and Machine Learning Techniques for Solar Forecasting and Resource
    Assessment. PhD thesis, The Hong Kong Polytechnic University, chapter 5.

    Examples
    --------
    This takes a model that was trained on the demo's simulated scans, as in the example of `satdl.train`.

    >>> import xarray as xr
    >>> from heliocube import satdl
    >>> radiance = xr.open_zarr("demo/output/radiance.zarr", decode_coords="all")
    >>> image = radiance.sel(time=["2019-10-10T20:00"]).isel(y=slice(10), x=slice(20))
    >>> satdl.estimate(image, "satdl.model")["ghi"].shape  # its windows are of 9 cells
    (1, 2, 12)
    """
    # Unlike the steps, this takes no heights from an `altitude` coordinate.
    found = run(
        SatDLEstimator(model, blend), radiance.drop_vars("altitude", errors="ignore"), None, elevation, clearsky
    )
    if "altitude" in radiance.coords:
        found.coords["altitude"] = radiance["altitude"].reindex_like(found)
    return found.transpose(*schema.SPACE_TIME)
