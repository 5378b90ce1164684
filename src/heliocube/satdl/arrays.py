"""SAT-DL on an xarray Dataset of bands."""

import json
import math
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util import catalog
from heliocube._util.errors import InputError
from heliocube.abi.imagery import Geometry
from heliocube.clearsky.choice import choose
from heliocube.clearsky.fields import clear_sky, seconds_of
from heliocube.clearsky.site import Site, positions_of
from heliocube.cube import schema
from heliocube.estimators.block import Block
from heliocube.geometry.scans import ScanGeometry
from heliocube.geometry.slots import to_seconds
from heliocube.satdl.estimator import SatDLEstimator
from heliocube.satdl.model import SatDL, load_model

if TYPE_CHECKING:
    import xarray as xr

_CELLS_AT_ONCE = 250_000


def estimate(
    radiance: "xr.Dataset",
    model: SatDL | str | os.PathLike[str],
    *,
    blend: bool = False,
    elevation: float | str | os.PathLike[str] | None = None,
    clearsky: Mapping[str, Any] | None = None,
) -> "xr.Dataset":
    """Irradiance as a Dataset like `irradiance.zarr`, for the cells whose whole window is there.

    With windows of 11, an image of 21 × 21 thus gives 11 × 11. It is lazy if the radiance is.

    Args:
        radiance: The model's bands over (time, y, x) on the model's kind of grid, as from `abi.open_scans`.
        model: From `train`, or its file.
        blend: Trust the clear-sky model where the scene is clear.
        elevation: Metres, or a raster of them, in place of pvlib's map.
        clearsky: The `model` and its inputs, as `clearsky.estimate` takes them. It serves the blend, and `ghi_clear`.
    """
    import xarray as xr

    trained = model if isinstance(model, SatDL) else load_model(model)
    _check(radiance, trained, model if isinstance(model, str | os.PathLike) else "The model")
    trained.warn_if_simulated()
    radiance, inner = radiance.transpose("time", "y", "x", ...), slice(trained.margin, -trained.margin)
    seconds, sky = seconds_of(radiance), clear_sky(elevation, None)
    scans = {
        v.name: np.broadcast_to(radiance[v.name].values, seconds.shape)
        for v in schema.SCAN
        if v.name in radiance.coords
    }
    scans |= {name: to_seconds(values) for name, values in scans.items() if values.dtype.kind == "M"}
    middles = (scans.get("scan_start", seconds) + scans.get("scan_end", seconds)) / 2
    geometry = ScanGeometry.of(
        seconds, np.isnan(middles) * int(schema.Quality.MISSING_SCAN), scans, catalog.band(trained.bands[0])
    )
    latitude, longitude = (each.transpose("y", "x").values for each in positions_of(radiance)[:2])
    estimator, names = SatDLEstimator(trained, blend), [v.name for v in schema.IRRADIANCE]
    sky_model = choose(**(clearsky or {}))
    reach, dtypes = 2 * trained.margin, [np.float32 if v.scale else v.dtype for v in schema.IRRADIANCE]
    height, width = (side - reach for side in latitude.shape)

    def block(slots: np.ndarray, *bands: np.ndarray) -> tuple[np.ndarray, ...]:
        fields = [np.empty((len(slots), height, width), dtype) for dtype in dtypes]
        strip = max(1, _CELLS_AT_ONCE // width)
        for top in range(0, height, strip):
            rows = slice(top, top + strip + reach)
            place = latitude[rows], longitude[rows]
            site, around = Site(place[0][inner, inner], place[1][inner, inner], sky), Site(*place, sky)
            count = max(1, _CELLS_AT_ONCE // site.size)
            for own in (slice(start, start + count) for start in range(0, len(slots), count)):
                images = np.stack([band[own, rows] for band in bands], axis=1, dtype=np.float32)
                read: Any = lambda band, rows, images=images: images[rows, trained.bands.index(band)]  # noqa: E731
                cells = site, (site.size // width, width), around, trained.margin
                given = Block(geometry[slots[own]], np.arange(len(images)), 300, *cells, sky_model, read, read)
                found = next(estimator.estimate(given))[1]
                for field, name in zip(fields, names, strict=True):
                    field[own, top : top + strip] = found[name].reshape(len(images), -1, width)
        return tuple(fields)

    bands = [radiance[name].variable for name in trained.bands]
    fields = xr.apply_ufunc(
        block,
        xr.Variable("time", np.arange(len(seconds))),
        *(band.chunk({"y": -1, "x": -1}) if band.chunks else band for band in bands),
        input_core_dims=[[], *[["y", "x"]] * len(bands)],
        output_core_dims=[["row", "column"]] * len(names),
        dask="parallelized",
        output_dtypes=dtypes,
        dask_gufunc_kwargs={"output_sizes": {"row": height, "column": width}, "allow_rechunk": True},
    )
    variables = {
        variable.name: xr.Variable(schema.SPACE_TIME, field.data, variable.attrs, {"grid_mapping": "spatial_ref"})
        for variable, field in zip(schema.IRRADIANCE, fields, strict=True)
    }
    source = str(radiance.attrs.get("source", "ABI scans"))
    source += ", by a model trained on simulated scenes" * trained.about["is_simulated"]
    return xr.Dataset(
        variables, radiance.isel(y=inner, x=inner).drop_dims("band", errors="ignore").coords, {"source": source}
    )


def _check(radiance: "xr.Dataset", model: SatDL, owner: Any) -> None:
    import rioxarray  # noqa: F401  (provides .rio)

    if lacking := [name for name in model.bands if name not in getattr(radiance, "data_vars", ())]:
        raise InputError(f"The radiance lacks {', '.join(lacking)}, which the model takes. Give a Dataset with them.")
    if wrong := [name for name in model.bands if radiance[name].attrs.get("units") in ("1", "%", "K")]:
        raise InputError(f"{wrong[0]} is not radiance. Open the scans with calibration='radiance'.")
    side, crs = model.about["window"], radiance.rio.crs
    if (
        set(radiance[model.bands[0]].dims) != {*schema.SPACE_TIME}
        or crs is None
        or min(radiance.sizes["y"], radiance.sizes["x"]) < side
    ):
        raise InputError(f"The radiance must be over time, y and x, with a CRS, and at least {side} × {side} cells.")
    across, down = (float(radiance[axis][1] - radiance[axis][0]) for axis in "xy")
    if not math.isclose(across, -down, rel_tol=1e-3) or across < 0:
        raise InputError("The model needs square cells, with x ascending and y descending. Sort or resample them.")
    longitudes = np.ravel(radiance.coords.get("satellite_longitude", np.nan))
    resampling = json.loads(radiance.attrs.get("resampling", "{}"))
    for longitude in np.unique(longitudes).tolist():
        name = "native" if crs.to_dict().get("proj") == "geos" else crs.to_wkt()
        model.geometry.require(Geometry(name, across, resampling, longitude), owner)
