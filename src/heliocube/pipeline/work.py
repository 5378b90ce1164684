"""Running a stage's tasks so that a crash at any moment loses seconds of work, and nothing else."""

import contextlib
import functools
import hashlib
import json
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heliocube._util.errors import HeliocubeError
from heliocube._util.progress import Progress
from heliocube.clearsky.site import ClearSky, Site
from heliocube.cube import schema
from heliocube.engine.executors import Executor, Task
from heliocube.engine.lock import Claim
from heliocube.geometry import Box, Grid

CHECKPOINT_SECONDS = 1.0


def fingerprint(*parts: object) -> int:
    """64 bits that differ whenever the parts do."""
    data = b"\0".join(part.tobytes() if isinstance(part, np.ndarray) else str(part).encode() for part in parts)
    return int.from_bytes(hashlib.blake2b(data, digest_size=8).digest())


def mix(values: np.ndarray) -> np.ndarray:
    """Scramble uint64 values (SplitMix64), so that sums of them serve as fingerprints. Never 0."""
    values = (values ^ values >> 30) * 0xBF58476D1CE4E5B9
    values = (values ^ values >> 27) * 0x94D049BB133111EB
    return (values ^ values >> 31) | 1


@dataclass(frozen=True)
class Place:
    """A tile of a grid. `revision` stands for the content of an elevation raster."""

    grid: Grid
    tile: Box
    sky: ClearSky
    revision: int

    @property
    def site(self) -> Site:
        return _site(self)


@functools.lru_cache(16)
def _site(place: Place) -> Site:
    return Site(*place.grid.positions(place.tile), place.sky)


@dataclass(frozen=True)
class Batch:
    """The same work for every tile. `finish` notes in the cube's tables that all of them are done."""

    fingerprint: int
    task: Callable[[Box], Task]
    finish: Callable[[], None]


class Work:
    """The journal lists the finished tiles of unfinished batches. It exists from a run's start to its end."""

    def __init__(self, executor: Executor, claim: Claim, progress: Progress | None) -> None:
        self.executor, self.claim = executor, claim
        self._progress = progress or (lambda *_: None)
        left = claim.state.read(schema.JOURNAL)
        try:
            self._journal: dict[str, dict[str, list[int]]] = json.loads(left or "{}")
        except ValueError:
            self._journal = {}
        # The stages of a run that did not end, if there was one.
        self.interrupted = None if left is None else set(self._journal)

    def forget(self, stage: str) -> None:
        self._journal.pop(stage, None)
        self.save_journal()

    def save_journal(self) -> None:
        self.claim.state.write(schema.JOURNAL, json.dumps(self._journal).encode())

    def end(self) -> None:
        self.claim.state.remove([schema.JOURNAL])

    def run(
        self,
        stage: str,
        tasks: Iterable[tuple[Any, Task]],
        count: int,
        record: Callable[[Any, Any], None],
        save: Callable[[], None],
    ) -> None:
        """Pass each task's key and result to `record`, and call `save` now and then, and last."""
        saved_at = time.monotonic()
        if count:
            self._progress(stage, 0, count)
        try:
            with contextlib.closing(self.executor.run(tasks)) as results:
                for done, (key, result) in enumerate(results, 1):
                    record(key, result)
                    if time.monotonic() - saved_at > CHECKPOINT_SECONDS:
                        self.claim.check()
                        save()
                        saved_at = time.monotonic()
                    self._progress(stage, done, count)
        except (HeliocubeError, KeyboardInterrupt):
            with contextlib.suppress(HeliocubeError):
                self.claim.check()
                save()
            raise
        save()

    def run_batches(self, stage: str, batches: Sequence[Batch], tiles: Sequence[Box], save: Callable[[], None]) -> None:
        # Entries of other batches are dropped first: their chunks are about to be overwritten.
        earlier = self._journal.get(stage, {})
        done = self._journal[stage] = {key: earlier[key] for b in batches if (key := str(b.fingerprint)) in earlier}

        def save_all() -> None:
            save()
            self.save_journal()

        def record(key: tuple[Batch, int], _: None) -> None:
            batch, number = key
            finished = done.setdefault(str(batch.fingerprint), [])
            if len(finished) + 1 < len(tiles):
                finished.append(number)
            else:
                del done[str(batch.fingerprint)]
                batch.finish()

        save_all()
        skipped = {key: set(numbers) for key, numbers in done.items()}
        tasks = (
            ((batch, number), batch.task(tile))
            for batch in batches
            for number, tile in enumerate(tiles)
            if number not in skipped.get(str(batch.fingerprint), ())
        )
        self.run(stage, tasks, len(batches) * len(tiles) - sum(map(len, skipped.values())), record, save_all)
