import xarray as xr


def check(folder, names):
    noon = xr.open_zarr(folder / "out/own-files/irradiance.zarr")["ghi"].isel(time=slice(20, None, 24))
    assert noon.notnull().all(["y", "x"]).values.tolist() == [True, True, False]
