"""Twelve typical months, joined into a year."""

import calendar
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from heliocube._util import text
from heliocube._util.errors import HeliocubeWarning, InputError, pick
from heliocube.cube import saving
from heliocube.cube.locating import Location, series_cube
from heliocube.geometry.slots import HOUR, slots_between, stamp, to_datetime64
from heliocube.products import exports
from heliocube.products.series import extract
from heliocube.products.site_series import SiteSeries
from heliocube.products.site_terrain import Horizon
from heliocube.products.typical import months, sandia
from heliocube.products.weather_files import gaps, steps
from heliocube.products.weather_files.rows import Rows
from heliocube.products.weather_files.variables import WEATHER, placeholder_note
from heliocube.stations.record import Place, is_simulated, place_of
from heliocube.stations.typical import NOMINAL_YEAR

if TYPE_CHECKING:
    import xarray as xr

ENOUGH_YEARS = 10
_ENDINGS = {".csv": "sam", ".epw": "epw"}
_SMOOTHED, _SMOOTHED_HOURS = ("temp_air", "temp_dew", "relative_humidity", "pressure", "wind_speed"), 6


@dataclass(frozen=True)
class TypicalYear:
    """A typical year. Printing it lists the chosen months, and what was assumed.

    Attributes
    ----------
    series : xarray.Dataset
        The 8,760 hourly means, dated in 2001.
    months : pandas.DataFrame
        The choice for each calendar month. `typical_year` lists the columns.
    notes : tuple of str
        What was assumed.
    """

    series: "xr.Dataset"
    months: pd.DataFrame
    notes: tuple[str, ...]

    def save(self, *targets: Location, storage_options: dict[str, Any] | None = None) -> list[str]:
        """Write the year as weather files for SAM or EnergyPlus.

        Parameters
        ----------
        *targets : path-like
            The files to write. A name that ends in `.csv` gets SAM's format, and one in `.epw` gets EPW.
        storage_options : dict, optional
            Passed to fsspec, for files in a bucket.

        Returns
        -------
        list of str
            The paths of the files.
        """
        rows = Rows(SiteSeries.of(self.series), self.series.attrs["utc_offset"], [])
        files = [(*saving.split(each, storage_options), format_for(each, storage_options)) for each in targets]
        for folder, name, format in files:
            folder.write(name, exports.weather_file(rows, format))
        return [str(folder / name) for folder, name, _ in files]

    def __str__(self) -> str:
        place, sums = place_of(self.series), ["ghi", "ghi_mean", "dni", "dni_mean"]
        heading = text.if_simulated(f"Typical year of {place.name or 'the site'} at {place}", is_simulated(self.series))
        rows = [["Month", "Year", "Candidates", "Years", "FS", "Coverage", "GHI", "mean", "DNI", "mean"]]
        for month, row in self.months.iterrows():
            choice = calendar.month_abbr[month], str(row["year"]), " ".join(map(str, row["candidates"]))
            basis = str(row["years"]), f"{row['statistic']:.3f}", f"{row['coverage']:.0%}"
            rows.append([*choice, *basis, *(f"{row[name]:.1f}" for name in sums)])
        totals = self.months[sums].sum()
        rows.append(["Year", *[""] * 5, *(f"{totals[name]:.1f}" for name in sums)])
        ghi, dni = (text.figure(totals[n] / (totals[f"{n}_mean"] or math.nan) - 1, "+.1%") for n in ("ghi", "dni"))
        verdict = f"Totals are in kWh/m². Against the mean of all years, GHI is {ghi} and DNI {dni}."
        return text.paragraphs(heading, text.table(rows, 3), "\n".join([verdict, *self.notes]))


def format_for(target: Location, storage_options: dict[str, Any] | None = None) -> str:
    """That of a typical year's file, which must be free to write."""
    folder, name = saving.split(target, storage_options)
    format = pick(_ENDINGS, PurePosixPath(name).suffix.lower(), f"ending of {name}:")
    saving.require_free(folder, name)
    return format


