"""From ABI's fixed grid to the grid of a region."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import dask.array as da
import numpy as np
from dask.task_spec import Task

from heliocube._util import catalog
from heliocube._util.errors import InputError
from heliocube._util.xarray import xr
from heliocube.abi.scans import CHUNK_SHAPE, grid_for
from heliocube.cube import Variable, schema
from heliocube.geometry import FixedGrid, Grid, resample
from heliocube.geometry.geostationary import RADIANS_PER_KM
from heliocube.geometry.grid import LONGITUDE_LATITUDE, resolution_for
from heliocube.regions import choosing
from heliocube.steps.axes import Data, grid_of, with_time
from heliocube.steps.graphs import Rows, array_of, boxes, runs, unique_name

Region = str | os.PathLike[str] | Sequence[float]


def reproject(
    scans: Data,
    region: Region,
    resolution: float | None = None,
    *,
    crs: str = LONGITUDE_LATITUDE,
    resampling: str | Mapping[str, str] | None = None,
    margin: int = 0,
) -> Data:
    """Resample scans from ABI's fixed grid to the grid of a region.

    Parameters
    ----------
    scans
        A Dataset or a DataArray over (time, y, x) on the fixed grid, as from `abi.open_scans`.
    region
        West, south, east and north in degrees, or a name or a file of shapes as in a pipeline file. All cells within
        a shape's bounds are kept.
    resolution
        The side of a cell in the units of the CRS. By default it is that of a named region, or else 0.02° or 2 km. On
        the native grid it is that of the scans.
    crs
        Any CRS, or "native" for the fixed grid in metres.
    resampling
        "nearest", "bilinear" or "average", for all bands or in a dict by band. By default it averages where cells are
        larger than a band's pixels, interpolates where they are much smaller, and else takes the nearest.
    margin
        The cells to add on every side, for an estimator whose halo takes them off again.

    Returns
    -------
    xarray.Dataset or xarray.DataArray
        The scans over (time, y, x) of the new grid, with NaN outside the images. Radiance is rounded as
        `radiance.zarr` would hold it. It is lazy if the scans are.

    Raises
    ------
    HeliocubeError
        If the scans are not on the fixed grid, or the region lies outside them.

    Examples
    --------
    >>> from heliocube import abi
    >>> scan = abi.open_scans("demo/scans/*_s20192751959*")  # simulated
    >>> scan.helio.reproject([-122.6, 37.3, -122.2, 37.7], resolution=0.04)["C01"].shape
    (1, 10, 10)
    """
    if isinstance(scans, xr.DataArray):
        dataset = scans.to_dataset(name=scans.name or "values")
        found = reproject(dataset, region, resolution, crs=crs, resampling=resampling, margin=margin)
        return found[scans.name or "values"].rename(scans.name).assign_attrs(found.attrs)
    if margin < 0:
        raise InputError(f"The margin is {margin}. Give a number of cells, 0 or more.")
    given, source = with_time(scans, in_order=False), _fixed_grid(grid_of(scans))
    grid = _target(source, region, resolution, crs).padded(margin)
    if not resample.coverage(source, grid):
        raise InputError(f"The region {region} lies outside the scans. Check it: west, south, east, north.")

    found, methods = given.drop_dims(["y", "x"]).assign_coords(grid.coordinates()), {}
    array: xr.DataArray
    for name, array in given.items():
        if not {"y", "x"} & {*array.dims}:
            continue
        if {*array.dims} != {*schema.SPACE_TIME}:
            raise InputError(f"{name} is over {array.dims}. Give arrays over time, y and x.")
        band = catalog.band(str(name)) if name in catalog.entries("bands") else None
        pixel_km = band.pixel_km if band else source.step / RADIANS_PER_KM
        method = resampling.get(str(name)) if isinstance(resampling, Mapping) else resampling
        methods[name] = method = method or resample.suitable_method(grid, pixel_km)
        stored = schema.radiance(band) if band and array.attrs.get("units") == band.units else None
        values = da.asarray(array.transpose(*schema.SPACE_TIME).data, name=False)
        values = _resampled(*_own_pixels(values, source, pixel_km), grid, method, stored)
        values = values if array.chunks else values.compute(scheduler="synchronous")
        found[name] = xr.Variable(schema.SPACE_TIME, values, array.attrs, {"grid_mapping": "spatial_ref"})
    return found.assign_attrs(resampling=json.dumps(methods))


def _fixed_grid(grid: Grid) -> FixedGrid:
    if not grid.satellite:
        raise InputError("The scans are not on the fixed grid. Open them with `open_scans`, and give it no `crs`.")
    west, north, step = (
        round(metres / grid.satellite.height, 9) for metres in (grid.west, grid.north, grid.resolution)
    )
    return FixedGrid(grid.satellite, west, north, step, grid.shape)


def _target(source: FixedGrid, region: Region, resolution: float | None, crs: str) -> Grid:
    entry: Any = choosing.catalog_entry(region) or {"bounds": region}
    if isinstance(shapes := entry["bounds"], str | os.PathLike):
        entry = {"bounds": choosing.bounds_around(choosing.outline_of(shapes))}
    if resolution is None and crs == entry.get("crs", LONGITUDE_LATITUDE):
        resolution = entry.get("resolution")
    if (resolution is None and crs != "native") or (resolution and resolution > 0):
        resolution = resolution_for(crs, resolution)
    return grid_for([source], entry["bounds"], crs, resolution)


def _own_pixels(values: da.Array, source: FixedGrid, pixel_km: float) -> tuple[da.Array, FixedGrid]:
    """Beside a finer band, `open_scans` repeats a band's pixels. Interpolating those would leave steps in the image."""
    repeats = round(pixel_km * RADIANS_PER_KM / source.step)
    if repeats < 2 or min(source.shape) < 2 * repeats:
        return values, source
    top, left = round(source.north / source.step) % repeats, -round(source.west / source.step) % repeats
    values = values[:, top::repeats, left::repeats]
    west, north = round(source.west + left * source.step, 9), round(source.north - top * source.step, 9)
    return values, replace(source, west=west, north=north, step=source.step * repeats, shape=values.shape[1:])


def _resampled(values: da.Array, source: FixedGrid, grid: Grid, method: str, stored: Variable | None) -> da.Array:
    chunks = da.core.normalize_chunks((values.chunks[0], *CHUNK_SHAPE), (len(values), *grid.shape))
    name, rows, tasks = unique_name("reproject"), Rows(values, np.arange(len(values))), []
    for place, box in boxes(chunks).items():
        needed = resample.resampler(source, grid, box, method).needed
        tasks.append(resampler := Task((f"resampler-{name}", *place), resample.resampler, source, grid, box, method))
        for number, times in enumerate(runs(chunks[0])):
            key, count = (name, number, *place), times.stop - times.start
            if needed:
                tasks.append(Task(key, _resample, resampler.ref(), rows.reader(times, needed), stored))
            else:
                tasks.append(Task(key, np.full, (count, *box.shape), np.nan, np.float32))
    return array_of(name, tasks, chunks, np.float32, [values])


def _resample(resampler: resample.Resampler, read: Any, stored: Variable | None) -> np.ndarray:
    values = np.stack([resampler(image) for image in read(slice(None)).astype(np.float32, copy=False)])
    return stored.unpack(stored.pack(values)) if stored else values
