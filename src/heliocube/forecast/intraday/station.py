"""A site's forecast that starts from its station's latest measurement, and hands over to the forecast for the cell."""

from typing import TYPE_CHECKING

import numpy as np

from heliocube._util.errors import InputError
from heliocube.clearsky.site import ClearSky, Site, positions_of
from heliocube.cube import quantiles, weather
from heliocube.cube.intraday import QUANTILES
from heliocube.forecast.intraday import bands
from heliocube.forecast.sampling.truth import Measured
from heliocube.forecast.sky import LARGEST_INDEX, LEAST_CLEAR, Sky
from heliocube.geometry import sun
from heliocube.geometry.slots import DAY, to_seconds
from heliocube.stations.record import place_of

if TYPE_CHECKING:
    import xarray as xr

DAYS, _SPACING = 30, 1800
# Without earlier forecasts to go by, the station's share is a half after so many seconds.
_HALF_SHARE = 1200
# That share counts as much as differences between station and forecast whose squares add up to this, in (W/m²)².
_USUAL_WEIGHT = 20 * 100.0**2
_FURTHEST_KM = 10
SHARE = "station_share"
_ABOUT_SHARE = {"long_name": "Share of the station's latest measurement in the forecast", "units": "1"}


def start_from_station(forecast: "xr.Dataset", record: "xr.Dataset", *, days: int = DAYS) -> "xr.Dataset":
    """Blend a site's intra-day forecasts with what its station had last measured when each was issued.

    The station's share falls from 1 with the lead. It is fitted, and the quantiles are calibrated, on those of the
    given forecasts that were issued on the days before. A single forecast gets the usual share, which is a half after
    about 20 minutes.

    Parameters
    ----------
    forecast
        `ghi` and `ghi_clear` in W/m² over `reference_time` and `step`, at one `latitude` and `longitude`, as
        `products.site_forecast` gives them. It has either all or none of `ghi_p10`, `ghi_p25`, `ghi_p75` and `ghi_p90`.
    record
        The record of a station within 10 km, from `stations.read`. Nothing that was measured after an issue time
        bears on that forecast.
    days
        How many days before each forecast's own day to learn from. With 0, all forecasts get the usual share.

    Returns
    -------
    xarray.Dataset
        The same variables over `(reference_time, step)`, with GHI, its quantiles and any DNI and DHI blended. The new
        variable `station_share` runs from 0 to 1. Where it is 0 for lack of a recent measurement, nothing is changed.

    Raises
    ------
    HeliocubeError
        If the forecast is of more than one place or has other quantiles, or if the station lies too far away.

    References
    ----------
    Bates and Granger (1969). The combination of forecasts. Operational Research Quarterly.

    Romano, Patterson and Candès (2019). Conformalized quantile regression. Advances in Neural Information Processing
    Systems.

    Examples
    --------
    >>> from heliocube import forecast, stations
    >>> cell = forecast.next_hours("demo/output").sel(y=37.51, x=-122.45, method="nearest")
    >>> blended = forecast.start_from_station(cell, stations.read("demo/stations/coast.csv"))
    >>> blended["station_share"].values[0, :4].astype(float).round(2).tolist()
    [0.53, 0.38, 0.3, 0.24]
    """
    forecast, site = _at_one_site(forecast, record)
    measured = Measured(record.sortby("time"), site).without_gaps()
    issued = to_seconds(forecast[weather.DIMS[0]].values)
    steps = forecast["step"].values / np.timedelta64(1, "s")
    times, valid = np.unique(issued[:, None] + steps, return_inverse=True)
    sky, clear = Sky.of(site, times)[valid.ravel()], forecast["ghi_clear"].values
    scale = np.where(clear > LEAST_CLEAR, clear, np.nan)
    names = ["ghi", *quantiles.among(forecast)]
    given = np.array([forecast[name].values for name in names]) / scale
    # The forecast has no clear sky at its issue time, so that of its first step is carried back by the usual one.
    latest = measured.latest_index(issued) * sky.ghi.reshape(valid.shape)[:, 0] / scale[:, 0]
    latest = np.clip(latest, 0, LARGEST_INDEX)[:, None]
    outcome = measured.centred(times, measured.length)[valid] / scale

    usual = 1 / (1 + (steps + measured.length / 2) / _HALF_SHARE)
    found, shares = np.full_like(given, np.nan), np.zeros_like(clear)
    for day in np.unique(issued // DAY) * DAY:
        past, own = earlier(issued, day, days), (issued >= day) & (issued < day + DAY)
        known = np.where(issued[past, None] + steps + 2 * measured.length <= day, outcome[past], np.nan)
        shares[own] = share = _share(given[0, past], latest[past], known, clear[past], usual)
        found[:, own] = _blended(given[:, own], latest[own], share)
        if len(names) > 1:
            shifts = bands.shifts_for(_blended(given[:, past], latest[past], share)[1:], known)
            found[1:, own] = bands.shifted(found[1:, own], shifts[:, None])

    fields = dict(zip(names, np.clip(found, 0, LARGEST_INDEX) * scale, strict=True))
    split = sky.split(fields["ghi"].reshape(-1, 1).astype(np.float32))
    fields |= {name: split[name].reshape(valid.shape) for name in ("dni", "dhi") if name in forecast}
    is_same = np.isnan(found[0])
    changed = {name: forecast[name].where(is_same, each).astype(np.float32) for name, each in fields.items()}
    return forecast.assign(changed).assign({SHARE: (weather.DIMS[:2], np.where(is_same, 0, shares), _ABOUT_SHARE)})


def earlier(issued: np.ndarray, time: float, days: int = DAYS) -> np.ndarray:
    """Of ascending issue times, those that a forecast at `time` learns from: each half hour's first."""
    day, firsts = time // DAY * DAY, np.unique(issued // _SPACING, return_index=True)[1]
    return firsts[(issued[firsts] >= day - days * DAY) & (issued[firsts] < day)]


def _share(
    index: np.ndarray, latest: np.ndarray, outcome: np.ndarray, clear: np.ndarray, usual: np.ndarray
) -> np.ndarray:
    """For each step, by least squares in W/m² (Bates and Granger 1969), drawn towards the usual. It never rises."""
    from scipy.optimize import isotonic_regression

    offered, needed = (latest - index) * clear, (outcome - index) * clear
    weight = np.where(np.isnan(offered + needed), 0, offered**2).sum(axis=0) + _USUAL_WEIGHT
    share = (np.nansum(offered * needed, axis=0) + _USUAL_WEIGHT * usual) / weight
    return isotonic_regression(share, weights=weight, increasing=False).x.clip(0, 1)


def _blended(given: np.ndarray, latest: np.ndarray, share: np.ndarray) -> np.ndarray:
    """(the index and then any quantiles, issue times, steps)"""
    index = given[:1] + share * (latest - given[:1])
    return np.concatenate([index, bands.towards(given[1:], latest, share)]) if len(given) > 1 else index


def _at_one_site(forecast: "xr.Dataset", record: "xr.Dataset") -> tuple["xr.Dataset", Site]:
    if {"x", "y"} <= set(getattr(forecast, "coords", ())):
        forecast = forecast.assign_coords(dict(zip(("latitude", "longitude"), positions_of(forecast), strict=False)))
    needed = {"ghi", "ghi_clear", "latitude", "longitude", *weather.DIMS[:2]}
    if not needed <= set(getattr(forecast, "variables", ())) or forecast["latitude"].size > 1:
        raise InputError(
            "The forecast must have ghi and ghi_clear over reference_time and step, and one latitude and longitude. "
            "Take one cell of it, or use `products.site_forecast`."
        )
    if (levels := quantiles.among(forecast)) and levels != QUANTILES:
        raise InputError(
            f"The forecast has {', '.join(levels)}, and a station moves only {', '.join(QUANTILES)}, all together. "
            "Give all four or none, and no other."
        )
    if not getattr(record, "sizes", {}).get("time"):
        raise InputError("The station's record must be a Dataset with values over `time`, as from `stations.read`.")
    forecast = forecast.squeeze([dim for dim in ("y", "x") if dim in forecast.dims])
    forecast = forecast.expand_dims([dim for dim in weather.DIMS[:2] if dim not in forecast.dims])
    forecast = forecast.transpose(*weather.DIMS[:2], ...).sortby(list(weather.DIMS[:2]))
    site = Site(forecast["latitude"].values[None], forecast["longitude"].values[None], ClearSky())
    place = place_of(record)
    if (distance := sun.kilometres_apart(place.vertical, site.vertical).item()) > _FURTHEST_KM:
        raise InputError(
            f"'{place.name}' at {place} is {distance:,.0f} km from the site, and has other clouds. Give a station "
            f"within {_FURTHEST_KM} km."
        )
    return forecast, site
