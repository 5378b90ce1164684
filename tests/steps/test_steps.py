"""The steps against the pipeline, whose tasks cut the same work in other ways."""

import dataclasses
import tarfile
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.callbacks import Callback
from support import jobs

import heliocube
from heliocube import HeliocubeError, HeliocubeWarning, abi, estimators, products, simulate, steps
from heliocube.cube import Quality, Status, Variable, schema

PERIOD = {"start": "2019-09-24", "end": "2019-10-03", "step": "1h"}
NOON = {"time": 9}
FLUXES = ["ghi", "dni", "dhi", "ghi_clear", "dni_clear"]


@pytest.fixture(scope="module")
def files(scans):
    return abi.open_scans(scans)


@pytest.fixture(scope="module")
def opened(files):
    """Those of the period, but for two by day."""
    found = files.sel(time=slice("2019-09-23T23:30", "2019-10-02T23:30")).load()
    return found.drop_sel(time=found["time"].sel(time=slice("2019-09-25T19:30", "2019-09-25T21:30")))


@pytest.fixture(scope="module")
def radiance(opened):
    return opened.helio.reproject(jobs.BOUNDS, 0.02)


@pytest.fixture(scope="module")
def cube(radiance):
    return radiance.helio.estimate()


def stored(path):
    return xr.open_zarr(path, chunks=None, decode_coords="all").load()


def assert_stored(found, expected, steps=0.51):
    """Within the rounding of a cube."""
    np.testing.assert_array_equal(found["time"], expected["time"])
    for name, step in (dict.fromkeys(FLUXES, 0.1) | {"cloud_index": 1e-4, "quality": 0}).items():
        np.testing.assert_allclose(found[name], expected[name], atol=steps * step, rtol=0, err_msg=name)


def one_by_one(radiance, dynamic_range="monthly", **options):
    normalised = radiance.helio.normalise()
    index = normalised.helio.cloud_index(normalised.helio.dynamic_range(dynamic_range))
    return index.helio.irradiance(radiance.helio.clear_sky(), **options)


def test_from_files_to_a_cube_the_steps_store_what_the_pipeline_does(files, finished, tmp_path):
    radiance = files.helio.reproject(jobs.BOUNDS, resolution=0.02).helio.to_slots(**PERIOD)
    radiance.helio.estimate().helio.to_zarr(tmp_path / "irradiance.zarr", precision=0.1)
    found, expected = stored(tmp_path / "irradiance.zarr"), jobs.cube(finished).load()
    for name in [*expected.data_vars, "time", "status"]:
        np.testing.assert_array_equal(found[name], expected[name], err_msg=name)
    np.testing.assert_allclose(found["x"], expected["x"], atol=1e-9)
    assert found.rio.crs == "EPSG:4326" and "simulated" in found.attrs["source"]


@pytest.mark.parametrize("dynamic_range", ["monthly", "30-day"])
def test_any_chunks_and_the_single_steps_give_the_pipelines_values(job, scans, tmp_path, dynamic_range):
    keys = {"dynamic_range": dynamic_range, "conversion": "perez"}
    source = jobs.linked(scans, tmp_path / "scans", lambda path: "_e201927019" not in path.name)
    period = jobs.period("2019-09-22", "2019-10-02")
    heliocube.run(settings := job(satellite=str(source), estimator=keys, period=period))
    expected = jobs.cube(settings).load()
    assert (expected["quality"] & Quality.MISSING_SCAN).any() and (expected["quality"] == 0).any()
    radiance = stored(f"{settings['output']}/radiance.zarr").sel(time=expected["time"])
    for chunks in ({"time": 7}, {"time": 50, "y": 9, "x": 17}):
        assert_stored(radiance.chunk(chunks).helio.estimate(**keys).compute(), expected)
    assert_stored(one_by_one(radiance.chunk(time=31, x=20), **keys).compute(), expected)


