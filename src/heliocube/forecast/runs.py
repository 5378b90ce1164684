"""Model runs at some cells, whatever holds them: a Dataset or a cube."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube.clearsky.site import ClearSky, Site, positions_of, sky_of
from heliocube.cube import Cube, Status, weather
from heliocube.geometry import Box
from heliocube.geometry.slots import HOUR, to_seconds

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Runs:
    """Times are in seconds. `available` and `intervals` have a table over (run, step) for each variable.

    Cells are numbered row by row in a grid of `shape`, on which a model's cell is `spacing` cells wide.
    `read(name, runs, steps, cells)` gives (pairs of run and step, cells). `locate(cells)` gives their `Site`.
    """

    name: str
    source: str
    references: np.ndarray
    steps: np.ndarray
    available: dict[str, np.ndarray]
    intervals: dict[str, np.ndarray]
    shape: tuple[int, int]
    spacing: int
    read: Callable[[str, np.ndarray, np.ndarray, np.ndarray], np.ndarray]
    locate: Callable[[np.ndarray], Site]

    @property
    def is_simulated(self) -> bool:
        return "simulated" in self.source

    def part(self, first: int, stop: int) -> "Runs":
        """Some of the runs, so that a task carries small tables."""
        available, intervals = (
            {name: table[first:stop] for name, table in each.items()} for each in (self.available, self.intervals)
        )
        read = functools.partial(_shifted, self.read, first)
        return replace(
            self, references=self.references[first:stop], available=available, intervals=intervals, read=read
        )

    def require(self, names: Iterable[str], user: str) -> None:
        if lacking := [name for name in names if name not in self.available or not self.available[name].any()]:
            raise InputError(
                f"{self.name} has no {' or '.join(lacking)}, which {user} needs. It has {', '.join(self.available)}. "
                "Use files that hold it, or another method."
            )

    def of_run(self, name: str, run: int, cells: np.ndarray) -> np.ndarray:
        """All steps; NaN where one is not available."""
        values = np.full((len(self.steps), len(cells)), np.nan, np.float32)
        steps = np.flatnonzero(self.available[name][run])
        if steps.size:
            values[steps] = self.read(name, np.full(len(steps), run), steps, cells)
        return values

    def interval(self, run: int) -> np.ndarray:
        """Of each step's irradiance."""
        return self.intervals["ghi"][run] if "ghi" in self.intervals else np.zeros(len(self.steps), int)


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
    if steps.dtype.kind != "m" or (np.diff(references) <= 0).any() or (np.diff(steps) <= np.timedelta64(0)).any():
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
    tables = _tables(names, table, (len(references), len(steps)))
    spacing = int(dataset.attrs.get("cells_per_model_cell", 1))
    return Runs(*about, *timing, tables[0], tables[1], shape, spacing, read, locate), latitude


def of_cube(cube: Cube) -> Runs:
    """It can be sent to a worker. Its clear sky is that of the cube's pipeline."""
    names = [name for name, variable in cube.variables.items() if variable.dims == weather.DIMS]
    references, steps = cube.load(weather.DIMS[0]), cube.load("step")
    tables = _tables(
        names, lambda name: cube.load(name) if name in cube.variables else None, (len(references), len(steps))
    )
    sky = sky_of(cube.attrs)
    read = functools.partial(_read_cube, {name: cube[name] for name in names}, cube.grid.shape)
    geometry = cube.grid.shape, cube.attrs["cells_per_model_cell"], read, functools.partial(_locate, cube.grid, sky)
    return Runs(str(cube.folder), cube.attrs["source"], references, steps, tables[0], tables[1], *geometry)


def cells_of(tile: Box, shape: tuple[int, int]) -> np.ndarray:
    return np.ravel_multi_index(np.mgrid[tile.slices], shape).ravel()


def _shifted(read: Any, first: int, name: str, runs: np.ndarray, *where: np.ndarray) -> np.ndarray:
    return read(name, runs + first, *where)


def _read_cube(
    arrays: dict[str, Any], shape: tuple[int, int], name: str, runs: np.ndarray, steps: np.ndarray, cells: np.ndarray
) -> np.ndarray:
    array = arrays[name]
    _, length, height, width = array.chunks
    rows, columns = np.divmod(cells, shape[1])
    stored = np.empty((len(runs), len(cells)), array.variable.dtype)
    tiles = _groups(rows // height * shape[1] + columns // width)
    for pairs in _groups(runs * 10_000 + steps // length):
        for own in tiles:
            chunk = array.read(
                (runs[pairs[0]], steps[pairs[0]] // length, rows[own[0]] // height, columns[own[0]] // width)
            )
            stored[pairs[:, None], own] = chunk[
                0, steps[pairs, None] % length, rows[own] % height, columns[own] % width
            ]
    return array.variable.unpack(stored)


def _groups(keys: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if keys.size else []


def _locate(grid: Any, sky: ClearSky, cells: np.ndarray) -> Site:
    (x, y), (rows, columns) = grid.axes(), np.divmod(cells, grid.shape[1])
    latitude, longitude = grid.locate(x[columns], y[rows])
    return Site(latitude, longitude, sky)
