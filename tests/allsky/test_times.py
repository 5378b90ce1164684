"""A value means what its stamp says, and a cropped file has the times of its own rows."""

import numpy as np
import pvlib
import pytest
import xarray as xr
from support import jobs

import heliocube
from heliocube import abi, allsky, clearsky, heliosat, simulate, steps
from heliocube.cube import Quality

pytestmark = pytest.mark.filterwarnings("ignore:Snow is likely")
BOUNDS, DAY = [-100.2, 39.8, -99.8, 40.2], ("2019-03-21T12:00", "2019-03-22T02:00")


@pytest.fixture(scope="module")
def disks(tmp_path_factory):
    """Simulated crops of full disks."""
    folder = tmp_path_factory.mktemp("disks")
    simulate.write_scans(folder, BOUNDS, *DAY, minutes=10, platform="G16", sector="F", product="MCMIP")
    return folder


@pytest.fixture(scope="module")
def radiance(disks):
    return abi.open_scans(disks).helio.reproject(BOUNDS, 0.1).load()


def run(disks, output, **keys):
    keys |= {"region": {"bounds": BOUNDS, "resolution": 0.1}, "period": jobs.period(*DAY, "10min")}
    heliocube.run(settings := jobs.pipeline(disks, output, clearsky={"elevation": 0}, **keys))
    return jobs.cube(settings).load()


def misfit(cube, seconds_early=0):
    """Of GHI = DHI + DNI cos z, with pvlib's zenith."""
    cell = cube.isel(y=1, x=2)
    times = (cell.indexes["time"] - np.timedelta64(seconds_early, "s")).tz_localize("UTC")
    zenith = pvlib.solarposition.get_solarposition(times, cell["y"].item(), cell["x"].item())["apparent_zenith"]
    return float(abs(cell["ghi"] - cell["dhi"] - cell["dni"] * np.cos(np.radians(zenith.values))).max())


@pytest.mark.parametrize("dynamic_range", ["monthly", "30-day"])
def test_a_new_cube_holds_at_its_stamps_from_sunrise_to_sunset(disks, tmp_path, dynamic_range):
    cube = run(disks, tmp_path / "out", estimator={"method": "allsky", "dynamic_range": dynamic_range})
    assert misfit(cube) < 0.3 and cube.attrs["valid_at"] == "time"
    clear = clearsky.estimate(cube, "auto", elevation=0)
    np.testing.assert_allclose(cube["ghi_clear"], clear["ghi_clear"], atol=0.06)
    assert ((cube["quality"] == Quality.NIGHT) == (clear["apparent_zenith"] > 90)).all()
    assert cube["ghi"].notnull().all() and (cube["ghi"].values[cube["ghi_clear"] > 2] > 0).all()


def test_a_stored_cube_is_carried_only_with_the_times_of_its_scans(disks, tmp_path):
    cube, radiance = (
        run(disks, tmp_path / "out", estimator="heliosat"),
        jobs.cube({"output": tmp_path / "out"}, "radiance"),
    )
    with pytest.raises(heliocube.HeliocubeError, match="when its cells were scanned"):
        steps.to_stamps(cube)
    found = steps.to_stamps(cube.assign_coords(radiance.drop_dims("band").sel(time=cube.time).coords))
    assert (
        misfit(found) < 0.3 and abs(found["ghi_clear"] - clearsky.estimate(cube, elevation=0)["ghi_clear"]).mean() < 0.2
    )


def test_the_index_is_carried_and_other_cubes_keep_the_time_of_the_scan(disks, tmp_path):
    new, off = run(disks, tmp_path / "new"), run(disks, tmp_path / "off", estimator={"slot_time": False})
    np.testing.assert_array_equal(*(each["cloud_index"].where(new["ghi_clear"] > 30) for each in (new, off)))
    # Row 40°N of a full disk is seen 15% of the way through its 571 s, which began 580 s before the slot.
    for cube in (off, run(disks, tmp_path / "old", estimator="heliosat")):
        assert misfit(cube) > 10 and misfit(cube, seconds_early=496) < 0.5


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_lazy_steps_carry_to_stamps_and_on_to_slots(radiance, tmp_path):
    slotted, keys = radiance.helio.to_slots("10min"), {"elevation": 0}
    direct, at_middles = allsky.estimate(slotted, **keys), allsky.estimate(radiance, **keys)
    assert misfit(at_middles) < 0.3 and steps.to_stamps(direct) is direct
    at_middles.helio.to_zarr(tmp_path / "irradiance.zarr", step="10min", precision=0.1)
    by_scan = allsky.estimate(slotted.chunk(time=20), slot_time=False, **keys).helio.to_stamps()
    assert by_scan["ghi"].chunks
    for found in (jobs.cube({"output": tmp_path}), by_scan):
        assert misfit(found.load()) < 0.3 and found.attrs["valid_at"] == "time"
        np.testing.assert_allclose(found["ghi_clear"], direct["ghi_clear"], atol=0.3)
        np.testing.assert_array_equal(found["quality"] & 3, direct["quality"] & 3)
        assert abs(found["ghi"] - direct["ghi"]).mean() < 0.5 and abs(found["dni"] - direct["dni"]).mean() < 10
    assert misfit(heliosat.estimate(slotted["C01"], **keys).helio.to_stamps()) < 0.3


@pytest.mark.parametrize("kept", [None, ["Rad", "DQF", "goes_imager_projection", "band_id", "kappa0"]])
def test_a_cropped_real_file_has_the_times_of_its_own_rows(real_file, tmp_path, kept):
    whole, part = real_file("g17_conus_2019-10-27_day", "C06"), {"y": slice(1400, 1420), "x": slice(2400, 2410)}
    with xr.open_dataset(whole, engine="netcdf4", decode_cf=False) as file:
        (file[kept] if kept else file).isel(part).to_netcdf(tmp_path / whole.name, engine="netcdf4")
    cropped = abi.open_scans(tmp_path / whole.name)
    expected = steps.clear_sky(abi.open_scans(whole).isel(part))["ghi_clear"].values
    np.testing.assert_allclose(steps.clear_sky(cropped)["ghi_clear"], expected, atol=0.01)
    assert abs(steps.clear_sky(cropped.drop_vars("sector_north"))["ghi_clear"] - expected).max() > 1
