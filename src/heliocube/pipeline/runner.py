"""Bringing an output up to date with its pipeline."""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from heliocube._util.errors import HeliocubeError, InputError
from heliocube._util.progress import Progress
from heliocube.abi import sources
from heliocube.cube import schema, store
from heliocube.cube.folder import is_url
from heliocube.cube.weather import WEATHER_CUBE
from heliocube.engine import executors, lock, relocation
from heliocube.engine.driver import Run
from heliocube.pipeline import requested_map, requested_products
from heliocube.pipeline.grids import rough_size
from heliocube.pipeline.loading import PipelineLike, load
from heliocube.pipeline.scan_files import EmptySourceError
from heliocube.pipeline.scan_outcome import why_no_values
from heliocube.pipeline.sequence import Plans, update
from heliocube.pipeline.summary import Plan, Summary, require_space


def plan(pipeline: PipelineLike) -> Plan:
    """Check a pipeline, and count the cells, files and disk space that its run would take.

    Nothing is written. A folder of scans is listed, but NOAA's buckets are not asked, and are taken to hold every file.

    Parameters
    ----------
    pipeline
        The path of a pipeline file, or its keys as a dict. Relative paths start at the folder of the file, and those
        in a dict at the current folder.

    Returns
    -------
    Plan
        The work that is left. It has the grid's `shape` as rows and columns, the number of `slots` and of `files`, the
        `bytes_needed` on the disk, and the bytes to `download` for each band. Printing it gives a table.

    Raises
    ------
    HeliocubeError
        If a key is wrong, or a run would be refused for another reason than the disk's space, which `fits` tells.

    Examples
    --------
    >>> from heliocube import pipeline
    >>> day = {"start": "2019-10-01", "end": "2019-10-02", "step": "15min"}
    >>> work = pipeline.plan({"region": "california", "period": day, "satellite": "goes-west", "output": "out/day"})
    >>> work.shape, work.slots, work.bands
    ((475, 525), 96, ('C01', 'C03', 'C05', 'C13'))
    """
    loaded = load(pipeline)
    requested_products.read_stations(loaded.settings)
    return Plans.of(loaded, is_offline=True).size


