import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

import dask
import h5py
import numpy as np
import pyproj
import pytest
import xarray as xr
from support.jobs import BOUNDS

from heliocube import HeliocubeError, simulate
from heliocube.abi import hdf5, image, open_scans
from heliocube.geometry import Box

pytestmark = pytest.mark.filterwarnings("ignore:::satpy", "ignore:::pyproj", "ignore:::dask")
DAY = "g17_meso_2019-10-27_day"
NOON = "2019-10-01T20:00", "2019-10-01T20:05"


def with_satpy(path, band, calibration="radiance", reader="abi_l1b"):
    from satpy import Scene

    scene = Scene([str(path)], reader=reader)
    scene.load([band], **{"calibration": calibration} if reader == "abi_l1b" else {})
    return scene[band]


def good_pixels(path):
    with h5py.File(path) as file:
        is_reflective = file["band_id"][0] < 7  # in these files, its pixels that are out of range are saturated cloud
        return np.isin(file["DQF"][:], (0, 1, 2) if is_reflective else (0, 1))


@pytest.mark.parametrize(
    ("folder", "band"),
    [
        *((DAY, f"C{number:02}") for number in (1, *range(3, 17))),
        ("g17_meso_2019-12-01_night", "C02"),
        ("g17_conus_2019-10-27_day", "C06"),
        ("g16_meso_2017-07-12_day", "C01"),
        ("g16_conus_2020-01-04_night", "C07"),
        ("g17_meso_2019-01-01_limb", "C01"),
    ],
)
def test_values_and_position_agree_with_satpy(real_file, folder, band):
    path = real_file(folder, f"L1b*{band}_")
    ours, theirs = open_scans(path)[band][0].load(), with_satpy(path, band)
    area = theirs.attrs["area"]
    usable = good_pixels(path) & np.isfinite(area.get_lonlats()[0])
    assert (ours.notnull().values != (usable & theirs.notnull().values)).sum() <= 2  # pixels on the very limb
    both = usable & ours.notnull().values
    np.testing.assert_allclose(ours.values[both], theirs.values[both], rtol=1e-6, atol=1e-5)
    np.testing.assert_allclose(np.concatenate([ours.x, ours.y]), np.concatenate(area.get_proj_vectors()), atol=20)
    middle = float(ours.x[ours.x.size // 2]), float(ours.y[ours.y.size // 2])
    found, expected = (pyproj.Proj(crs)(*middle, inverse=True) for crs in (ours.rio.crs.to_wkt(), area.crs))
    np.testing.assert_allclose(found, expected, atol=1e-6)

    thermal = band >= "C07"
    physical = open_scans(path, calibration="physical")[band][0].values
    expected = with_satpy(path, band, "brightness_temperature" if thermal else "reflectance").values
    both &= ours.values > 0.01
    np.testing.assert_allclose(physical[both], expected[both] / (1 if thermal else 100), rtol=2e-4)


def test_desert_rock_is_where_it_is_known_to_be(day_scan):
    scan = open_scans(day_scan)
    x, y = pyproj.Proj(scan.rio.crs.to_wkt())(-116.01947, 36.62373)
    assert np.hypot(scan.y[516] - y, scan.x[863] - x) < 1002  # a pixel


def test_the_longitude_comes_from_the_file(real_file):
    assert open_scans(real_file("g16_meso_2017-07-12_day", "L1b"))["satellite_longitude"] == -89.5


def test_real_cmip_gives_its_own_reflectance(real_file):
    path = real_file("g16_meso_2017-07-12_day", "CMIP")
    ours = open_scans(path, calibration="reflectance")["C01"][0].values
    expected = xr.open_dataset(path, engine="netcdf4")["CMI"].values
    np.testing.assert_allclose(ours, np.where(good_pixels(path), expected, np.nan), rtol=1e-5)


def test_negative_radiance_is_kept(real_file):
    assert (open_scans(real_file("g17_meso_2019-12-01_night", "C02"))["C02"] < 0).any()


def test_bands_of_different_resolution_share_a_grid(data):
    scans = open_scans(data / "abi" / DAY, resolution=2000)
    fine = open_scans(data / "abi" / DAY / "*C01_*")["C01"]
    assert len(scans.data_vars) == 15
    np.testing.assert_allclose(scans["C01"], fine.coarsen(y=2, x=2).mean(), rtol=1e-5)


def test_a_region_reads_only_its_tiles_and_only_when_asked(day_scan, monkeypatch):
    inflated, inflate = [], hdf5.deflate.zlib_decompress
    monkeypatch.setattr(hdf5.deflate, "zlib_decompress", lambda *given: inflated.append(1) or inflate(*given))
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed early")):
        part = open_scans(day_scan, bounds=[-116.1, 36.5, -115.9, 36.6])["C01"]
    assert not inflated
    assert part.notnull().all()
    assert len(inflated) == 2  # radiance and flags, of 16 tiles each


def test_another_product_is_refused_by_name(real_file):
    with pytest.raises(HeliocubeError, match=r"ACMC.*is the product ACM"):
        open_scans(real_file("g16_cloud_mask", "ACM"))


@pytest.fixture
def scan(tmp_path):
    return simulate.write_scans(tmp_path / "scans", BOUNDS, *NOON)[0]


@pytest.mark.parametrize(("platform", "sector"), [("G16", "F"), ("G17", "M2"), ("G18", "C"), ("G19", "M1")])
@pytest.mark.parametrize("product", ["CMIP", "MCMIP"])
def test_level_2_gives_the_radiance_of_level_1(tmp_path, platform, sector, product):
    kind = {"platform": platform, "sector": sector, "bands": (2, 6, 13)}
    level_1, level_2 = (
        open_scans(simulate.write_scans(tmp_path / name, BOUNDS, *NOON, product=name, **kind), resolution=2000).load()
        for name in ("Rad", product)
    )
    assert level_2["platform"] == platform
    for band in level_1.data_vars:
        assert abs(level_2[band] / level_1[band] - 1).median() < 0.03


def test_counts_are_unsigned_and_flags_are_honoured(scan):
    with h5py.File(scan, "r+") as file:
        pixels = file["Rad"]
        pixels.attrs["valid_range"] = np.uint16([0, 50_000]).view(np.int16)
        pixels.attrs["_FillValue"] = np.int16([-1])
        pixels[0, :8] = np.uint16([40_000, 60_000, 65_535, 9, 9, 9, 9, 9]).view(np.int16)
        file["DQF"][0, :8] = [0, 0, 0, 1, 2, 3, 4, -1]
        scale, offset = pixels.attrs["scale_factor"][0], pixels.attrs["add_offset"][0]
    expected = np.array([40_000, np.nan, np.nan, 9, *[np.nan] * 4]) * scale + offset
    np.testing.assert_allclose(open_scans(scan)["C01"][0, 0, :8], expected, rtol=1e-6)


@pytest.mark.parametrize(
    "encoding",
    [{"zlib": True, "shuffle": True, "chunksizes": (7, 11)}, {"zlib": False}, {"dtype": "float32"}],
    ids=["shuffled", "uncompressed", "floats"],
)
def test_a_file_saved_again_and_renamed_reads_the_same(scan, tmp_path, encoding):
    with xr.open_dataset(scan, engine="netcdf4") as content:
        kept = {} if "dtype" in encoding else {"dtype": "int16"} | content["Rad"].encoding
        packing = {key: kept[key] for key in ("dtype", "scale_factor", "add_offset", "_FillValue") if key in kept}
        content["Rad"].encoding = packing | encoding
        content.to_netcdf(tmp_path / "my scan é.nc", engine="netcdf4")
    xr.testing.assert_allclose(open_scans(tmp_path / "my scan é.nc"), open_scans(scan))


def test_the_latest_of_repeated_files_counts_and_aborted_ones_do_not(scan, tmp_path):
    other = simulate.write_scans(tmp_path / "other", BOUNDS, *NOON, seed=5)[0]
    shutil.copy(other, scan.with_name(scan.name.replace("_c2019274", "_c2019275")))
    shutil.copy(scan, scan.with_name("OR_ABI-L1b-RadM1-M6C01_G17_s20192742100000_e20192742100000_c20192742100100.nc"))
    xr.testing.assert_equal(open_scans(scan.parent), open_scans(other))


@pytest.mark.parametrize(("keep", "cause"), [(0, "not a netCDF-4 file"), (5000, "truncated")])
def test_a_broken_file_is_named(scan, keep, cause):
    scan.write_bytes(scan.read_bytes()[:keep])
    with pytest.raises(HeliocubeError, match=f"{scan.name}: it is {cause}"):
        open_scans(scan)


def test_a_path_may_start_at_the_home_folder(scan, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    assert open_scans("~/scans").sizes == open_scans(scan).sizes


@pytest.mark.parametrize(("crs", "resolution", "unit"), [("native", 0.02, "metres"), ("EPSG:4326", 2000, "degrees")])
def test_a_resolution_in_the_wrong_unit_is_refused(scan, crs, resolution, unit):
    with pytest.raises(HeliocubeError, match=f"is in {unit}"):
        open_scans(scan, bounds=BOUNDS, crs=crs, resolution=resolution)


def test_a_file_may_be_open_elsewhere_in_the_process(scan):
    with h5py.File(scan):
        assert open_scans(scan)["C01"].notnull().all()


def test_threads_read_scans_side_by_side(originals, decoded):
    def read(_):
        with hdf5.File(str(originals["C01"][0])) as file:
            return image.read_header(file, "C01", 0.0).radiance(file, Box(0, 9, 0, 9))

    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(read, range(300)))
    finally:
        sys.setswitchinterval(usual)
    np.testing.assert_allclose(found, [decoded["C01"][0]["Rad"][:9, :9]] * 300, atol=1e-3)
