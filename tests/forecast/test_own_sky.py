"""Forecasts have the clear sky of irradiance.zarr, as far as it was known when they were issued."""

import pickle
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import jobs, skies

import heliocube
from heliocube import HeliocubeError, HeliocubeWarning, clearsky, forecast, pipeline, products, simulate
from heliocube.clearsky import choice
from heliocube.clearsky.known import as_known
from heliocube.clearsky.site import ClearSky, Site
from heliocube.cube import locating
from heliocube.forecast import runs
from heliocube.forecast.frames import open_frames
from heliocube.forecast.intraday.issue import Issuer
from heliocube.forecast.intraday.methods import Persistence
from heliocube.forecast.sampling.truth import Measured
from heliocube.forecast.sky import Sky
from heliocube.geometry import Box
from heliocube.geometry.slots import to_seconds

BOUNDS, PLACE = [-122.44, 37.46, -122.34, 37.54], (37.51, -122.39)
DAY, ISSUE = "2019-09-25", "2019-09-25T18:00"
FIELDS = ["ghi", "cloud_cover", "precipitable_water", "temp_air", "relative_humidity", "terrain"]
HOURS = pd.to_timedelta([1, 2, 3], "h")


@pytest.fixture(scope="module")
def home(tmp_path_factory, scans):
    """The run of 00:00 reaches through the day. That of 18:00 is of another world, and is not out at the issue time."""
    home = tmp_path_factory.mktemp("own-sky")
    jobs.linked(scans, home / "scans", lambda path: "_e2019268" in path.name)
    simulate.write_runs(home / "runs", BOUNDS, DAY, f"{DAY}T01:00", hours=25, cycles=[0])
    simulate.write_runs(home / "later", BOUNDS, DAY, "2019-09-26", hours=7, cycles=[18], seed=1)
    record = skies.record(290, 60).sel(time=slice("2019-08-25", None))
    clearsky.train_turbidity(record, learner="linear").save(home / "turbidity.model")
    clearsky.train_blue_skies(record, learner="basic").save(home / "blue.model")
    haze(0.4).isel(time=0, drop=True).to_netcdf(home / "aod.nc")
    return home


def haze(values, times=(DAY,)):
    coords = {"time": pd.to_datetime(list(times)), "lat": [37.0, 38.0], "lon": [-123.0, -122.0]}
    values = np.broadcast_to(values, len(times))[:, None, None] * np.array([[1, 1.5], [0.5, 1]])
    return xr.DataArray(values, coords, name="aod")


def run(home, output, sky, runs="runs", **keys):
    """Names of files are those in `home`."""
    sky = {key: str(home / each) if "." in str(each) and isinstance(each, str) else each for key, each in sky.items()}
    own = {
        "region": {"bounds": BOUNDS, "resolution": 0.02},
        "period": jobs.period(f"{DAY}T15:00", f"{DAY}T22:00"),
        "estimator": {"method": "allsky", "dynamic_range": "30-day", "bands": [1]},
        "weather": {"source": str(home / runs), "cycles": [0, 18], "horizon": 25, "fields": FIELDS},
        "day_ahead": "cloud-scaling",
        "chunks": {"x": 3},
        "clearsky": sky,
    }
    settings = jobs.pipeline(home / "scans", output, **own | keys)
    return settings, heliocube.run(settings)


@pytest.fixture(scope="module")
def hazy(home):
    """auto with the weather's water and a map of aerosol. Tests must not change it."""
    return run(home, home / "hazy", {"aod": "aod.nc"})[0]


@pytest.fixture
def output(hazy, tmp_path):
    return shutil.copytree(hazy["output"], tmp_path / "out")


def issued(output, time=ISSUE, **keys):
    return forecast.next_hours(output, "persistence", time, allow_look_ahead=True, **keys).isel(reference_time=0)


def sampled(output, stations=None, **keys):
    keys = {"window": 1, "start": ISSUE, "end": f"{DAY}T18:01", "horizons": [60, 120, 180]} | keys
    return forecast.Sampler(output, stations, **keys).to_xarray()