def typical_year(
    source: "Location | xr.Dataset",
    latitude: float | None = None,
    longitude: float | None = None,
    *,
    altitude: float | None = None,
    name: str | None = None,
    start: Any = None,
    end: Any = None,
    horizon: Horizon = None,
    utc_offset: float | None = None,
    weights: str | Mapping[str, float] = "tmy3",
    min_coverage: float = 0.9,
    storage_options: dict[str, Any] | None = None,
) -> TypicalYear:
    """Build a site's typical meteorological year by the Sandia method.

    For each calendar month, the method picks the year whose daily weather is distributed most like that of all years.
    The twelve months are then joined. The source needs a step of three hours or less, and every calendar month.

    Parameters
    ----------
    source : path-like or xarray.Dataset
        A pipeline's output, or one site's series over `time` (UTC) with `ghi` in W/m², as `point` or `stations.read`
        returns it. Pass a station's record through `stations.clean` first.
    latitude : float, optional
        Degrees north. It is needed for an output, and replaces the position of a series.
    longitude : float, optional
        Degrees east, likewise.
    altitude : float, optional
        Metres above sea level. By default it is that of the series, or is found as in `point`.
    name : str, optional
        The site's name in the files. By default it is that of the series, or else "site".
    start : str or datetime, optional
        The first time to use, in UTC. By default it is the first of the source.
    end : str or datetime, optional
        The end of the times to use, in UTC, which is excluded. By default the source is used to its end.
    horizon : optional
        The horizon that shades the site, as in `point`. It can be given only for an output.
    utc_offset : float, optional
        The hours by which local standard time is ahead of UTC, such as -8. By default it is the longitude over 15,
        rounded, which is not always the legal zone.
    weights : str or mapping of str to float, default "tmy3"
        How much each daily index counts. It is "tmy3", "sandia", "ghi" or "dni", or your own weights for any of
        `ghi`, `dni`, `temp_air_max`, `temp_air_min`, `temp_air_mean`, `temp_dew_max`, `temp_dew_min`,
        `temp_dew_mean`, `wind_speed_max` and `wind_speed_mean`.
    min_coverage : float, default 0.9
        The share of a month's clear-sky GHI for which it must have values to be used, from 0.7 to 1.
    storage_options : dict, optional
        Passed to fsspec, for an output in a bucket.

    Returns
    -------
    TypicalYear
        Printing it lists the chosen months and its `notes` on what was assumed. Its `save(*targets)` writes a name
        that ends in `.csv` in SAM's format, and one in `.epw` as EPW.

        - `series` is a Dataset of 8,760 hourly means, dated in 2001, over `time` (the middle of each hour in UTC). It
          has `ghi`, `dni`, `dhi`, `ghi_clear` and `dni_clear` in W/m², and the source's weather in the units of
          `stations.read`. `filled` is the share of each hour for which a gap in GHI was filled.
        - `months` is a DataFrame with a row for each calendar month. It has the chosen `year`, its weighted
          Finkelstein-Schafer `statistic`, the ranked `candidates`, the number of `years` to choose from, the
          `coverage` of the month's daylight and the `weights` that were used. `ghi` and `dni` are the month's totals,
          and `ghi_mean` and `dni_mean` are the means of all usable years, in kWh/m².

    Raises
    ------
    HeliocubeError
        If a calendar month has no year with enough values.

    Warns
    -----
    HeliocubeWarning
        If a month has fewer than ten years to choose from.

    Notes
    -----
    The published method gives no formula for ranking the five candidates. Here they are ranked by the weighted
    distance of their means and medians from those of all years, in standard deviations. With fewer than five years,
    the test of persistence is left out.

    References
    ----------
    Hall et al. (1978). Generation of typical meteorological years for 26 SOLMET stations. Sandia Laboratories,
    SAND78-1601.

    Wilcox and Marion (2008). Users manual for TMY3 data sets. National Renewable Energy Laboratory,
    NREL/TP-581-43156.

    Examples
    --------
    Two years of simulated hours stand in for a real series here. So few give a warning.

    >>> import numpy as np, pandas as pd, xarray as xr
    >>> from heliocube import clearsky, products
    >>> times = pd.date_range("2018-01-01 08:30", "2020-01-01 07:30", freq="1h")
    >>> sky = clearsky.estimate(xr.Dataset(coords={"time": times, "latitude": 36.6, "longitude": -116.0}))
    >>> index = np.random.default_rng(0).uniform(0.4, 1, len(times) // 24).repeat(24)
    >>> year = products.typical_year((sky["ghi_clear"] * index).to_dataset(name="ghi"), utc_offset=-8)
    >>> year.series.sizes["time"], len(year.months)
    (8760, 12)
    >>> year.save("farm.epw")
    ['...farm.epw']
    """
    from heliocube._util.xarray import xr

    wanted = months.weights_of(weights)
    if not gaps.LEAST_COVERAGE <= min_coverage <= 1:
        raise InputError(f"The minimum coverage is {min_coverage}. Give a share from {gaps.LEAST_COVERAGE} to 1.")
    position = {"latitude": latitude, "longitude": longitude, "altitude": altitude}
    position_given = {key: value for key, value in position.items() if value is not None}
    if isinstance(source, xr.Dataset):
        if horizon is not None:
            raise InputError("A horizon shades only the series of a cube. Leave it out, or give a pipeline's output.")
        site = _of_series(source.assign_coords(position_given), name, start, end)
    elif not isinstance(source, str | os.PathLike):
        raise InputError(f"The source is a {type(source).__name__}. Give an output's path, or an xarray Dataset.")
    elif not (place := Place(name or "site", **position_given)).is_known:
        raise InputError("No site is named. Give its latitude and longitude.")
    else:
        cube = series_cube(source, storage_options)
        (site,) = extract(cube, [place.checked(place.name)], start, end, horizon, weather=tuple(WEATHER))
    return _typical(site, utc_offset, wanted, min_coverage)


