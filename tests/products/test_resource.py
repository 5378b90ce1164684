import numpy as np
import pandas as pd
import pytest
import rasterio
import rioxarray  # noqa: F401
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support import jobs

import heliocube
from heliocube import HeliocubeError, products, simulate
from heliocube.products.bridging import bridge


def sums(folder, period):
    return xr.open_zarr(f"{folder}/{period}.zarr", chunks=None, decode_coords="all")


@given(st.integers(0, 999))
def test_bridging_is_interpolation_of_the_index(seed):
    random = np.random.default_rng(seed)
    clear, index = random.uniform(10, 900, (30, 4)), random.uniform(0, 1.2, (30, 4))
    index[random.random(index.shape) < [0, 0.3, 0.8, 1]] = np.nan
    expected = pd.DataFrame(index).interpolate(limit_direction="both").to_numpy() * clear
    np.testing.assert_allclose(bridge(index * clear, clear), expected)


def test_totals_are_plain_sums_over_solar_days(finished, tmp_path):
    result = products.resource_maps(finished["output"], tmp_path)
    cube = jobs.cube(finished)[["ghi", "dni"]]
    local = cube.assign_coords(time=cube["time"] - pd.Timedelta(hours=122.4 / 15))
    expected = local.resample(time="1D").sum().sel(time=slice("2019-09-24", "2019-10-01")) / 1000
    daily, whole = sums(tmp_path, "daily"), sums(tmp_path, "whole").isel(time=0)
    for name in ("ghi", "dni"):
        np.testing.assert_allclose(daily[name][:-1], expected[name], rtol=1e-5)
        np.testing.assert_allclose(whole[name], daily[name].sum("time"), rtol=1e-5)
        variation = daily[name].std("time", ddof=1) / daily[name].mean("time")
        np.testing.assert_allclose(whole[f"{name}_variability"], variation, rtol=1e-3)
    # The last afternoon lies beyond the cube, and neither month is whole.
    assert (daily["coverage"][:-1] == 1).all() and 0.85 < daily["coverage"][-1].mean() < 0.99
    assert sums(tmp_path, "monthly")["ghi"].isnull().all()
    assert result.empty == ["September 2019", "October 2019", "2019"]

    with rasterio.open(tmp_path / "whole/ghi_whole.tif") as raster:
        assert (raster.crs.to_epsg(), raster.units[0], raster.count) == (4326, "kW h m-2", 4)
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert next(raster.sample([(-122.33, 37.41)]))[0] == whole["ghi"].sel(x=-122.33, y=37.41, method="nearest")
    assert whole.rio.crs.to_epsg() == 4326


def test_a_month_stands_the_loss_of_a_fifth_of_its_scans(tmp_path):
    bounds, totals = [-121.06, 37.3, -121.0, 37.34], []
    simulate.write_scans(tmp_path / "all", bounds, "2019-12-01", "2020-01-01", minutes=30)
    random = np.random.default_rng(0)
    jobs.linked(tmp_path / "all", tmp_path / "some", lambda _: random.random() > 0.2)
    for name in ("all", "some"):
        keys = {
            "region": {"bounds": bounds},
            "period": jobs.period("2019-12-01", "2020-01-01", "30min"),
            "resource": [],
        }
        heliocube.run(jobs.pipeline(tmp_path / name, tmp_path / f"of-{name}", **keys))
        totals.append(sums(tmp_path / f"of-{name}/resource", "monthly"))
    assert 0.75 < totals[1]["coverage"].mean() < 0.85
    assert abs(totals[1]["ghi"] / totals[0]["ghi"] - 1).max(skipna=False) < 0.01


def test_a_lost_day_is_nan_and_takes_its_months_index(job, scans, tmp_path):
    lost = [jobs.file_for(scans, f"269{hour}") for hour in range(13, 24)] + [jobs.file_for(scans, "27000")]
    source = jobs.linked(scans, tmp_path / "scans", lambda path: path not in lost)
    heliocube.run(job(satellite=str(source), period=jobs.period(end="2019-09-30T08:00"), resource=[]))
    daily, whole = (sums(tmp_path / "out/resource", period) for period in ("daily", "whole"))
    assert daily["ghi"].isnull().all(("y", "x")).values.tolist() == [False, False, True, False, False, False]
    others = daily.dropna("time", subset=["ghi"]).sum("time")
    np.testing.assert_allclose(
        whole["ghi"][0], others["ghi"] / others["ghi_clear"] * daily["ghi_clear"].sum("time"), rtol=1e-4
    )
    products.resource_maps(tmp_path / "out", min_coverage=0.9, periods=[])
    assert sums(tmp_path / "out/resource", "whole")["ghi"].isnull().all()


