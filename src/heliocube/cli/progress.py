"""Progress on standard error: bars on a terminal, and a line now and then in a log."""

import contextlib
import sys
import time
from collections.abc import Iterator
from typing import Any

from heliocube._util.progress import Progress

_SECONDS_BETWEEN_LINES = 10


@contextlib.contextmanager
def reporter() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield _Lines()
        return
    from rich import console, progress

    columns = progress.TextColumn("{task.description:<14}"), progress.BarColumn(), progress.TaskProgressColumn()
    remaining = progress.TimeRemainingColumn(elapsed_when_finished=True)
    bars = progress.Progress(*columns, remaining, console=console.Console(stderr=True), redirect_stdout=False)
    current: list[Any] = []

    def show(stage: str, done: int, total: int) -> None:
        if not done:
            current[:] = [bars.add_task(stage, total=total)]
            bars.start()
        bars.update(current[0], completed=done)
        if done == total:  # leaves the full bar on the screen, and the screen free for results
            bars.stop()
            bars.remove_task(current.pop())

    try:
        yield show
    finally:
        if current:
            bars.stop()


class _Lines:
    def __init__(self) -> None:
        self._last = 0.0

    def __call__(self, stage: str, done: int, total: int) -> None:
        if done in (0, total) or time.monotonic() - self._last > _SECONDS_BETWEEN_LINES:
            print(f"{stage}: {done:,} of {total:,}", file=sys.stderr, flush=True)
            self._last = time.monotonic()
