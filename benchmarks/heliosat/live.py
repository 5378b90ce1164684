"""A running `follow`: the time from a new CONUS scan's files to its values in the cube."""

import contextlib
import statistics
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import xarray as xr
from harness import Report

import heliocube
from heliocube.allsky.bands import FROM_BUCKET
from heliosat import floor, inputs
from heliosat.speed import CONUS

_HOUR, _DAYS, _NEW = pd.Timestamp("2019-10-31 19:00"), 30, 4


def measure(report: Report) -> None:
    for method, bands, target in ("heliosat", ["C01"], 2), ("allsky", FROM_BUCKET, 5):
        report.heading(
            f"{method}: simulated CONUS scans of {', '.join(bands)} at 0.02°, with a 30-day range and no map"
        )
        with tempfile.TemporaryDirectory() as folder:
            seconds, inflating = _follow(Path(folder), method, bands)
        report.add(f"{method}_seconds", seconds, f"at most {target}; median of {_NEW}")
        report.add(f"{method}_over_inflating", seconds / inflating)


def _follow(scratch: Path, method: str, bands: Sequence[str]) -> tuple[float, float]:
    """The history fills the hour of the day that the new scans fall in, so every chunk that they read is full."""
    slots = [_HOUR - pd.Timedelta(days=day, minutes=-5 * step) for day in range(_DAYS, -1, -1) for step in range(12)]
    folder = scratch / CONUS["satellite"]["source"]
    files = [[inputs.write_scan(folder, "C", slot, band) for band in bands] for slot in slots[:3]]
    for number, scan in enumerate(files):
        for file in scan:
            inputs.link_scans(file, folder, "C", slots[3 + number : -_NEW : 3])
    keys = CONUS | {"estimator": {"method": method, "dynamic_range": "30-day"}, "period": {"start": "2019-10-31"}}
    waits = []
    with contextlib.closing(
        heliocube.pipeline.follow(inputs.write_pipeline(scratch, "out", **keys), interval=0.01)
    ) as updates:
        next(updates)
        for slot in slots[-_NEW:]:
            for file in files[0]:
                inputs.link_scans(file, folder, "C", [slot])
            began = time.perf_counter()
            next(updates)
            waits.append(time.perf_counter() - began)
    assert xr.open_zarr(scratch / "out/irradiance.zarr")["ghi"].sel(time=slots[-1]).mean() > 50
    return statistics.median(waits), floor.inflating(files[0], None)