def test_a_pipeline_keeps_its_maps_current_whatever_the_chunks(job, finished, tmp_path):
    wish = {"periods": ["daily"], "formats": "tif"}
    heliocube.run(job(period=jobs.period(end="2019-10-02"), resource=wish))
    september = tmp_path / "out/resource/daily/ghi_2019-09-25.tif"
    written = september.stat().st_mtime_ns
    assert "18 maps" in heliocube.run(job(resource=wish)).resource
    assert september.stat().st_mtime_ns == written
    products.resource_maps(finished["output"], tmp_path / "once", formats=[])
    for period in ("daily", "monthly", "whole"):
        xr.testing.assert_allclose(sums(tmp_path / "out/resource", period), sums(tmp_path / "once", period))


@pytest.mark.parametrize("product", ["report", "zones"])
def test_what_builds_on_the_totals_leaves_no_outdated_map(job, tmp_path, product):
    heliocube.run(job(period=jobs.period(end="2019-09-27"), resource={"periods": "whole", "formats": "tif"}))
    heliocube.run(job(period=jobs.period(end="2019-09-29"), report=product == "report"))
    if product == "zones":
        products.zone_totals(tmp_path / "out", "California")
    with rasterio.open(tmp_path / "out/resource/whole/ghi_whole.tif") as raster:
        np.testing.assert_array_equal(raster.read(1), sums(tmp_path / "out/resource", "whole")["ghi"][0])


def test_days_follow_the_sun_on_a_projected_grid_across_the_date_line(tmp_path):
    bounds = [179.7, 20, 180.3, 20.3]
    simulate.write_scans(tmp_path / "scans", bounds, "2019-10-01T12:00", "2019-10-03T12:00", minutes=60)
    keys = {"region": {"bounds": bounds, "crs": "EPSG:32660", "resolution": 8000}, "resource": []}
    heliocube.run(
        jobs.pipeline(
            tmp_path / "scans", tmp_path / "out", period=jobs.period("2019-10-01T12:00", "2019-10-03T12:00"), **keys
        )
    )
    first = xr.open_zarr(tmp_path / "out/irradiance.zarr")["ghi_clear"][:24].sum("time") / 1000
    np.testing.assert_allclose(sums(tmp_path / "out/resource", "daily")["ghi_clear"][0], first, rtol=1e-5)


def test_cubes_with_the_earlier_units_take_the_new_ones_and_keep_their_chunks(finished, tmp_path):
    products.resource_maps(finished["output"], tmp_path, formats=[])
    for path in (*tmp_path.rglob(".zattrs"), *tmp_path.rglob(".zmetadata")):
        path.write_text(path.read_text().replace("kW h", "kWh"))
    assert sums(tmp_path, "whole")["ghi"].units == "kWh m-2"
    chunks = {path: path.stat().st_mtime_ns for path in tmp_path.glob("*.zarr/*/*/*/*")}
    products.resource_maps(finished["output"], tmp_path, formats=[])
    assert chunks and chunks == {path: path.stat().st_mtime_ns for path in chunks}
    assert sums(tmp_path, "daily")["dni"].units == "kW h m-2"
    assert sums(tmp_path, "whole")["ghi_daily_mean"].units == "kW h m-2 day-1"


def test_a_users_file_is_left_alone(finished, tmp_path):
    (tmp_path / "whole").mkdir()
    (tmp_path / "whole/ghi_whole.tif").write_text("mine")
    with pytest.raises(HeliocubeError, match="not written by heliocube"):
        products.resource_maps(finished["output"], tmp_path, formats="tif")
    assert (tmp_path / "whole/ghi_whole.tif").read_text() == "mine"
