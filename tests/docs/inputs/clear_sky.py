import xarray as xr


def check(folder, names):
    """The haze dims the beam."""
    hazy, usual = (
        xr.open_zarr(folder / each / "irradiance.zarr")["dni_clear"].sel(time="2019-10-05T20:00")
        for each in ("hazy", "demo/output")
    )
    assert 500 < hazy.mean() < usual.mean() - 100
