import numpy as np
import xarray as xr
from support import grids


def prepare(folder):
    """A made-up valley that runs from north to south through the demo's coastal station, with slopes of 30°."""
    east = np.arange(-100, 101) * 0.001
    metres = np.minimum(abs(east) * 88_300 * np.tan(np.radians(30)), 1200)
    grids.write_image(folder / "dem.tif", np.tile(metres, (201, 1)), -122.5505, 37.6105, 0.001)


def check(folder, names):
    assert names["image"].attrs["corrections"] == "parallax, shadows, slot time"
    seen, overhead, towards_sun = (names[name]["cloud_index"] for name in ("seen", "overhead", "towards_sun"))
    assert abs(overhead - seen).mean() > 0.01 and abs(towards_sun - overhead).mean() > 0.01
    assert 1000 < names["seen"]["cloud_height"].median() < 10_000
    cube = xr.open_zarr(folder / "terrain/irradiance.zarr")
    assert 0.5 < cube["dni_clear"].sum() / cube["dni_clear_unshaded"].sum() < 0.95
