import xarray as xr


def check(folder, names):
    assert xr.open_zarr(folder / "out/bay/irradiance.zarr")["ghi"].notnull().all()
