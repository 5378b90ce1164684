"""Model runs at some cells, whatever holds them: a Dataset or a cube."""

import functools
import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube.clearsky.site import ClearSky, Site, positions_of, sky_of
from heliocube.cube import Cube, Status, weather
from heliocube.forecast.air import AirOfRun, solar_offset
from heliocube.forecast.grouping import groups
from heliocube.forecast.own_sky import OwnSky
from heliocube.forecast.run_tables import Runs
from heliocube.forecast.stored_sky import StoredSky
from heliocube.geometry import Box, Grid, sun
from heliocube.geometry.slots import HOUR, to_seconds

if TYPE_CHECKING:
    import xarray as xr


def _tables(names: list[str], table: Callable[[str], Any], shape: tuple[int, int]) -> tuple[dict[str, np.ndarray], ...]:
    def loaded(name: str, default: int) -> np.ndarray:
        return np.full(shape, default) if (found := table(name)) is None else found.astype(np.int64)

    is_used, lacking = loaded("status", Status.USED) == Status.USED, loaded("lacking", 0)
    available = {name: is_used & (lacking & weather.bits([name]) == 0) for name in names}
    # A forecast's variables all share the interval of its GHI.
    return available, {name: loaded(f"{name if name in weather.NAMES else 'ghi'}_interval", 0) * HOUR for name in names}


def of_dataset(dataset: "xr.Dataset", sky: ClearSky) -> tuple[Runs, "xr.DataArray"]:
    """The runs, and an array over their cells. A Dataset at one place needs no spatial dimension."""
    from heliocube._util.xarray import xr

    times = list(weather.DIMS[:2])
    if not isinstance(dataset, xr.Dataset) or not set(times) <= set(dataset.dims):
        raise InputError("The runs need the dimensions reference_time and step. Open them with `nwp.open_runs`.")
    references, steps = to_seconds(dataset[times[0]].values), dataset["step"].values
    if steps.dtype.kind != "m" or (np.diff(references) <= 0).any() or (np.diff(steps) <= np.timedelta64(0, "s")).any():
        raise InputError(
            "`reference_time` must be dates and `step` lengths of time, both ascending. Convert and sort them."
        )
    latitude, longitude, altitude = positions_of(dataset)
    names = [str(name) for name, variable in dataset.items() if set(variable.dims) == {*times, *latitude.dims}]

    arrays = {name: dataset[name].variable.transpose(*times, *latitude.dims).data for name in names}

    def table(name: str) -> np.ndarray | None:
        if name not in dataset.coords:
            return None
        return dataset[name].variable.set_dims({dim: dataset.sizes[dim] for dim in times}).transpose(*times).values

    def read(name: str, runs: np.ndarray, steps: np.ndarray, cells: np.ndarray) -> np.ndarray:
        values = arrays[name]
        chosen = values[runs, steps] if isinstance(values, np.ndarray) else values.vindex[runs, steps]
        return np.asarray(chosen.reshape(len(runs), -1)[:, cells], np.float32)

    def locate(cells: np.ndarray) -> Site:
        given = altitude.values.ravel()[cells] if sky.elevation is None else None
        return Site(latitude.values.ravel()[cells], longitude.values.ravel()[cells], sky, given)

    timing = references.astype(np.int64), steps // np.timedelta64(1, "s")
    shape = latitude.size // (width := (1, *latitude.shape)[-1]), width
    about = "The weather", str(dataset.attrs.get("source", "weather model runs"))
    available, intervals = _tables(names, table, (len(references), len(steps)))
    spacing = int(dataset.attrs.get("cells_per_model_cell", 1))
    found = Runs(*about, *timing, available, intervals, shape, spacing, read, locate)
    # A part of weather.zarr keeps the days of the whole.
    grid = grid_in(dataset.attrs)
    verticals = grid.sample_verticals(3) if grid else sun.vertical(latitude.values.ravel(), longitude.values.ravel())
    return _with_sky(found, sky, dataset.attrs, verticals), latitude


def grid_in(attrs: Mapping[Any, Any]) -> Grid | None:
    """The whole grid of the cube that a Dataset was taken from, if it was."""
    fields = json.loads(attrs.get("layout", "{}")).get("grid")
    return Grid.from_dict(fields) if fields else None


def of_cube(cube: Cube) -> Runs:
    """It can be sent to a worker. Its clear sky is that of the cube's pipeline."""
    names = [name for name, variable in cube.variables.items() if variable.dims == weather.DIMS]
    references, steps = cube.load(weather.DIMS[0]), cube.load("step")
    available, intervals = _tables(
        names, lambda name: cube.load(name) if name in cube.variables else None, (len(references), len(steps))
    )
    sky = sky_of(cube.attrs)
    read = functools.partial(_read_cube, {name: cube[name] for name in names}, cube.grid.shape)
    locate, spacing = functools.partial(_locate, cube.grid, sky), cube.attrs["cells_per_model_cell"]
    about = str(cube.folder), cube.attrs["source"]
    found = Runs(*about, references, steps, available, intervals, cube.grid.shape, spacing, read, locate)
    return _with_sky(found, sky, cube.attrs, cube.grid.sample_verticals(3))


def _with_sky(runs: Runs, base: ClearSky, attrs: Mapping[Any, Any], verticals: np.ndarray) -> Runs:
    """Weather gets its pipeline's clear sky, and a forecast the one that it holds."""
    timing = runs.references, float(runs.steps[0]) if runs.steps.size else 0.0
    own = OwnSky.of(base, attrs, *timing)
    if "ghi_clear" in runs.available:
        return replace(runs, sky=StoredSky(base.elevation, base.turbidity, base.is_auto, *timing, runs=runs, own=own))
    if isinstance(own, OwnSky):
        return replace(runs, sky=replace(own, air=AirOfRun(runs, solar_offset(verticals))))
    return runs


def cells_of(tile: Box, shape: tuple[int, int]) -> np.ndarray:
    return np.ravel_multi_index(np.mgrid[tile.slices], shape).ravel()


def _read_cube(
    arrays: dict[str, Any], shape: tuple[int, int], name: str, runs: np.ndarray, steps: np.ndarray, cells: np.ndarray
) -> np.ndarray:
    array = arrays[name]
    _, length, height, width = array.chunks
    rows, columns = np.divmod(cells, shape[1])
    stored = np.empty((len(runs), len(cells)), array.variable.dtype)
    tiles = groups(rows // height * shape[1] + columns // width)
    for pairs in groups(runs * 10_000 + steps // length):
        for own in tiles:
            chunk = array.read(
                (runs[pairs[0]], steps[pairs[0]] // length, rows[own[0]] // height, columns[own[0]] // width)
            )
            stored[pairs[:, None], own] = chunk[
                0, steps[pairs, None] % length, rows[own] % height, columns[own] % width
            ]
    return array.variable.unpack(stored)


def _locate(grid: Any, sky: ClearSky, cells: np.ndarray) -> Site:
    (x, y), (rows, columns) = grid.axes(), np.divmod(cells, grid.shape[1])
    latitude, longitude = grid.locate(x[columns], y[rows])
    return Site(latitude, longitude, sky)
