import numpy as np
import pandas as pd
import xarray as xr
from support import grids

from heliocube.cube import Quality


def _field(name, units, value, day):
    axes = {"time": pd.date_range(day, periods=24, freq="h"), "lat": [37.0, 37.5, 38.0], "lon": [-123.0, -122.5, -122]}
    return xr.Dataset({name: (list(axes), np.full((24, 3, 3), value), {"units": units})}, axes)


def prepare(folder):
    for name in ("tiles", "merra"):
        (folder / name).mkdir()
    for west in (-123, -122.4):
        grids.write_image(folder / f"tiles/{-west}W.tif", np.full((20, 12), 200), west, 38, 0.05, unit="m")
    for day in ("20190930", "20191001"):
        aerosol = _field("TOTEXTTAU", "1", 0.8, day)
        aerosol.to_netcdf(folder / f"merra/MERRA2_400.tavg1_2d_aer_Nx.{day}.nc4", engine="h5netcdf")
    _field("tcwv", "kg m**-2", 15.0, "20191001").to_netcdf(folder / "data.nc", engine="h5netcdf")
    grids.zipped(folder / "download.zip", folder / "data.nc")


def check(folder, names):
    own, usual = (
        xr.open_zarr(folder / output / "irradiance.zarr")
        .sel(time="2019-10-01T20:00")
        .sel(y=37.5, x=-122.4, method="nearest")
        for output in ("out/own-files", "demo/output")
    )
    assert not int(own["quality"].values) & Quality.DEFAULT_CLEAR_SKY
    assert own["dni_clear"] < 0.7 * usual["dni_clear"]  # the aerosol is that of thick smoke
