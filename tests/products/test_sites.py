import csv

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr
from support import jobs
from support.records import PLACE, clear_record

import heliocube
from heliocube import HeliocubeError, products, stations

# These series are a few days long and have no weather. test_weather_files.py checks what is said of that.
pytestmark = pytest.mark.filterwarnings("ignore:SAM will refuse", "ignore:The series has no temperature")
NAMES = ['=HYPERLINK("x")', "../São, José", "# 7", "@a"]


@pytest.fixture(scope="module")
def site(finished):
    return products.point(finished["output"], 37.41, -122.33, name="Farm")


@pytest.fixture
def listed(finished, tmp_path):
    pd.DataFrame({"Name": NAMES, "Lat": [37.31, 37.69, 37.5, 37.3], "Lon": -122.15}).to_csv(
        tmp_path / "sites.csv", sep=";", decimal=","
    )
    return products.points(finished["output"], tmp_path / "sites.csv")


def test_a_site_has_the_values_of_its_cell(finished, site, listed):
    for series, y, x in ((site, 37.41, -122.33), (listed[0], 37.31, -122.15), (listed[1], 37.69, -122.15)):
        cell = jobs.cube(finished).sel(y=y, x=x, method="nearest")
        for name in series:
            np.testing.assert_allclose(series[name], cell[name], atol=1e-3)
    day = products.point(finished["output"], 37.41, -122.33, start="2019-09-25T03:00", end="2019-09-26")
    xr.testing.assert_equal(day, site.sel(time=slice("2019-09-25T03:00", "2019-09-25")))


def test_a_site_outside_is_an_error(finished):
    with pytest.raises(HeliocubeError, match=r"outside the cube, which covers latitudes 37\.30 to 37\.70"):
        products.point(finished["output"], 37.71, -122.3)


@pytest.mark.parametrize("format", ["csv", "parquet", "sam"])
def test_each_format_drives_a_model_chain(site, tmp_path, format):
    (file,) = products.save_series(site, tmp_path / "site.dat", format, utc_offset=-8)
    if format == "sam":
        weather = pvlib.iotools.read_nsrdb_psm4(file)[0]
    else:
        weather = (
            pd.read_parquet(file).set_index("time")
            if format == "parquet"
            else pd.read_csv(file, index_col=0, parse_dates=True)
        )
    np.testing.assert_array_equal(weather.index.tz_convert(None), site["time"])
    system = pvlib.pvsystem.PVSystem(
        module_parameters={"pdc0": 1000, "gamma_pdc": 0},
        inverter_parameters={"pdc0": 1200},
        temperature_model_parameters={"a": -3.5, "b": -0.07, "deltaT": 3},
    )
    chain = pvlib.modelchain.ModelChain(
        system, pvlib.location.Location(37.41, -122.33), aoi_model="no_loss", spectral_model="no_loss"
    )
    # A flat module of 1 kW gives a watt for each W/m².
    assert chain.run_model(weather).results.dc.sum() == pytest.approx(float(site["ghi"].sum()), rel=0.01)


@pytest.mark.parametrize("format", ["csv", "sam"])
def test_exports_read_back(site, tmp_path, format):
    record = stations.read(products.save_series(site, tmp_path / "site.csv", format, utc_offset=5.5))
    xr.testing.assert_allclose(record[["ghi", "dni"]], site[["ghi", "dni"]], atol=0.06)
    assert record.attrs["name"] == "Farm"


def test_sam_gaps_are_bridged_and_marked(site, tmp_path):
    gappy = site.copy(deep=True)
    for name in ("ghi", "dni", "dhi"):
        gappy[name][44] = np.nan
    table = pd.read_csv(*products.save_series(gappy, tmp_path / "site.csv", "sam"), skiprows=2)
    assert np.flatnonzero(table["Fill Flag"]).tolist() == [44] and table.notna().all(axis=None)
    assert table["GHI"][44] == pytest.approx(
        float((site["ghi"] / site["ghi_clear"])[[43, 45]].mean() * site["ghi_clear"][44]), abs=0.1
    )


