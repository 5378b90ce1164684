"""The main job by the lazy xarray steps, on Dask's default threads, against the pipeline."""

import os
import shutil
import tempfile
from pathlib import Path

import pandas as pd
import xarray as xr
from harness import Cost, Report, cost_of, median

from heliosat import inputs
from heliosat.speed import fresh_run

_JOB = f"""
import sys, heliocube
scans = heliocube.abi.open_scans(sys.argv[1])
cube = scans.helio.reproject({inputs.BOUNDS}, 0.01, resampling="nearest").helio.estimate(method="heliosat")
cube.helio.to_zarr(sys.argv[2], start="{inputs.START}", end=sys.argv[3])
"""


def by_steps(scans: Path, target: Path, days: int) -> Cost:
    shutil.rmtree(target, ignore_errors=True)
    return cost_of("-c", _JOB, scans, target, inputs.START + pd.Timedelta(days=days))


def measure(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        files, target = inputs.write_job(scratch), scratch / "steps.zarr"
        report.heading(f"240 simulated files ({inputs.origin()}, shifted and dimmed) onto 700 × 700 cells")
        settings = inputs.write_pipeline(scratch, "pipeline")
        pairs = [(fresh_run(settings), by_steps(scratch / "scans", target, 10)) for _ in range(3)]
        pipeline, steps = (median(costs) for costs in zip(*pairs, strict=True))
        report.add("cores", len(os.sched_getaffinity(0)))
        report.add("pipeline_seconds", pipeline.seconds, "median of 3")
        report.add("steps_seconds", steps.seconds, "median of 3")
        report.add("time_over_pipeline", steps.seconds / pipeline.seconds, "at most 2")
        report.add("cpu_time_over_pipeline", steps.cpu_seconds / pipeline.cpu_seconds)
        report.add("steps_memory_gb", steps.gigabytes)

        # Shows that both did the same job.
        day = {"time": slice("2019-09-23T12:00", "2019-09-24T12:00")}
        one, other = (xr.open_zarr(each)["ghi"].sel(day) for each in (target, scratch / "pipeline/irradiance.zarr"))
        report.add("mean_ghi_difference", float(abs(one.variable - other.variable).mean()), "W/m², over a day")

        inputs.link_long_job(scratch, files)
        long = by_steps(scratch / "long-scans", target, 100)
        report.add("time_ten_times", long.seconds / steps.seconds)
        report.add("memory_ten_times", long.gigabytes / steps.gigabytes, "at most 1.3")
