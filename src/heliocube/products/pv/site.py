"""The yield at sites: a series, and its totals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from heliocube._util.errors import InputError
from heliocube._util.text import if_simulated
from heliocube.clearsky.site import Site
from heliocube.clearsky.transposition import ground_of
from heliocube.cube.locating import Location, irradiance_cube
from heliocube.forecast.series import best
from heliocube.geometry.slots import DAY, SECONDS_PER_DEGREE
from heliocube.products.bridging import donors
from heliocube.products.pv import layers, sums, tilts
from heliocube.products.pv.days import ESTIMATES, Days, SunPath
from heliocube.products.pv.surroundings import Surroundings
from heliocube.products.pv.system import System
from heliocube.products.resource.layers import MIN_COVERAGE, Span, require_coverage, spans
from heliocube.products.resource.totals import dates, dates_at
from heliocube.products.series import extract
from heliocube.products.site_series import SiteSeries
from heliocube.products.site_terrain import Horizon
from heliocube.products.stored import CLEAR_SKY
from heliocube.stations.record import Place, is_simulated, positions

if TYPE_CHECKING:
    import xarray as xr

_MOUNTS = {"fixed": "fixed plane", "tracker": "tracker"}
_QUANTITIES = {
    "poa": ("Irradiance on the", "W m-2"),
    "pv": ("AC power of the", "W kW-1"),
    "temp_cell": ("Cell temperature of the", "degC"),
}


@dataclass(frozen=True)
class SiteYield:
    """The yield at one site, as `site_yield` returns it. Printing it gives the totals and the assumptions.

    Attributes
    ----------
    site
        The site and its series in the form that `save_series` takes. `series` gives the same as a Dataset.
    tilt
        The tilt of the fixed plane, in degrees from the horizontal.
    azimuth
        The azimuth of the fixed plane, which is 180 for south or 0 for north.
    totals
        A row for each month (`"2019-10"`), each year (`"2019"`) and the whole period (`"whole"`), and for the
        `"mean year"` if the period is a year or more. The columns are `poa_fixed` and `poa_tracker` in kWh/m²,
        `pv_fixed` and `pv_tracker` in kWh/kWp, and the shares `coverage` and `weather_coverage`.
    notes
        Sentences that say what was assumed.
    """

    site: SiteSeries
    tilt: float
    azimuth: float
    totals: pd.DataFrame
    notes: list[str]

    @property
    def series(self) -> "xr.Dataset":
        """The model's inputs and results over `time`.

        The results are `poa_fixed` and `poa_tracker` in W/m², `pv_fixed` and `pv_tracker` in W/kWp, and
        `temp_cell_fixed` and `temp_cell_tracker` in °C. `bridged` is 1 where a gap was bridged.
        """
        found = self.site.to_dataset()
        for mount, noun in _MOUNTS.items():
            for name, (words, units) in _QUANTITIES.items():
                found[f"{name}_{mount}"].attrs = {"long_name": f"{words} {noun}", "units": units}
        return found

    @property
    def summary(self) -> str:
        """The site, its fixed plane and a table of its totals, as text."""
        place, facing = self.site.place, "south" if self.azimuth else "north"
        lines = [
            if_simulated(f"{place.name} at {place}", is_simulated(self.site)),
            f"Fixed plane: {self.tilt:g}°, facing {facing}",
        ]
        lines.append(f"{'':10}{'Irradiation (kWh/m²)':>22}{'Yield (kWh/kWp)':>22}")
        lines.append(f"{'':10}" + f"{'fixed':>11}{'tracker':>11}" * 2 + f"{'coverage':>11}")
        for name, row in self.totals.iterrows():
            values = ("-" if math.isnan(row[each]) else f"{row[each]:,.1f}" for each in layers.NAMES)
            lines.append(
                f"{name:10}" + "".join(f"{each:>11}" for each in values) + f"{np.nan_to_num(row['coverage']):>11.0%}"
            )
        return "\n".join(lines)

    def __str__(self) -> str:
        return "\n".join([self.summary, *self.notes])


def site_yield(
    cube: Location,
    latitude: float,
    longitude: float,
    *,
    altitude: float | None = None,
    name: str = "site",
    start: Any = None,
    end: Any = None,
    horizon: Horizon = None,
    tilt: float | None = None,
    min_coverage: float = MIN_COVERAGE,
    storage_options: dict[str, Any] | None = None,
    **system: float,
) -> SiteYield:
    """Compute the best tilt at a site, and the PV power of a fixed plane and of a single-axis tracker.

    The model is that of `yield_maps`. Nothing is written.

    Parameters
    ----------
    cube
        The path or URL of a pipeline's output, or of its irradiance cube. Its step must be two hours or less.
    latitude
        The site's latitude in degrees north.
    longitude
        The site's longitude in degrees east, so that west is negative.
    altitude
        The site's altitude in metres. The default is as for `point`.
    name
        The site's name.
    start
        The first time, in UTC unless it has a zone. By default it is the cube's first.
    end
        The end of the period, which is excluded. By default it is the cube's.
    horizon
        The path of a horizon file or an elevation raster, or `"none"`, as for `point`.
    tilt
        The tilt of the fixed plane in degrees towards the equator, or below 0 towards the pole. The default is the
        tilt that gets the most irradiation in a mean year, or in the period if that is under a year.
    min_coverage
        A total is NaN if less than this share of the clear-sky GHI falls in slots with an estimate.
    storage_options
        Options for fsspec, such as the credentials of a bucket.
    **system
        Any of `losses`, `dc_ac_ratio`, `inverter_efficiency`, `temperature_coefficient`, `max_angle`,
        `ground_coverage`, `albedo`, `snow_albedo`, `temp_air` and `wind_speed`, with the units and defaults that
        `yield_maps` gives.

    Returns
    -------
    SiteYield
        Its `tilt` and `azimuth` are those of the fixed plane in degrees. `totals` is a DataFrame with a row for each
        month, each year and the whole period, which has `poa_fixed` and `poa_tracker` in kWh/m², and `pv_fixed` and
        `pv_tracker` in kWh/kWp. `series` is a Dataset over `time` with the same names in W/m² and W/kWp, the cells'
        temperature in °C and the model's inputs. `notes` says in sentences what was assumed.

    Raises
    ------
    HeliocubeError
        If the site lies outside the cube or has no estimate in the period, or if a keyword of the system is unknown
        or out of its range.

    References
    ----------
    Dobos (2014). PVWatts version 5 manual. NREL/TP-6A20-62641.

    Driesse et al. (2024). A continuous form of the Perez diffuse sky model for forward and reverse transposition.
    Solar Energy 267.

    King et al. (2004). Photovoltaic array performance model. SAND2004-3535.

    Examples
    --------
    >>> from heliocube import products
    >>> site = products.site_yield("demo/output", 37.5, -122, tilt=25, dc_ac_ratio=1.3)
    >>> site.tilt, site.azimuth, site.totals.index.tolist()
    (25.0, 180.0, ['2019-10', '2019', 'whole'])
    >>> site.series["pv_fixed"].attrs["units"]
    'W kW-1'
    """
    place = Place.given(name, latitude, longitude, altitude)
    around = Surroundings.of(irradiance_cube(cube, storage_options))
    return at_places(around, [place], System.of(system), tilt, min_coverage, start, end, horizon)[0]


def at_places(
    around: Surroundings,
    places: Sequence[Place],
    system: System,
    tilt: float | None,
    min_coverage: float,
    start: Any,
    end: Any,
    horizon: Horizon,
) -> list[SiteYield]:
    tilt, (first, stop) = tilts.checked(tilt), dates(around.irradiance)
    require_coverage(min_coverage)
    found = []
    for site in extract(around.irradiance, places, start, end, horizon):
        calendar = _Calendar(site)
        # As on the map, unless the user has cut the period.
        own = first if start is None else calendar.first, stop if end is None else calendar.stop
        if own[0] >= own[1]:
            raise InputError(f"The period holds no noon at '{site.place.name}'. Give a day or more.")
        (whole,), site = spans("whole", *own), _with_snow_cover(site, around)
        found.append(_simulate(site, calendar, whole, around, system, tilt, min_coverage))
    return found


def _with_snow_cover(site: SiteSeries, around: Surroundings) -> SiteSeries:
    if not around.held or "snow_cover" not in around.names:
        return site
    grid = around.irradiance.grid
    cells = np.ravel_multi_index(grid.cells_at(*positions([site.place])), grid.shape)
    cover = best(around.held, ["snow_cover"], site.seconds, cells, Site.at(site.place))["snow_cover"]
    return replace(site, table=site.table.assign(snow_cover=cover[:, 0]))


class _Calendar:
    """A series folded into (time of day, local date). It holds the noons of the dates from `first` up to `stop`."""

    def __init__(self, site: SiteSeries) -> None:
        times, self.step = site.seconds, int(site.interval[0])
        local = times[[0, -1]] + site.place.longitude * SECONDS_PER_DEGREE
        self.first, self.stop = dates_at(times, self.step, site.place.longitude)
        self.days, per_day = np.arange(local[0] // DAY, local[1] // DAY + 1).astype(int), DAY // self.step
        slots = np.arange(len(self.days) * per_day) - int(local[0] % DAY // self.step)
        self._slots = slots.reshape(-1, per_day).T
        self._is_held = (self._slots >= 0) & (self._slots < len(times))
        self.seconds = times[0] + self._slots * self.step
        self._donors = donors(self._slots, site.table["ghi_clear"].notna().to_numpy(), per_day)

    def folded(self, name: str, values: np.ndarray) -> np.ndarray:
        if name in CLEAR_SKY:
            return np.where(self._donors >= 0, values[self._donors].astype(float), np.nan)
        blank = np.uint16(0) if name == "quality" else np.float64(np.nan)
        return np.where(self._is_held, values.take(self._slots, mode="clip"), blank)

    def unfolded(self, values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, self._slots.shape).T[self._is_held.T]

    def months(self, daily: sums.Sums, whole: Span) -> list[sums.Sums]:
        """From sums whose last axis is the date. Theirs has length 1."""
        found = []
        for month in spans("monthly", whole.first, whole.stop):
            own = (self.days >= max(month.first, whole.first)) & (self.days < min(month.stop, whole.stop))
            found.append(sums.of_month({name: each[..., own].sum(-1, keepdims=True) for name, each in daily.items()}))
        return found


def _simulate(
    site: SiteSeries,
    calendar: _Calendar,
    whole: Span,
    around: Surroundings,
    system: System,
    tilt: float | None,
    min_coverage: float,
) -> SiteYield:
    names = [name for name in (*ESTIMATES, *CLEAR_SKY, "quality", *around.names) if name in site.table]
    fields, cell = {name: calendar.folded(name, site.table[name].to_numpy()) for name in names}, Site.at(site.place)
    days = Days(fields, SunPath.at(calendar.seconds, float), ground_of(cell), cell.place[0], system)
    notes = around.assumptions(system, tilt, whole)
    seasons = sums.season_weights(spans("monthly", whole.first, whole.stop), whole)
    if tilt is None:
        year = sums.of_months(calendar.months(days.sums(tilts.TILTS, calendar.step), whole), seasons)
        tilt = float(tilts.best_tilt(year["poa_fixed"])[0])
    months = calendar.months(days.sums(np.array([tilt]), calendar.step), whole)
    if np.isnan(sums.of_months(months, seasons)["poa_tracker"]).all():
        raise InputError(
            f"{around.irradiance.folder} has no estimate at '{site.place.name}' in this period. Choose a site within "
            "its region and its scans, or finish its pipeline."
        )
    if "horizon" in site.attrs:
        notes.append(f"The site's own horizon ({site.attrs['horizon']}) replaces its cell's, so the map may differ.")
    lean, azimuth = (float(each[0]) for each in tilts.as_angles(np.array([tilt]), cell.place[0]))
    table = _series(days, calendar, site.table.index, tilt).assign(tilt=lean, azimuth=azimuth)
    series = replace(site, table=table, attrs=site.attrs | {"source": around.source})
    return SiteYield(series, lean, azimuth, _totals(months, whole, seasons, min_coverage), notes)


def _series(days: Days, calendar: _Calendar, index: pd.Index, tilt: float) -> pd.DataFrame:
    """A day without any estimate is unknown, but for its night."""
    is_known = days.is_seen | (days.ghi == 0)
    found = {name: np.where(is_known, getattr(days, name), np.nan) for name in ESTIMATES}
    found |= {name: getattr(days, name) for name in ("temp_air", "wind_speed", "albedo")}
    for mount, output in zip(_MOUNTS, (days.fixed(tilt), days.tracker()), strict=True):
        found |= {f"{name}_{mount}": np.where(is_known, each, np.nan) for name, each in output._asdict().items()}
    columns = {name: calendar.unfolded(each).astype(np.float32) for name, each in found.items()}
    return pd.DataFrame(columns | {"bridged": calendar.unfolded(days.is_gap & days.is_seen).astype(np.uint8)}, index)


def _totals(months: list[sums.Sums], whole: Span, seasons: np.ndarray, min_coverage: float) -> pd.DataFrame:
    rows, held = {}, spans("monthly", whole.first, whole.stop)
    for span in (*held, *spans("annual", whole.first, whole.stop), whole):
        own = [months[row] for row in sums.rows_in(held, span)]
        rows[span.name] = sums.totals(sums.of_months(own, np.ones(len(own))), span, min_coverage)
    if sums.is_a_year(whole):
        year = sums.of_months(months, seasons)
        rows["mean year"] = rows["whole"] | sums.of_mean_year(year, rows["whole"])
    table = pd.DataFrame({name: {key: each.item() for key, each in row.items()} for name, row in rows.items()}).T
    return table[[*layers.NAMES, "coverage", "weather_coverage"]].rename_axis("period")
