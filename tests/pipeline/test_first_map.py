import socket
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pvlib
import pyproj
import pytest
import rasterio
import xarray as xr
import yaml
from hypothesis import given
from hypothesis import strategies as st
from support import jobs

import heliocube
from heliocube import HeliocubeError, simulate
from heliocube.geometry import Grid
from heliocube.geometry.slots import DAY, to_seconds
from heliocube.pipeline import map_dates, viewpoints
from heliocube.pipeline.first_map import compose

BOUNDS = ",".join(map(str, jobs.BOUNDS))
NOW = float(to_seconds("2024-06-10T21:03"))


def grid_at(longitude, latitude, side=1):
    return Grid.covering([longitude, latitude, longitude + side, latitude + side], "EPSG:4326", side / 4)


def assert_repeats(printed, server, tmp_path):
    """The file is saved elsewhere, and the map is removed, so that the same one has to be drawn anew."""
    picture = Path(yaml.safe_load(printed)["map"]["file"])
    first = picture.read_bytes()
    picture.unlink()
    (tmp_path / "elsewhere").mkdir()
    (file := tmp_path / "elsewhere/again.yaml").write_text(printed)
    server.requests.clear()
    assert "nothing to do" in jobs.command("run", file)
    assert not server.downloads
    assert picture.read_bytes() == first


def test_a_date_gives_the_sum_of_the_local_day(server, tmp_path):
    """The day's last scans are of the next date in UTC, and those of the evening before must not count."""
    span = "2019-06-20T00:00", "2019-06-21T06:00"
    server.publish(simulate.write_scans(tmp_path / "scans", jobs.BOUNDS, *span, minutes=120, sector="C"))
    printed = jobs.command("map", BOUNDS, "20", "June", "2019", "--step", "2h", "-o", "day.tif", cwd=tmp_path)
    ghi = jobs.cube(yaml.safe_load(printed))["ghi"].sel(time=slice("2019-06-20T08:10", "2019-06-21T08:10"))
    assert ghi.sel(time="2019-06-21T02:00").min() > 0
    with rasterio.open(tmp_path / "day.tif") as file:
        np.testing.assert_allclose(file.read(1), ghi.sum("time", skipna=False) * 2 / 1000, rtol=1e-4)
    assert_repeats(printed, server, tmp_path)


def test_a_time_gives_that_moment_of_a_real_scan(server, day_scan, tmp_path):
    server.publish(path for path in day_scan.parent.iterdir() if path.name[19:22] in ("C01", "C03", "C05", "C13"))
    desert_rock = "-116.2,36.5,-115.8,36.8"
    arguments = "--sector", "mesoscale", "--variable", "dni", "-o", "dni.tif", desert_rock, "2019-10-27 13:01 PDT"
    printed = jobs.command("map", *arguments, cwd=tmp_path)
    cube = jobs.cube(yaml.safe_load(printed))
    assert list(cube["time"].values) == [np.datetime64("2019-10-27T20:00")]
    with rasterio.open(tmp_path / "dni.tif") as file:
        np.testing.assert_array_equal(file.read(1), cube["dni"][0])
    assert cube["dni"].median() > 800
    assert_repeats(printed, server, tmp_path)


def test_a_dry_run_names_the_download_and_asks_nobody(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plan = compose("california", "2019-10-27").plan()
    assert all(part in plan for part in ("GOES-17", "local solar day 2019-10-27", "MB of scans: C01"))
    printed = jobs.command("map", "california", "2019-10-27", "--dry-run").replace(str(tmp_path), "/home/you")
    assert printed in (Path(__file__).parents[2] / "docs/first-map.md").read_text()
    assert not server.requests
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("region", "date", "source", "sector", "resolution"),
    [
        ("california", "2018-06-01", "goes-east", "full-disk", 0.02),
        ("florida", "2017-07-12", "goes-16", "conus", 0.02),
        ("Hawaii", "2024-01-01", "goes-west", "conus", 0.02),
        ("New York", "2025-06-01", "goes-east", "conus", 0.02),
        ("brazil", "2024-01-01", "goes-east", "full-disk", 0.05),
        ("[172, 51, 190, 55]", "2024-06-01", "goes-west", "full-disk", 0.02),
    ],
)
def test_the_defaults_follow_the_region_and_the_date(region, date, source, sector, resolution):
    pipeline = compose(region, date).pipeline
    assert pipeline["satellite"] == {"source": source, "sector": sector}
    assert pipeline["region"]["resolution"] == resolution


