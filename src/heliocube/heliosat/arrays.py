"""Heliosat on an xarray DataArray: a station's series, one image, or a cube."""

from collections.abc import Mapping, Sequence
from typing import Any

from heliocube._util.errors import InputError
from heliocube._util.xarray import xr
from heliocube.heliosat.estimator import Heliosat
from heliocube.steps.axes import bands_in
from heliocube.steps.estimation import Elevation, run


def estimate(
    radiance: xr.DataArray,
    dynamic_range: str = "monthly",
    conversion: str = "hammer",
    low_ranks: Sequence[int] = (2, 5),
    *,
    band: int | str | None = None,
    dni: str = "dirindex",
    prior_albedo: float | None = None,
    elevation: Elevation = None,
    clearsky: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Estimate irradiance from the radiance of one band with the Heliosat method.

    Parameters
    ----------
    radiance
        In W m⁻² sr⁻¹ µm⁻¹, over `time` (UTC) and any other dimensions. It needs `x`, `y` and a CRS, or `latitude` and
        `longitude` coordinates. The scan coordinates of `abi.open_scans` and `radiance.zarr` are used if it has them.
    dynamic_range
        The history from which both bounds of the cloud index are taken. It is "monthly", or one of "30-day", "60-day"
        and "90-day", which use no later scans.
    conversion
        The way from the cloud index to GHI: "linear", "perez", "hammer" or "mueller", which are Chen's methods 1 to 4.
    low_ranks
        The first and the last rank, counted from 1, of the lowest values that the lower bound averages. The 60-day and
        90-day ranges always take the 40 lowest.
    band
        1, 2 or 3. By default it is the array's name, such as "C02", or else 1.
    dni
        The way from GHI to DNI: "dirindex" or "dirint".
    prior_albedo
        The ground's albedo, from 0 to 0.5, where the history is too short to show it. By default it is 0.08, 0.12 and
        0.25 in bands 1, 2 and 3.
    elevation
        The ground's altitude in metres, or the path of a raster of it. By default it is the `altitude` coordinate, or
        else comes from pvlib's map.
    clearsky
        The `model` and its inputs, as `clearsky.estimate` takes them, such as `{"turbidity": 3}`. By default it is
        Ineichen-Perez with the climatology.

    Returns
    -------
    xarray.Dataset
        It has the dimensions of the radiance, and is lazy if that is. `ghi`, `dni`, `dhi`, `ghi_clear` and `dni_clear`
        are in W/m² at the moment when each cell was scanned, and `cloud_index` and the flags `quality` have no unit.

    Raises
    ------
    HeliocubeError
        If it is given a Dataset, another band, or values that are not radiance.

    Notes
    -----
    The thesis assumes a full history. Where there is none, modelled bounds stand in and the value has the flag
    `modelled_bounds`. A moving upper bound advances by whole days. "perez" follows its own paper, since the thesis
    misprints it.

    References
    ----------
    Chen (2024). Integrated Remote Sensing and Machine Learning Techniques for Solar Forecasting and Resource
    Assessment. PhD thesis, The Hong Kong Polytechnic University, chapter 3.

    Hammer et al. (2003). Solar energy assessment using remote sensing technologies. Remote Sensing of Environment
    86(3), 423–432.

    Examples
    --------
    >>> import xarray as xr
    >>> from heliocube import heliosat
    >>> radiance = xr.open_zarr("demo/output/radiance.zarr", decode_coords="all")["C01"]  # simulated
    >>> pixel = radiance.sel(y=37.51, x=-122.45, method="nearest").load()
    >>> series = heliosat.estimate(pixel, dynamic_range="30-day", conversion="perez")
    >>> series["ghi"].dims, series["ghi"].attrs["units"]
    (('time',), 'W m-2')
    """
    if not isinstance(radiance, xr.DataArray):
        raise InputError("estimate takes one band as a DataArray. Pick it first, as in scans['C01'].")
    band = band or next(iter(bands_in(radiance)), 1)
    ranks: Any = tuple(low_ranks)
    estimator = Heliosat(band, dynamic_range, conversion, ranks, dni, prior_albedo)
    found = run(estimator, radiance.rename(estimator.band), None, elevation, clearsky)
    del found.attrs["looks_ahead"]  # forecasters' samples take this function's results as they are
    return found.assign_attrs(dynamic_range=dynamic_range, conversion=conversion)
