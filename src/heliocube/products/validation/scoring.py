"""The scores of a cube at stations."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from heliocube import stations as station_files
from heliocube import verify
from heliocube._util.errors import InputError
from heliocube.cube import Cube
from heliocube.cube.locating import Location
from heliocube.geometry.slots import stamp
from heliocube.products import forecasts
from heliocube.products.validation import estimates, horizons, leads, pairs
from heliocube.products.validation.result import Validation
from heliocube.products.validation.tables import EVERY_SKY, OVERALL, UNCERTAINTY_COVERAGE, by_station
from heliocube.stations.averaging import timing
from heliocube.stations.datasets import read_records
from heliocube.stations.options import option
from heliocube.stations.record import COMPONENTS, distinct, is_simulated, place_of

if TYPE_CHECKING:
    import xarray as xr

_INDEX_CLASSES = {"index under 0.3": 0.0, "index 0.3 to 0.6": 0.3, "index 0.6 to 0.9": 0.6, "index over 0.9": 0.9}


def validate(
    cube: "Location | xr.Dataset",
    stations: Any,
    *,
    max_zenith: float = pairs.HIGHEST_ZENITH,
    detector: str = "auto",
    live: bool = False,
    storage_options: dict[str, Any] | None = None,
    **options: Any,
) -> Any:
    """Score a cube against stations. Those outside its region or period are left out, and named in the result.

    The result has `scores`, `pairs` and `save(folder)`, and prints its table. That of `forecast.zarr` is by horizon,
    and that of `day_ahead.zarr` adds `by_lead`. Of a forecast with quantiles, `quantiles.scores` has the pinball loss,
    the CRPS and each band's coverage and width, and `quantiles.reliability` the share below each level.

    Args:
        cube: A pipeline's output or irradiance cube. Or any other estimate of `ghi` or `dni`, of a site or a grid:
            a Dataset, a Zarr store, a netCDF file, or a table that `stations.read` can read as it is. Or forecasts:
            their cube, or a Dataset from `forecast.day_ahead` or `next_hours`, which is scored by lead alone.
        stations: Files, folders or patterns, or records from `stations.read`.
        max_zenith: In degrees. A lower sun is left out, except from daily totals.
        detector: What finds the clear skies, as the method of `clearsky.detect`.
        live: Start intra-day forecasts from each station's own measurements, as `forecast.start_from_station` does.
        storage_options: Passed to fsspec, for the cube.
        **options: As for `stations.read`.
    """
    if not 0 < max_zenith <= 90:
        raise InputError(f"The largest zenith is {max_zenith:g}. Give degrees above 0, and up to 90.")
    records = read_records(stations, options)
    places = distinct([place_of(record) for record in records], [OVERALL])
    source = estimates.opened(cube, storage_options)
    if forecasts.is_intraday(source):
        return horizons.validate(source, records, places, max_zenith, live)
    if live:
        raise InputError(
            "Only intra-day forecasts can start from live measurements. Give forecast.zarr, or leave that out."
        )
    if forecasts.has_runs(source) and not isinstance(source, Cube):
        return leads.validate(source, records, places, max_zenith)
    tables, kept, notes, simulated = [], [], [], False
    for record, place, series in zip(records, places, estimates.at(source, places), strict=True):
        if isinstance(series, str):
            notes.append(series)
            continue
        record = station_files.clean(record.assign_attrs(name=place.name))
        if own := list(_long_form(pairs.of(series, record, max_zenith, detector=detector), place.name)):
            tables += own
            kept.append((series, record))
            simulated |= is_simulated(series)
        else:
            notes.append(_why_unscored(record, series))
    if not tables:
        raise InputError(f"{' '.join(notes[:5])} Give stations within the cube's region and period.")
    paired = pd.concat(tables, ignore_index=True)
    by_lead = None
    if forecasts.has_runs(source):
        try:
            by_lead = leads.validate(source, records, places, max_zenith)
        except InputError as error:
            notes.append(f"There are no scores by lead. {error}")
    return Validation(pd.DataFrame(_scores(paired)), paired, kept, notes, max_zenith, simulated, by_lead)


def _why_unscored(record: "xr.Dataset", series: "xr.Dataset") -> str:
    note = (
        f"'{record.attrs['name']}' ({_span(record)}) has no good daytime value in common "
        f"with the estimate ({_span(series)}{_gaps(series)})."
    )
    if "typical_year" in record.attrs:
        note += f" It is a typical year, which {option('typical_year')} lays on another."
    return note


def _span(record: "xr.Dataset") -> str:
    return " to ".join(stamp(seconds, "%Y-%m-%d") for seconds in timing(record)[0][[0, -1]])


def _gaps(series: "xr.Dataset") -> str:
    known = next(iter(series.values()))
    share = float(known.isnull().sum() / max(int((known != 0).sum()), 1))
    return f", {share:.0%} of it unknown by day; an interval must be four fifths known" if share > 0.2 else ""


def _long_form(scales: dict[str, pd.DataFrame], station: str) -> Iterator[pd.DataFrame]:
    for scale, table in scales.items():
        for variable in (name for name in COMPONENTS if f"{name}_measured" in table):
            own = table.dropna(subset=[variable, f"{variable}_measured"])
            measured = own[f"{variable}_measured"]
            clear = pairs.clear_sky_of(own, variable)
            if clear.sum() > 0:
                about = {"station": station, "variable": variable, "scale": scale, "time": own.index}
                reference = clear * measured.sum() / clear.sum()
                values = {"estimate": own[variable], "measured": measured, "reference": reference}
                values |= {"uncertainty": own[name]} if (name := f"{variable}_uncertainty") in own else {}
                yield pd.DataFrame(about | values | {"index": own["index"], "sky": own["sky"]})


def _scores(paired: pd.DataFrame) -> Iterator[dict[str, Any]]:
    from heliocube._util.xarray import xr

    scales = pairs.finest_first(paired["scale"])
    for variable, of_variable in paired.groupby("variable", sort=False):
        for station, of_station in by_station(of_variable):
            for scale in scales:
                table = of_station[of_station["scale"] == scale]
                classes = pd.cut(
                    table["index"], [*_INDEX_CLASSES.values(), np.inf], right=False, labels=list(_INDEX_CLASSES)
                )
                masks = {EVERY_SKY: table["time"].notna()} | {sky: table["sky"] == sky for sky in pairs.SKIES}
                masks |= {name: classes == name for name in _INDEX_CLASSES}
                chosen = xr.DataArray(np.array(list(masks.values())), dims=("subset", "pair"))
                estimate, measured, reference = (
                    xr.DataArray(table[name].to_numpy(), dims="pair").where(chosen)
                    for name in ("estimate", "measured", "reference")
                )
                found = verify.scores(estimate, measured, reference, "pair")
                if "uncertainty" in table:
                    stated = xr.DataArray(table["uncertainty"].to_numpy(), dims="pair")
                    found[UNCERTAINTY_COVERAGE] = verify.coverage(-stated, stated, estimate - measured, "pair")
                about = {"station": station, "variable": variable, "scale": scale}
                rows = zip(masks, found.to_dataframe().to_dict("records"), strict=True)
                yield from (about | {"subset": name} | row for name, row in rows if row["count"])
