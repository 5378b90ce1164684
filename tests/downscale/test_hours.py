import subprocess
import sys

import numpy as np
import pandas as pd
import pvlib
import pyproj
import pytest
import rioxarray  # noqa: F401
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support import jobs, records, skies

import heliocube
from heliocube import HeliocubeError, HeliocubeWarning, downscale, products, stations
from heliocube.downscale.cleaning import Hours

METHODS = "collares-pereira", "garg", "yao"
DATES = pd.date_range("2021-06-01", periods=20)
TOTALS = np.random.default_rng(0).uniform(2, 8, 20)


def daily(latitude=40.0, longitude=-105.0, totals=TOTALS, dates=DATES, units="kWh m-2"):
    coords = {"time": dates, "latitude": latitude, "longitude": longitude}
    return xr.DataArray(totals, coords, "time", "ghi", {"units": units} if units else {})


def elevations(times, latitude, longitude):
    """(hours, minutes) through each hour."""
    moments = pd.DatetimeIndex((times[:, None] + np.arange(-30, 31, 2) * np.timedelta64(1, "m")).ravel(), tz="UTC")
    return pvlib.solarposition.spa_python(moments, latitude, longitude)["elevation"].to_numpy().reshape(len(times), -1)


@pytest.mark.filterwarnings("ignore:Some days have light")
@given(
    st.floats(-90, 90),
    st.floats(-180, 180),
    st.integers(0, 364),
    st.sampled_from(METHODS),
    st.sampled_from([None, 0, 5.5]),
)
def test_anywhere_hours_are_not_negative_are_dark_by_night_and_add_up(latitude, longitude, day, method, offset):
    dates = pd.date_range("2021-01-01", periods=2) + pd.Timedelta(days=day)
    hours = downscale.estimate(daily(latitude, longitude, [0.2, 0.1], dates), method, utc_offset=offset)["ghi"]
    highest = elevations(hours["time"].values, latitude, longitude).max(axis=1)
    assert hours.size == 48 and (hours >= 0).all() and not hours[highest < -0.5].any()
    for own, total, sun in zip(hours.values.reshape(2, 24), (200, 100), highest.reshape(2, 24), strict=True):
        assert own.sum() == pytest.approx(total, rel=1e-5) or (sun.max() < 0.5 and not own.any())


def test_collares_pereira_is_the_textbooks():
    # Duffie and Beckman's r_t at Madison on 23 August, between 1 and 2 p.m. in solar time, is 0.118.
    hours = downscale.estimate(daily(43.0, 0.65, [1.0], pd.to_datetime(["2021-08-23"])), conserve=False)["ghi"]
    assert hours.sel(time="2021-08-23T13:30") / 1000 == pytest.approx(0.118, abs=0.002)


def test_the_midnight_sun_shines_and_the_polar_night_is_dark():
    assert downscale.estimate(daily(80.0))["ghi"].min() > 10
    with pytest.warns(HeliocubeWarning, match="sun does not rise"):
        assert not downscale.estimate(daily(-80.0, totals=TOTALS / 50))["ghi"].any()


@pytest.mark.parametrize(
    ("unit", "factor"),
    [("Wh/m2", 1000), ("MJ m-2 d-1", 3.6), ("kW-hr/m^2/day", 1), ("J m**-2", 3.6e6), ("W m-2", 1000 / 24)],
)
def test_units_are_read_or_recognised(unit, factor):
    for stated in (unit, None):
        found = downscale.estimate(daily(totals=TOTALS * factor, units=stated))
        xr.testing.assert_allclose(found, downscale.estimate(daily()), rtol=1e-5)
        assert ("By their size" in found.attrs["notes"]) == (stated is None)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (daily(units=None)[:3], "does not say its unit.*--unit"),
        (daily(totals=TOTALS * 3.6), "cannot be in kWh m-2"),
        (daily(units="K"), "no unit of irradiation"),
        (daily(dates=pd.date_range("2021-01-01", periods=20, freq="MS")), "one value for each day"),
        (xr.Dataset({"a": daily(), "b": daily()}), "Choose from a, b with --variable"),
    ],
)
def test_what_cannot_be_known_is_asked_for(given, message):
    with pytest.raises(HeliocubeError, match=message):
        downscale.estimate(given)


