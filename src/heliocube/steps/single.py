"""The steps between radiance and irradiance one by one, for estimators that work through a cloud index."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from heliocube._util import catalog
from heliocube._util.errors import InputError
from heliocube._util.xarray import xr
from heliocube.clearsky import choice
from heliocube.cube import Quality, Variable, schema
from heliocube.dynamic_range import normalisation, strategies
from heliocube.estimators import table
from heliocube.estimators.block import ALL, Block, Runs
from heliocube.steps.axes import Axes, axes_of, bands_in, first_array, passed_on, require, settings_of, with_time
from heliocube.steps.blocks import choose_chunks, map_kernel
from heliocube.steps.bounds import COUNTS, rank, supplied
from heliocube.steps.estimation import Elevation, Scans, choose_for, looks_ahead, radiance_of

_STORED = {variable.name: variable for variable in schema.IRRADIANCE}
_CLEAR = ("ghi_clear", "dni_clear")
_IS_DEFAULT = Variable("is_default", schema.SPACE_TIME, "|b1", {"long_name": "The clear-sky model lacked an input"})
_BOUNDS = [replace(bound, dims=schema.SPACE_TIME) for bound in (schema.LOW, schema.HIGH)]


def normalise(scans: Scans, band: int | str | None = None, *, elevation: Elevation = None) -> xr.DataArray:
    """Divide the air mass, the sun's distance and the effect of a low sun out of one band's radiance.

    Parameters
    ----------
    scans
        Radiance named by its bands, over `time` (UTC) and any other dimensions. It needs `x`, `y` and a CRS, or
        `latitude` and `longitude` coordinates.
    band
        The band's number or name. By default it is the first that is there.
    elevation
        The ground's altitude in metres, or the path of a raster of it. By default it is the `altitude` coordinate, or
        else comes from pvlib's map. The later steps take it from the result's attributes.

    Returns
    -------
    xarray.DataArray
        Normalised radiance in W m⁻² sr⁻¹ µm⁻¹, named after its band, and NaN by night. It has the dimensions of the
        scans, and is lazy if they are.

    References
    ----------
    Chen (2024). Integrated Remote Sensing and Machine Learning Techniques for Solar Forecasting and Resource
    Assessment. PhD thesis, The Hong Kong Polytechnic University, chapter 3.

    Examples
    --------
    >>> import numpy as np
    >>> import xarray as xr
    >>> from heliocube import steps
    >>> times = np.array(["2019-06-21T08:00", "2019-06-21T15:00", "2019-06-21T20:00"], "datetime64[ns]")
    >>> radiance = xr.DataArray([0.1, 60, 100], {"time": times}).assign_coords(latitude=36.6, longitude=-116.0)
    >>> steps.normalise(radiance, band=1).round().values.tolist()
    [nan, 106.0, 92.0]
    """
    name = catalog.band(band or next(iter(bands_in(scans)), 1)).name
    axes = Axes(first_array(radiance_of(scans, [name])), name, elevation)
    variable, radiance = replace(schema.BRIGHTNESS, name="normalised"), axes.rows(axes.like)
    arrays = map_kernel(axes, _normalised, [variable], {"values": radiance}, radiance.array.chunks)
    attrs = passed_on(scans, clearsky={"elevation": axes.sky.elevation}) | {"long_name": "Normalised radiance"}
    return axes.labelled(arrays, [variable], {})[variable.name].rename(name).assign_attrs(attrs)


def dynamic_range(
    normalised: xr.DataArray, dynamic_range: str = "monthly", low_ranks: Sequence[int] = (2, 5)
) -> xr.Dataset:
    """Find the brightness of clear ground and that of the brightest clouds in the history of each cell.

    Parameters
    ----------
    normalised
        Normalised radiance, as from `steps.normalise`.
    dynamic_range
        The reference period. It is "monthly", or one of "30-day", "60-day" and "90-day", which use no later scans.
    low_ranks
        The first and the last rank, counted from 1, of the lowest values that the lower bound averages. The 60-day and
        90-day ranges always take the 40 lowest.

    Returns
    -------
    xarray.Dataset
        `low` and `high` in the units and with the dimensions of the normalised radiance. Each is NaN by night, and
        where the history is too short. It is lazy if the radiance is.

    Notes
    -----
    Unlike in the thesis, a moving upper bound advances by whole UTC days, and no reference period mixes two satellites.

    References
    ----------
    Chen (2024). Integrated Remote Sensing and Machine Learning Techniques for Solar Forecasting and Resource
    Assessment. PhD thesis, The Hong Kong Polytechnic University, table 3.3.

    Examples
    --------
    >>> import xarray as xr
    >>> radiance = xr.open_zarr("demo/output/radiance.zarr", decode_coords="all")["C01"]  # simulated
    >>> pixel = radiance.sel(y=37.51, x=-122.45, method="nearest").load()
    >>> bounds = pixel.helio.normalise().helio.dynamic_range("monthly").sel(time="2019-10-02T20:00")
    >>> bool(bounds["high"] > 2 * bounds["low"])
    True
    """
    axes, strategy = axes_of(_one_array(normalised)), strategies.choose(dynamic_range, low_ranks)
    values = axes.rows(axes.like)
    # Without `after`, Dask would spread a month's bounds over all of its times as soon as it has them.
    arrays = {
        name: rows.over_time(values.array.chunks, after=values.array).map_blocks(
            schema.BRIGHTNESS.unpack, dtype=np.float32
        )
        for name, rows in rank(axes, _counts_of_normalised, values, strategy).items()
    }
    chosen = {"dynamic_range": dynamic_range, "low_ranks": list(low_ranks)}
    return axes.labelled(arrays, _BOUNDS, passed_on(normalised, estimator=chosen))


def cloud_index(
    normalised: xr.DataArray, bounds: Mapping[Any, Any], method: str = table.PUBLISHED, **options: Any
) -> xr.Dataset:
    """Place normalised radiance between its bounds, as a cloud index.

    Where a bound is NaN, a model stands in. Under a low sun, a cell takes the index of the nearest time with a higher
    one.

    Parameters
    ----------
    normalised
        Normalised radiance, as from `steps.normalise`.
    bounds
        `low` and `high`, as from `steps.dynamic_range`. Each is a number, or an array over any of the same dimensions.
    method
        An estimator that works through a cloud index of its own. Of those that are shipped, only Heliosat does.
    **options
        The estimator's keys. Those of Heliosat that bear on the index are `band`, `prior_albedo` and `dynamic_range`.
        What was given to `steps.dynamic_range` need not be repeated.

    Returns
    -------
    xarray.Dataset
        `cloud_index` and its flags `quality`, with the dimensions of the radiance. The index is about 0 under a clear
        sky, about 1 under the brightest cloud, and NaN by night. It is lazy if the radiance is.

    References
    ----------
    Chen (2024). Integrated Remote Sensing and Machine Learning Techniques for Solar Forecasting and Resource
    Assessment. PhD thesis, The Hong Kong Polytechnic University, chapter 3.

    Examples
    --------
    >>> import numpy as np
    >>> import xarray as xr
    >>> from heliocube import steps
    >>> times = np.array(["2019-06-21T19:00", "2019-06-21T20:00"], "datetime64[ns]")
    >>> normalised = xr.DataArray([100.0, 350.0], {"time": times}).assign_coords(latitude=36.6, longitude=-116.0)
    >>> steps.cloud_index(normalised, {"low": 100, "high": 600})["cloud_index"].values.tolist()
    [0.0, 0.5]
    """
    axes = axes_of(_one_array(normalised))
    earlier = settings_of(bounds)["estimator"] if isinstance(bounds, xr.Dataset) else {}
    estimator = choose_for(method, normalised, earlier | options, "cloud_index")
    inputs = {"normalised": axes.rows(axes.like), **supplied(axes, bounds)}
    variables = [_STORED["cloud_index"], _STORED["quality"]]
    chunks = choose_chunks(axes, inputs["normalised"].array.chunks)
    arrays = map_kernel(axes, estimator.cloud_index, variables, inputs, chunks, neighbours=estimator.neighbours)
    return axes.labelled(arrays, variables, passed_on(normalised, estimator=estimator.options))


def clear_sky(like: Scans, model: Any = "ineichen", *, elevation: Elevation = None, **inputs: Any) -> xr.Dataset:
    """Work out the clear sky at the moment when each cell was scanned.

    Parameters
    ----------
    like
        An array that gives the times, the cells and the chunks. Its values are not read.
    model
        "ineichen", "auto", "rest2", or any other model that `clearsky.estimate` takes.
    elevation
        The ground's altitude in metres, or the path of a raster of it. By default it is that of the earlier steps, or
        the `altitude` coordinate, or else comes from pvlib's map.
    **inputs
        Those of `turbidity`, `aod`, `angstrom`, `ozone`, `water`, `albedo` and `snow_cover` that the model takes, each
        a number, an array or a file as for `clearsky.estimate`.

    Returns
    -------
    xarray.Dataset
        `ghi_clear` and `dni_clear` in W/m², and `is_default`, which is true where an input had no value. It has the
        dimensions of `like`, and is lazy if that is.

    References
    ----------
    Ineichen and Perez (2002). A new airmass independent formulation for the Linke turbidity coefficient. Solar Energy
    73(3), 151–157.

    Examples
    --------
    >>> from heliocube import abi
    >>> scan = abi.open_scans("demo/scans/*_s20192751959*")  # simulated, 2 October 2019 at 19:59 UTC
    >>> clear = scan.helio.reproject([-122.6, 37.3, -122.2, 37.7]).helio.clear_sky("rest2", aod=0.05)
    >>> round(float(clear["ghi_clear"].mean()))
    798
    """
    axes, variables = axes_of(like, elevation), [*(_STORED[name] for name in _CLEAR), _IS_DEFAULT]
    chunks = choose_chunks(axes, axes.rows(axes.like).array.chunks)
    arrays = map_kernel(axes, _clear_sky, variables, {}, chunks, sky=choice.choose(model, **inputs))
    return axes.labelled(arrays, variables, passed_on(xr.Dataset(), clearsky={"model": model, **inputs}))


def irradiance(index: Scans, clear: xr.Dataset | None = None, method: str | None = None, **options: Any) -> xr.Dataset:
    """Turn a cloud index and a clear sky into irradiance.

    Parameters
    ----------
    index
        A Dataset from `steps.cloud_index`, or your own index as a DataArray over `time` and cells with a position.
    clear
        `ghi_clear` and `dni_clear` in W/m², over any of the same dimensions. By default they are those of
        `steps.clear_sky`.
    method
        An estimator that works through a cloud index of its own. By default it is that of the index, or else Heliosat.
    **options
        The estimator's keys. Those of Heliosat that bear on this step are `conversion` and `dni`, and `dynamic_range`,
        with which a moving range keeps DNI from using the next slot.

    Returns
    -------
    xarray.Dataset
        `ghi`, `dni`, `dhi`, `ghi_clear` and `dni_clear` in W/m², `cloud_index` and the flags `quality`. It has the
        dimensions of the index, and is lazy if that is.

    References
    ----------
    Chen (2024). Integrated Remote Sensing and Machine Learning Techniques for Solar Forecasting and Resource
    Assessment. PhD thesis, The Hong Kong Polytechnic University, table 3.4.

    Examples
    --------
    >>> import numpy as np
    >>> import xarray as xr
    >>> from heliocube import steps
    >>> times = np.array(["2019-06-21T19:00", "2019-06-21T20:00"], "datetime64[ns]")
    >>> index = xr.DataArray([0.0, 0.5], {"time": times}).assign_coords(latitude=36.6, longitude=-116.0)
    >>> series = steps.irradiance(index, conversion="hammer")
    >>> (series["ghi"] / series["ghi_clear"]).values.tolist()
    [1.0, 0.5]
    """
    given = with_time(index.to_dataset(name="cloud_index") if isinstance(index, xr.DataArray) else index)
    require(given, ["cloud_index"], "index")
    axes = axes_of(given["cloud_index"].assign_attrs(index.attrs))
    clear = clear_sky(axes.like) if clear is None else clear
    require(clear, _CLEAR, "clear sky")
    options = settings_of(index)["estimator"] | ({"method": method} if method else {}) | options
    estimator = choose_for(options.pop("method", table.PUBLISHED), given, options, "irradiance")
    inputs = {name: axes.rows(given[name]) for name in ("cloud_index", "quality") if name in given}
    inputs |= {name: axes.rows(clear.get(name, False)) for name in (*_CLEAR, _IS_DEFAULT.name)}
    kernel = functools.partial(_irradiance, estimator, "quality" in given)
    chunks = choose_chunks(axes, inputs["cloud_index"].array.chunks)
    arrays = map_kernel(axes, kernel, schema.IRRADIANCE, inputs, chunks, neighbours=_next_slots)
    sky = settings_of(clear)["clearsky"] or {"model": clear}
    attrs = passed_on(index, estimator=estimator.options, clearsky=sky) | looks_ahead(estimator.history)
    return axes.labelled(arrays, schema.IRRADIANCE, attrs)


def _one_array(normalised: Scans) -> xr.DataArray:
    if not isinstance(normalised, xr.DataArray):
        raise InputError("This step takes normalised radiance as a DataArray. Call `normalise` first.")
    return normalised


def _next_slots(lowest: np.ndarray, *_: Any) -> tuple[np.ndarray, np.ndarray]:
    return np.ones(len(lowest), int), np.ones(len(lowest), int)


def _normalised(block: Block) -> Runs:
    geometry, radiance = block.geometry[block.wanted], block.radiance("values")
    for cells, position in geometry.sun_by_strips(block.site):
        values = normalisation.normalise(radiance[:, cells], position, geometry)
        yield cells, {"normalised": np.where(position.is_up, values, np.float32("nan"))}


def _counts_of_normalised(block: Block) -> Runs:
    values = block.radiance("values")
    for cells, position in block.geometry[block.wanted].sun_by_strips(block.site):
        own = np.where(values[:, cells] > 0, values[:, cells], np.float32("nan"))
        yield cells, {COUNTS.name: normalisation.counts_of(own, position)}


def _clear_sky(block: Block) -> Runs:
    clear = block.clear_sky
    is_default = clear["is_default"] & block.sun.is_up
    yield ALL, {"ghi_clear": clear["ghi"], "dni_clear": clear["dni"], "is_default": is_default}


def _irradiance(estimator: Any, has_flags: bool, block: Block) -> Runs:
    index = block.radiance("cloud_index")
    quality = block.radiance("quality") if has_flags else block.quality(np.isnan(index) & block.sun.is_up)
    quality[block.radiance("is_default")] |= np.uint16(Quality.DEFAULT_CLEAR_SKY)
    for cells, fields in estimator.irradiance(block):
        yield cells, fields | {"quality": quality[:, cells]}
