"""The main job against its peer and its floor, and how it scales and plans."""

import os
import shutil
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import xarray as xr
from harness import Cost, Report, cost_of, median

from heliosat import floor, inputs

CONUS = {"region": "conus", "satellite": {"source": "conus-scans"}, "estimator": {"dynamic_range": "30-day"}}


def measure(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        files = inputs.write_job(scratch)
        report.heading(f"240 simulated files ({inputs.origin()}, shifted and dimmed) onto 700 × 700 cells")
        ours = _against_peer(report, scratch, files)
        report.heading("The same for ten times the period, and for ten times the cells")
        _scaling(report, scratch, files, ours)
        report.heading("CONUS at 0.02° every five minutes, with a 30-day range")
        _planning(report, scratch)


def fresh_run(pipeline: Path, *options: object) -> Cost:
    shutil.rmtree(pipeline.with_suffix(""), ignore_errors=True)
    return cost_of("-m", "heliocube", "run", pipeline, *options)


def first_and_usual(pipeline: Path) -> tuple[Cost, Cost]:
    """A run that has to compile, and the median of three later ones."""
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        return fresh_run(pipeline), median([fresh_run(pipeline) for _ in range(3)])


def peer_cost(scratch: Path) -> Cost:
    return cost_of(Path(__file__).with_name("peer.py"), scratch / "scans", scratch / "peer")


def _against_peer(report: Report, scratch: Path, files: list[Path]) -> Cost:
    pipeline = inputs.write_pipeline(scratch, "ours")
    first, ours = first_and_usual(pipeline)
    peer = peer_cost(scratch)
    least = floor.seconds(files, scratch / "ours")
    report.add("cores", len(os.sched_getaffinity(0)))
    report.add("seconds", ours.seconds, "median of 3")
    report.add("peer_seconds", peer.seconds)
    report.add("speedup", peer.seconds / ours.seconds, "at least 25")
    report.add("memory_gb", ours.gigabytes, "at most 0.8")
    report.add("peer_memory_gb", peer.gigabytes)
    report.add("floor_seconds", least)
    report.add("ratio_to_floor", ours.seconds / least, "at most 3")
    report.add("compiling_seconds", first.seconds - ours.seconds, "at most 20")
    report.add("output_gb", sum(path.stat().st_size for path in (scratch / "ours").rglob("*")) / 1e9)

    # Shows that both did the same job.
    noon = inputs.START + pd.Timedelta(days=5, hours=8)
    for cube, variable in (("radiance", "C01"), ("irradiance", "ghi_clear")):
        own, other = (
            xr.open_zarr(scratch / name / f"{cube}.zarr")[variable].sel(time=noon) for name in ("ours", "peer")
        )
        report.add(f"median_{variable}_ratio_to_peer", float(np.nanmedian(own.values / other.values)))
    for name in ("ours", "peer"):
        shutil.rmtree(scratch / name)
    return ours


def _scaling(report: Report, scratch: Path, files: list[Path], short: Cost) -> None:
    inputs.link_long_job(scratch, files)
    fresh_run(inputs.write_pipeline(scratch, "compile", 1))
    satellite = {"source": "long-scans", "resampling": "nearest"}
    long = fresh_run(inputs.write_pipeline(scratch, "long", 100, satellite=satellite))
    shutil.rmtree(scratch / "long")
    report.add("tenfold_period_time_ratio", long.seconds / short.seconds, "at most 11")
    report.add("tenfold_period_memory_ratio", long.gigabytes / short.gigabytes, "at most 1.3")
    # The sector has no room for a larger region, so the cells are smaller.
    region = {"bounds": inputs.BOUNDS, "resolution": 0.01 / 10**0.5}
    large = fresh_run(inputs.write_pipeline(scratch, "large", region=region))
    shutil.rmtree(scratch / "large")
    report.add("tenfold_area_time_ratio", large.seconds / short.seconds, "at most 11")
    report.add("tenfold_area_memory_ratio", large.gigabytes / short.gigabytes, "at most 1.3")


def _planning(report: Report, scratch: Path) -> None:
    keys = CONUS | {"satellite": "goes-east", "period": {"start": "2021-01-01", "end": "2022-01-01"}}
    planning = fresh_run(inputs.write_pipeline(scratch, "year", **keys), "--dry-run")
    report.add("plan_year_seconds", planning.seconds)
    report.add("plan_year_memory_gb", planning.gigabytes)
