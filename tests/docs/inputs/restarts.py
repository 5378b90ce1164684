import xarray as xr

from heliocube.cube import Status


def check(folder, names):
    cube = xr.open_zarr(folder / "out/bay/irradiance.zarr")
    assert cube.sizes["time"] == 48 and set(cube["status"].values) == {Status.USED, Status.NIGHT}
