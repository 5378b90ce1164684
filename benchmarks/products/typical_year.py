"""How far the GHI of a typical year lies from the mean of the years that it is chosen from."""

import sys
import warnings

import numpy as np
import pandas as pd
import xarray as xr
from harness import TESTS, Report, real

from heliocube import HeliocubeWarning, products, stations

_SURFRAD = {"bon": (40.05, -88.37), "dra": (36.62, -116.02), "gwn": (34.25, -89.87), "tbl": (40.12, -105.24)}


def measure(report: Report) -> None:
    sys.path.append(str(TESTS))
    from support import climates

    warnings.simplefilter("ignore", HeliocubeWarning)
    series = {code: _hourly_ghi(code) for code in _SURFRAD}
    series["brasilia"] = stations.clean(stations.read(real("stations/inmet")))
    series["bondville_2005"] = stations.clean(stations.read(real("stations/bondville_3min"), station="bon"))
    report.heading("The typical year of measured series: its GHI in kWh/m², and its excess over the mean in %")
    report.table("typical_{row}_{column}", {name: _against_the_mean(each) for name, each in series.items()})

    report.heading("Its excess on ten simulated decades, in %")
    decades = (climates.series("2001-01-01T08:00", "2011-01-01T08:00", seed=seed) for seed in range(10))
    excess = [_against_the_mean(each)["excess"] for each in decades]
    for statistic in (np.min, np.mean, np.max):
        report.add(f"typical_simulated_{statistic.__name__}", statistic(excess))


def _hourly_ghi(code: str) -> xr.Dataset:
    table = pd.read_csv(real(f"forecasts/ecmwf_surfrad/{code}.csv.gz"), index_col=0, parse_dates=True)
    latitude, longitude = _SURFRAD[code]
    middles = table[["ghi"]].shift(-30, "min").rename_axis("time")
    return middles.to_xarray().assign_coords(latitude=latitude, longitude=longitude)


def _against_the_mean(series: xr.Dataset) -> dict[str, float]:
    ghi, mean = products.typical_year(series).months[["ghi", "ghi_mean"]].sum()
    return {"ghi": ghi, "excess": 100 * (ghi / mean - 1)}
