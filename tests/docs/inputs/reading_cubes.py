import xarray as xr


def check(folder, names):
    index = names["clear_sky_index"].values
    assert ((index > 0.1) & (index < 1.2)).all()
    assert names["finished"].sizes == names["cube"].sizes
    with xr.open_dataset(folder / "day.nc") as saved:
        assert abs(saved["ghi"] - names["day"]["ghi"]).max() == 0
