"""Bringing any stage's cube up to date, so that a crash at any moment loses seconds of work, and nothing else.

A row's fingerprint is withdrawn before its chunks are touched, and stored only when all of them are on the disk.
Restarting, extending and late inputs are thus one mechanism.
"""

import contextlib
import functools
import json
import logging
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from heliocube._util.errors import HeliocubeError
from heliocube._util.progress import Progress
from heliocube._util.version import __version__
from heliocube.cube import Cube, Folder, Status, schema
from heliocube.cube.syncing import guarded_writes
from heliocube.engine import lock, records, relocation
from heliocube.engine.executors import Executor, Task
from heliocube.engine.fingerprints import NONE, STALE, fingerprint
from heliocube.engine.journal import Journal
from heliocube.engine.stage import Stage, Unit

S = TypeVar("S", bound=Stage)

CHECKPOINT_SECONDS = 1.0

logger = logging.getLogger(__name__)


@contextlib.contextmanager
def running(folder: Folder, executor: Executor, progress: Progress | None, file: str | None = None) -> Iterator["Run"]:
    """A run that holds the lock of a folder. The workers must be able to see it, and `file`."""
    with lock.acquire(folder / schema.STATE_FOLDER) as held:
        executor.check(held, file)
        yield Run(executor, held, progress)


class Run:
    """`notes` are for the user: those of the stages, and what was computed anew, and why."""

    def __init__(self, executor: Executor, held: lock.Lock, progress: Progress | None) -> None:
        self.executor, self.state, self.journal = executor, held.state, Journal(held.state)
        self.notes: list[str] = []
        self._lock, self._progress = held, (lambda *_: None) if progress is None else progress

    def update(self, stage: S) -> S:
        self.open(stage)
        self._compute(stage)
        while stage.needs_another_pass():
            self._compute(stage)
        stage.conclude()
        self.notes += stage.notes()
        return stage

    def open(self, stage: Stage) -> None:
        """Compare the stored cube with the wanted one, withdraw what is out of date, and publish the rest."""
        cube, axes, settings, provenance = stage.cube, stage.axes(), stage.settings(), stage.whole_provenance()
        stored = records.stored_attrs(cube.folder, stage.title)
        changes = records.changed_settings(stored, settings) if stored else []
        if stage.keeps_values:
            records.require_same(cube.folder, changes)
        changes += stage.reasons_to_clear()
        old = Cube.open(cube.folder) if stored and not changes else None
        moved = _moved_axis(stage, old, axes) if old else None
        if not stored or changes or (moved and not stage.keeps_values):
            self._discard(stage, changes)
            cube.clear()
            stored = moved = None
        # Later cubes hold fingerprints of this text, so it stays as it was written.
        depends_on = stored["depends_on"] if stored else json.dumps(settings)
        if stored and (changes := records.changed_provenance(stored, provenance)):
            self._withdraw_all(stage, old or cube, changes)
        cube.attrs = {"title": stage.title, "heliocube_version": __version__} | stage.attrs()
        cube.attrs["depends_on"] = depends_on
        cube.attrs["provenance"] = records.new_provenance(
            cube.folder.name, provenance, stored or {}, bool(stored and not changes)
        )
        if old and moved:
            self._relocate(old, cube, moved, axes)
        cube.publish(cube.attrs, axes)

    def _discard(self, stage: Stage, changes: list[str], is_partial: bool = False) -> None:
        self.journal.forget(stage.cube.folder.name)
        stage.discard()
        if changes:
            where = " wherever this run had its inputs" if is_partial else ""
            self.notes.append(f"{stage.cube.folder.name} was computed anew{where}, because of {'; '.join(changes)}.")
            logger.info(self.notes[-1])

    def _withdraw_all(self, stage: Stage, cube: Cube, changes: list[str]) -> None:
        """The values stay until each is replaced."""
        tables = {name: cube.load(name) for name in stage.fingerprint_names}
        self._discard(stage, changes if any(table.any() for table in tables.values()) else [], stage.keeps_values)
        if "status" in stage.table_names and not stage.keeps_values:
            cube.save("status", np.full_like(cube.load("status"), Status.PENDING))
        for name, table in tables.items():
            cube.save(name, np.minimum(table, STALE))

    def _relocate(self, old: Cube, cube: Cube, dim: str, axes: dict[str, np.ndarray]) -> None:
        self.journal.forget(cube.folder.name)
        longer, tasks = relocation.start(old, cube, dim, axes[dim])
        self.executor.expect(old.sizes[dim] * old.cell_count)
        self.each("Making room", enumerate(tasks), len(tasks), lambda *_: None, lambda: None)
        longer.publish(cube.attrs, axes)
        relocation.finish(cube.folder)

    def _compute(self, stage: Stage) -> None:
        stored, wanted, stale = _compare(stage)
        units, tiles, name = list(stage.units(stale)), stage.tiles(), stage.cube.folder.name
        keys = [str(fingerprint(*np.broadcast_arrays(*_indices(unit)), wanted[unit])) for unit in units]
        before = stored.copy()
        for unit in units:
            stage.begin(unit)
            stored[unit] = STALE
        # Entries of other units are dropped: their chunks are about to be overwritten.
        earlier = self.journal.entries.get(name, {})
        done = {key: earlier[key] for key in keys if key in earlier}
        if units or earlier:
            self.journal.entries[name] = done

        def save() -> None:
            for table, values in stage.tables.items():
                stage.cube.save(table, values)
            self.journal.save()

        def record(task: tuple[int, int], result: Any) -> None:
            unit, key = units[task[0]], keys[task[0]]
            if len(finished := done.setdefault(key, [])) + 1 < len(tiles):
                finished.append(task[1])
                return
            del done[key]
            stage.finish(unit, result)
            stored[unit] = stage.to_store(result, wanted[unit], before[unit])
            stage.computed += np.size(wanted[unit])

        save()
        skipped = {key: set(numbers) for key, numbers in done.items()}
        tasks = (
            ((at, number), stage.task(unit, tile))
            for at, unit in enumerate(units)
            for number, tile in enumerate(tiles)
            if number not in skipped.get(keys[at], ())
        )
        self.executor.expect(sum(np.size(wanted[unit]) for unit in units) * stage.cube.cell_count * stage.cost)
        self.each(stage.name, tasks, len(units) * len(tiles) - sum(map(len, skipped.values())), record, save)
        self.journal.forget(name)

    def each(
        self,
        name: str,
        tasks: Iterable[tuple[Any, Task]],
        count: int,
        record: Callable[[Any, Any], None],
        save: Callable[[], None],
    ) -> None:
        """Pass each task's key and result to `record`, and call `save` now and then, and last."""
        began = saved_at = time.monotonic()
        if count:
            logger.info("%s: %d tasks to do.", name, count)
            self._progress(name, 0, count)
        guarded = ((key, functools.partial(_under_lock, self._lock, task)) for key, task in tasks)
        try:
            with contextlib.closing(self.executor.run(guarded)) as results:
                for done, (key, result) in enumerate(results, 1):
                    record(key, result)
                    if time.monotonic() - saved_at > CHECKPOINT_SECONDS:
                        self._lock.check()
                        save()
                        saved_at = time.monotonic()
                    self._progress(name, done, count)
        except (HeliocubeError, KeyboardInterrupt):
            with contextlib.suppress(HeliocubeError):
                self._lock.check()
                save()
            raise
        save()
        logger.log(logging.INFO if count else logging.DEBUG, "%s: done in %.1f s.", name, time.monotonic() - began)


