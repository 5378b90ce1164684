import bz2
import gzip
import lzma
import zipfile

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

from heliocube import HeliocubeError, HeliocubeWarning, stations
from heliocube._util import catalog


@pytest.fixture(scope="module")
def folder(data):
    return data / "stations"


def zenith(record):
    times = record["time"].to_index().tz_localize("UTC")
    return pvlib.solarposition.get_solarposition(times, float(record["latitude"]), float(record["longitude"]))


@pytest.mark.parametrize(
    "name", ["surfrad/dra18001.dat", "surfrad/bon95001.dat", "surfrad/slv16001.dat", "solrad/hnx19090.dat"]
)
def test_noaa_times_and_positions_give_the_files_own_zenith(folder, name):
    record, rows = stations.read(folder / name), np.loadtxt(folder / name, skiprows=2)
    high = rows[:, 7] < 80
    assert abs(zenith(record)["apparent_zenith"].to_numpy() - rows[:, 7])[high].max() < (0.3 if "95" in name else 0.08)
    np.testing.assert_array_equal(record["ghi"], np.where(rows[:, 9] == 0, rows[:, 8], np.nan))
    assert (record["interval"] == (180 if "95" in name else 60)).all()


def test_bsrn_stamps_start_their_minute(folder):
    record = stations.read(folder / "bsrn_qiq_2024/qiq0124.dat.gz")
    first = record.isel(time=0)
    assert first["time"] == np.datetime64("2024-01-01T00:00:30")
    assert [float(first[name]) for name in ("ghi", "dni", "dhi", "pressure", "latitude")] == [
        33,
        72,
        28,
        99_500,
        47.796,
    ]
    assert record["ghi"].min() > -50


def test_inmet_is_energy_over_the_hour_before(folder):
    record = stations.read(next((folder / "inmet").glob("*2023.CSV")))
    hour = record.sel(time="2023-01-01T13:30")
    assert float(hour["ghi"]) == pytest.approx(3168.9 / 3.6)
    expected = {"temp_air": 23.6, "temp_dew": 18.6, "relative_humidity": 73, "wind_speed": 3, "wind_direction": 79}
    assert {name: float(hour[name]) for name in expected} == expected
    assert float(hour["pressure"]) == pytest.approx(88_830)
    assert (record.attrs["format"], round(float(record["longitude"]), 2)) == ("INMET", -47.93)


def test_midc_is_in_standard_time_and_has_no_position(folder):
    with pytest.warns(HeliocubeWarning, match="--latitude"):
        record = stations.read(folder / "midc/midc_20181014.txt")
    assert record["time"][1] == np.datetime64("2018-10-14T07:00:30")
    assert float(record["ghi"][1]) == -7.76346
    with pytest.raises(HeliocubeError, match="--latitude"):
        stations.check(record)
    raw = stations.read(folder / "midc/midc_raw_20181018.txt", latitude=32.23, longitude=-110.96)
    assert [float(raw[name][0]) for name in ("ghi", "temp_air", "wind_speed")] == [-2.74169, 16.1, 2.947]


def test_modelled_series(folder):
    file = folder / "modelled/test_read_psm4.csv"
    nsrdb, theirs = stations.read(file), pd.read_csv(file, skiprows=2)["Solar Zenith Angle"].to_numpy()
    assert abs(zenith(nsrdb)["apparent_zenith"].to_numpy() - theirs)[theirs < 80].max() < 0.1
    assert nsrdb["pressure"][0] == 78_000
    cams = stations.read(folder / "modelled/cams_mcclear_1min_verbose.csv")
    assert cams["time"][0] == np.datetime64("2020-06-01T12:00:30")
    assert float(cams["ghi_clear"][0]) == pytest.approx(14.1417 * 60)


@pytest.mark.parametrize(
    "name", ["modelled/test_read_psm4.csv", "midc/midc_20181014.txt", "midc/midc_raw_20181018.txt"]
)
def test_a_networks_table_saved_again_by_a_spreadsheet(folder, tmp_path, name):
    text = (folder / name).read_text().replace(",", ";").replace(".", ",")
    (tmp_path / "saved.csv").write_text(text, "utf-16", newline="\r\n")
    place = {} if "psm" in name else {"latitude": 35, "longitude": -108}
    saved, original = (stations.read(path, **place) for path in (tmp_path / "saved.csv", folder / name))
    xr.testing.assert_allclose(saved[["ghi", "temp_air"]], original[["ghi", "temp_air"]], atol=0.2)


def test_many_files_however_packed_and_named(folder, tmp_path):
    days = [path.read_bytes() for path in sorted((folder / "solrad").iterdir())]
    for number, (module, day) in enumerate(zip((gzip, bz2, lzma), days, strict=True)):
        (tmp_path / f"[{3 - number}].bin").write_bytes(module.compress(day))
    with zipfile.ZipFile(tmp_path / "again.zip", "w") as archive:
        archive.writestr("deep/day", b"\xef\xbb\xbf" + days[0].replace(b"\n", b"\r\n"))
    xr.testing.assert_equal(stations.read(tmp_path), stations.read(folder / "solrad" / "*.dat"))


def test_a_folder_of_stations_agrees_with_the_catalog(folder):
    with pytest.warns(HeliocubeWarning, match="README"):
        records = {each.attrs["name"]: each for each in stations.read_all([folder / "surfrad", folder / "solrad"])}
    listed = [entry for entry in catalog.entries("stations").values() if entry["name"] in records]
    assert len(listed) == 8
    for entry in listed:
        assert all(abs(records[entry["name"]][key] - entry[key]) < 0.006 for key in ("latitude", "longitude"))
    assert set(records["Bondville"]["interval"].values) == {60, 180}
    with pytest.raises(HeliocubeError, match="7 stations"):
        stations.read(folder / "surfrad" / "*18001.dat")


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("surfrad/dra18001.dat", 58),
        ("bsrn_qiq_2024/qiq0124.dat.gz", 9000),
        ("modelled/cams_mcclear_1min_verbose.csv", 900),
    ],
)
def test_a_truncated_file_is_named(folder, tmp_path, name, size):
    (tmp_path / "short").write_bytes((folder / name).read_bytes()[:size])
    with pytest.raises(HeliocubeError, match=r"short: .* Fetch the file again"):
        stations.read(tmp_path / "short")
