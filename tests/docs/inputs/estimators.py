import pandas as pd
import xarray as xr


def check(folder, names):
    assert xr.open_zarr(folder / "heliosat/irradiance.zarr").attrs["estimator"] == "Heliosat"
    assert (folder / "heliosat/ghi.png").exists()
    stored = pd.read_csv(folder / "coast.csv", comment="#")["ghi"]
    assert stored.corr(pd.Series(names["series"]["ghi"].values)) > 0.95
