"""Bringing an output up to date with its pipeline."""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heliocube._util.errors import HeliocubeError, InputError
from heliocube._util.progress import Progress
from heliocube.abi import sources
from heliocube.cube import schema, store
from heliocube.cube.weather import DAY_AHEAD_CUBE, WEATHER_CUBE
from heliocube.engine import executors, lock
from heliocube.forecast.dayahead.arrays import forecaster_of
from heliocube.forecast.intraday.arrays import forecaster_of as intraday_forecaster
from heliocube.pipeline import deliveries, weather_survey
from heliocube.pipeline.inventory import EmptySourceError
from heliocube.pipeline.layout import output_folder
from heliocube.pipeline.loading import Pipeline, PipelineLike, load
from heliocube.pipeline.sky import Sky, is_plain
from heliocube.pipeline.stages import atmosphere, day_ahead, earlier_start, satellite, weather
from heliocube.pipeline.summary import Plan, Summary
from heliocube.pipeline.survey import Survey, require_space, rough_size, survey
from heliocube.pipeline.work import Work


def plan(pipeline: PipelineLike) -> Plan:
    """The cells, files and disk space that a run would take. Nothing is written, and no bucket is listed."""
    loaded = load(pipeline)
    deliveries.read_stations(loaded.settings)
    return _Findings.of(loaded, offline=True).plan