@given(st.floats(-170, -40), st.floats(-50, 50))
def test_the_nearer_satellite_is_chosen_and_its_elevation_is_projs(longitude, latitude):
    view = viewpoints.choose(grid_at(longitude, latitude, 0.01), NOW)
    if abs(longitude + 106) > 0.1:
        assert view.source == ("goes-west" if longitude < -106 else "goes-east")
    local = f"+proj=pipeline +step +proj=cart +step +proj=topocentric +lon_0={longitude} +lat_0={latitude}"
    east, north, up = pyproj.Transformer.from_pipeline(local).transform(view.satellite.longitude, 0, 35_786_023)
    assert view.elevations.mean() == pytest.approx(np.degrees(np.arctan2(up, np.hypot(east, north))), abs=0.05)


@given(st.floats(-179, -20), st.floats(-55, 50), st.integers(0, 365))
def test_a_days_slots_hold_its_sunrise_and_sunset(longitude, latitude, day):
    date = pd.Timestamp("2023-01-01") + pd.Timedelta(days=day)
    slots = map_dates.understand(f"{date:%Y-%m-%d}", grid_at(longitude, latitude), NOW).slots
    elevation = pvlib.solarposition.ephemeris(pd.to_datetime(slots.times, unit="s"), latitude, longitude)["elevation"]
    assert max(elevation.iloc[0], elevation.iloc[-1]) < 0 < elevation.max()
    assert (elevation.idxmax() + pd.Timedelta(hours=longitude / 15)).date() == date.date()
    assert DAY <= slots.end - slots.start < 1.1 * DAY


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("27 Oct 2019", "2019-10-27"),
        ("2019-10-27T00:00", "2019-10-27T00:00Z"),
        ("2019-10-27 17:00 PDT", "2019-10-28T00:00Z"),
        ("27 Oct 2019 8pm", "2019-10-27T20:00Z"),
        ("2019-10-27 19:58", "2019-10-27T20:00Z"),
        ("Yesterday", "2024-06-09"),
        ("now", "2024-06-10T20:40Z"),
    ],
)
def test_what_a_date_means(text, meant):
    assert str(map_dates.understand(text, grid_at(-122, 37), NOW)) == meant


def test_today_can_be_mapped_once_it_is_dark():
    with pytest.raises(HeliocubeError, match="not over in the region until 2024-06-11 04:30"):
        map_dates.understand("today", grid_at(-122, 37), NOW)
    late = map_dates.understand("today", grid_at(-122, 37), evening := NOW + 8 * 3600)
    assert str(late) == "2024-06-10"
    assert late.slots.end <= evening


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("texas", "2999-01-01"), "lies in the future"),
        (("texas", "2016-06-01"), "before the first scans of GOES-16, on 2017-02-28"),
        (("texas", "2019-10-27T06:00"), "sun is down.*noon is near 18:40 UTC"),
        (("texas", "03/04/2020"), "may be 2020-03-04 or 2020-04-03"),
        (("-157,70,-156,71", "2022-12-21"), "does not rise"),
        (("75,10,80,15", "2020-01-01"), "No satellite sees the region"),
        (("hawaii", "2018-01-01"), "Only goes-west sees the region, and it begins on 2019-02-12"),
        (("texas", "2020-01-01", "--source", "goes-19"), "goes-19 begins on 2024-10-10"),
        (("texsa", "2020-01-01"), "Did you mean 'texas'"),
        (("farm.geojson", "2020-01-01"), "farm.geojson"),
        (("-124", "33", "-117", "40", "2020-01-01"), "not four numbers"),
        (("-117,33,-124,40", "2020-01-01"), "swapped"),
        (("texas", "2020-01-01", "--resolution", "-1"), "positive number"),
        (("texas", "2020-01-01", "--resolution", "1e-7"), "too large"),
        (("texas", "2020-01-01", "--variable", "gi"), "Did you mean 'ghi'"),
        (("texas", "2020-01-01T18:00", "--variable", "rain"), "Unknown variable"),
        (("texas", "2020-01-01", "-o", "map.jpg"), "ending of the map"),
        (("texas", "2020-01-01", "-o", "mine.png"), "not written by heliocube"),
        (("texas", "2020-01-01", "--step", "3h"), "2h or less"),
        (("brazil", "2020-01-01", "--step", "1d"), "2h or less"),
        (("texas", "2020-01-01", "--time", "18:00"), "--time has no effect"),
        (("texas", "--dry-run"), "no effect without a DATE"),
        (("texas",), "add a date"),
    ],
)
def test_a_refusal_comes_before_anything_is_written(arguments, message, tmp_path):
    (mine := tmp_path / "mine.png").write_text("mine")
    with pytest.raises(HeliocubeError, match=message):
        jobs.command("map", *arguments, cwd=tmp_path)
    assert list(tmp_path.iterdir()) == [mine]


