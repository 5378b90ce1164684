import xarray as xr

from heliocube import simulate


def prepare(folder, server):
    bounds, period = [-122.7, 37.2, -122.1, 37.7], ("2019-10-01T19:00", "2019-10-01T21:00")
    files = simulate.write_scans(folder / "published", bounds, *period, minutes=60, bands=[1, 3, 5, 13], sector="C")
    server.publish(files)


def check(folder, names):
    ghi = xr.open_zarr(folder / "out/noon/irradiance.zarr")["ghi"]
    assert ghi.sizes["time"] == 2 and (ghi > 0).all()
