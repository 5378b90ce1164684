import xarray as xr


def check(folder, names):
    stored, samples = xr.open_zarr(folder / "out/samples.zarr"), names["samples"]
    xr.testing.assert_equal(stored["target"].variable, samples["target"].variable)
    assert samples["index"].shape[1:] == (3, 11, 11) and len(set(samples["site"].values)) == 2
    assert xr.open_zarr(folder / "bands.zarr")["radiance"].shape[-2:] == (7, 7)
