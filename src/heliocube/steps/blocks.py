"""The one lazy driver: a task for each chunk, which hands a `Block` to a function."""

import functools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import dask.array as da
import numpy as np
from dask.task_spec import Task, TaskRef

from heliocube.clearsky.horizons import of_box
from heliocube.clearsky.models import DEFAULT, Model
from heliocube.clearsky.site import Site
from heliocube.clearsky.terrain import Horizons
from heliocube.cube import Variable, schema
from heliocube.estimators.block import Around, Block, Fields, Past, Runs
from heliocube.estimators.flags import blank_off_earth
from heliocube.estimators.protocol import Memory
from heliocube.geometry import Box
from heliocube.geometry.slots import DAY
from heliocube.steps.axes import MOST_SLOTS_PER_CHUNK, Axes
from heliocube.steps.graphs import Chunks, Rows, array_of, blank, boxes, runs, unique_name

_TILE_SIDE = 256
_VALUES_PER_CHUNK = 1_600_000
_FEWEST_SLOTS = 12

Kernel = Callable[[Block], Runs]
Neighbours = Callable[[np.ndarray, np.ndarray, float], tuple[np.ndarray, np.ndarray] | None]


@dataclass(frozen=True)
class Chunk(Block):
    """A block that knows its place. It wants all of its `times`, dark or not, and reads any input as radiance."""

    times: slice
    box: Box


@dataclass(frozen=True)
class LazyPast:
    """All that blocks take their `Past` from. `observations` has a row for each of `observed_at`."""

    days: np.ndarray
    lows: Mapping[str, Rows]
    memory: Memory | None = None
    observations: Rows | None = None
    observed_at: np.ndarray = field(default_factory=lambda: np.zeros(0))

    @property
    def arrays(self) -> list[da.Array]:
        return [each.array for each in (*self.lows.values(), self.observations) if each]

    def task(self, seconds: np.ndarray, rows: slice, box: Box) -> Task:
        """It gives the `Past` of these rows, which have these times."""
        observed, read = slice(0), None
        if self.memory and self.observations:
            starts, stops = self.memory.spans(self.observed_at, seconds)
            read = self.observations.reader(observed := slice(starts.min(), stops.max()), box)
        lows: dict[str, Any] = {band: low.reader(rows, box) for band, low in self.lows.items()}
        return Task(None, _past, self.days[rows], self.observed_at[observed], read, **lows)


def _past(days: np.ndarray, observed_at: np.ndarray, read: Any, **lows: Any) -> Past:
    def flat(values: np.ndarray) -> np.ndarray:
        return values.reshape(len(values), math.prod(values.shape[1:]))

    return Past(days, lambda band, rows: flat(lows[band](rows)), observed_at, lambda: flat(read(slice(None))))


