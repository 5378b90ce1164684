"""An estimate and a measurement side by side: at the estimate's step, hourly and daily."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from heliocube import clearsky, stations
from heliocube.calibrate.detection import periods
from heliocube.clearsky.observations import Observations
from heliocube.cube import schema
from heliocube.geometry.slots import CADENCE, DAY, HOUR, SECONDS_PER_DEGREE, to_datetime64
from heliocube.products import bridging
from heliocube.stations.averaging import timing
from heliocube.stations.record import COMPONENTS, place_of

if TYPE_CHECKING:
    import xarray as xr

HIGHEST_ZENITH = 85.0
SKIES = ("clear", "partly cloudy", "overcast")
UNCERTAINTIES = tuple(variable.name for variable in schema.UNCERTAINTIES)
_LEAST_DAILY_COVERAGE = 0.8


def with_clear_sky(series: "xr.Dataset") -> "xr.Dataset":
    lacking = [name for name in ("ghi_clear", "dni_clear") if name not in series]
    return series.assign(clearsky.estimate(series)[lacking].data_vars) if lacking else series


def clear_sky_of(table: pd.DataFrame, variable: str) -> pd.Series:
    """The default model's clear sky in a table from `of`. That of GHI stands in for DHI."""
    return table["dni_clear_model" if variable == "dni" else "ghi_clear_model"]


def finest_first(scales: pd.Series) -> list[str]:
    """The distinct scales: steps in minutes, then hourly, then daily."""
    return sorted(scales.unique(), key=lambda scale: (scale == "daily", scale == "hourly"))


def of(
    series: "xr.Dataset",
    record: "xr.Dataset",
    max_zenith: float = HIGHEST_ZENITH,
    daily: bool = True,
    detector: str | None = None,
) -> dict[str, pd.DataFrame]:
    """A table for each scale, from the finest that both sides allow.

    It has the series' columns, the record's with "_measured", the measured clear-sky `index`, and the `sky`. Daily
    values are in kWh/m², the others in W/m². Without a detector, no sky is found clear.
    """
    record = record.assign(clear=("time", periods.clear_flags(Observations.of(record), detector)))
    (seconds, interval), (own_seconds, own_interval) = timing(series), timing(record)
    step, measuring = float(np.median(interval)), float(np.median(own_interval))
    coarsest = max(step, measuring)
    # The intervals line up with the coarser side, so that none of its values is cut in two.
    origin = (seconds if step >= measuring else own_seconds)[0]
    first, last = max(seconds[0], own_seconds[0]) - DAY, min(seconds[-1], own_seconds[-1]) + DAY
    if last - first < 2 * DAY - coarsest:
        return {}

    def table(length: float, through: float) -> pd.DataFrame:
        times = np.arange(through + (first - through) // length * length, last, length)
        return _table(series, record, length, times)

    found = {}
    if step >= measuring and step != HOUR and step < DAY:
        found[f"{step / 60:g} min"] = table(step, origin)
    if coarsest <= HOUR:
        found["hourly"] = table(HOUR, origin if coarsest == HOUR else HOUR / 2)
    totals = None
    if daily and step <= 3 * HOUR:
        totals = _daily(next(iter(found.values())) if found else table(step, seconds[0]), record, measuring)
    found = {scale: each[each["zenith"] < max_zenith] for scale, each in found.items()}
    return found | ({} if totals is None else {"daily": totals})


def _table(series: "xr.Dataset", record: "xr.Dataset", length: float, seconds: np.ndarray) -> pd.DataFrame:
    from heliocube._util.xarray import xr

    times, fine = to_datetime64(seconds), min(length, CADENCE)
    moments = to_datetime64(np.arange(seconds[0] - length / 2 + fine / 2, seconds[-1] + length / 2, fine))
    model = clearsky.estimate(xr.Dataset(coords={"time": moments} | place_of(record).coords))
    own = series[[name for name in (*COMPONENTS, "ghi_clear", "dni_clear", *UNCERTAINTIES) if name in series]]
    measured = record[[name for name in COMPONENTS if name in record and name in series]]
    frames = [
        stations.average(each, length, times=times).reset_coords(drop=True).to_pandas()
        for each in (own, measured, model)
    ]
    table = pd.concat([frames[0], frames[1].add_suffix("_measured"), frames[2].add_suffix("_model")], axis=1)
    table = table.rename(columns={"apparent_zenith_model": "zenith"})
    clear = table["ghi_clear_model"]
    table["index"] = table.get("ghi_measured", np.nan) / clear.where(clear > 0)
    table["clear"] = stations.average(record[["clear"]], length, times=times, min_coverage=0)["clear"].values
    return table.assign(sky=_sky(table["index"], table["clear"], table["index"].rolling(3, 1, center=True).max()))


def _sky(index: pd.Series, clear_share: pd.Series, brightest_near: pd.Series) -> np.ndarray:
    """Clear is what the detector finds so nearly throughout. Overcast is dark, with no bright neighbour."""
    kinds = [
        index.isna() & clear_share.isna(),
        clear_share >= periods.LEAST_SHARE[periods.CLEAR],
        (index < 0.5) & (brightest_near < 0.6),
    ]
    return np.select(kinds, ["", SKIES[0], SKIES[2]], SKIES[1])


def _daily(table: pd.DataFrame, record: "xr.Dataset", measuring: float) -> pd.DataFrame:
    """Totals of solar days. Both sides are bridged over the gaps of either, so that they speak of the same moments."""
    ahead = pd.Timedelta(seconds=place_of(record).longitude * SECONDS_PER_DEGREE)
    hours = (table.index[1] - table.index[0]) / pd.Timedelta("1h")
    days = (table.index + ahead).normalize()
    slots = table.groupby(days).cumcount().to_numpy()

    def by_day(values: pd.Series) -> np.ndarray:
        return pd.Series(values.to_numpy(float), [slots, days]).unstack(fill_value=0).to_numpy()

    totals = pd.DataFrame(index=days.unique())
    for name in (name for name in COMPONENTS if f"{name}_measured" in table):
        clear = by_day(clear_sky_of(table, name))
        sides = {name: by_day(table[name])}
        if measuring < DAY:
            sides[f"{name}_measured"] = by_day(table[f"{name}_measured"])
        else:
            measured = pd.Series(record[name].values * 24 / 1000, (record["time"].to_index() + ahead).normalize())
            totals[f"{name}_measured"] = measured
        is_gap = np.isnan(sum(sides.values()))
        for column, values in sides.items():
            values = np.where(is_gap, np.nan, values)
            enough = bridging.coverage(values, clear) >= _LEAST_DAILY_COVERAGE
            totals[column] = np.where(enough, bridging.bridge(values, clear).sum(axis=0) * hours / 1000, np.nan)
    for column in ("ghi_clear_model", "dni_clear_model"):
        totals[column] = by_day(table[column]).sum(axis=0) * hours / 1000
    totals["index"] = totals.get("ghi_measured", np.nan) / totals["ghi_clear_model"]
    # A record of daily totals shows no periods, so a bright day counts as a clear one.
    share = table["clear"].groupby(days).mean() if measuring < DAY else (totals["index"] > 0.85).astype(float)
    is_whole = days.value_counts().reindex(totals.index) >= int(24 / hours)
    return totals.assign(sky=_sky(totals["index"], share, totals["index"]))[is_whole]
