"""Horizons from an elevation raster, and irradiance behind them."""

import functools
import os
from typing import Any

import dask.array as da
import numpy as np
from dask.task_spec import Task

from heliocube._util.errors import InputError
from heliocube._util.xarray import xr
from heliocube.clearsky import surface
from heliocube.clearsky.horizons import shape_for
from heliocube.clearsky.terrain import Horizons
from heliocube.cube import Variable, schema
from heliocube.estimators.block import ALL, Fields
from heliocube.steps.axes import Axes, axes_of, first_array, require, with_time
from heliocube.steps.blocks import Chunk, choose_chunks, horizons_task, map_blocks
from heliocube.steps.graphs import Rows, array_of, boxes, unique_name

_SKY_VIEW = {"long_name": "Share of an even sky's light that reaches a level plane", "units": "1"}


def horizons(like: xr.DataArray | xr.Dataset, elevation: str | os.PathLike[str]) -> xr.Dataset:
    """Find the horizons of sites or cells in an elevation raster.

    Parameters
    ----------
    like
        An array that gives the cells, by `x`, `y` and a CRS or by `latitude` and `longitude`. Its values are not read.
    elevation
        The path of elevation files in any CRS. They should reach 40 km beyond the cells.

    Returns
    -------
    xarray.Dataset
        `horizon` in degrees over `azimuth` (clockwise from north), `part` and the cells, and the cells' `sky_view`
        factor from 0 to 1. A site has 360 azimuths and one part. A cell of an image has 36 azimuths, and four parts
        from its most open quarter to its most shaded. It is lazy if `like` is.

    Raises
    ------
    HeliocubeError
        If the raster has no heights at the cells.

    Examples
    --------
    This needs an elevation raster `dem.tif` that holds the site.

    >>> import xarray as xr
    >>> from heliocube import steps
    >>> site = xr.DataArray(0, {"latitude": 37.51, "longitude": -122.45})
    >>> dict(steps.horizons(site, "dem.tif")["horizon"].sizes)
    {'azimuth': 360, 'part': 1}
    """
    array = first_array(like)
    array = array.isel(time=0, drop=True) if "time" in array.dims else array
    axes = Axes(array.drop_vars("time", errors="ignore").expand_dims(time=np.zeros(1, "M8[ns]")), elevation=elevation)
    latitude, longitude = axes.sample()[0].place
    surface.require_heights(os.fspath(elevation), latitude, longitude, "at these cells")
    (count, parts), chunks = shape_for(axes.cell_size), choose_chunks(axes, axes.rows(axes.like).array.chunks)
    name, tasks = unique_name("horizons"), []
    for place, box in boxes(chunks).items():
        tasks.append(Task((name, 0, 0, *place), _degrees, horizons_task(axes, None, box), box.shape))
    degrees = array_of(name, tasks, [[count], [parts], *chunks[1:]], np.float32, [])
    degrees = degrees.reshape(count, parts, *(array.sizes[dim] for dim in axes.dims[1:]))
    horizon = xr.Variable(("azimuth", "part", *axes.dims[1:]), degrees, schema.HORIZON.attrs)
    sky_view = (da.cos(da.radians(degrees)) ** 2).mean(axis=(0, 1))
    coords = {key: each.variable for key, each in array.coords.items() if key not in {v.name for v in schema.SCAN}}
    coords["azimuth"] = xr.Variable("azimuth", np.linspace(0, 360, count, endpoint=False), schema.AZIMUTH.attrs)
    found = xr.Dataset({"horizon": horizon, "sky_view": (axes.dims[1:], sky_view, _SKY_VIEW)}, coords)
    return found if like.chunks else found.compute(scheduler="synchronous")


def _degrees(found: Horizons, shape: tuple[int, int]) -> np.ndarray:
    return schema.HORIZON.unpack(found.packed).reshape(*found.packed.shape[:2], *shape)