def choose_chunks(axes: Axes, given: Chunks, halo: int = 0, cost: int = 1, reach: Sequence[int] = (0, 0)) -> Chunks:
    """The given ones where they suit. Large images are cut into tiles, and single scans are joined into days.

    A tile works out all within `reach` again, so it is at least twice as large.
    """

    def side(size: int, own: Sequence[int], most: int) -> int:
        return min(size, max(own)) if max(own) <= most else math.ceil(size / math.ceil(size / most))

    rows, columns = (size - 2 * halo for size in axes.shape)
    height = side(rows, [*given[1], 2 * reach[0]], _TILE_SIDE)
    width = side(columns, [*given[2], 2 * reach[1]], _TILE_SIDE**2 // height)
    longest = min(max(_VALUES_PER_CHUNK // (cost * height * width), 1), MOST_SLOTS_PER_CHUNK)
    per_day = max(round(DAY / max(abs(axes.step), 1)), _FEWEST_SLOTS)
    length = max(given[0]) if 1 < max(given[0]) <= longest else min(longest, per_day)
    return da.core.normalize_chunks((length, height, width), (len(axes.seconds), rows, columns))


def each_chunk(
    axes: Axes,
    function: Callable[[Chunk], Any],
    inputs: Mapping[str, Rows],
    chunks: Chunks,
    *,
    halo: int = 0,
    neighbours: Neighbours | None = None,
    sky: Model = DEFAULT,
    past: LazyPast | None = None,
    reach: tuple[int, int] = (0, 0),
    horizons: Callable[[Any, Box], Task] | None = None,
    sources: Sequence[da.Array] = (),
) -> da.Array:
    """An array with one element for each chunk, which stands for the function's result.

    From a key and a tile, `horizons` makes the one task that gives the tile's. `sources` are the arrays that it reads.
    """
    name, tasks, needed = unique_name("block"), [], _with_neighbours(axes, neighbours)
    tiles = boxes(chunks)

    @functools.cache
    def site(box: Box) -> Task:
        latitude, longitude, altitude = (each[box.slices] for each in axes.positions)
        tasks.append(task := Task((f"site-{name}", *box), Site, latitude, longitude, axes.sky, altitude))
        return task

    @functools.cache
    def horizons_of(box: Box) -> TaskRef | None:
        if not horizons:
            return None
        tasks.append(task := horizons((f"horizons-{name}", *box), box))
        return task.ref()

    def block(box: Box, times: slice) -> Task:
        rows = slice(int(needed[0][times].min()), int(needed[1][times].max()))
        geometry, wanted = axes.geometry[rows], np.arange(times.start, times.stop) - rows.start
        outer = Box(box.top, box.bottom + 2 * halo, box.left, box.right + 2 * halo)
        inner = Box(*(edge + halo for edge in box))
        readers: dict[str, Any] = {key: each.reader(rows, outer) for key, each in inputs.items()}
        # Dask starts a task once its inputs are there. If a site were the only one, all would start at once.
        is_shared = any(reader.dependencies for reader in readers.values())
        sites = [site(each).ref() if is_shared else site(each) for each in dict.fromkeys([inner, outer])]
        fields = geometry, wanted, axes.step, halo, sky.during(*np.sort(geometry.seconds)[[0, -1]]), times, box
        return Task(None, _chunk, fields, past and past.task(geometry.seconds, rows, inner), *sites, **readers)

    for number, times in enumerate(runs(chunks[0])):
        for place, box in tiles.items():
            around = block(box.widened(reach, axes.shape), times) if any(reach) else None
            tasks.append(Task((name, number, *place), _call, function, block(box, times), around, horizons_of(box)))
    counts = [[1] * len(sizes) for sizes in chunks]
    arrays = [*(each.array for each in inputs.values()), *(past.arrays if past else ()), *sources]
    return array_of(name, tasks, counts, object, arrays)


def horizons_task(axes: Axes, key: Any, box: Box) -> Task:
    """It gives the `Horizons` of a box, from the elevation of `axes`."""
    wider = box.widened((1, 1), axes.shape)
    latitude, longitude = (each[wider.slices] for each in axes.positions[:2])
    return Task(
        key, functools.partial(of_box, str(axes.sky.elevation), latitude, longitude, box.within(wider), axes.cell_size)
    )


def _with_neighbours(axes: Axes, neighbours: Neighbours | None) -> tuple[np.ndarray, np.ndarray]:
    """The first row that bears on each, and the one after the last."""
    rows, seconds = np.arange(len(axes.seconds)), axes.seconds
    counts = neighbours and neighbours(*axes.geometry.elevation_range(axes.cells), axes.step)
    if not counts:
        return rows, rows + 1
    # Among irregular times, the same number of seconds may hold more rows.
    before, after = counts
    first = np.minimum(rows - before, np.searchsorted(seconds, seconds - (before + 0.9) * axes.step))
    stop = np.maximum(rows + 1 + after, np.searchsorted(seconds, seconds + (after + 0.9) * axes.step))
    return first.clip(0), np.where(after > 0, stop, rows + 1).clip(max=len(rows))


def _call(function: Callable[[Chunk], Any], chunk: Chunk, wider: Chunk | None, horizons: Horizons | None) -> Any:
    around = Around(wider, chunk.box.within(wider.box)) if wider else None
    return function(replace(chunk, around=around, read_horizons=lambda: horizons))


def _chunk(fields: tuple[Any, ...], past: Past | None, *sites: Site, **readers: Any) -> Chunk:
    geometry, wanted, step, halo, sky, times, box = fields

    def read(name: str, rows: np.ndarray) -> np.ndarray:
        values = readers[name](rows)
        if values.dtype.kind == "f":
            values = values.astype(np.float32, copy=False)
            values[np.isinf(values)] = np.nan
        return values

    def read_bounds(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        low, high = (read(name, rows).reshape(len(rows), -1) for name in ("low", "high"))
        return (low, high) if low.dtype == np.uint16 else (schema.BRIGHTNESS.pack(low), schema.BRIGHTNESS.pack(high))

    cells = sites[0], box.shape, sites[-1], halo
    return Chunk(geometry, wanted, step, *cells, sky, read, read_bounds, times, box, past=past)


def map_blocks(
    axes: Axes,
    function: Callable[[Chunk], Fields],
    variables: Sequence[Variable],
    inputs: Mapping[str, Rows],
    chunks: Chunks,
    trailing: Sequence[int] = (),
    **options: Any,
) -> dict[str, da.Array]:
    """The function gives each variable over (times, y, x), and any further dimensions of the sizes `trailing`."""
    results, arrays = each_chunk(axes, function, inputs, chunks, **options), {}
    for variable in variables:
        name = unique_name(variable.name)
        tasks = (
            Task((name, *place, *[0] * len(trailing)), operator.getitem, TaskRef((results.name, *place)), variable.name)
            for place in np.ndindex(results.numblocks)
        )
        sizes = [*chunks, *([size] for size in trailing)]
        arrays[variable.name] = array_of(name, tasks, sizes, dtype_of(variable), [results])
    return arrays


def map_kernel(axes: Axes, kernel: Kernel, variables: Sequence[Variable], *arguments: Any, **options: Any) -> Any:
    """`map_blocks` for a function that works as an estimator's does."""
    return map_blocks(axes, functools.partial(by_day, kernel, variables), variables, *arguments, **options)


def dtype_of(variable: Variable) -> Any:
    return np.float32 if variable.scale else variable.dtype


def by_day(kernel: Kernel, variables: Sequence[Variable], chunk: Block) -> Fields:
    """The kernel's values in the slots that see the sun, and those of the night in the others."""
    is_lit, fields = chunk.geometry.is_lit(chunk.site)[chunk.wanted], {}
    for variable in variables:
        fields[variable.name] = values = np.empty((len(is_lit), chunk.site.size), dtype_of(variable))
        values[~is_lit] = schema.NIGHT_OF_ALL.get(variable.name, blank(values.dtype))
    for cells, results in kernel(replace(chunk, wanted=chunk.wanted[is_lit])) if is_lit.any() else ():
        for name, values in fields.items():
            values[is_lit, cells] = results[name]
    blank_off_earth(fields, chunk.site.off_earth)
    return {name: values.reshape(-1, *chunk.shape) for name, values in fields.items()}
