import pandas as pd
import pytest
import xarray as xr
from support import manual


def prepare(folder):
    manual.inputs("learn-clear-sky")["prepare"](folder)
    table = next(block for block in manual.blocks(manual.ROOT / "docs/downscaling.md") if block.language == "text")
    (folder / "days.csv").write_text(table.text)


def check(folder, names):
    assert pd.read_csv(folder / "hourly.csv")["ghi"].sum() == pytest.approx(14_100, abs=2)
    xr.testing.assert_allclose(xr.open_zarr(folder / "hours.zarr")["ghi"].variable, names["hours"]["ghi"].variable)
    assert pd.read_csv(folder / "learned.csv")["ghi"].max() > 500
