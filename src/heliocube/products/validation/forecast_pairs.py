"""Forecasts and measurements side by side, for each issue time and lead: what both kinds of forecast share."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from heliocube._util.errors import InputError
from heliocube.clearsky.site import Site
from heliocube.cube import quantiles
from heliocube.forecast.intraday.station import start_from_station
from heliocube.geometry import sun
from heliocube.geometry.slots import DAY, HOUR, SECONDS_PER_DEGREE, to_seconds
from heliocube.products.forecasts import DIMS, ISSUE, STEP, Forecasts
from heliocube.products.validation.tables import by_station
from heliocube.stations.record import Place

if TYPE_CHECKING:
    import xarray as xr

# Adds `measured` to a station's forecasts, and drops those that cannot be scored. With none left, it says why.
Measuring = Callable[[pd.DataFrame, "xr.Dataset", Site], pd.DataFrame | str]


def gather(
    source: Any,
    records: Sequence["xr.Dataset"],
    places: Sequence[Place],
    max_zenith: float,
    measuring: Measuring,
    live: bool = False,
) -> tuple[pd.DataFrame, list[str], Forecasts]:
    """The pairs of all stations, and notes on those that have none.

    Beside the forecast's variables, a row has its `lead`, and the `middle` and `length` of its interval, in seconds.
    Its `day` is the solar one, counted from 1970.
    """
    forecasts = Forecasts.of(source, places)
    tables, notes = [], list(forecasts.left_out.values())
    record_of = {place.name: record for place, record in zip(places, records, strict=True)}
    for at, (place, forecast) in enumerate(zip(forecasts.places, forecasts.read(), strict=True)):
        site, record = forecasts.site(at), record_of[place.name]
        if "ghi" not in record or record["ghi"].isnull().all():
            notes.append(f"'{place.name}' has no GHI.")
            continue
        own = start_from_station(forecast, record) if live else forecast
        found = measuring(_in_daylight(own, place, site, max_zenith), record, site)
        if isinstance(found, str):
            notes.append(f"'{place.name}' {found}")
        else:
            tables.append(found)
    if not tables:
        raise InputError(f"{' '.join(notes[:5])} Give stations within the forecasts' region and period.")
    return pd.concat(tables, ignore_index=True), notes, forecasts


def _in_daylight(forecast: "xr.Dataset", place: Place, site: Site, max_zenith: float) -> pd.DataFrame:
    names = [name for name in ("ghi", "ghi_clear", *quantiles.among(forecast)) if name in forecast]
    issued, leads = forecast[ISSUE].values, forecast[STEP].values // np.timedelta64(1, "s")
    table = pd.DataFrame({"station": place.name, ISSUE: issued.repeat(len(leads)), "lead": np.tile(leads, len(issued))})
    table = table.assign(**{name: forecast[name].transpose(*DIMS).values.ravel() for name in names})
    table["length"] = HOUR * forecast["ghi_interval"].values.ravel() if "ghi_interval" in forecast.coords else 0
    table["middle"] = to_seconds(table[ISSUE]) + table["lead"] - table["length"] / 2
    table["day"] = ((table["middle"] + place.longitude * SECONDS_PER_DEGREE) // DAY).astype(int)
    times, at = np.unique(table["middle"], return_inverse=True)
    zenith = 90 - sun.elevation(sun.cosine(sun.direction(times), site.vertical)[at, 0])
    return table[(zenith < max_zenith) & table["ghi"].notna()]


def by_lead(pairs: pd.DataFrame, lead: str, scoring: Callable[["xr.Dataset"], "xr.Dataset"]) -> pd.DataFrame:
    """A row for each station and lead. `scoring` gets the pairs of all leads at once, and reduces "pair"."""
    tables = []
    for station, table in by_station(pairs):
        number = table.groupby(lead).cumcount().rename("pair")
        found = scoring(table.set_index([lead, number]).select_dtypes("number").to_xarray().sortby(lead)).astype(float)
        tables.append(found.expand_dims(station=[station]).to_dataframe(["station", lead]).reset_index())
    return pd.concat(tables, ignore_index=True)
