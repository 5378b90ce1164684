"""Giving a cube rows before or between those that it has, without computing any again.

Zarr numbers chunks from the start, so they all change. The longer cube is built beside the old one, and takes
its place in steps that can each be repeated after a crash.
"""

import functools
import itertools
import math
from pathlib import PurePath

import numpy as np

from heliocube.cube import Array, Cube, Folder, Status, schema, store
from heliocube.engine.executors import Task
from heliocube.engine.stage import by_chunk

_CHUNKS_PER_TASK = 8


def _places(folder: Folder) -> tuple[Folder, str, str]:
    """The state folder, and in it the longer cube and the file which says that the old one is gone."""
    name = PurePath(folder.name).stem
    return folder.parent / schema.STATE_FOLDER, f"next-{name}", f"old-{name}-removed"


def start(old: Cube, wanted: Cube, dim: str, axis: np.ndarray) -> tuple[Cube, list[Task]]:
    """The longer cube with its tables, not yet published, and the tasks that fill it."""
    state, name, marker = _places(old.folder)
    state.remove([marker, *(f"{name}/{key}" for key in (state / name).files())])
    new = Cube(state / name, wanted.grid, list(wanted.variables.values()), wanted.sizes, wanted.chunks)
    places = np.searchsorted(axis, old.load(dim))
    for each, variable in new.variables.items():
        if variable.dims[:1] == (dim,) and each not in new.arrays:
            table = new.load(each)
            table[places] = old.load(each)
            new.save(each, table)
    is_used = (old.load("status") == Status.USED).reshape(len(places), -1).any(axis=1)
    tasks: list[Task] = []
    for each, array in new.arrays.items():
        counts = [math.ceil(new.sizes[own] / size) for own, size in zip(array.variable.dims, array.chunks, strict=True)]
        groups = by_chunk(places[is_used], _CHUNKS_PER_TASK * array.chunks[0])
        for rows, index in itertools.product(groups, np.ndindex(*counts[1:])):
            tasks.append(functools.partial(_copy, old[each], array, np.searchsorted(places, rows), rows, index))
    return new, tasks


def _copy(old: Array, new: Array, sources: np.ndarray, targets: np.ndarray, index: tuple[int, ...]) -> None:
    length, read = new.chunks[0], functools.lru_cache(1)(lambda number: old.read((number, *index)))
    for rows in by_chunk(targets, length):
        chunk = new.variable.blank(new.chunks)
        for source, target in zip(sources[np.searchsorted(targets, rows)].tolist(), rows.tolist(), strict=True):
            chunk[target % length] = read(source // length)[source % length]
        new.write((int(rows[0]) // length, *index), chunk)


def finish(folder: Folder) -> None:
    """Put a published longer cube in the place of the old one, if there is such a cube."""
    state, name, marker = _places(folder)
    longer = state / name
    if (metadata := store.read_metadata(longer)) is None:
        return
    if state.read(marker) is None:
        store.empty(folder, [key.partition("/")[0] for key in metadata if "/" in key])
        state.write(marker, b"")
    longer.move_all(folder, last=store.CONSOLIDATED)
    state.remove([marker])