def _under_lock(held: lock.Lock, task: Task) -> Any:
    with guarded_writes(held.check):
        return task()


def _indices(unit: Unit) -> tuple[Any, ...]:
    return unit if isinstance(unit, tuple) else (unit,)


def _moved_axis(stage: Stage, old: Cube, axes: dict[str, np.ndarray]) -> str | None:
    """The name of the first axis, if the stored rows would have other places on it."""
    dim = old.variables[stage.fingerprint_names[0]].dims[0]
    if dim not in axes:
        return None
    count = min(old.sizes[dim], len(axes[dim]))
    return None if np.array_equal(old.load(dim)[:count], axes[dim][:count]) else dim


def _compare(stage: Stage) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Load a stage's tables. Returns the stored fingerprints, the wanted ones, and which rows are stale."""
    names = stage.fingerprint_names
    tables = stage.tables = {name: stage.cube.load(name) for name in (*stage.table_names, *names)}
    stored = tables[names[0]]
    if len(names) > 1:  # the tables become views of one
        stored = np.column_stack([tables[name] for name in names])
        edges = np.cumsum([np.prod(tables[name].shape[1:], dtype=int) for name in names[:-1]])
        for name, view in zip(names, np.split(stored, edges, axis=1), strict=True):
            tables[name] = view if tables[name].ndim > 1 else view[:, 0]
    wanted = np.broadcast_to(stage.inputs().T, stored.T.shape).T
    has_inputs, stale = wanted != NONE, stored != wanted
    if (status := tables.get("status")) is not None:
        stale |= has_inputs & (status == Status.PENDING)
        is_empty = ~has_inputs & (status != Status.USED)
        np.copyto(status, stage.status_without_inputs(), "unsafe", is_empty)
        stored[is_empty] = NONE
    return stored, wanted, stale & has_inputs if stage.keeps_values else stale