def run(
    pipeline: PipelineLike,
    client: Any = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Summary:
    """Make a pipeline's cubes, or compute what they lack.

    Args:
        pipeline: The path of a pipeline file, or the same as a dict.
        client: A `dask.distributed.Client` to run on. By default, every core of this machine.
        workers: Start a local Dask cluster with this many workers.
        scheduler: The address of a Dask scheduler to run on.
        progress: Called with the stage's name, its tasks done and its tasks in all.
    """
    with contextlib.closing(_Runner(pipeline, executors.choose(client, workers, scheduler), progress)) as runner:
        return runner.update()


def follow(
    pipeline: PipelineLike,
    client: Any = None,
    *,
    interval: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Iterator[Summary | HeliocubeError]:
    """Like `run`, but looks for new scans every `interval` seconds, without end.

    It yields a summary of the first update and of each that changed something. A source that is empty as yet
    is waited for, and after the first update so is one that fails; such errors are yielded, not raised. The
    interval is by default 30 s for a bucket and 5 s for a folder.
    """
    if interval is not None and not interval > 0:
        raise InputError(f"The interval is {interval}. Give a positive number of seconds.")
    with contextlib.closing(_Runner(pipeline, executors.choose(client, workers, scheduler), progress)) as runner:
        source = runner.pipeline.settings.satellite.source
        is_remote = sources.is_catalog_entry(source) or "://" in source
        if runs := runner.pipeline.settings.weather:
            is_remote |= not Path(runs.source).is_absolute()
        pause = interval or (30 if is_remote else 5)
        started, last_error = False, ""
        while True:
            try:
                summary = runner.update()
            except HeliocubeError as error:
                if not (isinstance(error, EmptySourceError) or (started and runner.is_surveying)):
                    raise
                if str(error) != last_error:
                    yield error
                last_error = str(error)
            else:
                if summary.did_work or not started:
                    yield summary
                started, last_error = True, ""
            time.sleep(pause)


class _Runner:
    """Holds the lock and the workers from one update to the next."""

    def __init__(self, pipeline: PipelineLike, executor: executors.Executor, progress: Progress | None) -> None:
        self.pipeline = load(pipeline)
        deliveries.read_stations(self.pipeline.settings)
        self.is_surveying = self._has_delivered = False
        self._executor, self._progress = executor, progress
        self._output = output_folder(self.pipeline.settings)
        self._held = contextlib.ExitStack()
        self._claim: lock.Claim | None = None

    def close(self) -> None:
        with self._held:
            self._executor.close()

    def update(self) -> Summary:
        began = time.monotonic()
        self._executor.expect(rough_size(self.pipeline.settings))  # workers start up during the survey
        found, claim = self._survey()
        work = Work(self._executor, claim, self._progress)
        is_simulated = bool(found.scans and found.scans.simulated)
        summary = Summary(
            str(self._output), found.plan.grid, found.plan.period, is_simulated, has_scans=bool(found.scans)
        )
        work.save_journal()
        settings, days = self.pipeline.settings, None
        summary.notes += found.notes
        if not found.sky.from_weather:
            atmosphere.remove(self._output)
        if found.weather:
            cube = weather.update(found.weather, summary, work)
            if derive := found.sky.from_weather:
                chunks = found.scans.layout.chunks if found.scans else cube.chunks
                days = atmosphere.update(settings, cube, derive, found.plan.period, chunks, summary, work)
            if found.forecaster:
                day_ahead.update(cube, found.forecaster, self._output / DAY_AHEAD_CUBE, summary, work)
        if found.scans:
            satellite.update(self.pipeline, found.scans, found.sky, days, summary, work)
        if settings.intraday:
            from heliocube.pipeline.forecasts import issue_new

            issue_new(settings.intraday, self._output, summary, work)
        work.end()
        if summary.slots_computed or not self._has_delivered:
            deliveries.deliver(self.pipeline.settings, summary, self._executor, self._progress)
            self._has_delivered = True
        summary.seconds = time.monotonic() - began
        return summary

    def _survey(self) -> tuple["_Findings", lock.Claim]:
        """A new output is claimed only after the survey, so that a refusal leaves nothing behind."""
        state = self._output / schema.STATE_FOLDER
        is_first = self._claim is None
        if is_first and lock.was_claimed(state):
            self._claim = self._held.enter_context(lock.claim(state))
        if self._claim:
            earlier_start.take_over(self._output)
        self.is_surveying = True
        found = _Findings.of(self.pipeline)
        self.is_surveying = False
        require_space(found.plan)
        if self._claim is None:
            self._claim = self._held.enter_context(lock.claim(state))
            # Another run may have been quicker.
            if any(store.read_attrs(self._output / name) for name in (schema.RADIANCE_CUBE, WEATHER_CUBE)):
                found = _Findings.of(self.pipeline)
        if is_first:
            for file in found.sample_files or [""]:
                self._executor.check(self._claim, file)
        return found, self._claim


@dataclass(frozen=True)
class _Findings:
    """The surveys of both sources."""

    scans: Survey | None
    weather: weather_survey.WeatherSurvey | None
    forecaster: Any
    sky: Sky
    plan: Plan
    notes: list[str]

    @classmethod
    def of(cls, pipeline: Pipeline, offline: bool = False) -> "_Findings":
        settings, runs = pipeline.settings, None
        sky = Sky.of(settings)
        forecaster = forecaster_of(**settings.day_ahead.model_dump()) if settings.day_ahead else None
        if settings.intraday:
            intraday_forecaster(settings.intraday.method)
        scans = survey(pipeline, offline=offline) if settings.satellite.source else None
        plan = scans.plan if scans else None
        if settings.weather:
            needs = (*(forecaster.needs if forecaster else ()), *sky.needs)
            runs = weather_survey.survey(pipeline, scans.layout.grid if scans else None, needs, offline)
            plan = runs.plan(plan)
        assert plan
        notes = sky.check(plan.grid, plan.period)
        if (forecaster or not (scans or sky.from_weather)) and not is_plain(settings):
            notes.append("Forecasts and weather series keep the default clear sky. `clearsky` serves the scans.")
        return cls(scans, runs, forecaster, sky, plan, notes)

    @property
    def sample_files(self) -> list[str]:
        scans = [files[0].path for files in self.scans.offers.values()][:1] if self.scans else []
        return scans + ([path for files in self.weather.offers.values() for path in files][:1] if self.weather else [])
