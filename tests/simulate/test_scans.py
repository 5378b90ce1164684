import numpy as np
import pytest
from pvlib import spa
from support.jobs import BOUNDS

from heliocube import abi, simulate
from heliocube.simulate.world import World

NOON = "2019-10-01T20:00", "2019-10-01T20:15"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("product", "reader"), [("Rad", "abi_l1b"), ("CMIP", "abi_l2_nc"), ("MCMIP", "abi_l2_nc")])
def test_satpy_reads_the_files_as_we_do(tmp_path, product, reader):
    from satpy import Scene

    files = simulate.write_scans(tmp_path, BOUNDS, *NOON, bands=(1, 13), product=product, sector="C")
    scene = Scene(list(map(str, files)), reader=reader)
    scene.load(["C01", "C13"])
    for band, factor in (("C01", 100), ("C13", 1)):
        own = [file for file in files if band in file.name] or files
        ours = abi.open_scans(own, calibration="physical")[band][0]
        np.testing.assert_allclose(ours * factor, scene[band].values, rtol=1e-4)


def test_a_seed_gives_the_same_files(tmp_path):
    one, same, other = (
        simulate.write_scans(tmp_path / name, BOUNDS, *NOON, seed=seed)[0].read_bytes()
        for name, seed in (("a", 1), ("b", 1), ("c", 2))
    )
    assert one == same != other


def test_bright_clouds_shade_the_ground(scans):
    radiance = abi.open_scans(scans / "*_e2019???19*")["C01"]
    truth = simulate.true_irradiance(radiance)
    assert np.corrcoef(radiance.values.ravel(), truth["ghi"].values.ravel())[0, 1] < -0.9
    assert truth["dni"].min() < 10 < 850 < truth["dni"].max()


def test_the_worlds_sun_is_pvlibs():
    times = np.random.default_rng(0).uniform(1.5e9, 1.52e9, 500)
    for latitude, longitude in (37.5, -122.4), (-33.0, 210.0):
        world = World(0, np.array([latitude]), np.array([longitude]))
        (zenith, distance), azimuth = world._sun(times), world._azimuth(times)
        right = spa.solar_position(times, latitude, longitude, world.altitude, world.pressure / 100, 12, 67, 0.5667)
        assert abs(zenith - right[0]).max() < 1e-4 and abs((azimuth - right[4] + 180) % 360 - 180).max() < 1e-3
        np.testing.assert_allclose(distance, spa.earthsun_distance(times, 67, 1), rtol=1e-7)


def test_a_landscapes_snow_is_white_but_dark_at_1_6_microns_and_gone_in_summer(tmp_path):
    bounds, found = [-98.2, 40.9, -97.8, 41.2], {}
    for season, day in {"winter": "2019-02-24", "summer": "2019-07-24"}.items():
        options = {"bands": (1, 5), "platform": "G16", "product": "MCMIP", "landscape": True}
        files = simulate.write_scans(tmp_path, bounds, f"{day}T18:00", f"{day}T18:05", **options)
        scan = abi.open_scans(files, calibration="physical")
        found[season] = scan.assign(cover=simulate.true_irradiance(scan, landscape=True)["snow_cover"]).load().median()
    assert found["winter"]["cover"] > 90 and found["summer"]["cover"] == 0
    assert found["winter"]["C01"] > 3 * found["winter"]["C05"] and found["summer"]["C01"] < 1.5 * found["summer"]["C05"]
