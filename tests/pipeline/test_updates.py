"""However a cube came to its state, it equals one made in a single run."""

import contextlib
import random

import numpy as np
import pytest
import xarray as xr
import zarr
from support import jobs

import heliocube
from heliocube import HeliocubeError, pipeline, simulate
from heliocube.abi import image, names
from heliocube.cube import Array, Quality
from heliocube.pipeline.stages.radiance import Radiance

STRATEGIES = pytest.mark.parametrize("estimator", [{"dynamic_range": name} for name in ("monthly", "30-day")], ids=str)


def assert_like_a_fresh_run(settings):
    heliocube.run(fresh := settings | {"output": settings["output"] + "-fresh"})
    jobs.assert_same(settings, fresh)


def test_a_second_run_does_nothing(job, tmp_path):
    heliocube.run(job())
    before = {path: path.stat().st_mtime_ns for path in tmp_path.glob("out/*.zarr/**/*")}
    assert "nothing to do" in str(heliocube.run(job()))
    assert {path: path.stat().st_mtime_ns for path in tmp_path.glob("out/*.zarr/**/*")} == before


@STRATEGIES
@pytest.mark.parametrize(
    "first", [("2019-09-24", "2019-09-28T19:00"), ("2019-09-24", "2019-10-01"), ("2019-09-27T19:00", "2019-10-02")]
)
def test_a_longer_period_extends_the_cube_and_reads_no_file_twice(job, estimator, first):
    read = heliocube.run(job(estimator=estimator, period=jobs.period(*first))).files_read
    read += heliocube.run(settings := job(estimator=estimator)).files_read
    assert read == (jobs.cube(settings, "radiance")["status"] == 1).sum()
    assert_like_a_fresh_run(settings)


@STRATEGIES
@pytest.mark.parametrize("seed", range(3))
def test_scans_may_come_in_any_order(job, scans, tmp_path, estimator, seed):
    settings = job(estimator=estimator, satellite=str(tmp_path / "scans"), chunks={"time": 4, "x": 16})
    chance = random.Random(seed)
    for share in (0.4, 0.9, 1):
        jobs.linked(scans, tmp_path / "scans", lambda _, share=share: chance.random() < share)
        missing = heliocube.run(settings).missing
        assert bool(missing) == bool((jobs.cube(settings)["quality"] & int(Quality.MISSING_SCAN)).any())
    assert_like_a_fresh_run(settings)


def test_a_repeated_scan_replaces_the_earlier_one(job, scans, tmp_path):
    heliocube.run(settings := job(satellite=str(jobs.linked(scans, tmp_path / "scans"))))
    repeat = simulate.write_scans(tmp_path, jobs.BOUNDS, "2019-09-25T20:00", "2019-09-25T20:05", seed=3)[0]
    repeat.rename(tmp_path / "scans" / repeat.name.replace("_c2019268", "_c2019269"))
    assert heliocube.run(settings).files_read == 1
    assert_like_a_fresh_run(settings)


def test_scans_stay_when_their_files_are_deleted(job, scans, tmp_path):
    heliocube.run(settings := job(satellite=str(jobs.linked(scans, tmp_path / "scans"))))
    for path in (tmp_path / "scans").iterdir():
        path.unlink()
    heliocube.run(settings | {"estimator": {"conversion": "linear"}})
    heliocube.run(fresh := job("fresh", estimator={"conversion": "linear"}))
    jobs.assert_same(settings, fresh)


def test_appending_a_scan_reads_only_its_time_of_day(job, scans, tmp_path, monkeypatch):
    newest = jobs.file_for(scans, "27620")
    source = jobs.linked(scans, tmp_path / "scans", lambda path: path.name < newest.name)
    keys = {"estimator": {"dynamic_range": "30-day"}, "period": {"start": "2019-10-02", "step": "1h"}}
    heliocube.run(settings := job(satellite=str(source), chunks={"time": 1}, **keys))
    jobs.linked(scans, source, lambda path: path == newest)
    slots, read = set(), Array.read

    def spy(array, index, *rows):
        slots.update(index[:1] if array.variable.name == "C01" else ())
        return read(array, index, *rows)

    monkeypatch.setattr(Array, "read", spy)
    summary = heliocube.run(settings)
    assert (summary.files_read, summary.slots_computed) == (1, 1)
    assert len(slots) <= 12 + 1  # that time on each day, and the slot before
    assert_like_a_fresh_run(settings)


