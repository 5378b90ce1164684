import xarray as xr
from support import manual


def check(folder, names):
    windows = xr.open_zarr(folder / "bay/windows.zarr")
    assert windows["C01"].shape[1:] == (2, 11, 11) and windows["ghi_index"].count() > 200
    if manual.WHOLE:
        cube, demo = (xr.open_zarr(folder / f"{name}/irradiance.zarr") for name in ("bay", "demo/output"))
        assert "trained on simulated" in cube.attrs["source"] and (folder / "satdl-curves.png").exists()
        ours, allskys = (each["ghi"].sel(y=37.51, x=-122.45, method="nearest", drop=True) for each in (cube, demo))
        assert xr.corr(ours, allskys) > 0.9
