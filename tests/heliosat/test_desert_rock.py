"""Against Chen and Li's published series, and SURFRAD's measurements."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from heliocube import heliosat


@pytest.fixture(scope="module")
def radiance(data):
    table = pd.read_csv(data / "desert_rock_2019/dra_c01.csv", index_col="round_time_5min")
    series = table["1x1"].set_axis(pd.to_datetime(table.index).rename("time"))
    place = {"latitude": 36.62373, "longitude": -116.01947, "altitude": 1007}
    return series.to_xarray().drop_duplicates("time").assign_coords(place)


@pytest.mark.parametrize(
    ("strategy", "file", "statistic", "limit"),
    [("monthly", "month", "max", 0.002), *((f"{days}-day", days, "median", 0.005) for days in (30, 60, 90))],
)
def test_the_published_cloud_index_is_reproduced(data, radiance, strategy, file, statistic, limit):
    table = pd.read_csv(data / f"desert_rock_2019/c01_ci_{file}.csv", index_col=0, parse_dates=True)
    published = table.filter(like="ci").squeeze().dropna()
    ours = heliosat.estimate(radiance, strategy, low_ranks=(3, 5))["cloud_index"].to_series()[published.index]
    assert ours.notna().all()
    assert abs(ours - published).agg(statistic) < limit


@pytest.mark.parametrize("strategy", ["monthly", "30-day"])
def test_a_chunked_cube_gives_the_same_numbers(radiance, strategy):
    radiance = radiance.sel(time=slice("2019-01-20", "2019-03-05"))
    cube = heliosat.estimate(radiance.expand_dims(y=2, x=1).chunk(time=777, y=1), strategy)
    assert cube.chunks
    xr.testing.assert_equal(cube.isel(y=1, x=0).compute(), heliosat.estimate(radiance, strategy))


def test_hourly_ghi_matches_the_station(data, radiance):
    station = pd.read_csv(data / "forecasts/ecmwf_surfrad/dra.csv.gz", index_col=0, parse_dates=True)
    measured = station["2019-01":"2019-03"].query("zen < 75 and ghi % 0.5 != 0")["ghi"]
    ghi = heliosat.estimate(radiance)["ghi"].to_series()
    hourly = ghi.groupby(ghi.index.ceil("h")).agg(["mean", "count"]).query("count >= 10")["mean"]
    measured, hourly = measured.align(hourly, join="inner")
    assert len(measured) > 600
    assert np.sqrt(((hourly - measured) ** 2).mean()) / measured.mean() <= 0.135
    assert abs(hourly.mean() / measured.mean() - 1) <= 0.02
