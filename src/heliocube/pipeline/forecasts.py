"""Forecast cubes from a finished output, on the same workers and with the same restarts as its own stages."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube._util.progress import Progress
from heliocube.cube import Folder, locating
from heliocube.cube.intraday import FORECAST_CUBE
from heliocube.cube.locating import Location
from heliocube.cube.weather import DAY_AHEAD_CUBE
from heliocube.engine import executors
from heliocube.engine.driver import running
from heliocube.forecast.dayahead.arrays import forecaster_of
from heliocube.forecast.intraday.arrays import issuer_of
from heliocube.geometry.slots import parse_step
from heliocube.pipeline.settings import Intraday
from heliocube.pipeline.stages.day_ahead import DayAhead
from heliocube.pipeline.stages.forecast import Forecast, issued_in
from heliocube.products.stac import collection


def run_day_ahead(
    output: Location,
    method: Any = "model",
    target: Location | None = None,
    *,
    threshold: float | None = None,
    overcast_share: float = 0.35,
    quantiles: Sequence[float] | None = None,
    client: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    storage_options: dict[str, Any] | None = None,
) -> str:
    """Write the day-ahead forecast of each weather run in an output, or compute those that the cube lacks.

    The cube has the variables of `forecast.day_ahead` over `(reference_time, step, y, x)`. If it was made by another
    method or with other options, it is computed anew.

    Parameters
    ----------
    output
        The output of a pipeline that has `weather`, as a path or a URL.
    method
        `"model"`, `"cloud-scaling"`, `"liu-jordan"`, `"blend-cloud-scaling"` or `"blend-liu-jordan"`, which
        `forecast.day_ahead` explains. It may also be a model from `forecast.train_day_ahead`, or the path of its file.
    target
        The cube to write. By default it is `day_ahead.zarr` in the output.
    threshold
        For a blend, the index of the weather model's GHI above which it acts. By default it is a clear-sky index of
        0.85 with cloud scaling, and a clearness index of 0.35 with Liu-Jordan.
    overcast_share
        The share of the clear sky, from 0 to 1, that cloud scaling leaves under a full cover.
    quantiles
        For a trained model, levels from 0.01 to 0.99 besides 0.1, 0.5 and 0.9.
    client
        A `dask.distributed.Client` to run on. By default the work runs on the cores of this machine.
    workers
        The number of workers of a local Dask cluster to start instead.
    scheduler
        The address of a Dask scheduler to run on instead.
    progress
        A function that is called with the name of a stage, its tasks done and its tasks in all.
    storage_options
        Options for fsspec, such as the credentials of a bucket.

    Returns
    -------
    str
        A summary that names the cube, the method and the number of steps.

    Raises
    ------
    HeliocubeError
        If the weather lacks a variable that the method needs, or if a file of the pipeline's clear sky is gone.

    References
    ----------
    Yadavally (2020). An Exploration of Machine Learning Based Day-Ahead Solar Irradiance Forecasting Methodologies.
    Master's thesis, University of Georgia.

    Examples
    --------
    >>> import heliocube
    >>> bounds, day = [-121.0, 37.2, -120.8, 37.3], {"start": "2019-10-01", "end": "2019-10-02"}
    >>> files = heliocube.simulate.write_runs("one-run", bounds, **day, cycles=[6])
    >>> summary = heliocube.run({"region": {"bounds": bounds}, "period": day, "weather": "one-run", "output": "valley"})
    >>> print(heliocube.pipeline.run_day_ahead("valley", "cloud-scaling"))
    /.../day_ahead.zarr, by cloud-scaling from simulated ...
    """
    cube = locating.weather_cube(output, storage_options)
    forecaster = forecaster_of(method, threshold, overcast_share, quantiles)
    folder = locating.cube_folder(target, locating.output_of(cube), DAY_AHEAD_CUBE, storage_options)
    with executors.choose(client, workers, scheduler) as executor, running(folder.parent, executor, progress) as run:
        stage = run.update(DayAhead(cube, forecaster, folder))
        return "\n".join([str(stage), *run.notes, *collection.refresh(locating.output_of(cube), folder)])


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
    """Add forecasts of the next hours to a cube.

    Without `start`, `end` or `every`, one forecast is issued at the latest scan. With any of them it is a hindcast,
    which issues one at each time of a period. The cube has the variables of `forecast.next_hours` over
    `(reference_time, step, y, x)`, and keeps the forecasts of other issue times.

    Parameters
    ----------
    output
        A pipeline's output, as a path or a URL.
    method
        `"advection"` or `"persistence"`, which `forecast.next_hours` explains. It may also be a model from
        `forecast.train_intraday`, or the path of its file.
    target
        The cube to add to. By default it is `forecast.zarr` in the output.
    start
        The first issue time of a hindcast, in UTC. By default it is the output's first slot.
    end
        The time at which a hindcast stops, which is excluded. By default it runs to the output's last slot.
    every
        The time between the forecasts of a hindcast, such as `"30min"`. It is a multiple of the output's step, and by
        default that step.
    hand_over
        Whether to pass over to the output's day-ahead forecast, or else to its weather, if it has either. The
        forecasts then reach six hours.
    delay
        The hours after its start at which a weather run counts as published, from 0 to 48. By default it is 2 for
        HRRR, 3 for NAM and RRFS, and 4 for any other model.
    allow_look_ahead
        Whether a hindcast accepts a cube whose slots depend on later scans. Such a hindcast scores too well.
    client
        A `dask.distributed.Client` to run on. By default the work runs on the cores of this machine.
    workers
        The number of workers of a local Dask cluster to start instead.
    scheduler
        The address of a Dask scheduler to run on instead.
    progress
        A function that is called with the name of a stage, its tasks done and its tasks in all.
    storage_options
        Options for fsspec, such as the credentials of a bucket.

    Returns
    -------
    str
        A summary that names the cube, the issue times, the leads and the method.

    Raises
    ------
    HeliocubeError
        If the cube holds forecasts by another method or with other steps, or if a hindcast's source looks ahead.

    Examples
    --------
    >>> from heliocube import pipeline
    >>> print(pipeline.run_intraday("demo/output", target="latest.zarr"))
    /.../latest.zarr: 2019-10-12 ... UTC, 15 to 180 min ahead, by advection from simulated ...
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
        stride, rest = divmod(parse_step(every) if every else frames.step, frames.step)
        if rest:
            raise InputError(
                f"{frames.name} has a slot every {frames.step // 60} min. Give a multiple of that for `every`."
            )
        slots = frames.between(start, end)[::stride]
    folder = locating.cube_folder(target, locating.output_of(frames.cube), FORECAST_CUBE, storage_options)
    with executors.choose(client, workers, scheduler) as executor, running(folder.parent, executor, progress) as run:
        stage = run.update(Forecast(issuer, slots, folder))
        return "\n".join([str(stage), *run.notes, *collection.refresh(locating.output_of(frames.cube), folder)])


def new_forecasts(settings: Intraday, output: Folder) -> Forecast | None:
    """For a pipeline: at each scan since the last forecast, or else at the latest."""
    issuer = issuer_of(str(output), settings.method, settings.delay, output.options, settings.hand_over)
    frames, issued = issuer.frames, issued_in(output / FORECAST_CUBE)
    if not (slots := issuer.issue_slots()).size:
        return None
    # In a cube that looks ahead, only the latest slot is as it was at its time.
    is_new = (frames.times[slots] > issued.max(initial=0)) & bool(issued.size and not frames.looks_ahead)
    return Forecast(issuer, np.union1d(slots[is_new], slots[-1:]), output / FORECAST_CUBE)
