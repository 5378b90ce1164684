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
    """One band's radiance with the air mass, the sun's distance and a low sun divided out. It is NaN by night.

    Args:
        scans: Radiance. The result is named after its band.
        band: By default the first that is there.
        elevation: As for `estimate`. The later steps take it from the result's attributes.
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
    """`low` and `high` at each time: the normalised radiance of clear ground, and of the brightest clouds.

    Each is NaN by night, and where the history is too short.

    Args:
        normalised: As from `normalise`.
        dynamic_range: "monthly", "30-day", "60-day" or "90-day".
        low_ranks: The first and last of the lowest values that the monthly and 30-day lower bounds average.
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
    """`cloud_index` and its `quality`. Where a bound is NaN a model stands in, and a low sun takes a near index.

    Args:
        normalised: As from `normalise`.
        bounds: `low` and `high`, each a number or an array over any of the same dimensions.
        method: An estimator that works through a cloud index.
        **options: Its keys. Those of `dynamic_range` need not be repeated.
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
    """`ghi_clear` and `dni_clear` in W/m² at the moment each cell was scanned, and `is_default` where an input lacked.

    Args:
        like: Gives the times, the cells and the chunks. Its values are not read.
        model: As for `clearsky.estimate`, and so are `inputs`.
        elevation: As for `estimate`. By default that of the earlier steps.
    """
    axes, variables = axes_of(like, elevation), [*(_STORED[name] for name in _CLEAR), _IS_DEFAULT]
    chunks = choose_chunks(axes, axes.rows(axes.like).array.chunks)
    arrays = map_kernel(axes, _clear_sky, variables, {}, chunks, sky=choice.choose(model, **inputs))
    return axes.labelled(arrays, variables, passed_on(xr.Dataset(), clearsky={"model": model, **inputs}))


def irradiance(index: Scans, clear: xr.Dataset | None = None, method: str | None = None, **options: Any) -> xr.Dataset:
    """A Dataset like `irradiance.zarr`, from a cloud index and a clear sky.

    Args:
        index: As from `cloud_index`, or your own index as a DataArray.
        clear: `ghi_clear` and `dni_clear` in W/m². By default those of `clear_sky`.
        method: As for `cloud_index`. By default that of the index.
        **options: Its keys, such as `conversion` and `dni`.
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