@pytest.mark.parametrize(
    ("keys", "anew"),
    [
        ({"estimator": {"conversion": "perez"}}, ["irradiance"]),
        ({"clearsky": {"turbidity": 2}}, ["irradiance"]),
        ({"estimator": "allsky"}, ["dynamic_range", "irradiance"]),
        ({"clearsky": {"elevation": 900}}, ["dynamic_range", "irradiance"]),
        ({"estimator": {"low_ranks": [1, 2]}}, ["dynamic_range", "irradiance"]),
        ({"estimator": {"dynamic_range": "30-day"}}, ["dynamic_range", "irradiance"]),
    ],
)
def test_other_settings_recompute_only_what_they_affect(job, keys, anew):
    period = jobs.period("2019-09-22")
    heliocube.run(job(period=period, estimator="heliosat"))
    summary = heliocube.run(settings := job(period=period, **{"estimator": "heliosat"} | keys))
    assert summary.files_read == 0
    assert [name for name in jobs.CUBES if f"Note      {name}.zarr was computed anew" in str(summary)] == anew
    assert_like_a_fresh_run(settings)


@pytest.mark.parametrize(
    ("keys", "difference"),
    [
        ({"region": {"bounds": jobs.BOUNDS, "resolution": 0.04}}, "region.resolution: 0.02 → 0.04"),
        ({"period": jobs.period(step="30min")}, "period.step: 60min → 30min"),
        ({"satellite": "goes-west"}, "→ goes-west"),
        ({"chunks": {"time": 2}}, "chunks.time: 24 → 2"),
    ],
)
def test_settings_that_would_mix_are_refused_with_the_difference(job, keys, difference):
    heliocube.run(job())
    with pytest.raises(HeliocubeError, match=difference):
        heliocube.run(job(**keys))
    assert heliocube.run(job()).slots_computed == 0


def test_a_shorter_period_loses_nothing(job):
    heliocube.run(job())
    assert "reached beyond" in str(heliocube.run(settings := job(period=jobs.period("2019-09-26", "2019-09-27"))))
    assert jobs.cube(settings).sizes["time"] == 216


@STRATEGIES
def test_following_waits_for_scans_and_keeps_the_cube_current(job, scans, tmp_path, estimator):
    (source := tmp_path / "scans").mkdir()
    settings = job(satellite=str(source), estimator=estimator, period={"start": "2019-09-22", "step": "1h"})
    files = sorted(scans.iterdir())
    with contextlib.closing(pipeline.follow(settings, interval=0.01)) as news:
        assert "holds no ABI files" in str(next(news))
        for count in range(78, 94):  # over a night and a midnight
            jobs.linked(scans, source, lambda path, count=count: path in files[:count])
            assert next(news).period.end - 3600 - names.parse(files[count - 1].name).end < 60
        with pytest.raises(HeliocubeError, match="Another run"):
            heliocube.run(settings)
    assert_like_a_fresh_run(settings)


@pytest.mark.parametrize("mishap", ["gone", "damaged"])
def test_a_scan_that_cannot_be_read_again_stays_until_it_can(job, scans, tmp_path, monkeypatch, mishap):
    source = jobs.linked(scans, tmp_path / "scans")
    heliocube.run(settings := job(satellite=str(source), period=jobs.period("2019-09-24", "2019-09-25")))
    before, file = jobs.cube(settings, "radiance")["C01"].load(), jobs.file_for(source, "26719")
    monkeypatch.setattr(Radiance, "version", 2)
    monkeypatch.setattr(image.Image, "radiance", lambda *given, usual=image.Image.radiance: usual(*given) * 1.5)
    jobs.replace(file, b"cut short") if mishap == "damaged" else file.unlink()
    for _ in range(2):
        assert heliocube.run(settings).used == before.notnull().any(["y", "x"]).sum()
    is_kept = (jobs.cube(settings, "radiance")["C01"] == before).all(["y", "x"])
    assert is_kept.sum() == 1 and is_kept.sel(time="2019-09-24T20:00")
    file.unlink(missing_ok=True)
    jobs.linked(scans, source)
    assert heliocube.run(settings).files_read == 1
    assert_like_a_fresh_run(settings)


def test_a_variable_that_a_user_adds_is_neither_a_change_nor_deleted(job):
    period = jobs.period("2019-09-24", "2019-09-25")
    heliocube.run(settings := job(period=period))
    cube, path = jobs.cube(settings), f"{settings['output']}/irradiance.zarr"

    def add():
        mine = xr.Dataset({"mine": (cube["ghi"].dims, cube["ghi"].values + 1)}, attrs=jobs.cube(settings).attrs)
        mine.attrs["coordinates"] = "status revision spatial_ref"
        mine.to_zarr(path, mode="a", zarr_format=2)

    add()
    assert heliocube.run(settings).slots_computed == 0
    add()
    assert heliocube.run(job(period=period, estimator={"conversion": "perez"})).slots_computed == 24
    np.testing.assert_array_equal(zarr.open_array(f"{path}/mine")[:], cube["ghi"].values + 1)
