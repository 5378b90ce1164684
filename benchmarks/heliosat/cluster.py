"""One Dask worker against two, and how many workers one client can keep busy."""

import os
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import pandas as pd
import psutil
from distributed import Client
from harness import TESTS, Report

import heliocube
from heliosat import inputs
from heliosat.speed import fresh_run

_DAYS, _SIMULATED_WORKERS = 40, 1000


def measure(report: Report) -> None:
    sys.path.append(str(TESTS))
    from support.processes import dask_scheduler, dask_worker

    report.heading(f"{24 * _DAYS} simulated files on `dask scheduler` and `dask worker` processes of one thread")
    with tempfile.TemporaryDirectory() as folder, dask_scheduler(Path(folder)) as address, Client(address) as client:
        scratch = Path(folder)
        inputs.link_long_job(scratch, inputs.write_job(scratch))
        pipeline = inputs.write_pipeline(
            scratch, "out", _DAYS, satellite={"source": "long-scans", "resampling": "nearest"}
        )
        fresh_run(inputs.write_pipeline(scratch, "compile", 1))
        with dask_worker(address):
            client.wait_for_workers(1)
            one, task_seconds = _timed_run(pipeline, client)
            with dask_worker(address):
                client.wait_for_workers(2)
                two, _ = _timed_run(pipeline, client)
        report.add("one_worker_seconds", one)
        report.add("two_workers_seconds", two)
        report.add("two_workers_speedup", one / two, "at least 1.7")

        report.heading(
            f"A year of CONUS on {_SIMULATED_WORKERS} simulated workers, whose tasks only claim to take time"
        )
        with dask_worker(address):
            client.wait_for_workers(1)
            rate = _tasks_per_second(scratch, client, task_seconds)
        report.add("task_seconds", task_seconds, "of irradiance, the shortest kind, in the job above")
        report.add("tasks_per_second", rate, "by the processor time of the client or the scheduler")
        report.add("workers_at_limit", round(rate * task_seconds), "over 1,000")


def _timed_run(pipeline: Path, client: Client) -> tuple[float, float]:
    """The seconds of the command, and those that a worker spent on each task of the irradiance."""
    before = len(client.get_task_stream())
    cost = fresh_run(pipeline, "--scheduler", client.scheduler.address)
    spans = [span for task in client.get_task_stream()[before:] for span in task["startstops"]]
    last = [span["stop"] - span["start"] for span in spans if span["action"] == "compute"][-9 * _DAYS // 2 :]
    return cost.seconds, sum(last) / len(last)


def _tasks_per_second(scratch: Path, client: Client, task_seconds: float) -> float:
    def simulate() -> None:
        from heliocube.engine import batches

        real = batches._timed

        def timed(tasks: tuple) -> tuple:
            is_irradiance = type(tasks[0].args[1]).__name__ == "Estimate"
            return ([None] * len(tasks), task_seconds * len(tasks)) if is_irradiance else real(tasks)

        batches._timed = timed

    client.run(simulate)
    client.nthreads = lambda: {"simulated": _SIMULATED_WORKERS}
    scheduler, marks = psutil.Process(client.run_on_scheduler(os.getpid)), []

    def mark(stage: str, done: int, count: int) -> None:
        if stage == "Irradiance" and done in (0, count):
            marks.append((done, time.process_time(), sum(scheduler.cpu_times()[:2])))

    inputs.write_scan(scratch / "conus-scans", "C", pd.Timestamp("2019-10-01 19:00"))
    keys = {
        "region": "conus",
        "satellite": {"source": "conus-scans"},
        "period": {"start": "2019-10-01", "end": "2020-10-01"},
    }
    with mock.patch("heliocube.pipeline.runner.require_space"):  # no irradiance is written
        heliocube.run(inputs.write_pipeline(scratch, "conus", **keys), client, progress=mark)
    tasks, *seconds = (last - first for first, last in zip(*marks, strict=True))
    return tasks / max(seconds)
