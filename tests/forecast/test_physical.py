import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr
from support.records import PLACE

from heliocube import HeliocubeError, forecast, nwp

LOCATION = pvlib.location.Location(**PLACE)


def runs_of(hours, references=("2019-06-12",), **fields):
    dims = "reference_time", "step"
    coords = {dims[0]: pd.to_datetime(list(references)), "step": pd.to_timedelta(hours, "h")} | PLACE
    shape = len(references), len(hours)
    return xr.Dataset({name: (dims, np.broadcast_to(values, shape) * 1.0) for name, values in fields.items()}, coords)


@pytest.fixture(scope="module")
def day():
    """Runs over the high sun of one day, and pvlib's view of those hours."""
    hours = np.arange(13, 26)
    times = pd.to_datetime("2019-06-12", utc=True) + pd.to_timedelta(hours, "h")
    table = LOCATION.get_solarposition(times).assign(
        clear=LOCATION.get_clearsky(times)["ghi"], cover=np.linspace(0, 100, 13)
    )
    table["ghi"] = table["clear"] * np.resize([0.2, 0.5, 0.95], 13)
    return runs_of(hours, ghi=table["ghi"].to_numpy(), cloud_cover=table["cover"].to_numpy()), table


def ghi(runs, method, **keys):
    return forecast.day_ahead(runs, method, **keys)["ghi"][0].values


def test_the_models_ghi_is_split_as_by_pvlibs_disc(day):
    runs, table = day
    found = forecast.day_ahead(runs).isel(reference_time=0)
    expected = pvlib.irradiance.disc(
        table["ghi"], table["zenith"], table.index, pvlib.atmosphere.alt2pres(PLACE["altitude"])
    )
    np.testing.assert_allclose(found["dni"], expected["dni"], atol=1)
    np.testing.assert_allclose(
        found["dhi"] + found["dni"] * np.cos(np.radians(table["apparent_zenith"].values)), table["ghi"], atol=0.1
    )


def test_cloud_cover_is_a_percentage(day):
    runs, table = day
    np.testing.assert_allclose(ghi(runs, "cloud-scaling"), table["clear"] * np.linspace(1, 0.35, 13), rtol=0.02)
    assert ghi(runs, "cloud-scaling", overcast_share=0)[-1] == 0


def test_liu_jordan_agrees_with_pvlibs_successor(day):
    runs, table = day
    extra, pressure = pvlib.irradiance.get_extra_radiation(table.index), pvlib.atmosphere.alt2pres(PLACE["altitude"])
    expected = pvlib.irradiance.campbell_norman(
        table["apparent_zenith"], 0.75 * (1 - table["cover"] / 100), pressure, extra
    )
    found = forecast.day_ahead(runs, "liu-jordan")
    for name in ("ghi", "dni", "dhi"):
        np.testing.assert_allclose(found[name][0], expected[name], rtol=0.015, atol=1)  # its air mass is a plain secant


@pytest.mark.parametrize(("other", "acts_from"), [("cloud-scaling", 2), ("liu-jordan", 1)])
def test_blends_act_above_their_thresholds(day, other, acts_from):
    runs, table = day
    mean, middle = (table["ghi"] + ghi(runs, other)) / 2, slice(2, -2)
    expected = np.where(np.arange(13) % 3 >= acts_from, mean, table["ghi"])
    np.testing.assert_allclose(ghi(runs, f"blend-{other}")[middle], expected[middle], rtol=1e-5)
    np.testing.assert_allclose(ghi(runs, f"blend-{other}", threshold=0), mean, rtol=1e-5)


def test_real_hrrr_lazily_and_what_it_lacks(data):
    runs = nwp.open_runs(data / "nwp/hrrr_idaho/hrrr.20180722/hrrr.t1[89]z*")
    found = forecast.day_ahead(runs)
    assert found["dni"].chunks
    np.testing.assert_allclose(found["dni"], runs["dni"])
    with pytest.raises(HeliocubeError, match="no cloud_cover, which the method liu-jordan needs"):
        forecast.day_ahead(runs, "liu-jordan")


@pytest.mark.parametrize("interval", [0, 3])
def test_the_index_is_interpolated_and_not_the_flux(interval):
    times = pd.date_range("2019-06-12", periods=39 * 12 + 1, freq="5min", tz="UTC")
    half = LOCATION.get_clearsky(times)["ghi"] / 2
    given = (half.rolling(36, min_periods=1).mean() if interval else half)[::36]
    runs = runs_of(np.arange(0, 40, 3), ghi=given.to_numpy()).assign_coords(ghi_interval=interval)
    found = forecast.best_available(runs, times[144:-72].tz_convert(None), "ghi")  # one name needs no list
    np.testing.assert_allclose(found["ghi"], half[144:-72], atol=5 + 9 * bool(interval))


def test_the_newest_run_serves_and_an_older_one_fills_its_gap():
    runs = runs_of(
        [0, 3, 6, 9, 12],
        ["2019-06-12T00:00", "2019-06-12T06:00"],
        temp_air=[[10], [20]],
        wind_direction=[350, 10, 10, 10, 10],
    )
    runs = runs.assign_coords(status=(("reference_time", "step"), [[1, 1, 1, 1, 1], [1, 3, 1, 3, 1]]))
    found = forecast.best_available(
        runs, np.datetime64("2019-06-12") + np.array([90, 360, 540, 720, 780, 1200], "timedelta64[m]")
    )
    np.testing.assert_allclose(found["temp_air"], [10, 20, 10, 20, np.nan, np.nan])
    assert (float(found["wind_direction"][0]) + 1) % 360 == pytest.approx(1, abs=1e-3)
