"""From radiance to irradiance in one step, by any estimator."""

import copy
import functools
import json
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from heliocube._util.errors import HeliocubeWarning, InputError
from heliocube._util.xarray import xr
from heliocube.clearsky import choice, horizons, models, surface
from heliocube.clearsky.scene import OF_WEATHER, Source
from heliocube.cube import Quality, Variable, schema
from heliocube.dynamic_range import normalisation, strategies
from heliocube.estimators import table
from heliocube.estimators.block import ALL, Block, Fields, Runs
from heliocube.estimators.protocol import Estimator
from heliocube.geometry.slots import CADENCE
from heliocube.steps.axes import Axes, bands_in, first_array, grid_of, passed_on, require, with_time
from heliocube.steps.blocks import Chunk, Kernel, LazyPast, by_day, choose_chunks, horizons_task, map_blocks, map_kernel
from heliocube.steps.bounds import COUNTS, periods_of, rank, supplied
from heliocube.steps.graphs import Rows, recomputed

Elevation = float | str | os.PathLike[str] | None
Scans = xr.DataArray | xr.Dataset


def estimate(
    scans: Scans,
    method: str | None = None,
    *,
    bounds: Mapping[Any, Any] | None = None,
    elevation: Elevation = None,
    clearsky: Mapping[str, Any] | None = None,
    **options: Any,
) -> xr.Dataset:
    """Estimate irradiance from radiance in one step, with any estimator.

    Parameters
    ----------
    scans
        Radiance named by its bands, such as `C01`, over `time` (UTC) and any other dimensions. It needs `x`, `y` and a
        CRS, or `latitude` and `longitude` coordinates.
    method
        `allsky`, `heliosat`, `satdl`, or the name of an estimator that you have registered. By default it is allsky,
        but Heliosat if you give `bounds` or one of Heliosat's options, among which is `dynamic_range`.
    bounds
        `low` and `high` in normalised radiance, as from `steps.dynamic_range`. Each is a number, or an array over any
        of the dimensions of the scans. By default the estimator takes them from the scans.
    elevation
        The ground's altitude in metres, or the path of a raster of it. By default it is the `altitude` coordinate, or
        else comes from pvlib's map.
    clearsky
        The `model` and its inputs, as `clearsky.estimate` takes them, such as `{"turbidity": 3}`. By default it is the
        estimator's own.
    **options
        The other keys of `estimator` in a pipeline file. allsky has `bands`, `dynamic_range`, `parallax`, `shadows`,
        `terrain`, `slot_time` and `cloud_height`. Heliosat has `band`, `dynamic_range`, `conversion`, `low_ranks`,
        `dni` and `prior_albedo`. SAT-DL has `model` and `blend`. Each method's own `estimate` explains them.

    Returns
    -------
    xarray.Dataset
        `ghi`, `dni`, `dhi`, `ghi_clear` and `dni_clear` in W/m², `cloud_index`, the flags `quality`, and whatever the
        estimator adds. It has the dimensions of the scans, and is lazy if they are. An estimator that reads a halo of
        cells around each cell, as SAT-DL does, gives that many cells fewer on each side.

    Raises
    ------
    HeliocubeError
        If a band is lacking, or an option does not belong to the method.

    Examples
    --------
    >>> from heliocube import abi
    >>> scan = abi.open_scans("demo/scans/*_s20192751959*")  # simulated, 2 October 2019 at 19:59 UTC
    >>> cube = scan.helio.estimate(method="allsky", dynamic_range="30-day")
    >>> sorted(cube)
    ['cloud_index', 'dhi', 'dni', 'dni_clear', 'dni_uncertainty', 'ghi', 'ghi_clear', 'ghi_uncertainty', 'quality']
    """
    method = method or (None if bounds is None else table.PUBLISHED)
    return run(choose_for(method, scans, options), scans, bounds, elevation, clearsky)


