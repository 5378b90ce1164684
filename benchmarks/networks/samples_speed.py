"""Shuffled samples from the sampler, against xarray and NumPy on the same Zarr."""

import itertools
import json
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from harness import Report, cost_of
from heliosat import inputs
from numpy.lib.stride_tricks import sliding_window_view

import heliocube
from heliocube import forecast

_DAYS, _ROUNDS, _BATCH = 3, 3, 256
_LAGS, _SIDE, _AHEAD = 13, 11, np.arange(3, 37, 3)


def measure(report: Report) -> None:
    report.heading(f"Shuffled 13 × 11 × 11 samples with 12 targets, from {_DAYS} days of 350 × 350 cells (simulated)")
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        for day, minutes in itertools.product(range(_DAYS), range(150, 780, 5)):
            inputs.write_scan(home / "scans", "M1", inputs.START + pd.Timedelta(days=day, minutes=minutes))
        period = {"start": str(inputs.START), "end": str(inputs.START + pd.Timedelta(days=_DAYS))}
        keys = {"satellite": str(home / "scans"), "estimator": {"dynamic_range": "30-day"}, "map": False}
        heliocube.run(keys | {"region": {"bounds": inputs.BOUNDS}, "period": period, "output": str(home / "out")})
        compare(report, folder)


def compare(report: Report, folder: str) -> None:
    _list_samples(folder)
    _check_peer(folder)
    runs: dict[str, list[tuple[float, float]]] = {"ours": [], "peer": [], "one_day": []}
    for name in [*["ours", "peer"] * _ROUNDS, "one_day"]:
        code = (
            f"import sys; sys.path[:0] = [{str(Path(__file__).parents[1])!r}]; import {__name__} as m; "
            f"m.run({name!r}, {folder!r})"
        )
        runs[name].append((cost_of("-c", code).gigabytes, json.loads(Path(folder, "rate.json").read_text())))
    gigabytes, rates = ({name: statistics.median(each[at] for each in runs[name]) for name in runs} for at in (0, 1))
    report.add("samples_per_second", rates["ours"], f"through one epoch, from opening the cube; median of {_ROUNDS}")
    report.add("peer_samples_per_second", rates["peer"], "a day at a time, gathered by NumPy")
    report.add("samples_speedup", rates["ours"] / rates["peer"], "over 1")
    report.add("samples_gigabytes", gigabytes["ours"])
    report.add("peer_gigabytes", gigabytes["peer"])
    report.add("samples_memory_growth", gigabytes["ours"] / gigabytes["one_day"], f"{_DAYS} days over 1")


def run(name: str, folder: str) -> None:
    # Both load modules on first use, which is timed on neither side.
    xr.open_zarr(f"{folder}/out/irradiance.zarr", chunks=None)["ghi"][0, 0, 0].load()
    next(forecast.Sampler(f"{folder}/out").batches(1))
    end, began = inputs.START + pd.Timedelta(days=1 if name == "one_day" else _DAYS), time.perf_counter()
    if name == "peer":
        batches = _peer(folder)
    else:
        batches = forecast.Sampler(f"{folder}/out", end=end).batches(_BATCH, shuffle=True)
    count = sum(len(batch["index"]) for batch in batches)
    Path(folder, "rate.json").write_text(json.dumps(count / (time.perf_counter() - began)))


def _list_samples(folder: str) -> None:
    """The slot, row and column of each of the sampler's, so that the peer gives the same ones."""
    sampler = forecast.Sampler(f"{folder}/out")
    np.save(Path(folder, "samples.npy"), np.vstack([_places(sampler, batch) for batch in sampler.batches(4096)]))


def _places(sampler: forecast.Sampler, batch: dict[str, np.ndarray]) -> np.ndarray:
    return np.column_stack([np.searchsorted(sampler.frames.times, batch["time"]), sampler.recipe.cells[batch["site"]]])


def _peer(folder: str) -> Iterator[dict[str, np.ndarray]]:
    """It loads a day's daylight, and shuffles within that. It is spared the sun, the clear sky and the gaps."""
    cube = xr.open_zarr(f"{folder}/out/irradiance.zarr", chunks=None)
    places, random = np.load(Path(folder, "samples.npy")), np.random.default_rng(0)
    days = places[:, 0] // (cube.sizes["time"] // _DAYS)
    for day in random.permutation(_DAYS):
        own = random.permutation(places[days == day])
        first = own[:, 0].min() - _LAGS + 1
        block = cube[["ghi", "ghi_clear"]].isel(time=slice(first, own[:, 0].max() + _AHEAD[-1] + 1))
        with np.errstate(invalid="ignore", divide="ignore"):
            index = np.divide(block["ghi"].values, block["ghi_clear"].values, dtype=np.float32)
        windows = sliding_window_view(index, (_LAGS, _SIDE, _SIDE))
        for batch in np.split(own, range(_BATCH, len(own), _BATCH)):
            slots, rows, columns = (batch - [first, 0, 0]).T
            yield {
                "place": batch,
                "index": windows[slots - _LAGS + 1, rows - _SIDE // 2, columns - _SIDE // 2],
                "target_index": index[slots[:, None] + _AHEAD, rows[:, None], columns[:, None]],
            }


def _check_peer(folder: str) -> None:
    """Images that stand in for others, and targets under a low sun, are the sampler's alone."""
    sampler, theirs = forecast.Sampler(f"{folder}/out"), next(_peer(folder))
    wanted = {tuple(place): at for at, place in enumerate(theirs["place"].tolist())}
    for batch in sampler.batches(4096):
        for row, place in enumerate(_places(sampler, batch).tolist()):
            if (at := wanted.pop(tuple(place), None)) is None:
                continue
            for name, is_plain in (
                ("index", ~batch["is_filled"][row]),
                ("target_index", ~np.isnan(batch["target_index"][row])),
            ):
                if not np.allclose(batch[name][row, is_plain], theirs[name][at, is_plain], atol=1e-4):
                    sys.exit("The two ways give different samples.")
