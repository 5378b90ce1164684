"""Sending several tasks as one, so that one client can keep a large cluster busy."""

import functools
import itertools
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic, TypeVar

K = TypeVar("K")

# Dask's client and scheduler take time for each message, however little it holds.
_BATCHES_PER_SECOND = 50
_LARGEST_BATCH = 256


class Batches(Generic[K]):
    """Keys and tasks, in batches that grow with the number of `threads` and the speed of the tasks so far.

    On a small cluster, and until a task has finished, each task goes alone.
    """

    def __init__(self, tasks: Iterable[tuple[K, Callable[[], Any]]], threads: Callable[[], int]) -> None:
        self._tasks, self._threads = iter(tasks), threads
        self._count, self._seconds = 0, 0.0

    def __iter__(self) -> Iterator[tuple[tuple[K, ...], Callable[[], Any]]]:
        while batch := list(itertools.islice(self._tasks, self._size())):
            keys, tasks = zip(*batch, strict=True)
            yield keys, functools.partial(_timed, tasks)

    def unpack(self, keys: tuple[K, ...], result: tuple[list[Any], float]) -> Iterator[tuple[K, Any]]:
        """From what a batch has returned, each task's key and result."""
        self._count, self._seconds = self._count + len(keys), self._seconds + result[1]
        return zip(keys, result[0], strict=True)

    def _size(self) -> int:
        tasks_per_second = self._threads() * self._count / max(self._seconds, 1e-9)
        # Nor does a batch outgrow the cluster, or a few workers would be left alone with the last ones.
        return max(1, min(int(tasks_per_second / _BATCHES_PER_SECOND), self._threads(), _LARGEST_BATCH))


def _timed(tasks: Iterable[Callable[[], Any]]) -> tuple[list[Any], float]:
    began = time.monotonic()
    return [task() for task in tasks], time.monotonic() - began