@pytest.mark.parametrize(
    ("region", "resampling"),
    [({"resolution": 0.05}, None), ({"crs": "EPSG:3310", "resolution": 900}, "bilinear"), ({"crs": "native"}, None)],
)
def test_reprojection_gives_the_pipelines_radiance_for_bands_of_any_size(job, tmp_path, region, resampling):
    period = jobs.period("2019-10-01T19:00", "2019-10-01T21:00")
    simulate.write_scans(tmp_path / "scans", jobs.BOUNDS, period["start"], period["end"], minutes=60, bands=[1, 7])
    satellite = {"source": str(tmp_path / "scans"), "bands": [1, 7], "resampling": resampling}
    heliocube.run(settings := job(region={"bounds": jobs.BOUNDS} | region, period=period, satellite=satellite))
    scans = abi.open_scans(tmp_path / "scans").chunk(x=23)
    found, expected = (
        scans.helio.reproject(jobs.BOUNDS, **region, resampling=resampling),
        jobs.cube(settings, "radiance"),
    )
    for name in ("C01", "C07", "x", "y"):
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-7)


def test_satdl_gives_the_pipelines_values_in_any_chunks(job, tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "promises/releases/764f178/files.tar.xz") as archive:
        (model := tmp_path / "satdl.model").write_bytes(archive.extractfile("models/satdl.model").read())
    period, around = jobs.period("2019-10-01T13:00", "2019-10-01T18:00"), [-123, 37, -121.8, 38]
    simulate.write_scans(
        tmp_path / "scans", around, period["start"], period["end"], minutes=60, bands=[1, 7], product="MCMIP"
    )
    keys = {"method": "satdl", "model": str(model), "blend": True}
    heliocube.run(settings := job(satellite=str(tmp_path / "scans"), period=period, estimator=keys))
    expected = jobs.cube(settings)
    assert (expected["ghi"][-1] > 0).all()
    radiance = abi.open_scans(tmp_path / "scans").helio.reproject(jobs.BOUNDS, margin=4).helio.to_slots(**period)
    for chunks in ({}, {"time": 2, "y": 7, "x": 16}):
        with pytest.warns(HeliocubeWarning, match="simulated scenes"):
            # BLAS rounds differently for each shape of tile.
            assert_stored(radiance.chunk(chunks).helio.estimate(**keys).compute(), expected, steps=0.6)


def test_scans_at_their_own_times_differ_from_slots_only_by_the_gaps(radiance, tmp_path):
    cube = radiance.helio.estimate(slot_time=False)
    assert (cube["time"] == radiance["time"]).all()
    by_day = cube.isel(time=(cube["ghi_clear"] > 0).any(["y", "x"]))
    found = stored(by_day.helio.to_zarr(tmp_path / "a.zarr", precision=0.1, **PERIOD))
    expected = radiance.helio.to_slots(**PERIOD).helio.estimate(slot_time=False)
    # A slot at midnight UTC takes the turbidity of the next day.
    alike = {"time": ((found["time"].dt.hour != 0) & (found["status"] != Status.MISSING)).values}
    np.testing.assert_allclose(found["ghi"][alike], expected["ghi"][alike], atol=0.051)
    np.testing.assert_array_equal(found["quality"][alike], expected["quality"][alike])
    gap = found.sel(time="2019-09-25T20:00")
    assert gap["status"] == Status.MISSING and gap["ghi"].isnull().all() and (gap["ghi_clear"] > 500).all()


def test_a_slot_takes_the_nearest_scan():
    times = pd.to_datetime(["2019-10-01T17:58", "2019-10-01T18:11", "2019-10-01T18:26", "2019-10-01T19:33"])
    series = xr.DataArray([1.0, 2, 3, 4], {"time": times}).assign_coords(latitude=37, longitude=-100)
    found = steps.to_slots(series, "30min")
    assert found.indexes["time"].equals(pd.date_range("2019-10-01T18:00", periods=4, freq="30min"))
    np.testing.assert_array_equal(found, [1, 3, np.nan, 4])
    assert steps.to_slots(series).dropna("time")["time"].dt.minute.values.tolist() == [0, 15, 30, 35]


