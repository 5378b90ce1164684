import xarray as xr

from heliocube.cube import Quality


def check(folder, names):
    noon = xr.open_zarr(folder / "allsky/irradiance.zarr").sel(time="2019-10-11T20:00").load()
    assert noon.attrs["estimator"] == "allsky" and (folder / "allsky/ghi.png").exists()
    assert not (noon["quality"] & int(Quality.MODELLED_BOUNDS)).any(), "the range reaches back before the period"
    assert 200 < names["image"]["ghi"].mean() < 900 and 10 < names["image"]["ghi_uncertainty"].mean() < 200
