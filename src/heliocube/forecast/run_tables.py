"""What a set of model runs holds, and the way to its values and its cells."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube.clearsky.site import Site
from heliocube.forecast.issued_sky import IssuedSky


@dataclass(frozen=True)
class Runs:
    """Times are in seconds. `available` and `intervals` have a table over (run, step) for each variable.

    Cells are numbered row by row in a grid of `shape`, on which a model's cell is `spacing` cells wide.
    `read(name, runs, steps, cells)` gives (pairs of run and step, cells). `place(cells)` gives their `Site`,
    and `locate` gives it the pipeline's own `sky`, if that is more than Ineichen-Perez.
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
    place: Callable[[np.ndarray], Site]
    sky: IssuedSky | None = None

    def locate(self, cells: np.ndarray, run: int | None = None) -> Site:
        """With the clear sky as that run knew it. Without one, `Sky.of` takes the run whose steps it is given."""
        if not self.sky:
            return self.place(cells)
        issued = None if run is None else float(self.references[run])
        return self.place(cells).with_sky(replace(self.sky.for_cells(cells), issued=issued))

    @property
    def is_simulated(self) -> bool:
        return "simulated" in self.source

    def part(self, first: int, stop: int) -> "Runs":
        """Some of the runs, so that a task carries small tables."""
        available, intervals = (
            {name: table[first:stop] for name, table in each.items()} for each in (self.available, self.intervals)
        )
        read, references = functools.partial(_shifted, self.read, first), self.references[first:stop]
        sky = self.sky.during(*references[[0, -1]]) if self.sky and references.size else None
        return replace(self, references=references, available=available, intervals=intervals, read=read, sky=sky)

    def started_between(self, first: float, last: float) -> "Runs":
        return self.part(*np.searchsorted(self.references, [first, last + 1]).tolist())

    def count_published(self, time: np.ndarray | float, delay: float) -> np.ndarray:
        """How many runs had been published by then, if that takes each `delay` seconds from its start."""
        return np.searchsorted(self.references + delay, time, "right")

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


def _shifted(read: Any, first: int, name: str, runs: np.ndarray, *where: np.ndarray) -> np.ndarray:
    return read(name, runs + first, *where)