def run(
    estimator: Estimator,
    scans: Scans,
    bounds: Mapping[Any, Any] | None,
    elevation: Elevation,
    clearsky: Any,
    weather: Mapping[str, Source] | None = None,
) -> xr.Dataset:
    """`estimate`, for an estimator that is chosen already. `weather` has any of its `weather_inputs`."""
    estimator = estimator.for_bands(bands_in(scans) or (["C01"] if isinstance(scans, xr.DataArray) else []))
    history, halo = estimator.history, estimator.halo
    needs_order = bool(history or estimator.neighbours(np.zeros(1), np.zeros(1), CADENCE))
    bands = radiance_of(scans, estimator.bands, needs_order, estimator.prepared)
    given_inputs = [name for name, value in (clearsky or {}).items() if value is not None]
    clearsky = {"model": choice.default_model(estimator.clear_sky, given_inputs), **(clearsky or {})}
    axes, sky = Axes(first_array(bands), estimator.bands[0], elevation), choice.choose(**clearsky)
    has_horizons = estimator.takes_horizons and _has_horizons(axes)
    estimator = estimator.for_cells(axes.cell_size, has_horizons)
    if halo:
        require_room(axes, halo)
    if estimator.trained_on:
        longitudes = np.unique(axes.scans.get("satellite_longitude", np.nan)).tolist()
        estimator.require_cells(grid_of(bands), json.loads(bands.attrs.get("resampling", "{}")), longitudes)
    for note in [*estimator.notes(sky == models.DEFAULT), *estimator.cautions(*axes.sample(), sky, estimator.bands)]:
        warnings.warn(note, HeliocubeWarning, 3)

    is_lit = axes.geometry.is_lit(axes.cells)  # by night, no file is read
    inputs = {name: axes.rows(bands[name]).where(is_lit) for name in estimator.bands}
    first = inputs[estimator.bands[0]]
    if bounds is not None:
        if not history:
            raise InputError(f"`bounds` has no effect on {estimator.name}. Leave it out, or change `method`.")
        inputs |= supplied(axes, bounds)
    elif history:
        inputs |= rank(axes, _counts_of_radiance, first, history)
    past = _past(estimator, axes, inputs, is_supplied=bounds is not None) if history else None
    kernel: Kernel = estimator.estimate
    if "scan_end" not in axes.scans and not halo:
        kernel = functools.partial(_gaps_as_missing, estimator)

    given = {"estimator": estimator.options, "clearsky": {**clearsky, "elevation": axes.sky.elevation}}
    attrs = passed_on(xr.Dataset(attrs={"source": bands.attrs.get("source", "ABI scans")}), **given)
    chunks = choose_chunks(axes, first.array.chunks, halo, estimator.cost, estimator.reach)
    arrays = map_kernel(
        axes,
        kernel,
        estimator.variables,
        inputs,
        chunks,
        halo=halo,
        neighbours=estimator.neighbours,
        sky=sky.given(**{OF_WEATHER + name: each for name, each in (weather or {}).items()}),
        past=past,
        reach=estimator.reach,
        horizons=functools.partial(horizons_task, axes) if has_horizons else None,
    )
    if any(estimator.reach):
        asked = choose_chunks(axes, first.array.chunks, halo, estimator.cost)
        arrays = {name: array.rechunk((chunks[0], *asked[1:])) for name, array in arrays.items()}
    return axes.labelled(arrays, estimator.variables, estimator.labelled(attrs | looks_ahead(history)), halo)


def _has_horizons(axes: Axes) -> bool:
    raster, (latitude, longitude) = axes.sky.elevation, axes.sample()[0].place
    if not horizons.are_given(raster, axes.cell_size):
        return False
    return not np.isnan(surface.sample(str(raster), latitude, longitude)).all()