def in_cube(output, name="ghi_clear"):
    return jobs.cube({"output": output})[name].sel(time=pd.Timestamp(ISSUE) + HOURS).values


@pytest.mark.parametrize(
    "sky",
    [
        {"model": "rest2", "aod": "aod.nc", "water": "weather"},
        {"model": "blue.model"},
        {"turbidity": "turbidity.model"},
        {"turbidity": "weather", "aod": "aod.nc"},
    ],
    ids=str,
)
def test_both_kinds_of_forecast_have_the_clear_sky_of_the_cube(home, output, sky):
    settings, _ = run(home, output, sky)
    expected = in_cube(output)
    with warnings.catch_warnings():
        warnings.simplefilter("error", HeliocubeWarning)
        found, ahead = issued(output), jobs.cube(settings, "day_ahead")
        in_memory = forecast.day_ahead(jobs.cube(settings, "weather").isel(x=[1, 4]), "cloud-scaling")
    np.testing.assert_allclose(found["ghi_clear"].sel(step=HOURS), expected, atol=0.3)
    np.testing.assert_allclose(ahead["ghi_clear"][0].sel(step=HOURS + pd.Timedelta("18h")), expected, atol=0.3)
    np.testing.assert_allclose(in_memory["ghi_clear"][0], ahead["ghi_clear"][0, ..., [1, 4]], atol=0.06)
    now = jobs.cube(settings).sel(time=ISSUE)
    np.testing.assert_allclose((found["ghi"] / found["ghi_clear"])[0], now["ghi"] / now["ghi_clear"], rtol=1e-3)
    usual = clearsky.estimate(jobs.cube(settings), "ineichen")["ghi_clear"]
    assert abs(usual.sel(time=pd.Timestamp(ISSUE) + HOURS) - expected).max() > 1


def test_sites_without_an_issue_time_find_it_and_tasks_carry_no_field(hazy):
    frames, expected = open_frames(hazy["output"]), in_cube(hazy["output"]).reshape(3, -1)
    times, whole = to_seconds(pd.Timestamp(ISSUE) + HOURS), Box(0, frames.shape[0], 0, frames.shape[1])
    held = runs.of_cube(locating.weather_cube(hazy["output"], None))
    parts = pickle.loads(sent := pickle.dumps((frames.part(2, 4), held.part(0, 1))))
    assert b"xarray" not in sent and len(sent) < 60_000
    for site in (parts[0].site([whole]), parts[1].locate(runs.cells_of(whole, frames.shape))):
        np.testing.assert_allclose(Sky.of(site, times).ghi, expected, atol=0.3)


def test_a_run_that_was_not_out_changes_the_cube_and_no_forecasts_clear_sky(home, tmp_path):
    """With a month's range, the cube takes the weather of the whole day."""
    station, output, found = simulate.measure(*PLACE, f"{DAY}T17:00", f"{DAY}T22:00"), tmp_path / "out", []
    for source in ("runs", "later"):
        shutil.copytree(home / source, tmp_path / "runs", dirs_exist_ok=True)
        settings, _ = run(home, output, {}, tmp_path / "runs", estimator={"method": "allsky", "bands": [1]})
        ahead = jobs.cube(settings, "day_ahead")["ghi_clear"][0].load()
        found.append((in_cube(output), issued(output)["ghi_clear"], ahead, sampled(output, station, inputs="radiance")))
    assert abs(found[0][0] - found[1][0]).max() > 1
    for one, other in zip(found[0][1:], found[1][1:], strict=True):
        xr.testing.assert_equal(one, other)
    np.testing.assert_allclose(found[1][1].sel(step=HOURS), found[0][0], atol=0.3)
    np.testing.assert_allclose(issued(output, delay=0)["ghi_clear"].sel(step=HOURS), found[1][0], atol=0.3)