def test_a_low_satellite_is_worth_a_note():
    assert "less than 20° above the horizon" in compose("-152,63,-147,66", "2022-06-01").plan()


def test_no_network_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr("heliocube.cube.folder.ATTEMPTS", 1)
    with socket.socket() as deaf, pytest.raises(HeliocubeError, match=r"(?s)Cannot list.*needs the internet"):
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        jobs.command("map", BOUNDS, "2019-10-27", cwd=tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_gap_in_the_archive_is_explained(server, tmp_path):
    server.client.create_bucket(Bucket="noaa-goes17", ACL="public-read")
    with pytest.raises(HeliocubeError, match="archive has gaps"):
        jobs.command("map", BOUNDS, "2019-10-27T20:00", cwd=tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_shape_is_cut_out_and_a_day_of_few_scans_fails(scans, tmp_path):
    corners = "[[[-122.6, 37.4], [-122.2, 37.4], [-122.2, 37.6], [-122.6, 37.4]]]"
    (tmp_path / "My farm.geojson").write_text(f'{{"type": "Polygon", "coordinates": {corners}}}')
    source = jobs.linked(scans, tmp_path / "scans", lambda path: "_e201926719" in path.name)
    jobs.command("map", "My farm.geojson", "2019-09-24T20:00", "--source", source, "-o", "farm.tif", cwd=tmp_path)
    with rasterio.open(tmp_path / "farm.tif") as file:
        assert 0.3 < np.isnan(file.read(1)).mean() < 0.7
    with pytest.raises(HeliocubeError, match="needs scans for 70%"):
        jobs.command("map", "My farm.geojson", "2019-09-24", "--source", source, "--step", "2h", cwd=tmp_path)


def test_a_changed_map_key_redraws_and_computes_nothing(job, tmp_path):
    settings = job(period=jobs.period("2019-09-24T18:00", "2019-09-24T21:00"))
    for variable, hour in (("ghi", 18), ("dni", 20)):
        asked = {"variable": variable, "time": f"2019-09-24T{hour}:00", "file": str(tmp_path / "map.tif")}
        summary = heliocube.run(settings | {"map": asked})
        with rasterio.open(summary.map) as file:
            wanted = jobs.cube(settings)[variable].sel(time=asked["time"])
            xr.testing.assert_allclose(wanted.copy(data=file.read(1)), wanted)
    assert not summary.did_work
    with pytest.raises(HeliocubeError, match="outside the period"):
        heliocube.run(settings | {"map": {"day": "2019-08-01"}})
    with pytest.raises(HeliocubeError, match="date without a time"):
        heliocube.run(settings | {"map": {"day": "2019-09-24 20:00 UTC-7"}})


def test_cubes_with_a_date_are_pointed_to_the_time_option(finished):
    for path in (finished["output"], f"{finished['output']}/irradiance.zarr"):
        with pytest.raises(HeliocubeError, match="give --time"):
            compose(path, "2019-09-24T20:00")


@pytest.mark.parametrize(("region", "noon"), [("alaska", "22:00"), ("236,33,243,40", "20:00")])
def test_a_day_is_that_of_the_calendar_however_the_longitudes_are_counted(region, noon):
    period = compose(region, "2022-06-01").pipeline["period"]
    assert period["start"] < f"2022-06-01T{noon}" < period["end"] and period["start"] > "2022-06-01"


def test_a_scan_that_is_not_yet_published_is_no_gap(server, tmp_path, monkeypatch):
    server.client.create_bucket(Bucket="noaa-goes18", ACL="public-read")
    monkeypatch.setattr("heliocube.pipeline.first_map.time", SimpleNamespace(time=lambda: NOW))
    with pytest.raises(HeliocubeError, match="some minutes to reach the bucket"):
        jobs.command("map", BOUNDS, "2024-06-10T21:00", cwd=tmp_path)