def test_each_step_is_lazy_and_chunked_in_time_and_space(opened):
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed early")):
        radiance = opened.chunk(time=1).assign_coords(opened.coords).helio.reproject(jobs.BOUNDS, 0.02).helio.to_slots()
        radiance = radiance.chunk(y=10).assign_coords(radiance.coords)
        normalised = radiance.helio.normalise()
        bounds = normalised.helio.dynamic_range()
        index, clear = normalised.helio.cloud_index(bounds), radiance.helio.clear_sky()
        results = [radiance["C01"], normalised, bounds["low"], bounds["high"], index["cloud_index"], clear["ghi_clear"]]
        results += [index.helio.irradiance(clear)["ghi"], radiance.helio.estimate()["ghi"], radiance.helio.windows(3)]
    for each in results:
        assert max(each.chunksizes["time"]) <= 24 and max(each.chunksizes["y"]) == 10


def test_one_image_reads_only_the_scans_that_bear_on_it(radiance):
    read = set()

    def noting(values, block_id):
        read.add(block_id[0])
        return values

    lazy = radiance["C01"].chunk(time=1)
    lazy = lazy.copy(data=lazy.data.map_blocks(noting, meta=lazy.data._meta))
    lazy.helio.estimate()["ghi"].sel(time="2019-10-02T20:00", method="nearest").compute()
    times = radiance["time"][sorted(read)]
    assert times.min() > np.datetime64("2019-09-30T23:00") and not times.dt.hour.isin(range(4, 12)).any()


class Held(Callback):
    """The most bytes of arrays that the scheduler holds at once."""

    most = 0

    def _posttask(self, key, result, graph, state, worker):
        found = (
            each
            for value in state["cache"].values()
            for each in (value.values() if isinstance(value, dict) else [value])
        )
        self.most = max(self.most, sum(each.nbytes for each in found if isinstance(each, np.ndarray)))


@pytest.mark.parametrize("chain", [steps.estimate, one_by_one])
def test_what_is_held_does_not_grow_with_the_period(radiance, tmp_path, chain):
    def held(days):
        times = pd.date_range("2019-09-22T17:00", periods=days * 4, freq="6h")
        values = dask.array.random.default_rng(0).uniform(50, 400, (len(times), 20, 30), chunks=(1, -1, -1))
        scans = xr.DataArray(values, {"time": times, "y": radiance["y"], "x": radiance["x"]}).rio.write_crs(4326)
        with Held() as counter, dask.config.set(scheduler="synchronous"):
            chain(scans).helio.to_zarr(tmp_path / f"{days}.zarr")
        return counter.most

    assert held(60) < 1.3 * held(15)


def test_a_step_can_be_replaced(radiance, cube):
    normalised = radiance.helio.normalise()
    low, high = normalised.min("time"), 600
    own = ((normalised - low) / (high - low)).helio.irradiance(
        cube[["ghi_clear", "dni_clear"]] / 2, conversion="linear"
    )
    noon = NOON
    index = (0.02 + 0.98 * (1 - (normalised[noon] - low) / (high - low))).clip(0.02, 1.2)
    np.testing.assert_allclose(own["ghi"][noon], index * cube["ghi_clear"][noon] / 2, rtol=1e-5)
    assert (own["quality"][noon] == 0).all() and (own["quality"] == Quality.NIGHT).any()
    found = radiance.helio.estimate(bounds={"low": low, "high": high})
    np.testing.assert_allclose(found["cloud_index"][noon], own["cloud_index"][noon], atol=1e-3)


@dataclasses.dataclass
class Smoothed(estimators.Estimator):
    """Gives the mean of the cells above and below, and the radiance of the slot before."""

    name, bands, halo = "smoothed", ("C01",), 1
    variables = (*schema.IRRADIANCE, Variable("before", schema.SPACE_TIME, "<f4"))
    factor: float = 1.0

    def neighbours(self, lowest, highest, step):
        return np.ones(len(lowest), int), np.zeros(len(lowest), int)

    def estimate(self, block):
        now, before = (block.read_radiance("C01", rows) for rows in (block.wanted, (block.wanted - 1).clip(0)))
        ghi = self.factor * (now[:, :-2, 1:-1] + now[:, 2:, 1:-1]).reshape(len(now), -1) / 2
        yield slice(None), block.fields(ghi) | {"before": before[:, 1:-1, 1:-1].reshape(len(now), -1)}


