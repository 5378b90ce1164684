"""Dask tasks that read any rows of a box straight from an array's chunks. Slicing would make many times the tasks."""

import functools
import itertools
import uuid
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, Task, TaskRef

from heliocube._util.memory import release_freed_memory
from heliocube.geometry import Box

Chunks = Sequence[Sequence[int]]


def unique_name(step: str) -> str:
    return f"{step}-{uuid.uuid4().hex}"


def array_of(name: str, tasks: Iterable[Task], chunks: Chunks, dtype: Any, inputs: Sequence[Any]) -> da.Array:
    graph = HighLevelGraph.from_collections(name, {task.key: task for task in tasks}, inputs)
    return da.Array(graph, name, tuple(map(tuple, chunks)), meta=np.empty([0] * len(chunks), dtype))


def runs(sizes: Sequence[int]) -> list[slice]:
    """The extent of each chunk along an axis."""
    return list(itertools.starmap(slice, itertools.pairwise([0, *itertools.accumulate(sizes)])))


def boxes(chunks: Chunks) -> dict[tuple[int, int], Box]:
    """The cells of each chunk of (time, y, x), by its place."""
    rows, columns = (list(enumerate(runs(sizes))) for sizes in chunks[1:3])
    return {(i, j): Box(y.start, y.stop, x.start, x.stop) for i, y in rows for j, x in columns}


def blank(dtype: Any) -> float:
    return np.nan if np.dtype(dtype).kind == "f" else 0


@dataclass(frozen=True)
class Rows:
    """An array over (rows, y, x). `index` gives the row of each time, and -1 where a time has none."""

    array: da.Array
    index: np.ndarray

    @functools.cached_property
    def _layout(self) -> tuple[np.ndarray, dict[tuple[int, int], Box]]:
        return np.cumsum([0, *self.array.chunks[0]]), boxes(self.array.chunks)

    def where(self, is_kept: np.ndarray) -> "Rows":
        return Rows(self.array, np.where(is_kept, self.index, -1))

    def reader(self, times: slice | np.ndarray, box: Box) -> Task:
        """A task that gives a function. From positions within `times`, that gives the box's (times, y, x)."""
        starts, tiles = self._layout
        numbers = np.searchsorted(starts, self.index[times], "right") - 1
        touched = {place: tile for place, tile in tiles.items() if min(box.overlap(tile).shape) > 0}
        used = np.unique(numbers[numbers >= 0]).tolist()
        places = self.index[times] - starts[numbers]
        read = functools.partial(_read, self.array.dtype, box, used, list(touched.values()), numbers, places)
        chunks = [TaskRef((self.array.name, number, *place)) for number in used for place in touched]
        return Task(None, functools.partial, read, *chunks)

    def over_time(self, chunks: Chunks, after: da.Array | None = None) -> da.Array:
        """With a row for each time. Each chunk waits for that of `after`."""
        name, tasks, tiles = unique_name("rows"), [], boxes(chunks)
        for number, times in enumerate(runs(chunks[0])):
            for place, box in tiles.items():
                waits = [] if after is None else [TaskRef((after.name, number, *place))]
                tasks.append(Task((name, number, *place), _read_all, self.reader(times, box), *waits))
        return array_of(name, tasks, chunks, self.array.dtype, [self.array] if after is None else [self.array, after])


def _read(
    dtype: Any, box: Box, used: list[int], tiles: list[Box], numbers: np.ndarray, places: np.ndarray, *rest: Any
) -> np.ndarray:
    *chunks, rows = rest
    numbers, places = numbers[rows], places[rows]
    found = np.empty((len(numbers), *box.shape), dtype)
    found[numbers < 0] = blank(dtype)
    for (number, tile), chunk in zip(itertools.product(used, tiles), chunks, strict=True):
        if (own := np.flatnonzero(numbers == number)).size:
            shared = box.overlap(tile)
            found[own, *shared.within(box).slices] = chunk[places[own], *shared.within(tile).slices]
    return found


def _read_all(read: Any, *_: np.ndarray) -> np.ndarray:
    return read(slice(None))


def compute_in_order(array: da.Array) -> None:
    """Run the tasks of all chunks, early times first. In Dask's own order, chunks wait long for their neighbours."""
    name, tasks = unique_name("done"), list[Task]()
    for number in range(array.numblocks[0]):
        chunks = [TaskRef((array.name, number, *place)) for place in boxes(array.chunks)]
        tasks.append(Task((name, number), _done, *(task.ref() for task in tasks[-1:]), *chunks))
    tasks.append(Task((last := unique_name("last"), 0), np.zeros, tasks[-1].ref()))
    array_of(last, tasks, [[1]], float, [array]).compute()


def _done(*_: Any) -> int:
    release_freed_memory()
    return 0


def recomputed(array: da.Array) -> da.Array:
    """The same values from tasks of their own, so that Dask need not keep a chunk from one use until a later one.

    Dask's `clone` loses the links between tasks that slicing has made.
    """
    with dask.config.set({"optimization.fuse.active": True}):
        graph = dict(array.__dask_optimize__(array.dask, array.__dask_keys__()))
    name = unique_name("again")
    keys = {key: (f"{name}-input", n) for n, (key, task) in enumerate(graph.items()) if not isinstance(task, DataNode)}
    results = {(array.name, *place): (name, *place) for place in np.ndindex(array.numblocks)}
    if not results.keys() <= keys.keys():  # it is in memory already
        return array
    keys |= results
    tasks = (task.substitute(keys, keys[key]) if key in keys else task for key, task in graph.items())
    return array_of(name, tasks, array.chunks, array.dtype, [array])