def test_a_missing_day_is_unknown_by_day_and_harms_no_other():
    whole, holed = (downscale.estimate(each)["ghi"] for each in (daily(), daily().drop_isel(time=4)))
    assert (holed.isnull() == ((np.arange(480) // 24 == 4) & (whole > 0))).all() and abs(whole - holed).max() == 0


@pytest.mark.parametrize("header", ["date,ghi (MJ/m2)", "Datum;Irradiation", "day,insolation [MJ/m²/day]"])
def test_a_table_of_days_through_the_command(tmp_path, header):
    lines = [
        f"{date:%Y-%m-%d}{';' if ';' in header else ','}{total * 3.6:.4f}"
        for date, total in zip(DATES, TOTALS, strict=True)
    ]
    (tmp_path / "days.csv").write_text("\n".join([header, *lines]))
    text = jobs.command("downscale", "days.csv", "--lat", "40", "--lon", "-105", cwd=tmp_path)
    assert "480 hours" in text and "UTC-7" in text
    found, expected = stations.read(tmp_path / "hourly.csv")["ghi"], downscale.estimate(daily())["ghi"]
    assert found["time"].values.tolist() == expected["time"].values.tolist()
    np.testing.assert_allclose(found, expected, atol=0.06)


def test_a_foreign_cube_with_utc_bounds_goes_chunk_by_chunk(tmp_path):
    axes = {"lat": np.linspace(-20, 50, 70), "lon": [170.0, 200.0, 300.0]}
    values = (
        daily().drop_vars(["latitude", "longitude"]).expand_dims(axes).transpose("lon", "time", "lat") * 0.8 * 3.6e6
    )
    cube = values.assign_attrs(units="J m**-2").to_dataset(name="ssrd").assign(t2m=values * 0)
    cube["time_bnds"] = ("time", "two"), np.column_stack([DATES, DATES + pd.Timedelta("1D")])
    cube = cube.assign_coords(time=DATES + pd.Timedelta("1D"))  # stamped at their ends
    cube["time"].attrs["bounds"], cube["time"].encoding["units"] = "time_bnds", "hours since 2000-01-01"
    cube.to_netcdf(tmp_path / "era.nc")
    for _ in range(2):
        text = jobs.command("downscale", "era.nc", cwd=tmp_path)
        assert "UTC+0" in text
    hours = xr.open_zarr(tmp_path / "hourly.zarr")["ghi"]
    assert (
        len(hours.chunks[0]) > 1
        and abs(hours.resample(time="1D").sum() / 800 - daily().drop_vars(["latitude", "longitude"])).max() < 1e-4
    )
    alone = downscale.estimate(daily(50.0, -60.0, TOTALS * 0.8), utc_offset=0)["ghi"]
    np.testing.assert_allclose(hours.isel(lat=-1, lon=-1), alone, rtol=1e-4)


def test_our_daily_cube_keeps_its_grid_and_its_totals(job, tmp_path):
    heliocube.run(
        settings := job(region={"bounds": jobs.BOUNDS, "crs": 32610, "resolution": 4000}, resource={"formats": "zarr"})
    )
    text = jobs.command("downscale", settings["output"], cwd=tmp_path)
    assert "simulated" in text and "local solar time" in text
    hours = xr.open_zarr(tmp_path / "hourly.zarr", decode_coords="all")["ghi"]
    days = jobs.cube(settings, "resource/daily")["ghi"]
    assert hours.rio.crs == 32610 and days.count() > 500
    np.testing.assert_allclose(hours.coarsen(time=24).reduce(np.sum) / 1000, days, rtol=1e-5)
    assert products.validate(
        tmp_path / "hourly.zarr", heliocube.simulate.measure(37.5, -122.4, "2019-09-25", "2019-10-01", minutes=10)
    )


def test_cleaning_follows_the_paper():
    record = stations.average(
        records.clear_record(days=6), "1h", times=pd.date_range("2019-06-12T07:30", periods=120, freq="1h")
    )[["ghi"]]
    truth = record["ghi"].values.reshape(5, 24).copy()
    ghi = record["ghi"].values.reshape(5, 24)
    ghi[0, :3], ghi[1, 10:13], ghi[2, 10:14], ghi[3, 12], ghi[4, 12] = (np.nan, 3, -1), np.nan, np.nan, 3000, 1700
    found = Hours.of(record).ghi[..., 0]
    assert not found[0, :3].any() and np.isnan(found[2]).all() and 1450 < found[4, 12] < 1650
    np.testing.assert_allclose(found[1, 9:14], np.linspace(truth[1, 9], truth[1, 13], 5))
    assert found[3, 12] == pytest.approx((truth[3, 11] + truth[3, 13]) / 2)


@pytest.mark.parametrize("learner", ["mlp", "lstm", "gru", "cnn"])
def test_each_learner_finds_the_cloudy_afternoons_whatever_the_chunks(learner, tmp_path):
    record = skies.record(150, 60)
    model = downscale.train(record, learner, test_from="2019-05-01", tries=1, epochs=12)
    scores = model.about["scores"]
    assert scores[learner]["rmse"] < 0.9 * scores["collares-pereira"]["rmse"]
    model.save(tmp_path / "m.model")
    days = daily(37.5, -122.4, np.tile(TOTALS, 2) * 0.7, pd.date_range("2019-03-10", periods=40))
    cube = days.drop_vars("longitude").expand_dims(longitude=[-122.4, -100.0]).chunk(time=7)
    lazy, alone = downscale.estimate(cube, tmp_path / "m.model")["ghi"], downscale.estimate(days, model)["ghi"]
    np.testing.assert_allclose(lazy.sel(time=alone["time"], longitude=-122.4), alone, atol=0.01)
    np.testing.assert_allclose(alone.coarsen(time=24).sum() / 1000, days, rtol=1e-5)
    with pytest.warns(HeliocubeWarning, match="Collares-Pereira stands in"):
        xr.testing.assert_allclose(downscale.estimate(daily(75.0), model), downscale.estimate(daily(75.0)))


def test_brasilia_without_pytorch(data, tmp_path):
    def without(*arguments):
        command = [sys.executable, "-c", "from heliocube.cli import main; main()", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)

    (tmp_path / "torch.py").write_text("raise ModuleNotFoundError('torch')")  # it hides the real one
    done = without("train", "downscale", data / "stations/inmet", "--test-from", "2023-01-01", "--tries", "1")
    scores = downscale.load_model(tmp_path / "downscale.model").about["scores"]
    assert scores["mlp"]["rmse"] < 82 < scores["collares-pereira"]["rmse"] < 87, done.stdout
    year = min((data / "stations/inmet").iterdir())
    assert "summed by solar days" in without("downscale", year, "--method", "downscale.model").stdout
    assert "'heliocube[deep]'" in without("train", "downscale", year, "--learner", "gru").stderr


def foreign(calendar="standard", name="rsds", days=1):
    """Four totals that are stamped at their ends, with bounds."""
    edges = xr.date_range("2021-03-20", periods=5, freq=f"{days}D", calendar=calendar).values
    values = {name: ("day", [100.0, 200, 150, 480], {"units": "W m-2"})}
    coords = {"day": ("day", edges[1:], {"bounds": "edges"}), "edges": (("day", "side"), np.c_[edges[:-1], edges[1:]])}
    place = {"Lat": ((), 10.0, {"units": "degrees_north"}), "Lon": ((), 0.0, {"units": "degrees_east"})}
    return xr.Dataset(values, coords | place)


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_days_follow_their_bounds_and_an_impossible_total_is_a_gap(calendar):
    with pytest.warns(HeliocubeWarning, match="above the atmosphere"):
        found = downscale.estimate(foreign(calendar))["ghi"].resample(time="1D").mean(skipna=False)
    np.testing.assert_allclose(found.sel(time=slice("2021-03-20", None)), [100, 200, 150, np.nan], rtol=1e-5)


@pytest.mark.parametrize(("keys", "message"), [({"name": "rlds"}, "Choose from rlds"), ({"days": 8}, "not a day")])
def test_other_variables_and_spans_are_refused(keys, message):
    with pytest.raises(HeliocubeError, match=message):
        downscale.estimate(foreign(**keys))


def test_a_projected_cube_in_kilometres_lies_where_proj_puts_it():
    crs = pyproj.CRS("EPSG:5070")
    longitude, latitude = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(1.5e6, 1e6)
    days = xr.Dataset({"ghi": ("time", [200.0], {"units": "W m-2"})}, {"time": [np.datetime64("2021-06-01", "ns")]})
    axes = {"y": ("y", [1000.0], {"units": "km"}), "x": ("x", [1500.0], {"units": "km"}), "crs": ((), 0, crs.to_cf())}
    found = downscale.estimate(days.expand_dims(["y", "x"]).assign_coords(axes))["ghi"].squeeze()
    expected = downscale.estimate(days.assign_coords(latitude=latitude, longitude=longitude))["ghi"]
    np.testing.assert_allclose(found, expected, atol=0.01)


def test_a_finer_record_keeps_its_days_with_a_longitude_over_180():
    west = stations.average(skies.record(4), "1h")
    east = west.assign_coords(longitude=west["longitude"] + 360)
    first, second = (downscale.estimate(each)["ghi"].to_series() for each in (west, east))
    assert first.max() > 100
    pd.testing.assert_series_equal(first, second)
