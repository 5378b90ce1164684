"""A site's forecast as a fan: its bands, its point forecast and the clear sky, with what was measured."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from heliocube import stations
from heliocube._util.errors import HeliocubeWarning, InputError
from heliocube.cube import quantiles, saving
from heliocube.cube.locating import Location
from heliocube.forecast.intraday.station import SHARE
from heliocube.geometry import sun
from heliocube.geometry.slots import CADENCE, HOUR, ISO, stamp, to_datetime64, to_seconds
from heliocube.products import figures, forecasts
from heliocube.products.site_series import SiteSeries
from heliocube.products.weather_files.steps import checked_offset
from heliocube.stations.averaging import timing
from heliocube.stations.record import is_simulated, place_of
from heliocube.verify.quantiles import central_bands

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

MOST_SITES = 12
# Measurements are drawn from this share of an intra-day forecast's length before its issue time.
_LEAD_IN = 0.25
_SAME_PLACE_KM = 1.0


def save_fan_chart(
    forecast: "xr.Dataset | Sequence[xr.Dataset | SiteSeries]",
    target: Location,
    *,
    measured: Any = None,
    utc_offset: float = 0,
    storage_options: dict[str, Any] | None = None,
) -> str:
    """Draw a site's forecast of GHI with the bands of its quantiles and the clear sky.

    Parameters
    ----------
    forecast
        What `point` or `points` gave for a cube of forecasts. It may also be what `site_forecast` gave, of which the
        last forecast is drawn. Each site of a list gets a panel, up to 12.
    target
        The path or URL of the picture, which ends in `.png`.
    measured
        A station's record from `stations.read`, or its files. It is drawn at the nearest site, as means of five
        minutes beside an intra-day forecast, and otherwise as means of an hour. By default none is drawn.
    utc_offset
        The hours by which the chart's clock is ahead of UTC, such as -8 for Pacific Standard Time.
    storage_options
        Options for fsspec, such as the credentials of a bucket.

    Returns
    -------
    str
        The location of the file that was written.

    Raises
    ------
    HeliocubeError
        If the series is no forecast or has no GHI, or if there are more than 12 sites.

    Examples
    --------
    >>> from heliocube import pipeline, products
    >>> summary = pipeline.run_intraday("demo/output", target="latest.zarr")
    >>> valley = products.site_forecast("latest.zarr", 37.25, -120.91, name="Valley")
    >>> products.save_fan_chart(valley, "fan.png", measured="demo/stations/valley.csv", utc_offset=-8)
    '...fan.png'
    """
    folder, name = saving.split(target, storage_options)
    saving.require_ending(name, ".png")
    sites = [_series(each) for each in (forecast if isinstance(forecast, Sequence) else [forecast])]
    if not 0 < len(sites) <= MOST_SITES:
        raise InputError(f"A fan chart shows 1 to {MOST_SITES} sites, and there are {len(sites):,}. Name that many.")
    for site in sites:
        if "ghi" not in site.table or site.table["ghi"].isna().all():
            raise InputError(f"The forecast has no GHI at '{site.place.name}'. Choose another issue time, or a table.")
    record = measured if measured is None or hasattr(measured, "data_vars") else stations.read(measured)
    return saving.save(folder, name, lambda: figures.png(draw(sites, record, checked_offset(utc_offset))))


def draw(sites: Sequence[SiteSeries], record: "xr.Dataset | None", utc_offset: float) -> "Figure":
    figure = figures.new(9, 1.1 + 3.1 * len(sites))
    panels, ahead = figure.subplots(len(sites), squeeze=False)[:, 0], utc_offset * HOUR
    zone = f"UTC{utc_offset:+g}" if utc_offset else "UTC"
    for axes, site in zip(panels, sites, strict=True):
        _fan(axes, site, ahead)
        _label(axes, site, ahead, zone)
    if record is not None:
        _measurements(panels, sites, record, ahead)
    for axes in panels:
        axes.set_ylim(0, max(axes.get_ylim()[1], 50))
    entries = {
        label: handle for axes in panels for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="outside lower left", ncols=3, frameon=False, fontsize=9)
    return figure


def _series(given: Any) -> SiteSeries:
    if isinstance(given, SiteSeries):
        return given
    given = forecasts.with_issue_axis(given)
    if not hasattr(given, "data_vars") or set(given.sizes) not in ({"time"}, set(forecasts.DIMS)):
        raise InputError("A fan chart is of a site's forecast. Take one with `products.point` or `site_forecast`.")
    if "time" in given.sizes and "quality" in given:
        raise InputError("This series is an estimate from scans. Take that of forecast.zarr or day_ahead.zarr.")
    if "time" in given.sizes:
        return SiteSeries.of(given)
    last = given.isel({forecasts.ISSUE: -1})
    issued, lengths = last[forecasts.ISSUE].values, HOUR * np.asarray(last.coords.get("ghi_interval", 0), float)
    middles = to_seconds(issued + last[forecasts.STEP].values) - lengths / 2
    table = last.reset_coords(drop=True).to_dataframe().set_axis(pd.DatetimeIndex(to_datetime64(middles)))
    attrs = given.attrs | {"issued": stamp(float(to_seconds(issued)), ISO)}
    attrs |= {"intraday": 1} if forecasts.is_intraday(given) else {}
    return SiteSeries(place_of(given), table.sort_index(), np.broadcast_to(lengths, middles.shape), attrs)


def _fan(axes: Any, site: SiteSeries, ahead: float) -> None:
    from matplotlib.colors import to_rgb

    table, times = site.table, to_datetime64(site.seconds + ahead)
    names = {level: name for name, level in quantiles.among(table).items()}
    axes.plot(times, table["ghi"], color=figures.ESTIMATE, linewidth=2, label="Forecast", zorder=3)
    bands = list(central_bands(names).values())
    for at, (lower, upper) in enumerate(bands):
        strength = 0.2 + 0.4 * (len(bands) - 1 - at) / len(bands)
        colour = 1 - strength * (1 - np.array(to_rgb(figures.ESTIMATE)))
        label = f"{100 * (upper - lower):g}% band, P{100 * lower:g} to P{100 * upper:g}"
        edges = table[names.pop(lower)], table[names.pop(upper)]
        axes.fill_between(times, *edges, color=tuple(colour), linewidth=0, label=label, zorder=1 - at / len(bands))
    for level, name in names.items():
        style = (
            {"linestyle": "--", "label": "Median"} if level == 0.5 else {"linestyle": ":", "label": f"P{100 * level:g}"}
        )
        axes.plot(times, table[name], color=figures.QUANTILE, linewidth=1, zorder=3, **style)
    clear = table["ghi_clear"] if "ghi_clear" in table else site.clear_sky(site.seconds)[0]
    axes.plot(times, clear, color=figures.CLEAR, linewidth=1.5, label="Clear sky")


def _label(axes: Any, site: SiteSeries, ahead: float, zone: str) -> None:
    about = "Each time from the newest forecast"
    if site.issued is not None:
        kind = "Issued" if "intraday" in site.attrs else "From the run of"
        about = f"{kind} {stamp(site.issued + ahead)} {zone}"
        style = {"color": figures.INK, "linewidth": 0.8, "linestyle": "-."}
        if site.seconds[0] - site.issued <= max(np.ptp(site.seconds), HOUR):
            axes.axvline(to_datetime64(site.issued + ahead), label="Issue time", **style)
    about += ", started from the station" if SHARE in site.table and site.table[SHARE].any() else ""
    about += ", adapted" if "adapted" in site.attrs else ""
    if site.table[list(quantiles.among(site.table))].isna().all(axis=None):
        about += ", without quantiles"
    # The name is cut first, so that a long one cannot push "simulated" out.
    name = " ".join(site.place.name.split())
    figures.title(axes, f"{name if len(name) <= 50 else f'{name[:49]}…'}, {site.place}", is_simulated(site), about)
    figures.date_axis(axes, 5)
    axes.set(ylabel="GHI (W m⁻²)", xlabel=f"Time ({zone})")
    axes.margins(x=0.01)


def _measurements(panels: np.ndarray, sites: Sequence[SiteSeries], record: "xr.Dataset", ahead: float) -> None:
    place = place_of(record)
    if "ghi" not in record:
        raise InputError(f"{place.name or 'The record'} has no GHI to draw. Give a record with it.")
    kilometres = [sun.kilometres_apart(site.place.vertical, place.vertical).item() for site in sites]
    at = int(np.argmin(kilometres))
    site, (first, last) = sites[at], sites[at].seconds[[0, -1]]
    if site.issued is not None and "intraday" in site.attrs and first - site.issued <= HOUR:
        first = site.issued - _LEAD_IN * (last - site.issued)
    record, length = stations.clean(record)[["ghi"]], float(CADENCE if "intraday" in site.attrs else HOUR)
    seconds, interval = timing(record)
    # Hours run from one full hour to the next. A coarser record is shown as it is.
    origin = HOUR / 2
    if (own := float(np.median(interval))) >= length:
        length, origin = own, seconds.take(np.searchsorted(seconds, first), mode="clip")
    times = np.arange(origin + np.ceil((first - origin) / length) * length, last + 1, length)
    values = stations.average(record, length, times=to_datetime64(times))["ghi"].values
    if np.isnan(values).all():
        message = f"{place.name or 'The record'} has no good GHI from {stamp(first)} to {stamp(last)} UTC to draw."
        warnings.warn(message, HeliocubeWarning, 2)
        return
    notes = [f"{length / 60:g} min means"]
    notes += [f"{kilometres[at]:,.0f} km away"] * bool(kilometres[at] > _SAME_PLACE_KM)
    notes += ["simulated"] * is_simulated(record)
    style = {"color": figures.INK, "linewidth": 0.9, "marker": ".", "markersize": 3, "zorder": 4}
    panels[at].plot(to_datetime64(times + ahead), values, label=f"Measured ({', '.join(notes)})", **style)
