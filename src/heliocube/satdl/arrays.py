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
    """Irradiance as a Dataset like `irradiance.zarr`, for the cells whose whole window is there.

    With windows of 11, an image of 21 × 21 thus gives 11 × 11. It is lazy if the radiance is.

    Args:
        radiance: The model's bands over (time, y, x) on the model's kind of grid, as from `abi.open_scans`.
        model: From `train`, or its file.
        blend: Trust the clear-sky model where the scene is clear.
        elevation: Metres, or a raster of them, in place of pvlib's map.
        clearsky: The `model` and its inputs, as `clearsky.estimate` takes them. It serves the blend, and `ghi_clear`.
    """
    # Unlike the steps, this takes no heights from an `altitude` coordinate.
    found = run(
        SatDLEstimator(model, blend), radiance.drop_vars("altitude", errors="ignore"), None, elevation, clearsky
    )
    if "altitude" in radiance.coords:
        found.coords["altitude"] = radiance["altitude"].reindex_like(found)
    return found.transpose(*schema.SPACE_TIME)
