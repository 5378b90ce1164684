"""Writes a release's archive: simulated inputs, a model of each kind, and its outputs and predictions from them.

For the next release, add any new kind of cube or model to project.py. Then, in a checkout of that release:

    PYTHONPATH=src:tests python -m promises.write_files tests/promises/releases/NAME

The tests take every folder in releases/. Never write an earlier release's files again with later code.
"""

import os
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
from promises import project
from promises.project import BOUNDS, END, LATER_END, SCANNED

import heliocube
from heliocube import clearsky, downscale, forecast, nwp, pipeline, products, satdl, simulate

PLACES = {"East": (37.31, -121.27), "West": (37.29, -121.29)}
TEST_START, TRAINING_END = "2019-09-24", "2019-09-26"
# A weather file's fingerprint holds its time of modification, of which any file system keeps whole, even seconds.
MODIFIED = 1_600_000_000


def record(name, start, end):
    """A simulated station, with weather that differs from day to day."""
    found = simulate.measure(*PLACES[name], start, end, name=name, minutes=5)
    days, day = np.unique(found["time"].values.astype("datetime64[D]"), return_inverse=True)
    random = np.random.default_rng(0)
    for variable, (mean, spread) in {"temp_air": (21, 5), "relative_humidity": (55, 14)}.items():
        found[variable] = "time", random.normal(mean, spread, len(days))[day]
    return found


def write_scans(folder, start, end, minutes=60):
    simulate.write_scans(folder, SCANNED, start, end, minutes=minutes, bands=[1, 7], product="MCMIP")


def write_inputs():
    write_scans("scans", "2019-09-26T09:00", "2019-10-01T08:00", minutes=180)
    write_scans("scans", "2019-10-01T08:00", LATER_END)
    simulate.write_runs("runs", BOUNDS, "2019-10-02", LATER_END, hours=10, cycles=[12])
    for path in Path("runs").rglob("*"):
        os.utime(path, (MODIFIED, MODIFIED))
    Path("stations").mkdir()
    for name, (latitude, longitude) in PLACES.items():
        table = record(name, "2019-10-02T08:00", LATER_END).reset_coords(drop=True).to_dataframe().round()
        table = table.drop(columns="dhi").tz_localize("UTC").rename_axis("middle time")
        table.assign(station=name, latitude=latitude, longitude=longitude).to_csv(f"stations/{name}.csv")


def trained_models(scratch):
    """They are trained briefly, on earlier days, and need no skill."""
    write_scans(scratch / "scans", "2019-09-16", TRAINING_END)
    simulate.write_runs(scratch / "runs", BOUNDS, "2019-09-04", TRAINING_END, hours=10, cycles=[12])
    records = [record(name, "2019-07-15", TRAINING_END) for name in PLACES]
    east = records[0]
    keys = {
        "region": {"bounds": SCANNED, "resolution": 0.02},
        "period": {"start": "2019-09-16", "end": TRAINING_END, "step": "1h"},
        "satellite": {"source": str(scratch / "scans"), "bands": [1, 7]},
        "estimator": {"dynamic_range": "30-day"},
        "map": False,
        "output": str(scratch / "out"),
    }
    heliocube.run(keys)
    pipeline.write_windows(keys, records, window=9)
    brief = {"test_from": TEST_START, "tries": 1}
    yield "satdl", satdl.train(keys["output"], bands=[1, 7], window=9, **brief)
    yield "satdl-without-attention", satdl.train(keys["output"], "dnn8", bands=[1], window=9, **brief)
    yield "turbidity", clearsky.train_turbidity(east, tries=1)
    yield "blue-skies", clearsky.train_blue_skies(east)
    tracker = clearsky.Tracker(*PLACES["East"], highest=4.5)
    tracker.run(east)
    yield "tracker", tracker
    runs, inputs = nwp.open_runs(scratch / "runs").load(), {"variables": ["cloud_cover"], "window": 1}
    yield "day-ahead-tree", forecast.train_day_ahead(runs, records, "tree", **inputs, **brief)
    yield "day-ahead-ensemble", forecast.train_day_ahead(runs, records, "ensemble", keep=2, **inputs, **brief)
    yield "day-ahead-knn", forecast.train_day_ahead(runs, east, "knn", mount="fixed", **inputs, **brief)
    yield "intraday", forecast.train_intraday(forecast.Sampler(keys["output"], records, window=9), epochs=5, **brief)
    for learner in ("mlp", "gru"):
        yield f"downscale-{learner}", downscale.train(east, learner, epochs=2, **brief)


def write_project(scratch):
    write_inputs()
    for name, model in trained_models(scratch):
        model.save(f"models/{name}.model")
    for name in project.PIPELINES:
        project.update(name, END)
    products.save_map("satdl", "ghi.png")
    Path("predictions").mkdir()
    for name in project.MODELS:
        np.savez(f"predictions/{name}.npz", **project.predict(name))
    # Or the turbidity model itself would not be used.
    assert not project.predict("turbidity")["is_climatology"].any()
    assert not project.open_cube("monthly/atmosphere.zarr")["is_climatology"].all()


def anonymous(member):
    return member.replace(mtime=MODIFIED, uid=0, gid=0, uname="", gname="", deep=False)


def main(release):
    release.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as scratch, project.inside(folder):
        write_project(Path(scratch))
        with tarfile.open(release / "files.tar.xz", "x:xz", preset=9) as archive:
            for path in sorted(Path().iterdir()):
                archive.add(path, filter=anonymous)


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
