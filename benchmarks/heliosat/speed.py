"""The main job against its peer and its floor, and how it scales, plans and appends."""

import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from harness import Cost, Report, cost_of, median

from heliosat import floor, inputs

_CONUS = {"region": "conus", "satellite": {"source": "conus-scans"}, "estimator": {"dynamic_range": "30-day"}}


def measure(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        files = inputs.write_job(scratch)
        report.heading(f"240 simulated files ({inputs.origin()}, shifted and dimmed) onto 700 × 700 cells")
        ours = _against_peer(report, scratch, files)
        report.heading("The same for 100 days")
        _scaling(report, scratch, files, ours)
        report.heading("CONUS at 0.02° every five minutes, with a 30-day range")
        _planning(report, scratch)
        _appending(report, scratch)


def fresh_run(pipeline: Path, *options: object) -> Cost:
    shutil.rmtree(pipeline.with_suffix(""), ignore_errors=True)
    return cost_of("-m", "heliocube", "run", pipeline, *options)


def _against_peer(report: Report, scratch: Path, files: list[Path]) -> Cost:
    pipeline = inputs.write_pipeline(scratch, "ours")
    ours = median([fresh_run(pipeline) for _ in range(3)])
    peer = cost_of(Path(__file__).with_name("peer.py"), scratch / "scans", scratch / "peer")
    least = floor.seconds(files, scratch / "ours")
    report.add("cores", len(os.sched_getaffinity(0)))
    report.add("seconds", ours.seconds, "median of 3")
    report.add("peer_seconds", peer.seconds)
    report.add("speedup", peer.seconds / ours.seconds, "at least 10; the aim is 25")
    report.add("memory_gb", ours.gigabytes, "under 2")
    report.add("peer_memory_gb", peer.gigabytes)
    report.add("floor_seconds", least)
    report.add("ratio_to_floor", ours.seconds / least)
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
    satellite = {"source": "long-scans", "resampling": "nearest"}
    long = fresh_run(inputs.write_pipeline(scratch, "long", 100, satellite=satellite))
    shutil.rmtree(scratch / "long")
    report.add("tenfold_period_time_ratio", long.seconds / short.seconds, "at most 11")
    report.add("tenfold_period_memory_ratio", long.gigabytes / short.gigabytes, "at most 1.3")


def _planning(report: Report, scratch: Path) -> None:
    keys = _CONUS | {"satellite": "goes-east", "period": {"start": "2021-01-01", "end": "2022-01-01"}}
    planning = fresh_run(inputs.write_pipeline(scratch, "year", **keys), "--dry-run")
    report.add("plan_year_seconds", planning.seconds)
    report.add("plan_year_memory_gb", planning.gigabytes)


def _appending(report: Report, scratch: Path) -> None:
    """The history fills the hour of the day that the new scan falls in, so every chunk that it reads is full."""
    hour = pd.Timestamp("2019-10-31 19:00")
    slots = [hour - pd.Timedelta(days=day, minutes=-5 * step) for day in range(30, -1, -1) for step in range(12)]
    folder = scratch / "conus-scans"
    files = [inputs.write_scan(folder, "C", slot) for slot in slots[:12]]
    for number, file in enumerate(files):
        inputs.link_scans(file, folder, "C", slots[12 + number : -3 : 12])
    pipeline = inputs.write_pipeline(scratch, "conus", **_CONUS, period={"start": "2019-10-31"}, map=True)
    fresh_run(pipeline)
    costs = []
    for slot in slots[-3:]:
        inputs.link_scans(files[-1], folder, "C", [slot])
        costs.append(cost_of("-m", "heliocube", "run", pipeline))
    report.add("append_seconds", median(costs).seconds, "under 10; median of 3, with the map")
    report.add("append_memory_gb", median(costs).gigabytes)
