import xarray as xr
from support import manual

import heliocube


def prepare(folder):
    """The output that the page on intra-day forecasts makes."""
    page = manual.ROOT / "docs/intraday.md"
    manual.run(next(block for block in manual.blocks(page) if block.language == "yaml"), {}, page)
    heliocube.run(folder / "bay.yaml")


def check(folder, names):
    assert xr.open_zarr(folder / "network.zarr")["ghi_p90"].max() > 0
    assert names["ahead"].sizes["step"] == 3 and (folder / "intraday-curves.png").exists()
