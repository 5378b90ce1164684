import xarray as xr

from heliocube.estimators import table


def check(folder, names):
    assert table._ESTIMATORS["fixed-bounds"] is names["FixedBounds"]
    cube = xr.open_zarr(folder / "demo/fixed-bounds/irradiance.zarr")
    assert cube.attrs["estimator"] == "fixed-bounds" and 200 < cube["ghi"].sel(time="2019-10-01T20:00").mean() < 900