def run(
    pipeline: PipelineLike,
    client: Any = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Summary:
    """Make a pipeline's cubes, or compute what they lack.

    The same call resumes an interrupted run, extends the cubes to a longer period and adds scans that came late. It
    then makes the map, the resource maps and the report that the pipeline asks for.

    Parameters
    ----------
    pipeline
        The path of a pipeline file, or its keys as a dict. Relative paths start at the folder of the file, and those
        in a dict at the current folder.
    client
        A `dask.distributed.Client` to run on. By default the work runs on all cores of this machine, without Dask.
    workers
        The number of workers of a local Dask cluster that is started for the work. A script that gives it needs the
        usual `if __name__ == "__main__":` guard. By default none is started.
    scheduler
        The address of a running Dask scheduler. Give at most one of `client`, `workers` and `scheduler`.
    progress
        A function that is called with the name of a stage, its tasks done and its tasks in all. By default nothing is
        shown.

    Returns
    -------
    Summary
        What was done. Its `output` is the folder of the cubes, which `xarray.open_zarr` opens. `used`, `missing`,
        `rejected`, `outside` and `night` count the slots, `rejected_files` names the files that were skipped, and
        `notes` holds warnings. Printing it gives a table.

    Raises
    ------
    HeliocubeError
        If the pipeline is refused, which happens before anything is written; if its scans give no value in the region;
        or if a disk or a bucket keeps failing. A single bad file is skipped instead.

    Examples
    --------
    This runs on the simulated scans of `heliocube demo`.

    >>> import heliocube
    >>> noon = {
    ...     "region": {"bounds": [-122.6, 37.3, -122.2, 37.7]},
    ...     "period": {"start": "2019-10-01T18:00", "end": "2019-10-01T22:00", "step": "1h"},
    ...     "satellite": "demo/scans",
    ...     "map": False,
    ...     "output": "out/noon",
    ... }
    >>> heliocube.run(noon).used
    4
    >>> heliocube.run(noon).did_work
    False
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
    """Run a pipeline, and keep its cubes up to date as new scans arrive.

    The generator never ends by itself. It holds the output's lock and the workers until it is closed. Leave
    `period.end` out, and choose a dynamic range that does not look ahead, such as `30-day`: with `monthly`, each new
    scan changes its whole month.

    Parameters
    ----------
    pipeline
        The path of a pipeline file, or its keys as a dict. Relative paths start at the folder of the file, and those
        in a dict at the current folder.
    client
        A `dask.distributed.Client` to run on. By default the work runs on all cores of this machine, without Dask.
    interval
        The seconds between two looks at the sources. By default it is 30 if any of them is remote, and otherwise 5.
    workers
        The number of workers of a local Dask cluster that is started for the work. A script that gives it needs the
        usual `if __name__ == "__main__":` guard. By default none is started.
    scheduler
        The address of a running Dask scheduler. Give at most one of `client`, `workers` and `scheduler`.
    progress
        A function that is called with the name of a stage, its tasks done and its tasks in all. By default nothing is
        shown.

    Yields
    ------
    Summary or HeliocubeError
        The summary of the first update, as `run` returns it, and that of each later one that changed something. A
        source that is still empty is waited for, and after the first update so is one that fails. Such an error is
        yielded once, and is not raised.

    Raises
    ------
    HeliocubeError
        For any other error that `run` would raise.

    Examples
    --------
    This takes the first update from the simulated scans of `heliocube demo`, and stops. A service would loop over all.

    >>> from heliocube import pipeline
    >>> live = {
    ...     "region": {"bounds": [-122.6, 37.3, -122.2, 37.7]},
    ...     "period": {"start": "2019-10-12T18:00", "step": "1h"},
    ...     "satellite": "demo/scans",
    ...     "estimator": {"method": "allsky", "dynamic_range": "30-day"},
    ...     "map": False,
    ...     "output": "out/live",
    ... }
    >>> updates = pipeline.follow(live)
    >>> next(updates).did_work
    True
    >>> updates.close()
    """
    if interval is not None and not interval > 0:
        raise InputError(f"The interval is {interval}. Give a positive number of seconds.")
    with contextlib.closing(_Runner(pipeline, executors.choose(client, workers, scheduler), progress)) as runner:
        runner.pipeline = replace(runner.pipeline, is_followed=True)
        source = runner.pipeline.settings.satellite.source
        is_remote = sources.is_catalog_entry(source) or is_url(source)
        if runs := runner.pipeline.settings.weather:
            is_remote |= not Path(runs.source).is_absolute()
        pause = interval or (30 if is_remote else 5)
        started, last_error = False, ""
        while True:
            try:
                summary = runner.update()
            except HeliocubeError as error:
                if not (isinstance(error, EmptySourceError) or (started and runner.is_planning)):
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
        requested_products.read_stations(self.pipeline.settings)
        self.is_planning = self._has_products = False
        self._executor, self._progress = executor, progress
        self._held = contextlib.ExitStack()
        self._lock: lock.Lock | None = None

    def close(self) -> None:
        with self._held:
            self._executor.close()

    def update(self) -> Summary:
        began, settings = time.monotonic(), self.pipeline.settings
        # Workers start up while the source is listed.
        self._executor.expect(rough_size(settings), ["heliocube.pipeline.stages.irradiance"])
        plans, held = self._plan()
        run = Run(self._executor, held, self._progress)
        # Until the end, the journal tells `heliocube info` and the next run that this one has not finished.
        run.journal.entries["pipeline"] = {}
        run.journal.save()
        summary = update(plans, run)
        is_stale = bool(summary.slots_computed) or run.journal.was_left
        is_due = is_stale or not self._has_products
        failure = why_no_values(plans.scans, summary) if plans.scans else None
        if is_due and settings.map and plans.scans and not failure:
            requested_map.draw(settings, summary, is_stale, self._executor, self._progress)
        run.journal.forget(*run.journal.entries)
        if failure:
            raise failure
        if is_due:
            requested_products.resource_and_report(settings, summary, self._executor, self._progress)
        if is_due or summary.did_work:
            requested_products.collection(settings, summary)
        self._has_products = True
        summary.seconds = time.monotonic() - began
        return summary

    def _plan(self) -> tuple[Plans, lock.Lock]:
        """A new output is locked only after the planning, so that a refusal leaves nothing behind."""
        output, is_first = self.pipeline.settings.folder, self._lock is None
        state = output / schema.STATE_FOLDER
        if is_first and lock.was_used(state):
            self._lock = self._held.enter_context(lock.acquire(state))
        if self._lock:
            relocation.finish(output / schema.RADIANCE_CUBE)
        self.is_planning = True
        plans = Plans.of(self.pipeline)
        self.is_planning = False
        require_space(plans.size)
        if self._lock is None:
            self._lock = self._held.enter_context(lock.acquire(state))
            # Another run may have been quicker.
            if any(store.read_attrs(output / name) for name in (schema.RADIANCE_CUBE, WEATHER_CUBE)):
                plans = Plans.of(self.pipeline)
        if is_first:
            for file in [plan.sample_file for plan in (plans.scans, plans.weather) if plan]:
                self._executor.check(self._lock, file)
        return plans, self._lock
