import xarray as xr
from support import manual


def check(folder, names):
    stored, samples = xr.open_zarr(folder / "out/samples.zarr"), names["samples"]
    xr.testing.assert_equal(stored["target"].variable, samples["target"].variable)
    assert samples["index"].shape[1:] == (3, 11, 11)
    # The small demo's scans end within the window of the valley's station.
    assert len(set(samples["site"].values)) == (2 if manual.WHOLE else 1)
    assert xr.open_zarr(folder / "bands.zarr")["radiance"].shape[-2:] == (7, 7)
