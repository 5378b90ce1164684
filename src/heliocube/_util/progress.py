"""How long work reports on itself."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")

# Called with a stage's name, its steps done and its steps in all.
Progress = Callable[[str, int, int], None]


def reported(steps: Sequence[T], stage: str, progress: Progress | None) -> Iterator[T]:
    """The steps one by one, with a report before the first and after each."""
    if progress and steps:
        progress(stage, 0, len(steps))
    for done, step in enumerate(steps, 1):
        yield step
        if progress:
            progress(stage, done, len(steps))
