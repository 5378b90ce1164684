"""samples.zarr and hourly.zarr resume, notice other inputs, and come out the same from a cluster."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client
from support import disk, jobs

import heliocube
from heliocube import downscale, forecast
from heliocube.forecast.sampling import samples
from heliocube.products.hourly import save_hours


@pytest.fixture(scope="module")
def cluster():
    options = {"processes": False, "n_workers": 1, "threads_per_worker": 2, "dashboard_address": "127.0.0.1:0"}
    with Client(**options, protocol="tcp", host="127.0.0.1", set_as_default=False) as client:
        yield client


class Tasks(list):
    """A `progress` that keeps how many tasks each stage had."""

    def __call__(self, stage, done, total):
        if not done:
            self.append((stage, total))


def stored(path):
    dataset = xr.open_zarr(path, chunks=None).load()
    assert dataset.attrs["is_complete"]
    return dataset


@pytest.mark.parametrize("kind", ["cube", "array"])
def test_samples(finished, tmp_path, cluster, monkeypatch, kind):
    monkeypatch.setattr(samples, "_MOST_PER_TASK", 64)
    source = finished["output"] if kind == "cube" else jobs.cube(finished)[["ghi"]].load()
    sampler, target = forecast.Sampler(source, window=3, stride=9, allow_look_ahead=True), tmp_path / "s.zarr"
    right = sampler.to_xarray()
    assert sampler.to_zarr(tmp_path / "c.zarr", progress=(whole := Tasks()), client=cluster) == right.sizes["sample"]
    xr.testing.assert_equal(stored(tmp_path / "c.zarr"), right)

    with disk.stopping(110) as stopped:
        sampler.to_zarr(target)
    assert stopped and not xr.open_zarr(target).attrs["is_complete"]
    sampler.to_zarr(target, progress=(rest := Tasks()))
    assert [name for name, _ in whole] == ["Counting", "Samples"] and rest[0][0] == "Samples" and rest[0] < whole[1]
    xr.testing.assert_equal(stored(target), right)
    sampler.to_zarr(target, progress=(again := Tasks()))
    assert not again


def test_samples_follow_their_source(job, tmp_path):
    def written(**keys):
        heliocube.run(settings := job(period=jobs.period("2019-09-24", "2019-09-25"), **keys))
        sampler = forecast.Sampler(settings["output"], allow_look_ahead=True)
        sampler.to_zarr(tmp_path / "s.zarr")
        xr.testing.assert_equal(stored(tmp_path / "s.zarr"), right := sampler.to_xarray())
        return right["index"]

    assert not written().equals(written(estimator={"conversion": "perez"}))


def test_hours(tmp_path, cluster):
    def hours(scale):
        coords = {"time": pd.date_range("2020-03-01", periods=20), "lat": [30.0, 31], "lon": np.linspace(-100, -90, 70)}
        totals = np.random.default_rng(0).uniform(2, 4, [len(axis) for axis in coords.values()]) * scale
        xr.DataArray(totals, coords, name="ghi", attrs={"units": "kWh m-2"}).to_netcdf(file)
        return downscale.estimate(xr.load_dataset(file).chunk())

    file, target = tmp_path / "days.nc", tmp_path / "h.zarr"
    right = hours(1)
    save_hours(right, tmp_path / "c.zarr", [file], {}, None, cluster.scheduler.address, whole := Tasks())
    xr.testing.assert_equal(stored(tmp_path / "c.zarr"), right)

    def stop_after_one(_, done, __):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        save_hours(right, target, [file], {}, progress=stop_after_one)
    save_hours(right, target, [file], {}, progress=(rest := Tasks()))
    assert (whole, rest) == ([("Downscaling", 2)], [("Downscaling", 1)])
    xr.testing.assert_equal(stored(target), right)
    save_hours(other := hours(1.1), target, [file], {})
    xr.testing.assert_equal(stored(target), other)
