import shapely
import xarray as xr
from support import shapes

from heliocube.cube import Quality


def prepare(folder):
    shapes.geojson(folder / "farm.geojson", {"Farm": shapely.Point(-121.7, 37.45).buffer(0.05)})


def check(folder, names):
    noon = xr.open_zarr(folder / "out/farm/irradiance.zarr").sel(time="2019-10-02T20:00").load()
    inside, outside = (noon.sel(y=37.45, x=x, method="nearest") for x in (-121.7, -121.5))
    assert inside["ghi"] > 0 and outside["ghi"].isnull() and outside["quality"] == Quality.OUTSIDE_SCAN