def _of_series(series: "xr.Dataset", name: str | None, start: Any, end: Any) -> SiteSeries:
    if "ghi" not in series or series["ghi"].dims != ("time",) or series["time"].dtype.kind != "M":
        raise InputError("A typical year needs one site's `ghi` over `time`. Give a series as `point` returns it.")
    series = series[[key for key, each in series.data_vars.items() if each.dims == ("time",) and key != "filled"]]
    site = SiteSeries.of(series)
    if start is not None or end is not None:
        site = SiteSeries.of(series.isel(time=slots_between(site.seconds, start, end, "The series")))
    place = replace(site.place, name=name or site.place.name or "site")
    return replace(site, place=place.checked(place.name))


def _typical(site: SiteSeries, given: float | None, weights: Mapping[str, float], min_coverage: float) -> TypicalYear:
    utc_offset = steps.checked_offset(site.meridian_offset if given is None else given)
    record = _record(site, ahead := round(utc_offset * HOUR))
    # 29 February is no day of a typical year, but it does lead from February into March.
    is_usual = (record.hours.index.month != 2) | (record.hours.index.day != 29)
    usual = months.Record(record.hours[is_usual], record.known[is_usual])
    chosen = months.choose(usual, weights, min_coverage, site.place.name)
    rows = [np.flatnonzero(is_usual & _is_in(record, month, year)) for month, year in chosen["year"].items()]

    table = _joined(record.hours, rows)
    table.index = pd.DatetimeIndex(to_datetime64(steps.new_year(NOMINAL_YEAR, ahead) + HOUR * (np.arange(8760) + 0.5)))
    notes = _notes(chosen, weights, table, record.known.iloc[np.concatenate(rows)])
    guess = "" if given is not None else ", from the longitude. If the site keeps another, give --utc-offset"
    notes = (f"Local standard time is UTC{utc_offset:+g}{guess}.", *notes)
    attrs = {key: value for key, value in site.attrs.items() if key in ("source", "trained", "adapted", "horizon")}
    attrs |= {"typical_year": 1, "utc_offset": utc_offset, "source_years": chosen["year"].tolist()}
    series = SiteSeries(site.place, table, np.full(len(table), float(HOUR)), attrs | {"notes": "\n".join(notes)})
    if (fewest := chosen["years"].min()) < ENOUGH_YEARS:
        message = (
            f"{'Each month has' if fewest == chosen['years'].max() else 'Some months have'} only "
            f"{text.counted(fewest, 'year')} to choose from, so this year is typical of the series, and may not be of "
            f"the climate. Give {ENOUGH_YEARS} years or more."
        )
        warnings.warn(message, HeliocubeWarning, 3)
    return TypicalYear(series.to_dataset(), chosen, notes)


