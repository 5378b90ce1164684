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
    """Score an estimate or a forecast of irradiance against ground stations.

    Measurements that fail quality control are left out. Stations that lie outside the region or the period are left
    out too, and the result names them.

    Parameters
    ----------
    cube : path-like or xarray.Dataset
        What is to be scored. It may be:

        - a pipeline's output, or its irradiance cube;
        - any other estimate of `ghi` or `dni` in W/m², of a site or a grid, as a Dataset, a Zarr store, a netCDF file
          or a table that `stations.read` can read without options;
        - forecasts, as `forecast.zarr`, `day_ahead.zarr` or a Dataset from `forecast.next_hours` or
          `forecast.day_ahead`.
    stations : path-like, xarray.Dataset or iterable of these
        The measurements, as files, folders, patterns or records from `stations.read`. A netCDF or Zarr series of
        `ghi` at one or more sites serves too.
    max_zenith : float, default 85
        The sun's largest zenith angle that is scored, in degrees. Daily totals include the whole day.
    detector : str, default "auto"
        The method of `clearsky.detect` that finds the clear periods for the scores by sky. The default takes the
        first that a record allows.
    live : bool, default False
        Whether each intra-day forecast starts from the station's own measurements, as in
        `forecast.start_from_station`.
    storage_options : dict, optional
        Passed to fsspec, for a cube in a bucket.
    **options
        The options of `stations.read` for the stations' files: `latitude`, `longitude`, `altitude`, `name`, `station`,
        `timezone`, `stamp`, `date_order`, `decimal`, `unit`, `columns`, `typical_year`, `sheet` and `encoding`.

    Returns
    -------
    Validation, HorizonValidation or LeadValidation
        Printing any of these gives its tables, and `save(folder)` writes them with plots. Each has two DataFrames:
        `scores`, and the `pairs` of values behind them. Errors are in W/m², or in kWh/m² for daily totals, and
        normalised errors are fractions. The station "Overall" stands for all stations together.

        - For an estimate, `scores` has a row for each `station`, `variable`, time `scale` and `subset` of skies, with
          the columns of `verify.scores`. It adds `uncertainty_coverage` if the estimate states an uncertainty.
          `left_out` says why any station was not scored.
        - For intra-day forecasts, `scores` has a row for each `station` and horizon in `minutes`, with the errors,
          the skill and the scores of ramps.
        - For a Dataset of day-ahead forecasts, `scores` has a row for each `station` and lead in `hours`.
        - `day_ahead.zarr` is scored as an estimate, from the newest run for each time. The result's `by_lead` has the
          scores of all runs by lead.

        `quantiles` is None unless a forecast has quantiles. Then `quantiles.scores` has the pinball loss, the CRPS and
        each band's coverage and width, and `quantiles.reliability` has the share of measurements below each quantile.

    Raises
    ------
    HeliocubeError
        If no station has a good daytime value in common with the estimate.

    Examples
    --------
    >>> from heliocube import products
    >>> validation = products.validate("demo/output", "demo/stations/coast.csv")
    >>> ghi = validation.scores.query("station == 'Overall' and variable == 'ghi' and subset == 'all'")
    >>> ghi.set_index("scale").loc[["hourly", "daily"], "nrmse"]
    scale
    hourly    0...
    daily     0...
    Name: nrmse, dtype: float64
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
