import pandas as pd
import pytest
import rasterio
from support import manual, years


def prepare(folder):
    if not manual.WHOLE:  # the page's slow example makes it from scans
        years.write(folder / "years", *years.simulate("2019-01-01", "2020-01-01"))


def check(folder, names):
    year = pd.read_csv(folder / "site.csv", comment="#", index_col="month").loc["year"]
    assert year["ghi_p90_1y"] < year["ghi_p90_10y"] == pytest.approx(names["site"].annual["ghi_p90_10y"], rel=1e-5)
    with rasterio.open(folder / "years/long_term/annual/ghi_exceedance_10y.tif") as raster:
        assert next(raster.sample([(-105.15, 40.05)]))[2] == pytest.approx(year["ghi_p90_10y"], rel=1e-5)