def _record(site: SiteSeries, ahead: float) -> months.Record:
    """The hours of whole local years."""
    site = steps.even(site, ahead)
    first, last = (int(stamp(seconds + ahead, "%Y")) for seconds in site.seconds[[0, -1]])
    start, end = steps.new_year(first, ahead), steps.new_year(last + 1, ahead)
    filled = gaps.fill(steps.spanning(site, start, end))
    known = filled.known.filter(months.VARIABLES).astype(np.float32).add_prefix("known ")
    known[~known.index.isin(site.table.index)] = 0  # or a polar night beyond the series would count as known
    hours = steps.hourly(replace(filled.series, table=filled.series.table.join(known)), start, end)
    table = hours.table.set_axis(steps.local_times(hours, ahead))
    shares = table[known.columns].rename(columns=lambda label: label.removeprefix("known "))
    return months.Record(table.drop(columns=known.columns), shares)


def _is_in(record: months.Record, month: int, year: int) -> np.ndarray:
    return (record.hours.index.month == month) & (record.hours.index.year == year)


def _joined(hours: pd.DataFrame, rows: Sequence[np.ndarray]) -> pd.DataFrame:
    """Around each join, the weather of one month's year fades into that of the next, which keeps the daily cycle."""
    year, names = hours.iloc[np.concatenate(rows)].copy(), [name for name in _SMOOTHED if name in hours]
    source, smooth = hours[names].to_numpy(), year[names].to_numpy(copy=True)
    around = np.arange(-_SMOOTHED_HOURS, _SMOOTHED_HOURS)
    share = ((around + _SMOOTHED_HOURS + 0.5) / len(around))[:, None]
    for before, after, join in zip(rows, rows[1:], np.cumsum([len(each) for each in rows]), strict=False):
        smooth[join + around] = (1 - share) * source[before[-1] + 1 + around] + share * source[after[0] + around]
    year[names] = smooth
    return year


def _notes(
    chosen: pd.DataFrame, weights: Mapping[str, float], table: pd.DataFrame, known: pd.DataFrame
) -> tuple[str, ...]:
    notes = []
    for variable in months.VARIABLES:
        indices = {index for index in weights if sandia.INDICES[index][0] == variable}
        without = [month for month, used in chosen["weights"].items() if indices and not indices & used.keys()]
        if without:
            outcome = "GHI takes its weight" if variable == "dni" else "it has no weight"
            notes.append(f"The series has little or no {WEATHER.get(variable, 'DNI')}{_when(without)}, so {outcome}.")
    if few := chosen.index[chosen["years"] < sandia.CANDIDATES].tolist():
        notes.append(f"With fewer than {sandia.CANDIDATES} years{_when(few)}, persistence is not tested.")
    clear = table["ghi_clear"].to_numpy()
    if (derived := ((known["ghi"] - known["dni"]).clip(lower=0) * clear).sum() / clear.sum()) >= 0.005:
        notes.append(f"For {derived:.0%} of the daylight, DNI and DHI come from GHI by DIRINT.")
    return tuple(filter(None, [*notes, gaps.weather_note(known), placeholder_note(table)]))


def _when(some: Sequence[int]) -> str:
    return "" if len(some) == 12 else f" for {', '.join(calendar.month_abbr[month] for month in some)}"
