import pandas as pd
import xarray as xr


def check(folder, names):
    issued = xr.open_zarr(folder / "out/forecast.zarr")
    assert (issued["status"][:, 0] == 1).sum() == 7
    assert "ghi_p10" in issued and "ghi_p10" not in xr.open_zarr(folder / "persistence.zarr")
    scores = pd.read_csv(next(folder.rglob("horizons.csv")))
    assert set(scores["minutes"]) == set(range(15, 181, 15)) and scores["rmse"].notna().all()
    assert (folder / "valley.png").exists()