def test_a_day_without_weather_takes_the_last_that_has_some(hazy):
    weather = jobs.cube(hazy, "weather").isel(reference_time=[0]).load()
    water = jobs.cube(hazy, "atmosphere")["precipitable_water"].isel(time=0, drop=True)
    frames, tomorrow = open_frames(hazy["output"]), pd.Timestamp(ISSUE) + pd.Timedelta("1D") + HOURS
    like = jobs.cube(hazy).isel(time=[0, 1, 2]).assign_coords(time=tomorrow)
    expected = clearsky.estimate(like, "auto", water=water, aod=hazy["clearsky"]["aod"])["ghi_clear"].values
    for site in (frames.site([Box(0, 4, 0, 5)], 3), runs.of_dataset(weather, ClearSky())[0].locate(np.arange(20))):
        np.testing.assert_allclose(Sky.of(site, to_seconds(tomorrow)).ghi, expected.reshape(3, -1), atol=0.3)
    # A run of one step covers no day, and has only that step to go by.
    short = weather.isel(step=[19]).drop_vars("terrain", errors="ignore")
    step = short.isel(reference_time=0).swap_dims(step="valid_time").rename(valid_time="time")
    water = step["precipitable_water"].isel(time=0, drop=True)
    expected = clearsky.estimate(step, "auto", water=water, aod=hazy["clearsky"]["aod"])["ghi_clear"]
    np.testing.assert_allclose(forecast.day_ahead(short.chunk(), "cloud-scaling")["ghi_clear"][0], expected, atol=0.1)


@pytest.mark.parametrize("key", ["aod", "model"])
def test_a_files_later_values_are_not_used_and_the_irradiance_does_not_jump(home, output, tmp_path, key):
    times = pd.date_range("2019-09-23T12:00", "2019-09-26T06:00", freq="30min")
    found = []
    for later in (0.3, 0.9):
        air = haze(np.where(times > ISSUE, later, 0.3), times)
        place = air.isel(lat=0, lon=0).assign_coords(lat=PLACE[0], lon=PLACE[1])
        (air if key == "aod" else clearsky.estimate(place, "rest2", aod=place)).to_netcdf(tmp_path / f"{later}.nc")
        settings, _ = run(home, output, {key: str(tmp_path / f"{later}.nc")})
        found.append((in_cube(output), issued(output), jobs.cube(settings, "day_ahead")["ghi_clear"].load()))
    assert (found[0][0] > found[1][0] + 20).all()
    for one, other in zip(found[0][1:], found[1][1:], strict=True):
        xr.testing.assert_equal(one, other)
    np.testing.assert_allclose(found[0][1]["ghi_clear"].sel(step=HOURS), found[0][0], rtol=0.002)
    np.testing.assert_allclose(found[0][2][0].sel(step=HOURS + pd.Timedelta("18h")), found[0][0], rtol=0.004)
    samples = sampled(output, allow_look_ahead=True)
    np.testing.assert_allclose(samples["target"].T, in_cube(output, "ghi").reshape(3, -1), rtol=1e-4)
    np.testing.assert_allclose(samples["ghi_clear"].T, found[0][0].reshape(3, -1), rtol=0.002)


def test_a_mean_is_known_from_its_end_and_a_climatology_always():
    def known(field, time):
        source = as_known(choice.sources("aod", field)["aod"], float(to_seconds(np.datetime64(time))))
        values, states = source(Site(np.array([37.0]), np.array([-123.0]), ClearSky(0)), to_seconds([ISSUE]))
        return values[states].item()

    monthly = haze([0.1, 0.2, 0.3], ["2019-07-01", "2019-08-01", "2019-09-01"])
    assert [known(monthly, time) for time in (ISSUE, "2019-10-01")] == pytest.approx([0.2, 0.3])
    assert np.isnan(known(monthly, "2019-07-20"))
    assert np.isnan(known(haze(0.2, ["2019-09-01T00:00", "2019-09-01T01:00"]), ISSUE))
    usual = haze(np.arange(1, 13) / 10, pd.date_range("2001", periods=12, freq="MS")).rename(time="month")
    assert known(usual.assign_coords(month=np.arange(1, 13)), ISSUE) == pytest.approx(0.9)