def test_a_registered_estimator_gets_its_halo_and_neighbours(radiance, monkeypatch, tmp_path):
    monkeypatch.setattr(estimators.table, "_ESTIMATORS", dict(estimators.table._ESTIMATORS))
    estimators.register(Smoothed)
    day = radiance["C01"].sel(time=slice("2019-09-24T15:30", "2019-09-24T23:30"))
    found = day.chunk(time=3, y=7).helio.estimate(method="smoothed", factor="2")
    inner = {"y": slice(1, -1), "x": slice(1, -1)}
    np.testing.assert_allclose(found["ghi"], (day.shift(y=1) + day.shift(y=-1))[inner])
    np.testing.assert_array_equal(stored(found.helio.to_zarr(tmp_path / "a.zarr"))["before"][1:], day[inner][:-1])
    with pytest.raises(HeliocubeError, match="smoothed has no step `cloud_index`"):
        day.helio.normalise().helio.cloud_index({"low": 1, "high": 2}, "smoothed")


def test_windows_hold_reflectance_over_the_cosine(radiance):
    noon = radiance.isel(time=[NOON["time"]])
    found = noon.chunk(x=7).helio.windows(5).isel(time=0, y=3, x=6, band=0)
    around = noon.isel(y=slice(3, 8), x=slice(6, 11))
    assert found["x"] == around["x"][2] and found.dims == ("row", "column")
    cosine = np.cos(np.radians(heliocube.clearsky.estimate(around)["apparent_zenith"]))
    np.testing.assert_allclose(found, (around["C01"] * np.pi * 1.003**2 / 2017 / cosine)[0], rtol=0.005)


def test_the_commands_read_a_written_cube_and_the_accessor_agrees_with_them(cube, tmp_path):
    path = cube.helio.to_zarr(tmp_path / "irradiance.zarr", precision=0.1)
    assert "2 missing" in (words := products.describe(path)) and "dynamic_range monthly" in words
    assert products.save_map(tmp_path, tmp_path / "map.tif") == "2019-10-02 20:00 UTC"
    site, own = products.point(path, 37.5, -122.3), cube.helio.to_slots().helio.point(37.5, -122.3)
    xr.testing.assert_allclose(site[FLUXES], own[FLUXES], atol=0.051)
    station = simulate.measure(37.5, -122.3, PERIOD["start"], PERIOD["end"], minutes=5)
    assert products.validate(path, [station]).scores["nrmse"].min() < 0.3
    assert "simulated ABI scans" in (tmp_path / products.save_report(path)).read_text()

    daily = cube.helio.totals("daily")
    xr.testing.assert_equal(daily["ghi"].variable, stored(tmp_path / "resource/daily.zarr")["ghi"].variable)
    hours = cube["ghi"].sel(time=slice("2019-09-28T08:00", "2019-09-29T08:00"))
    np.testing.assert_allclose(daily["ghi"].sel(time="2019-09-28"), hours.sum("time") / 1000, rtol=1e-3)


def test_plot_draws_the_image(cube):
    from matplotlib import pyplot

    axes = cube["ghi"].isel(NOON).helio.plot().axes[0]
    np.testing.assert_array_equal(axes.images[0].get_array(), cube["ghi"][NOON])
    assert axes.get_title("left").startswith("Simulated: Global horizontal irradiance, 2019-09-24 19:59")
    pyplot.close("all")


