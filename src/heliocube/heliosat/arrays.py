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
    """Irradiance from radiance, as a Dataset like `irradiance.zarr`. It is lazy if the radiance is.

    Args:
        radiance: In W m-2 sr-1 um-1, over `time` (UTC) and any other dimensions. It needs x, y and a CRS, or
            `latitude` and `longitude` coordinates; `altitude` is used if it is there. So are the scan
            coordinates that `open_scans` and `radiance.zarr` provide.
        dynamic_range: "monthly", "30-day", "60-day" or "90-day".
        conversion: "linear", "perez", "hammer" or "mueller": Chen's methods 1 to 4.
        low_ranks: The first and last of the lowest values that the monthly and 30-day lower bounds average.
        band: 1, 2 or 3. By default the array's name, such as "C02", or else 1.
        dni: "dirindex" or "dirint".
        prior_albedo: The ground's albedo where the history is too short to show it.
        elevation: Metres, or a raster of them, in place of `altitude` or pvlib's map.
        clearsky: The `model` and its inputs, as `clearsky.estimate` takes them, such as {"turbidity": 3}.
    """
    if not isinstance(radiance, xr.DataArray):
        raise InputError("estimate takes one band as a DataArray. Pick it first, as in scans['C01'].")
    band = band or next(iter(bands_in(radiance)), 1)
    ranks: Any = tuple(low_ranks)
    estimator = Heliosat(band, dynamic_range, conversion, ranks, dni, prior_albedo)
    found = run(estimator, radiance.rename(estimator.band), None, elevation, clearsky)
    del found.attrs["looks_ahead"]  # forecasters' samples take this function's results as they are
    return found.assign_attrs(dynamic_range=dynamic_range, conversion=conversion)