def test_names_stay_text(listed, tmp_path):
    (file,) = products.save_series(listed, tmp_path / "all.csv")
    assert [each.attrs["name"] for each in stations.read_all(file)] == NAMES
    files = products.save_series(listed, tmp_path / "sam", "sam")
    assert sorted(files) == sorted(map(str, (tmp_path / "sam").iterdir())) and len(files) == 4
    for path in (tmp_path / "all.csv", *(tmp_path / "sam").iterdir()):
        assert not any(
            cell.lstrip().startswith(("=", "@")) for row in csv.reader(path.read_text().splitlines()) for cell in row
        )
    assert list(pd.read_parquet(*products.save_series(listed, tmp_path / "all.parquet"))["site"].unique()) == NAMES


@pytest.mark.parametrize("name", ["site.csv", "site.parquet"])
def test_only_our_own_files_are_replaced(site, tmp_path, name):
    assert products.save_series(site, tmp_path / name) == products.save_series(site, tmp_path / name)
    table = getattr(pd, f"read_{name[5:]}")(tmp_path / name)
    table.insert(1, "notes", "mine")
    getattr(table, f"to_{name[5:]}")(tmp_path / name, index=False)
    with pytest.raises(HeliocubeError, match="not written by heliocube"):
        products.save_series(site, tmp_path / name)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,37.5,-122.3\n" * 10_001, "limit of 10,000"),
        ("a,37.5,-122.3\n" * 2, "2 sites called"),
        ("a,37.5,\n", "line 2 lacks"),
        ("a,-122.3,37.5\n", "swapped"),
    ],
    ids=range(4),
)
def test_bad_lists_of_sites(finished, tmp_path, rows, message):
    (tmp_path / "sites.csv").write_text("name,lat,lon\n" + rows)
    with pytest.raises(HeliocubeError, match=message):
        products.points(finished["output"], tmp_path / "sites.csv")


@pytest.mark.parametrize(
    ("mount", "keys"),
    [("fixed", {"tilt": 25, "azimuth": 140}), ("single-axis", {"ground_coverage": 0.4}), ("dual-axis", {})],
)
def test_planes_agree_with_pvlibs_own_mounts(mount, keys):
    record = clear_record(days=1)
    sky = record.to_dataframe().tz_localize("UTC")
    sun = pvlib.location.Location(**PLACE).get_solarposition(sky.index)
    angles = sun["apparent_zenith"], sun["azimuth"]
    mounts = {
        "fixed": pvlib.pvsystem.FixedMount(25, 140),
        "single-axis": pvlib.pvsystem.SingleAxisTrackerMount(0, 180, 60, True, 0.4),
        "dual-axis": pvlib.pvsystem.FixedMount(*angles),
    }
    expected = pvlib.pvsystem.Array(mounts[mount], albedo=0.2).get_irradiance(
        *angles, sky["dni"], sky["ghi"], sky["dhi"], model="perez-driesse"
    )
    found = products.plane_of_array(record, mount, **keys)
    for name in found:
        np.testing.assert_allclose(found[name], expected[name].fillna(0), atol=1)


def test_planes_on_a_lazy_cube(finished, site):
    planes = products.plane_of_array(
        xr.open_zarr(f"{finished['output']}/irradiance.zarr", decode_coords="all"), "single-axis"
    )
    assert planes["poa_global"].chunks
    cell = planes["poa_global"].sel(y=37.41, x=-122.33, method="nearest")
    np.testing.assert_allclose(cell, products.plane_of_array(site, "single-axis")["poa_global"], atol=1)


def test_the_command_writes_csv_without_loading_xarray(finished):
    done = jobs.heliocube(
        "point", finished["output"], "--lat", 37.41, "--lon", -122.33, env={"PYTHONPROFILEIMPORTTIME": "1"}
    )
    assert len(done.stdout.splitlines()) == 217 and " xarray" not in done.stderr


def test_unfinished_slots_are_unknown(job):
    heliocube.run(settings := job(period=jobs.period(end="2019-09-25")))
    cube = heliocube.cube.Cube.open(heliocube.cube.Folder(settings["output"]) / "irradiance.zarr")
    cube.save("status", cube.load("status") * (np.arange(24) != 20))
    assert np.flatnonzero(products.point(settings["output"], 37.5, -122.3)["ghi"].isnull()).tolist() == [20]


def test_only_series_over_time_are_saved(finished, tmp_path):
    series = products.point(finished["output"], 37.5, -122.4)
    for given, cause in (([], "no series"), (series.rename(time="step"), r"\(step\)"), (jobs.cube(finished), "y, x")):
        with pytest.raises(HeliocubeError, match=cause):
            products.save_series(given, tmp_path / "site.csv")
    assert not any(tmp_path.iterdir())
