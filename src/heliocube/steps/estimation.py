"""From radiance to irradiance in one step, by any estimator."""

import functools
import json
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from heliocube._util import catalog
from heliocube._util.errors import HeliocubeWarning, InputError
from heliocube._util.xarray import xr
from heliocube.clearsky import choice, models
from heliocube.cube import Quality, schema
from heliocube.dynamic_range import normalisation, strategies
from heliocube.estimators import table
from heliocube.estimators.block import ALL, Block, Fields
from heliocube.estimators.protocol import Estimator
from heliocube.geometry.slots import CADENCE
from heliocube.steps.axes import (
    Axes,
    bands_in,
    first_array,
    grid_of,
    passed_on,
    require,
    with_time,
)
from heliocube.steps.blocks import Kernel, choose_chunks, map_kernel
from heliocube.steps.bounds import COUNTS, rank, supplied

Elevation = float | str | os.PathLike[str] | None
Scans = xr.DataArray | xr.Dataset


def estimate(
    scans: Scans,
    method: str = table.DEFAULT,
    *,
    bounds: Mapping[Any, Any] | None = None,
    elevation: Elevation = None,
    clearsky: Mapping[str, Any] | None = None,
    **options: Any,
) -> xr.Dataset:
    """Irradiance as a Dataset like `irradiance.zarr`. An estimator with a halo gives that many cells less on each side.

    Args:
        scans: Radiance, named by its bands.
        method: As `estimator.method` in a pipeline file, so it may be an estimator that you have registered.
        bounds: `low` and `high` as from `dynamic_range`, in place of the estimator's own.
        elevation: Metres, or a raster of them, in place of `altitude` or pvlib's map.
        clearsky: The `model` and its inputs, as `clearsky.estimate` takes them, such as {"turbidity": 3}.
        **options: The other keys of `estimator`.
    """
    return run(choose_for(method, scans, options), scans, bounds, elevation, clearsky)


def run(
    estimator: Estimator, scans: Scans, bounds: Mapping[Any, Any] | None, elevation: Elevation, clearsky: Any
) -> xr.Dataset:
    """`estimate`, for an estimator that is chosen already."""
    history, halo = estimator.history, estimator.halo
    needs_order = bool(history or estimator.neighbours(np.zeros(1), np.zeros(1), CADENCE))
    bands = radiance_of(scans, estimator.bands, needs_order)
    axes, sky = Axes(first_array(bands), estimator.bands[0], elevation), choice.choose(**(clearsky or {}))
    if halo:
        require_room(axes, halo)
    if estimator.trained_on:
        longitudes = np.unique(axes.scans.get("satellite_longitude", np.nan)).tolist()
        estimator.require_cells(grid_of(bands), json.loads(bands.attrs.get("resampling", "{}")), longitudes)
    for note in estimator.notes(sky == models.DEFAULT):
        warnings.warn(note, HeliocubeWarning, 3)

    is_lit = axes.geometry.is_lit(axes.cells)  # by night, no file is read for a reflective band
    inputs = {name: axes.rows(bands[name]).where(is_lit | catalog.band(name).is_thermal) for name in estimator.bands}
    first = inputs[estimator.bands[0]]
    if bounds is not None:
        if not history:
            raise InputError(f"`bounds` has no effect on {estimator.name}. Leave it out, or change `method`.")
        inputs |= supplied(axes, bounds)
    elif history:
        inputs |= rank(axes, _counts_of_radiance, first, history)
    kernel: Kernel = estimator.estimate
    if "scan_end" not in axes.scans and not halo:
        kernel = functools.partial(_gaps_as_missing, estimator)

    of_sky = {"model": "ineichen", **(clearsky or {}), "elevation": axes.sky.elevation}
    given = {"estimator": estimator.options, "clearsky": of_sky}
    attrs = passed_on(xr.Dataset(attrs={"source": bands.attrs.get("source", "ABI scans")}), **given)
    chunks = choose_chunks(axes, first.array.chunks, halo, estimator.cost)
    arrays = map_kernel(
        axes, kernel, estimator.variables, inputs, chunks, halo=halo, neighbours=estimator.neighbours, sky=sky
    )
    return axes.labelled(arrays, estimator.variables, estimator.labelled(attrs | looks_ahead(history)), halo)


def choose_for(method: str, data: Scans, options: dict[str, Any], step: str = "estimate") -> Any:
    """Data of a single band needs no `band`."""
    options = {key: value for key, value in options.items() if key != "method"}
    estimator, bands = table.choose(method, **options), bands_in(data)
    if not hasattr(estimator, step):
        raise InputError(f"{estimator.name} has no step `{step}` of its own. Use `estimate`, or change `method`.")
    if len(bands) == 1 and "band" in estimator.options.keys() - options.keys():
        return table.choose(method, band=bands[0], **options)
    return estimator


def radiance_of(scans: Scans, bands: Sequence[str], in_order: bool = True) -> xr.Dataset:
    if isinstance(scans, xr.DataArray):
        scans = scans.to_dataset(name=next(iter(bands_in(scans)), bands[0]), promote_attrs=True)
    require(scans, bands, "radiance")
    for name in bands:
        if (units := scans[name].attrs.get("units")) in ("1", "%", "K"):
            raise InputError(f"{name} is in '{units}', and this needs radiance. Open it with calibration='radiance'.")
    return with_time(scans[list(bands)], in_order)


def require_room(axes: Axes, halo: int) -> None:
    if tuple(axes.dims) != schema.SPACE_TIME or min(axes.shape) <= 2 * halo:
        raise InputError(f"The radiance must be over time, y and x, and at least {2 * halo + 1} cells a side.")


def looks_ahead(history: strategies.Strategy | None) -> dict[str, str]:
    """The attribute by which forecasters' samples refuse what has seen the future."""
    return {"looks_ahead": json.dumps(history.future_uses if history else [])}


def _counts_of_radiance(block: Block) -> Iterator[tuple[slice, Fields]]:
    counts = normalisation.ranked_counts(block.radiance("values"), block.geometry[block.wanted], block.site)
    yield ALL, {COUNTS.name: counts}


def _gaps_as_missing(estimator: Estimator, block: Block) -> Iterator[tuple[slice, Fields]]:
    """A bare series has NaN for a missing scan, and a fill value for a bad pixel."""
    is_gap = np.isnan(block.radiance(estimator.bands[0]))
    for cells, fields in estimator.estimate(block):
        if (quality := fields.get("quality")) is not None:
            is_bad = quality & int(Quality.BAD_PIXEL) > 0
            quality[is_gap[:, cells] & is_bad] ^= int(Quality.BAD_PIXEL | Quality.MISSING_SCAN)
        yield cells, fields