def test_a_cube_can_be_replaced_by_what_is_computed_from_it(cube, tmp_path):
    path = cube.isel(time=slice(8, 32)).assign(extra=cube["ghi"]).helio.to_zarr(tmp_path / "irradiance.zarr")
    (tmp_path / "irradiance.zarr/notes.txt").write_text("mine")
    first, earlier = stored(path), xr.open_zarr(path, decode_coords="all").drop_vars("extra")
    products.resource_maps(path, formats=())
    total = stored(tmp_path / "resource/whole.zarr")["ghi"]

    failing = earlier["ghi"].data.map_blocks(lambda _: 1 / 0, meta=earlier["ghi"].data._meta)
    with pytest.raises(ZeroDivisionError):
        earlier.assign(ghi=earlier["ghi"].copy(data=failing)).helio.to_zarr(path)
    xr.testing.assert_identical(stored(path), first)

    earlier.assign(ghi=earlier["ghi"] / 2).helio.to_zarr(path, precision=0.1)
    np.testing.assert_allclose(stored(path)["ghi"], first["ghi"] / 2, atol=0.051)
    assert {each.name for each in (tmp_path / "irradiance.zarr").iterdir()} & {"notes.txt", "extra", ".heliocube"} == {
        "notes.txt"
    }
    products.resource_maps(path, formats=())
    np.testing.assert_allclose(stored(tmp_path / "resource/whole.zarr")["ghi"], total / 2, rtol=1e-3)


def test_neither_to_zarr_nor_a_pipeline_replaces_the_others_cube(cube, job, tmp_path):
    noon = cube.isel(NOON)
    heliocube.run(settings := job(period=jobs.period("2019-09-24T20:00", "2019-09-24T21:00")))
    noon.to_zarr(tmp_path / "foreign.zarr", zarr_format=2)
    (tmp_path / "out/irradiance.zarr").rename(tmp_path / "moved.zarr")
    (tmp_path / "file.zarr").write_text("mine")
    noon.helio.to_zarr(tmp_path / "ours/irradiance.zarr")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.zarr/**/*") if path.is_file()}
    for name, cause in {
        "foreign.zarr": "not written by heliocube",
        "moved.zarr": "not written by to_zarr",
        "out/irradiance.zarr": "output of a pipeline",
        "out/radiance.zarr": "keeps another cube",
        "file.zarr": "is a file",
    }.items():
        with pytest.raises(HeliocubeError, match=cause):
            noon.helio.to_zarr(tmp_path / name)
    with pytest.raises(HeliocubeError, match=r"ours/irradiance.zarr (is another kind|stands without)"):
        heliocube.run(settings | {"output": str(tmp_path / "ours")})
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*.zarr/**/*") if path.is_file()}


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda s, r, c: s.helio.reproject("calfornia"), "Did you mean 'california'"),
        (lambda s, r, c: s.helio.reproject("florida"), "outside the scans"),
        (lambda s, r, c: s.helio.reproject("california", 2000), "in degrees, and 2000"),
        (lambda s, r, c: r.helio.reproject("california"), "not on the fixed grid"),
        (lambda s, r, c: r.helio.estimate(method="heliostat"), "Did you mean 'heliosat'"),
        (lambda s, r, c: r.helio.estimate(band=2), "lacks C02"),
        (lambda s, r, c: r.helio.estimate(bounds={"low": r["C01"][:, :5], "high": 1}), "differ in their times"),
        (lambda s, r, c: r.helio.dynamic_range(), "Call `normalise` first"),
        (lambda s, r, c: r.helio.windows(4), "odd size"),
        (lambda s, r, c: r.helio.windows(21), "at least 21 cells"),
        (lambda s, r, c: r.helio.to_slots("7min"), "multiple of 5min"),
        (lambda s, r, c: r.helio.to_slots(start="2020-01-01"), "runs from 2019-09-2"),
        (lambda s, r, c: r.helio.to_zarr("unwritten.zarr"), "lacks ghi"),
        (lambda s, r, c: c.sortby("y").helio.to_zarr("unwritten.zarr"), "y descending"),
        (lambda s, r, c: c.helio.point(37.5, 122.3), "west is negative"),
        (lambda s, r, c: c.helio.totals("weekly"), "Unknown period"),
        (lambda s, r, c: c["ghi"].helio.plot(), r"isel\(time=0\)"),
    ],
)
def test_bad_input_is_explained(opened, radiance, cube, call, cause):
    with pytest.raises(HeliocubeError, match=cause):
        call(opened, radiance, cube)