def shade(irradiance: xr.Dataset, horizons: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """Shade irradiance and its clear sky by horizons.

    The beam is reduced by the share of the cell that has the sun behind its horizon, and diffuse light by the sky-view
    factor. Light that slopes reflect is left out.

    Parameters
    ----------
    irradiance
        A Dataset as from `steps.estimate`. If terrain shades it already, these horizons take the place of those.
    horizons
        A Dataset from `steps.horizons` or `terrain.zarr`. Or it is a DataArray of degrees over `azimuth`, in even steps
        clockwise from 0 at the north, and over any dimensions of the cells.

    Returns
    -------
    xarray.Dataset
        The same, with shaded `ghi`, `dni`, `dhi`, `ghi_clear` and `dni_clear` in W/m² on a level plane. The values
        under an open horizon are kept as `ghi_unshaded`, `dni_unshaded`, `ghi_clear_unshaded` and
        `dni_clear_unshaded`. It is lazy if the irradiance is.

    Examples
    --------
    A wall of 60° all round hides the sun of a simulated noon in October.

    >>> import xarray as xr
    >>> from heliocube import abi
    >>> scan = abi.open_scans("demo/scans/*_s20192751959*").helio.reproject([-122.6, 37.3, -122.2, 37.7])
    >>> wall = xr.DataArray([60.0] * 4, {"azimuth": [0, 90, 180, 270]})
    >>> float(scan.helio.estimate().helio.shade(wall)["dni"].max())
    0.0
    """
    require(irradiance, schema.FLUXES, "irradiance")
    given = with_time(irradiance, in_order=False)
    axes = Axes(given["ghi"], elevation=axes_of(given.isel(time=[0])).sky.elevation)
    if given.attrs.get("valid_at") == schema.AT_STAMP:
        axes.geometry = axes.geometry.at_stamps()
    packed, counts = _packed(horizons if isinstance(horizons, xr.DataArray) else horizons.get("horizon"), axes)
    inputs = {name: axes.rows(given.get(each.name, given[name])) for name, each in schema.UNSHADED.items()}
    variables = [*(each for each in schema.IRRADIANCE if each.name in schema.FLUXES), *schema.UNSHADED.values()]
    chunks = choose_chunks(axes, inputs["ghi"].array.chunks)
    function = functools.partial(_shaded, variables)

    def of_box(key: Any, box: Any) -> Task:
        return Task(key, _horizons_read, packed.reader(slice(None), box), counts)

    arrays = map_blocks(axes, function, variables, inputs, chunks, horizons=of_box, sources=[packed.array])
    return given.assign(axes.labelled(arrays, variables, given.attrs))


def _packed(horizon: Any, axes: Axes) -> tuple[Rows, tuple[int, int]]:
    """With a row for each azimuth and part, and how many there are of each."""
    azimuths = getattr(horizon, "indexes", {}).get("azimuth", ())
    if not (len(azimuths) and np.allclose(azimuths, np.linspace(0, 360, len(azimuths), endpoint=False))):
        raise InputError("The horizons need degrees over `azimuth`, in even steps from 0. Take them from `horizons`.")
    horizon = horizon if "part" in horizon.dims else horizon.expand_dims("part")
    sizes = {dim: horizon.sizes[dim] for dim in ("azimuth", "part")} | {
        dim: axes.like.sizes[dim] for dim in axes.dims[1:]
    }
    try:
        values = xr.align(horizon, axes.like, join="exact")[0].variable.chunk().set_dims(sizes).data
    except ValueError:
        raise InputError("The horizons are of other cells than the irradiance. Select the same from each.") from None
    count = sizes["azimuth"] * sizes["part"]
    return Rows(values.reshape(count, *axes.shape), np.arange(count)), (sizes["azimuth"], sizes["part"])


def _horizons_read(read: Any, counts: tuple[int, int]) -> Horizons:
    return Horizons.of(np.sort(read(slice(None)).reshape(*counts, -1), axis=1))


def _shaded(variables: list[Variable], chunk: Chunk) -> Fields:
    horizons, directions = chunk.read_horizons(), chunk.geometry[chunk.wanted].sun_at_middle
    assert horizons
    fields = horizons.shaded(
        {name: chunk.radiance(name) for name in schema.UNSHADED}, directions, chunk.sun, chunk.site, ALL
    )
    return {each.name: fields[each.name].astype(np.float32).reshape(-1, *chunk.shape) for each in variables}
