"""The shipped coefficients on real data. `benchmarks/accuracy.py allsky` gives the figures with months left out."""

import warnings

import numpy as np
import pytest
import xarray as xr

from heliocube import HeliocubeWarning, abi, allsky, clearsky
from heliocube.allsky.coefficients import Coefficients
from heliocube.clearsky import maps
from heliocube.clearsky.site import positions_of
from heliocube.cube import Quality

pytestmark = pytest.mark.filterwarnings("ignore:Snow is likely")


@pytest.fixture(scope="module")
def benchmark(data, benchmarks):
    """The modules that read the measurements and fit to them."""
    return benchmarks.data, benchmarks.fitting


def percent(hours):
    return 100 * np.sqrt((hours["error"] ** 2).mean()) / hours["ghi"].mean(), 100 * hours["error"].sum() / hours[
        "ghi"
    ].sum()


def test_the_fit_gives_the_shipped_coefficients_and_they_serve_desert_rock(benchmark):
    measured, fitting = benchmark
    fitted = fitting.Beam("2023").fit(fitting.DesertRock().fit())
    assert fitted._asdict() == pytest.approx(Coefficients()._asdict(), rel=0.05)
    hours = measured.hourly(allsky.estimate(measured.desert_rock()), measured.measured_hours("dra"))
    assert len(hours) == 673 and percent(hours)[0] < 11.8
    assert abs(percent(hours[hours["sky"] == "clear"])[1]) < 2 and percent(hours[hours["sky"] == "overcast"])[1] < 35
    assert 0.6 < (abs(hours["error"]) < hours["uncertainty"]).mean() < 0.76


def test_real_snow_is_flagged_and_lit_and_real_cloud_is_not_snow(benchmark):
    measured, _ = benchmark
    found = allsky.estimate(measured.winter())
    is_snow, is_high = found["quality"] & int(Quality.SNOW) > 0, found["quality"] & 3 == 0
    clear_day = {"site": "sxf", "time": slice("2019-01-04T16:30", "2019-01-04T21:00")}
    assert is_snow.sel(clear_day).mean() > 0.95
    assert found["ghi"].sel(clear_day).mean() > 0.97 * found["ghi_clear"].sel(clear_day).mean()
    assert is_snow.where(is_high).sel(site=["bon", "dra", "gwn", "psu"]).mean() < 0.01
    snowy_station = measured.hourly(found.sel(site="tbl"), measured.measured_hours("tbl"))
    assert percent(snowy_station)[0] < 15


@pytest.mark.parametrize("station", ["bon", "dra", "tbl"])
def test_the_clear_sky_needs_no_input(benchmark, station):
    record = benchmark[0].quarter_hours(station)
    record = record.isel(time=benchmark[0].clear_periods(record))
    found = clearsky.estimate(record, "auto")
    assert found["ghi_clear"].values.mean() == pytest.approx(record["ghi"].values.mean(), rel=0.025)
    assert found["dni_clear"].values.mean() == pytest.approx(record["dni"].values.mean(), rel=0.04)


@pytest.fixture(scope="module")
def california(data):
    files = [path for band in (1, 3, 4, 5, 6, 13) for path in data.glob(f"abi/g17_meso_2019-10-27_day/*C{band:02}_*")]
    return abi.open_scans(files, calibration="physical", resolution=4000, resampling="nearest").isel(time=0).load()


@pytest.mark.parametrize("bands", [(), (1, 6, 13), (1, 3), (1,)])
def test_one_real_scan_gives_a_sound_map(california, bands):
    found = allsky.estimate(california, bands=bands).isel(time=0)
    index, (latitude, longitude, _) = (found["ghi"] / found["ghi_clear"]).values, positions_of(california)
    latitude, longitude = latitude.values, longitude.values
    is_land = maps.land_share(latitude.ravel(), longitude.ravel()).reshape(index.shape) == 1
    # These bands show the cloudless land without any help from its brightness.
    is_warm = ((california["C13"] > 293) & (california["C04"] < 0.008)).values
    is_desert, is_forest = is_land & is_warm & (longitude > -118), is_land & (latitude > 40) & (longitude < -122.5)
    for where in (is_desert, is_forest):
        assert where.sum() > 500 and index[where].mean() > 0.98 and np.percentile(index[where], 2) > 0.88
    assert np.median(index[~is_land & (latitude > 39)]) > 0.98
    assert np.median(index[california["C01"].values > 0.45]) < 0.45
    assert not (found["quality"].values[latitude < 37] & int(Quality.SNOW)).any()


def test_saturated_pixels_are_the_brightest_clouds(real_file):
    import h5py

    path = real_file("g16_meso_2017-07-12_day", "Rad")
    with h5py.File(path) as file:
        is_saturated = file["DQF"][300:450, 500:950] == 2
    with warnings.catch_warnings(action="error", category=HeliocubeWarning):
        found = allsky.estimate(
            abi.open_scans(path).isel(time=0, y=slice(300, 450), x=slice(500, 950)), parallax=False
        ).load()
    index = (found["ghi"] / found["ghi_clear"]).values[0][is_saturated]
    assert index.size > 1000 and not np.isnan(index).any() and np.median(index) < 0.15


def test_real_shadows_lie_where_they_are_cast_and_band_13_leaves_no_blocks(benchmarks, data):
    files = data.glob("abi/g17_meso_2019-10-27_day/*C[01][13]_*")
    scans = abi.open_scans(files).isel(y=slice(380, 540), x=slice(660, 860)).load()
    found, plain = (allsky.estimate(scans, bands=(1, 13), **keys) for keys in ({}, benchmarks.geometry.WITHOUT))
    losses = [(1 - each["dni"] / each["dni_clear"]).values[0] for each in (found, plain)]
    match = benchmarks.geometry.shadow_match(scans["C03"], plain["cloud_index"].values[0], *losses)
    assert match["with"] > max(match["without"], match["blurred"], 0) + 0.1
    assert found["ghi"].values.mean() == pytest.approx(plain["ghi"].values.mean(), rel=0.02)
    for image in (found["ghi"].values[0], found["ghi"].values[0].T):
        steps = abs(np.diff(image))
        assert steps[:, ::2].mean() == pytest.approx(steps[:, 1::2].mean(), rel=0.05)


def test_cloud_heights_follow_noaas(benchmark):
    measured, _ = benchmark
    pressure = measured.nsrdb_input("cld_press_acha")
    metres = allsky.cloud_height(measured.winter())["cloud_height"]
    is_scored = (pressure > 0) & (measured.nsrdb_input("solar_zenith_angle") < 75)
    assert xr.corr(metres.where(is_scored), np.log(pressure.where(is_scored))) < -0.75
