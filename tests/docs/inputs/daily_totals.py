import numpy as np
import pandas as pd
import xarray as xr

MEANS = {"2021-06-01": 200.0, "2021-06-02": 90.0, "2021-06-03": 170.0}


def prepare(folder):
    """A file for each day as ERA5-Land has them, in J/m² and stamped at the day's end."""
    (folder / "era5-land").mkdir()
    for day, mean in MEANS.items():
        end = pd.Timestamp(day) + pd.Timedelta(days=1)
        coords = {"valid_time": [end], "latitude": [45.1, 45.0], "longitude": [5.0, 5.1]}
        attrs = {"units": "J m**-2", "GRIB_centre": "ecmf"}
        totals = xr.DataArray(np.full((1, 2, 2), mean * 86_400), coords, name="ssrd", attrs=attrs)
        totals.to_netcdf(folder / f"era5-land/{day}.nc")


def check(folder, names):
    hours = xr.open_zarr(folder / "hours.zarr")["ghi"]
    for day, mean in MEANS.items():
        np.testing.assert_allclose(hours.sel(time=day).mean("time"), mean, rtol=1e-5)
