import shutil

import numpy as np
import rasterio
import xarray as xr


def check(folder, names):
    cube, bay = xr.open_zarr(folder / "demo/output/irradiance.zarr")["ghi"], xr.load_dataset(folder / "bay.nc")
    np.testing.assert_array_equal(names["ghi"], cube.sel(time="2019-10-05"))
    assert list(bay) == ["ghi", "dni"] and bay.sizes["time"] == 72 and (folder / "daily.nc").exists()
    if shutil.which("cdo"):
        means = bay["ghi"].resample(time="1D").mean()
        np.testing.assert_allclose(xr.load_dataset(folder / "means.nc")["ghi"], means, rtol=1e-5)
    if shutil.which("gdal_translate"):
        with rasterio.open(folder / "noon.tif") as raster:
            np.testing.assert_array_equal(raster.read(1), bay["ghi"].sel(time="2019-10-10T20:00"))
    if shutil.which("ncrcat"):
        np.testing.assert_array_equal(xr.load_dataset(folder / "joined.nc")["ghi"], cube.sel(time=slice("2019-10-04")))
