"""Irradiance from xarray into a cube that the commands read."""

import functools
import json
import secrets
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np

from heliocube._util.errors import InputError
from heliocube._util.version import __version__
from heliocube._util.xarray import xr
from heliocube.cube import Array, Cube, Folder, Status, Variable, locating, schema, store
from heliocube.cube.syncing import guarded_writes
from heliocube.estimators.block import Fields
from heliocube.geometry import Grid, daylight
from heliocube.geometry.slots import ISO, stamp
from heliocube.steps.axes import grid_of, require, settings_of, with_time
from heliocube.steps.blocks import Chunk, choose_chunks, each_chunk
from heliocube.steps.graphs import compute_in_order
from heliocube.steps.slots import Slotted

# By its title, a pipeline knows such a cube from its own, and so does `to_zarr`.
TITLE = "Surface solar irradiance, written from Python"
_VALUES_PER_STORED_CHUNK = 800_000
_PASSED_ON = "estimator", "bands", "sees_snow", "trained", "corrections", "corrections_left_out", "valid_at"
_ASIDE = f"{schema.STATE_FOLDER}/new"


def to_zarr(
    cube: xr.Dataset,
    target: locating.Location,
    *,
    step: Any = None,
    start: Any = None,
    end: Any = None,
    precision: float = schema.USUAL_STEP,
    storage_options: dict[str, Any] | None = None,
) -> str:
    """Compute irradiance, and store it on regular slots as a cube that the commands read.

    The work runs on Dask's current scheduler. It replaces only an earlier cube of `to_zarr`, and that only once all of
    the new one is computed. It neither resumes nor extends.

    Parameters
    ----------
    cube
        A Dataset like `irradiance.zarr` on a grid, as from `steps.estimate`. Further numbers over (time, y, x) are
        stored too, without packing.
    target
        A path or URL that ends in `.zarr`.
    step
        The time between slots, such as "30min". By default it follows from the scans, as for `steps.to_slots`.
    start
        The first slot, in UTC. By default it is that of the first scan.
    end
        The end of the period, which is excluded. By default it follows the slot of the last scan.
    precision
        The step in W/m² in which irradiance is stored, either 1 or 0.1.
    storage_options
        They are passed to fsspec.

    Returns
    -------
    str
        The place of the stored cube.

    Raises
    ------
    HeliocubeError
        If a variable of `irradiance.zarr` is lacking, the cells form no grid, or the target holds something else.

    Examples
    --------
    >>> import xarray as xr
    >>> from heliocube import abi
    >>> scan = abi.open_scans("demo/scans/*_s20192751959*")  # simulated
    >>> cube = scan.helio.reproject([-122.6, 37.3, -122.2, 37.7]).helio.estimate()
    >>> xr.open_zarr(cube.helio.to_zarr("mine/irradiance.zarr"))["ghi"].shape
    (1, 20, 20)
    """
    require(cube, list(schema.NIGHT), "cube", "Other data is written by xarray's own to_zarr.")
    cube = with_time(cube)
    grid, variables = grid_of(cube), [schema.in_steps_of(precision, each) for each in _variables(cube)]
    folder = locating.folder_at(target, storage_options)
    has_earlier = _has_earlier(folder)
    slotted = Slotted(cube[[variable.name for variable in variables]], step, start, end)
    axes, count = slotted.axes, len(slotted.slots)

    lengths, (height, *_), (width, *_) = choose_chunks(axes, slotted.inputs["ghi"].array.chunks)
    most = min(max(_VALUES_PER_STORED_CHUNK // (height * width), 1), max(lengths[0], 12))
    length = max(each for each in range(1, most + 1) if slotted.slots.per_day % each == 0)
    tables = [schema.TIME, schema.status("time"), schema.fingerprint("revision", "time")]
    stored = Cube(folder, grid, [*variables, *tables], {"time": count}, {"time": length, "y": height, "x": width})
    publish = functools.partial(stored.publish, _attributes(slotted, grid), {"time": slotted.slots.times})

    # The new values may be computed from the earlier ones, so they wait aside.
    status, aside = _status(slotted, grid), folder / _ASIDE
    aside.remove(aside.files())
    if not has_earlier:
        publish()
    arrays = [replace(stored[each.name], folder=aside if has_earlier else folder) for each in variables]
    chunks = da.core.normalize_chunks((max(lengths[0] // length, 1) * length, height, width), (count, *grid.shape))
    write = functools.partial(_write, slotted.fill, arrays)
    compute_in_order(each_chunk(axes, write, slotted.inputs, chunks, sky=slotted.sky))
    if has_earlier:
        stored.clear()
        publish()
        aside.move_all(folder)
        folder.remove([f"{_ASIDE}/.zattrs"])  # the folders that this leaves empty
    stored.save("revision", np.full(count, secrets.randbits(63) | 1, np.uint64))
    stored.save("status", status)
    return str(folder)


def _variables(cube: xr.Dataset) -> list[Variable]:
    found = {variable.name: variable for variable in schema.IRRADIANCE}
    found |= {variable.name: variable for variable in schema.OPTIONAL if variable.name in cube}
    for name, array in cube.items():
        if {*array.dims} - {*schema.SPACE_TIME} or "time" not in array.dims or array.dtype.kind not in "fiub":
            raise InputError(f"{name} is not a number over time, y and x. Drop it, as with drop_vars.")
        attrs = {"long_name": name, "units": "1"} | {k: v for k, v in array.attrs.items() if isinstance(v, str)}
        dtype, fill = ("<f4", np.nan) if array.dtype.kind == "f" else (array.dtype.str, None)
        found.setdefault(str(name), Variable(str(name), schema.SPACE_TIME, dtype, attrs, fill))
    return list(found.values())


def _has_earlier(folder: Folder) -> bool:
    """Whether an earlier cube of `to_zarr` is there. Anything else is refused."""
    output, name = folder.parent, folder.name
    locating.require_own_name(name, schema.IRRADIANCE_CUBE)
    if folder.is_local and Path(folder.location).is_file():
        raise InputError(f"{folder} is a file, and is left alone. Choose another name.")
    attrs = store.read_attrs(folder)
    if attrs is not None and not attrs.get("title", TITLE).startswith(TITLE):
        raise InputError(f"{folder} was not written by to_zarr, and is left alone. Choose another name.")
    if name == schema.IRRADIANCE_CUBE and (output / schema.RADIANCE_CUBE).read(".zattrs") is not None:
        raise InputError(f"{output} is the output of a pipeline, which keeps its own {name}. Choose another name.")
    return attrs is not None


def _attributes(slotted: Slotted, grid: Grid) -> dict[str, Any]:
    given, slots = slotted.given.attrs, slotted.slots
    source = str(given.get("source", "ABI scans"))
    settings = {
        "region": {"bounds": [float(edge) for edge in grid.bounds], "resolution": grid.resolution},
        "period": {"start": stamp(slots.start, ISO), "end": stamp(slots.end, ISO), "step": f"{slots.step // 60}min"},
    }
    return {key: given[key] for key in _PASSED_ON if key in given} | {
        "title": f"{TITLE} (simulated)" if "simulated" in source else TITLE,
        "source": source,
        "heliocube_version": __version__,
        "pipeline": json.dumps(settings | settings_of(slotted.given)),
        # What decided the values is not known, so whatever is derived from them must be made anew after each write.
        "depends_on": json.dumps({"write": secrets.token_hex(8)}),
        "looks_ahead": given.get("looks_ahead", json.dumps(["how it was estimated is not recorded"])),
        "has_plain_sky": 0,
    }


def _status(slotted: Slotted, grid: Grid) -> np.ndarray:
    is_dark = ~daylight.is_lit(grid, slotted.axes.geometry.middle)
    is_taken = slotted.index >= 0
    status = np.where(is_dark, Status.NIGHT, np.where(is_taken & slotted.axes.has_scan, Status.USED, Status.MISSING))
    if "status" in slotted.given.coords and slotted.given["status"].dims == ("time",):  # it was opened from a cube
        status[is_taken] = slotted.given["status"].values[slotted.index[is_taken]]
    return status


@guarded_writes(lambda: None)
def _write(fill: Callable[[Chunk], Fields], arrays: Sequence[Array], chunk: Chunk) -> None:
    fields, slots = fill(chunk), np.arange(chunk.times.start, chunk.times.stop)
    for array in arrays:
        values = fields.pop(array.variable.name)
        if array.variable.name == "quality" and values.dtype.kind == "f":  # `where` has masked it
            values = np.nan_to_num(values, nan=schema.Quality.BAD_PIXEL)
        values = array.variable.pack(values.astype(np.float32, copy=False)) if array.variable.scale else values
        array.write_rows(slots, chunk.box, values.astype(array.variable.dtype, copy=False))
