import xarray as xr


def check(folder, names):
    cube = xr.open_zarr(folder / "out/day_ahead.zarr")
    assert (cube["ghi_p97_5"] - cube["ghi_p2_5"]).max() > (cube["ghi_p90"] - cube["ghi_p10"]).max() > 0
    assert (folder / "coast.png").exists()
