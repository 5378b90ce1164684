"""One slot of one variable as a picture or a GeoTIFF."""

import os
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from heliocube._util.errors import InputError, pick, suggest
from heliocube.cube import Cube, Status, saving, schema, weather
from heliocube.cube.locating import find_cubes
from heliocube.geometry import sun
from heliocube.geometry.slots import DAY, parse_time, stamp
from heliocube.products import geotiff, relief
from heliocube.products.layer import Layer


def save_map(
    cube: str | os.PathLike[str],
    target: str | os.PathLike[str],
    variable: str | None = None,
    time: str | datetime | None = None,
    storage_options: dict[str, Any] | None = None,
) -> str:
    """Save one variable at one time as a picture or a Cloud-Optimised GeoTIFF.

    Parameters
    ----------
    cube
        The path or URL of a cube, or of a pipeline's output, in whose cubes the variable is looked up.
    target
        The path or URL of the file, which must end in `.png`, `.tif` or `.tiff`. An existing file is replaced only if
        heliocube wrote it.
    variable
        The name of a variable over time and space, in upper or lower case. The default is `ghi`, or else the first
        variable, such as the first band of a radiance cube.
    time
        A time, in UTC unless it has a zone. The nearest slot is taken, and in a cube of forecasts or weather it comes
        from the newest run that reaches it. The default is the slot with the highest sun in the last 24 hours that
        have scans. For weather and day-ahead forecasts it is the first noon of the last run.
    storage_options
        Options for fsspec, for both the cube and the file.

    Returns
    -------
    str
        The time that the map shows, in words. The map has the units and the grid of the cube.

    Raises
    ------
    HeliocubeError
        If the variable is unknown, the time lies outside the cube or is unfinished, or the target is someone else's
        file.

    Examples
    --------
    >>> from heliocube import products
    >>> products.save_map("demo/output", "dni.tif", "dni", "2019-10-05T13:00-07:00")
    '2019-10-05 20:00 UTC'
    """
    folder, name = saving.split(target, storage_options)
    encode = encoder(name)
    layer = _layer(find_cubes(cube, storage_options), variable, time)
    saving.save(folder, name, lambda: encode(layer))
    return layer.when


def encoder(name: str) -> Callable[..., bytes]:
    """By a file's ending. It takes one layer or several."""
    is_picture = {".png": True, ".tif": False, ".tiff": False}
    if not pick(is_picture, PurePosixPath(name).suffix.lower(), f"ending of the map {name}:"):
        return geotiff.encode
    from heliocube.products import picture  # it loads matplotlib

    return picture.encode


def read_layer(cube: Cube, name: str, row: int, when: str, remark: str = "", before: Sequence[int] = ()) -> Layer:
    array = cube[name]
    stored = np.empty(cube.grid.shape, array.variable.dtype)
    for tile in cube.all_tiles():
        stored[tile.slices] = array.read_rows(np.array([row]), tile, before).reshape(tile.shape)
    credit = f"From {cube.attrs['source']}{remark}"
    return Layer(array.variable.unpack(stored), cube.grid, array.variable, when, credit, relief.raster_of(cube))


def _layer(cubes: list[Cube], name: str | None, time: str | datetime | None) -> Layer:
    holders = {
        variable.name: cube
        for cube in cubes
        for variable in cube.variables.values()
        if variable.dims in (schema.SPACE_TIME, weather.DIMS)
    }
    if not holders:
        raise InputError(f"{cubes[0].folder} has no variable over time. Give the irradiance or the radiance cube.")
    name = name or ("ghi" if "ghi" in holders else next(iter(holders)))
    name = next((known for known in holders if known.lower() == name.lower()), name)
    if name not in holders:
        raise InputError(f"There is no variable '{name}'. {suggest(name, holders)}")
    cube = holders[name]
    if "step" in cube.sizes:
        return _of_runs(cube, name, time)
    times, status = cube.load("time"), cube.load("status")
    if status.ndim == 2:
        status = status[:, cube.load("band").tolist().index(name)]
    slot = _brightest(cube, times, status == Status.USED) if time is None else _nearest(cube, times, time)
    if status[slot] == Status.PENDING:
        raise InputError(f"The slot {stamp(times[slot])} of {cube.folder} is not finished. Run its pipeline again.")

    if "interval" in cube.variables:
        return read_layer(cube, name, slot, f"the day around {stamp(times[slot])} UTC")
    if "days" in cube.variables:
        count, first = cube.load("days")[slot], stamp(times[slot], "%Y-%m-%d")
        return read_layer(cube, name, slot, f"{count} days from {first}" if count > 1 else first)
    remark = "" if status[slot] == Status.USED else f". No scan in this slot: {Status(status[slot]).name.lower()}"
    return read_layer(cube, name, slot, f"{stamp(times[slot])} UTC", remark)


def _of_runs(cube: Cube, name: str, time: str | datetime | None) -> Layer:
    """From the newest run that reaches the time. By default the last run's first noon."""
    from heliocube.forecast import runs, series

    held = runs.of_cube(cube)
    held.require([name], "the map")
    times, run, step = series.newest(held, name)
    first_day = (run == run[-1]) & (times < times[run == run[-1]][0] + DAY)
    is_intraday = "intraday" in cube.attrs
    at = _brightest(cube, times, first_day | is_intraday) if time is None else _nearest(cube, times, time)
    remark = f", {'issued' if is_intraday else 'run of'} {stamp(held.references[run[at]])} UTC"
    return read_layer(cube, name, step[at], f"{stamp(times[at])} UTC", remark, [run[at]])


def _brightest(cube: Cube, times: np.ndarray, is_scanned: np.ndarray) -> int:
    scanned = np.flatnonzero(is_scanned)
    if not scanned.size:
        raise InputError(f"{cube.folder} has no finished slot with a scan. Name a time, or run its pipeline again.")
    recent = scanned[times[scanned] > times[scanned[-1]] - DAY]
    return int(recent[sun.cosine(sun.direction(times[recent]), cube.grid.sample_verticals(3)).sum(axis=1).argmax()])


def _nearest(cube: Cube, times: np.ndarray, time: str | datetime) -> int:
    seconds = parse_time(time).timestamp()
    slot = int(abs(times - seconds).argmin())
    if abs(times[slot] - seconds) > np.diff(times).max(initial=300):
        raise InputError(
            f"{cube.folder} runs from {stamp(times[0])} to {stamp(times[-1])} UTC. Choose a time within that."
        )
    return slot
