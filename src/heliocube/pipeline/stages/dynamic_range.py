"""The second stage: from radiance.zarr to dynamic_range.zarr."""

import functools
import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from heliocube.cube import Cube
from heliocube.geometry import Box
from heliocube.geometry.slots import DAY
from heliocube.pipeline.stages.series import Series
from heliocube.pipeline.tasks.dynamic_range import Rank, Target
from heliocube.pipeline.work import Batch, Place, Work, fingerprint, mix

STAGE = "Dynamic range"
_DAYS_PER_BATCH = 32


@dataclass(frozen=True)
class Bounds:
    """The cube, and for each slot a fingerprint of its two bounds."""

    cube: Cube
    marks: np.ndarray


def update(series: Series, attrs: dict[str, Any], work: Work) -> Bounds:
    layout, windows = series.layout, series.windows
    cube = layout.dynamic_range(len(windows.all))
    served = np.flatnonzero(windows.of_slot >= 0)
    numbers, times = windows.of_slot[served], series.time_of_day[served]
    platforms = np.zeros(len(windows.all), "<U3")
    platforms[numbers] = series.platform[served]
    starts = np.array([window.first_day * DAY for window in windows.all])

    low_wanted, high_wanted = _revisions(series)
    low_stored, high_stored = cube.load("low_revision"), cube.load("high_revision")
    needed = np.zeros(low_wanted.shape, bool)
    needed[numbers, times] = True
    low_stale, high_stale = needed & (low_stored != low_wanted), high_stored != high_wanted
    low_stored[low_stale | ~needed] = high_stored[high_stale] = 0

    def save() -> None:
        cube.save("low_revision", low_stored)
        cube.save("high_revision", high_stored)

    def finish(targets: list[Target]) -> None:
        for target in targets:
            low_stored[target.number, target.times_of_day] = low_wanted[target.number, target.times_of_day]
            high_stored[target.number] = high_wanted[target.number]

    save()
    cube.publish(attrs, {"window_start": starts, "platform": platforms, "time_of_day": layout.minutes_of_day()})
    targets = [
        Target(number, window, np.flatnonzero(low_stale[number]), bool(high_stale[number]))
        for number, window in enumerate(windows.all)
        if high_stale[number] or low_stale[number].any()
    ]
    span = _DAYS_PER_BATCH if series.method.strategy.days else 1

    def batch_of(target: Target) -> tuple[int, int]:
        return target.window.first_day // span, target.window.epoch

    batches = []
    for _, found in itertools.groupby(sorted(targets, key=batch_of), batch_of):
        group = list(found)
        chosen = [target.number for target in group]
        mark = fingerprint(chosen, low_wanted[chosen], high_wanted[chosen], low_stale[chosen], high_stale[chosen])
        task = functools.partial(_task, series, cube, work, fingerprint(attrs["depends_on"]), group)
        batches.append(Batch(mark, task, functools.partial(finish, group)))
    work.executor.expect(int(low_stale.sum()) * 5 * layout.grid.size)
    work.run_batches(STAGE, batches, cube.tiles(), save)

    marks = np.zeros(len(series.marks), np.uint64)
    marks[served] = low_wanted[numbers, times] + high_wanted[numbers]
    return Bounds(cube, marks)


def _revisions(series: Series) -> tuple[np.ndarray, np.ndarray]:
    """Fingerprints of the scans behind each lower bound, (window, time of day), and each upper bound."""
    windows = series.windows
    low = np.zeros((len(windows.all), series.layout.period.per_day), np.uint64)
    high = np.zeros(len(windows.all), np.uint64)
    for number, window in enumerate(windows.all):
        low[number] = fingerprint(window.first_day, window.epoch, window.has_long_history)
        scans = windows.scans(window.epoch, window.low_days)
        np.add.at(low[number], series.time_of_day[scans], series.marks[scans])
        high[number] = fingerprint(window.first_day, series.marks[windows.scans(window.epoch, window.high_days)])
    return mix(low), mix(high)


def _task(series: Series, cube: Cube, work: Work, revision: int, targets: list[Target], tile: Box) -> Rank:
    layout, first, last = series.layout, targets[0].window, targets[-1].window
    scans = series.windows.scans(first.epoch, range(first.low_days.start, last.low_days.stop))
    return Rank(
        work.claim,
        Place(layout.grid, tile, layout.settings.clearsky.choice, revision),
        series.method.strategy,
        series.radiance,
        cube["low"],
        cube["high"],
        targets,
        scans,
        series.time_of_day[scans],
        series.geometry[scans],
        series.marks[scans],
    )