def test_a_changed_file_recomputes_the_day_ahead_and_a_lost_one_is_named(home, output, tmp_path):
    for aod in (0.1, 0.6):
        (file := tmp_path / "own.nc").unlink(missing_ok=True)
        haze(aod).isel(time=0, drop=True).to_netcdf(file)
        settings, summary = run(home, output, {"aod": str(file)})
    assert "day_ahead.zarr was computed anew, because of a change in the clear sky" in str(summary)
    ahead = jobs.cube(settings, "day_ahead").load()
    np.testing.assert_allclose(ahead["ghi_clear"][0, 19], in_cube(output)[0], atol=0.3)
    before = issued(output, hand_over=False)
    file.unlink()
    with pytest.warns(HeliocubeWarning, match=r"own\.nc does not exist.*defaults stand in") as caught:
        after = issued(output, hand_over=False)
    assert len(caught) == 1 and (after["ghi_clear"] > before["ghi_clear"] + 20).all()
    np.testing.assert_allclose(after["ghi"][0], before["ghi"][0], rtol=0.01)
    with pytest.raises(HeliocubeError, match=r"own\.nc does not exist.*new place"):
        pipeline.run_day_ahead(output, "cloud-scaling")
    with warnings.catch_warnings():
        warnings.simplefilter("error", HeliocubeWarning)
        series = products.point(output / "day_ahead.zarr", *PLACE)["ghi_clear"].sel(time=ISSUE)
    assert series == pytest.approx(float(ahead["ghi_clear"][0, 18].sel(y=PLACE[0], x=PLACE[1], method="nearest")))


def test_samples_have_the_cubes_clear_sky_unless_ineichen_is_asked_for(hazy):
    cube = jobs.cube(hazy)
    usual = clearsky.estimate(cube)["ghi_clear"]
    for name, clear in (("pipeline", cube["ghi_clear"]), ("ineichen", usual)):
        samples, later = sampled(hazy["output"], clear_sky=name), pd.Timestamp(ISSUE) + HOURS
        index = (cube["ghi"] / clear).sel(time=ISSUE).values.ravel()
        np.testing.assert_allclose(samples["index"][:, -1, 0, 0], index, rtol=1e-4)
        np.testing.assert_allclose(samples["ghi_clear"].T, clear.sel(time=later).values.reshape(3, -1), atol=0.3)
        np.testing.assert_allclose(samples["target"].T, in_cube(hazy["output"], "ghi").reshape(3, -1), atol=0.3)
    with pytest.raises(HeliocubeError, match="Did you mean 'ineichen'"):
        sampled(hazy["output"], clear_sky="ineichn")


@pytest.mark.parametrize("keeps_ineichen", [False, True])
def test_a_station_that_follows_a_forecasts_clear_sky_has_the_index_one(output, tmp_path, monkeypatch, keeps_ineichen):
    """The second is a network of format 1. The cube lies far from its weather, and the sun is low."""
    record = simulate.measure(*PLACE, f"{DAY}T14:00", f"{DAY}T19:00")[["ghi"]]
    minutes = record["time"].values
    frames = open_frames(output).with_ineichen() if keeps_ineichen else open_frames(output)
    monkeypatch.setattr("heliocube.pipeline.forecasts.issuer_of", lambda *_: Issuer(frames, Persistence(), None))
    pipeline.run_intraday(output, target=tmp_path / "far/f.zarr", end=f"{DAY}T18:01")
    clear = Sky.of(frames.site([Box(1, 2, 2, 3)], 0), to_seconds(minutes)).ghi[:, 0]
    record["ghi"].values[:] = clear
    held = runs.of_cube(locating.series_cube(tmp_path / "far/f.zarr", None))
    monkeypatch.setattr("heliocube.stations.clean", lambda record: record)
    measured = Measured(record, held.locate(np.array([7])))
    np.testing.assert_allclose(measured.latest_index(held.references), 1, atol=0.003)
    expected = np.interp(held.references, to_seconds(minutes), clear)
    np.testing.assert_allclose(measured.latest_clear(held.references), expected, rtol=0.003)
