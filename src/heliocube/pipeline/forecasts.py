"""Forecast cubes from a finished output, on the same workers and with the same restarts as its own stages."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube._util.progress import Progress
from heliocube.cube import Cube, Folder, locating, saving, schema, store
from heliocube.cube.intraday import FORECAST_CUBE
from heliocube.cube.locating import Location
from heliocube.cube.weather import DAY_AHEAD_CUBE
from heliocube.engine import executors, lock
from heliocube.forecast.dayahead.arrays import forecaster_of
from heliocube.forecast.intraday.arrays import issuer_of
from heliocube.geometry.slots import Slots
from heliocube.pipeline.settings import Intraday, seconds_of_step
from heliocube.pipeline.stages import day_ahead, intraday
from heliocube.pipeline.summary import Summary
from heliocube.pipeline.work import Work


def run_day_ahead(
    output: Location,
    method: Any = "model",
    target: Location | None = None,
    *,
    threshold: float | None = None,
    overcast_share: float = 0.35,
    client: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    storage_options: dict[str, Any] | None = None,
) -> str:
    """Write `day_ahead.zarr` from an output's weather, or compute what it lacks. Returns a summary in words.

    `target` names another cube to write. The other arguments are those of `forecast.day_ahead` and `run`.
    """
    cube, forecaster = locating.weather_cube(output, storage_options), forecaster_of(method, threshold, overcast_share)
    executor = executors.choose(client, workers, scheduler)
    with _working(cube, target, DAY_AHEAD_CUBE, day_ahead.STAGE, executor, progress) as (folder, summary, work):
        day_ahead.update(cube, forecaster, folder, summary, work)
    return "\n".join([str(summary.day_ahead), *summary.notes])


def run_intraday(
    output: Location,
    method: Any = "advection",
    target: Location | None = None,
    *,
    start: Any = None,
    end: Any = None,
    every: str | None = None,
    hand_over: bool = True,
    delay: float | None = None,
    allow_look_ahead: bool = False,
    client: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    storage_options: dict[str, Any] | None = None,
) -> str:
    """Add forecasts to an output's `forecast.zarr`, or to the cube `target`. Returns a summary in words.

    Without `start`, `end` or `every`, one is issued at the latest scan. With any of them it is a hindcast, at each slot
    or as often as `every` says, such as "30min". The other arguments are those of `forecast.next_hours` and `run`.
    """
    issuer = issuer_of(output, method, delay, storage_options, hand_over)
    frames = issuer.frames
    if not frames.cube:
        raise InputError(
            f"{output} is no cube of a pipeline. For other irradiance, use `forecast.next_hours` in Python."
        )
    slots = np.array([issuer.latest()])
    if start or end or every:
        frames.require_causal(allow_look_ahead)
        stride, rest = divmod(seconds_of_step(every) if every else frames.step, frames.step)
        if rest:
            raise InputError(
                f"{frames.name} has a slot every {frames.step // 60} min. Give a multiple of that for `every`."
            )
        slots = frames.between(start, end)[::stride]
    executor = executors.choose(client, workers, scheduler)
    with _working(frames.cube, target, FORECAST_CUBE, intraday.STAGE, executor, progress) as (folder, summary, work):
        intraday.update(issuer, slots, folder, summary, work)
    return "\n".join([str(summary.forecast), *summary.notes])


def issue_new(wish: Intraday, output: Folder, summary: Summary, work: Work) -> None:
    """For a pipeline: at each scan since the last forecast, or else at the latest."""
    issuer = issuer_of(str(output), wish.method, wish.delay, output.options, wish.hand_over)
    frames, issued = issuer.frames, intraday.issued_in(output / FORECAST_CUBE)
    if not (slots := issuer.worthwhile()).size:
        return
    # In a cube that looks ahead, only the latest slot is as it was at its time.
    is_new = (frames.times[slots] > issued.max(initial=0)) & bool(issued.size and not frames.looks_ahead)
    intraday.update(issuer, np.union1d(slots[is_new], slots[-1:]), output / FORECAST_CUBE, summary, work)


@contextlib.contextmanager
def _working(
    source: Cube,
    target: Location | None,
    usual: str,
    stage: str,
    executor: executors.Executor,
    progress: Progress | None,
) -> Iterator[tuple[Folder, Summary, Work]]:
    parent, name = (
        (locating.output_of(source), usual) if target is None else saving.split(target, source.folder.options)
    )
    locating.require_own_name(name, usual)
    if "is_complete" in (store.read_attrs(parent / name) or {}):
        raise InputError(f"{parent / name} is another kind of cube, and is left alone. Choose another name.")
    with contextlib.closing(executor), lock.claim(parent / schema.STATE_FOLDER) as claim:
        executor.check(claim, None)
        work = Work(executor, claim, progress)
        is_alone = work.interrupted in (None, {stage})
        yield parent / name, Summary(str(parent), source.grid, Slots(0, 0, 1), False), work
        if is_alone:  # or the journal may still hold a pipeline's finished tiles
            work.end()