def _past(estimator: Estimator, axes: Axes, inputs: Mapping[str, Rows], is_supplied: bool) -> LazyPast:
    history, memory = estimator.history, estimator.memory
    assert history
    unscaled = copy.copy(axes)
    unscaled.geometry = axes.geometry.without_gain()
    lows = {
        band: rank(unscaled, _counts_of_radiance, inputs[band], history)["low"] for band in estimator.further_history
    }
    days = np.full(len(axes.seconds), np.inf) if is_supplied else periods_of(axes, history).days_seen
    if not memory:
        return LazyPast(days, lows)
    is_observed = memory.is_observed(axes.slots)
    bands = {name: inputs[name].where(is_observed) for name in estimator.bands}
    observe = functools.partial(_observe, estimator, memory.variable, is_observed)
    chunks = choose_chunks(axes, inputs[estimator.bands[0]].array.chunks)
    observed = map_blocks(axes, observe, [memory.variable], bands, chunks)[memory.variable.name]
    observed = recomputed(observed) if axes.like.chunks else observed
    is_observed &= inputs[estimator.bands[0]].index >= 0
    return LazyPast(days, lows, memory, Rows(observed, np.flatnonzero(is_observed)), axes.seconds[is_observed])


def _observe(estimator: Estimator, variable: Variable, is_observed: np.ndarray, chunk: Chunk) -> Fields:
    own, found = is_observed[chunk.times], variable.blank((len(chunk.wanted), *chunk.shape))
    if own.any():
        found[own] = by_day(estimator.observe, [variable], replace(chunk, wanted=chunk.wanted[own]))[variable.name]
    return {variable.name: found}


def choose_for(method: str | None, data: Scans, options: dict[str, Any], step: str = "estimate") -> Any:
    """Data of a single band needs no `band`."""
    options = {key: value for key, value in options.items() if key != "method"}
    estimator, bands = table.choose(method, **options), bands_in(data)
    if not hasattr(estimator, step):
        raise InputError(f"{estimator.name} has no step `{step}` of its own. Use `estimate`, or change `method`.")
    if len(bands) == 1 and "band" in estimator.options.keys() - options.keys():
        return table.choose(estimator.name, band=bands[0], **options)
    return estimator


def radiance_of(
    scans: Scans, bands: Sequence[str], in_order: bool = True, prepare: Callable[[xr.Dataset], xr.Dataset] | None = None
) -> xr.Dataset:
    if isinstance(scans, xr.DataArray):
        scans = scans.to_dataset(name=next(iter(bands_in(scans)), bands[0]), promote_attrs=True)
    require(scans, bands, "radiance")
    scans = with_time(scans[list(bands)], in_order)
    scans = prepare(scans) if prepare else scans
    for name in bands:
        if (units := scans[name].attrs.get("units")) in ("1", "%", "K"):
            raise InputError(f"{name} is in '{units}', and this needs radiance. Open it with calibration='radiance'.")
    return scans


def require_room(axes: Axes, halo: int) -> None:
    if tuple(axes.dims) != schema.SPACE_TIME or min(axes.shape) <= 2 * halo:
        raise InputError(f"The radiance must be over time, y and x, and at least {2 * halo + 1} cells a side.")


def looks_ahead(history: strategies.Strategy | None) -> dict[str, str]:
    """The attribute by which forecasters' samples refuse what has seen the future."""
    return {"looks_ahead": json.dumps(history.future_uses if history else [])}


def _counts_of_radiance(block: Block) -> Runs:
    counts = normalisation.ranked_counts(block.radiance("values"), block.geometry[block.wanted], block.site)
    yield ALL, {COUNTS.name: counts}


def _gaps_as_missing(estimator: Estimator, block: Block) -> Runs:
    """A bare series has NaN for a missing scan, and a fill value for a bad pixel."""
    is_gap = np.isnan(block.radiance(estimator.bands[0]))
    for cells, fields in estimator.estimate(block):
        if (quality := fields.get("quality")) is not None:
            is_bad = quality & int(Quality.BAD_PIXEL) > 0
            quality[is_gap[:, cells] & is_bad] ^= int(Quality.BAD_PIXEL | Quality.MISSING_SCAN)
        yield cells, fields
