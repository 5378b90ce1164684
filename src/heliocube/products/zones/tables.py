"""The means over zones as CSV."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from heliocube._util.xarray import xr
from heliocube.cube import saving
from heliocube.products.exports import to_csv
from heliocube.products.zones.means import AREA_SHARE


def totals(periods: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    """A row for each zone and span."""
    tables = [_rows(means).assign(period=period) for period, means in periods.items()]
    table = pd.concat(tables).rename(columns={"time": "first_date", "area": "area_km2"})
    table = table.iloc[np.argsort(pd.factorize(table["zone"])[0], kind="stable")].reset_index(drop=True)
    first = ["zone", "period", "first_date", "days"]
    return table[[*first, *(name for name in table if name not in (*first, "area_km2")), "area_km2"]]


def encode_totals(table: pd.DataFrame, is_simulated: bool) -> bytes:
    digits = dict.fromkeys(table.select_dtypes("floating"), 3) | {"area_km2": 4}
    return _encode(table.assign(first_date=table["first_date"].dt.strftime("%Y-%m-%d")), digits, is_simulated)


def encode_series(means: xr.Dataset, is_simulated: bool) -> bytes:
    table = _rows(means.drop_vars("area"))
    table["time"] = np.char.add(np.datetime_as_string(table["time"].to_numpy(), "s"), "Z")
    return _encode(table, dict.fromkeys(map(str, means), 1) | {AREA_SHARE: 3}, is_simulated)


def _rows(means: xr.Dataset) -> pd.DataFrame:
    return means.to_dataframe(["zone", "time"]).reset_index()


def _encode(table: pd.DataFrame, digits: dict[Any, int], is_simulated: bool) -> bytes:
    table = table.astype(dict.fromkeys(digits, float)).round(digits)
    return to_csv(table.assign(source=saving.table_source(is_simulated)), ["zone"])
