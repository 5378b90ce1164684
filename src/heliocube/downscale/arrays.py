"""Downscaling of a station's record or of a cube, block by block."""

import functools
import os
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import HeliocubeWarning
from heliocube.clearsky.site import mapping_of
from heliocube.cube import schema
from heliocube.downscale.daily import Daily
from heliocube.downscale.days import Days, first_hour
from heliocube.downscale.learned import Downscaler, load_model
from heliocube.downscale.physical import FORMULAS, Physical, constrained
from heliocube.downscale.units import latitude_longitude
from heliocube.geometry.longitudes import solar_ahead
from heliocube.geometry.slots import HOUR, to_datetime64
from heliocube.learn import files

if TYPE_CHECKING:
    import xarray as xr

_DAYS_IN_BLOCK, _CELLS_IN_BLOCK = 16, 4096
# In W/m². Twilight lets a day pass the light above the atmosphere by up to this.
_TWILIGHT = 30
_IS_FILLED = {"long_name": "1 on a date that the calendar of the daily totals lacks", "units": "1"}


def method_of(method: Any) -> Physical | Downscaler:
    if isinstance(method, Downscaler):
        return method
    if (name := str(method).strip().lower()) in FORMULAS:
        return Physical(name)
    files.require_file(method, FORMULAS)
    return load_model(method)


def estimate(
    daily: "xr.Dataset | xr.DataArray | str | os.PathLike[str]",
    method: str | os.PathLike[str] | Downscaler = "collares-pereira",
    *,
    variable: str | None = None,
    unit: str | None = None,
    utc_offset: float | None = None,
    stamp: str | None = None,
    conserve: bool = True,
) -> "xr.Dataset":
    """Spread daily totals of GHI over their hours.

    The hours are a typical course of the day, without the passing clouds of a real one. They are never negative, and
    are zero while the sun is down.

    Parameters
    ----------
    daily
        Daily totals over `time`, with `latitude` and `longitude` or with `x`, `y` and a CRS. It may be a station's
        record, any cube, or the path of a gridded file, an archive, a folder or a pattern. A record from
        `stations.read` with shorter steps is summed by solar days first.
    method
        The formula "collares-pereira", "garg" or "yao", or a model from `train` or its file.
    variable
        The variable that holds GHI. By default it is `ghi`, or the only one with a usual name such as `ssrd` or `rsds`.
    unit
        The unit of the totals, such as "kWh/m2", "MJ/m2", or "W/m2" for a mean of 24 hours. "J/m2/h" stands for a
        day's mean of hourly sums, and "W/m2 daylight" for a mean from sunrise to sunset. By default it is the stated
        unit. If none is stated, it is inferred from the size of the values, which takes 14 days or more.
    utc_offset
        The hours by which the clock of the days is ahead of UTC, from -12 to 14. By default the days follow the
        record's clock or the bounds of the times. Without those, they follow UTC for ERA5 and MERRA-2, and otherwise
        local solar time.
    stamp
        Whether each time marks the "start", "middle" or "end" of its day. By default the bounds of the times say, or
        else each time is taken to lie within its day.
    conserve
        Whether each day's hours are scaled so that they add up to its total.

    Returns
    -------
    xarray.Dataset
        The hourly mean `ghi` in W/m², over `time` and the spatial dimensions of `daily`. `time` is the middle of each
        hour of UTC. A day whose total is missing or impossible is NaN while the sun is up. If the calendar lacks
        dates, `is_filled` is 1 in their hours. The attribute `notes` says what was assumed. The result is lazy for a
        lazy or a large cube.

    Raises
    ------
    HeliocubeError
        If the variable or the unit cannot be told, if the totals cannot be in their unit, or if they are not daily.

    Notes
    -----
    The formulas are integrated over the sunlit part of each hour. The sign of the denominator in the dissertation's
    equations 2.7 and 2.9 is put right, and Garg's correction is the same before and after noon.

    References
    ----------
    Collares-Pereira and Rabl (1979). The average distribution of solar radiation: correlations between diffuse and
    hemispherical and between daily and hourly insolation values. Solar Energy.

    Cumbicos (2024). Hourly GHI Data Estimation from Daily Measurements Using Machine Learning Techniques. Master's
    dissertation, Universidade Estadual de Campinas.

    Garg and Garg (1987). Improved correlation of daily and hourly diffuse radiation with global radiation for Indian
    stations. Solar & Wind Technology.

    Yao et al. (2015). New decomposition models to estimate hourly global solar radiation from the daily value. Solar
    Energy.

    Examples
    --------
    >>> import pandas as pd
    >>> import xarray as xr
    >>> from heliocube import downscale
    >>> coords = {"time": pd.date_range("2023-06-01", periods=2), "latitude": -15.8, "longitude": -47.9}
    >>> daily = xr.DataArray([5.2, 4.1], coords, "time")
    >>> hours = downscale.estimate(daily, unit="kWh/m2")
    >>> hours.sizes["time"], round(float(hours["ghi"].sum()))
    (48, 9300)
    """
    import dask.array

    from heliocube._util.xarray import xr

    chosen = method_of(method)
    found = Daily.of(daily, variable, unit, utc_offset, stamp)
    means, depth = found.means, chosen.days_before + 1
    latitude, longitude = latitude_longitude(means)
    ahead = solar_ahead(longitude) if found.ahead is None else np.full(longitude.shape, found.ahead)
    side = round(_CELLS_IN_BLOCK ** (1 / max(latitude.ndim, 1)))
    # A day of nothing at either end takes the hours of UTC that the first and the last date reach into.
    padded = dask.array.pad(
        dask.array.asarray(means.data.astype(np.float32)),
        [(1, max(depth - len(means), 1))] + [(0, 0)] * latitude.ndim,
        constant_values=np.nan,
    )
    lengths = dask.array.overlap.ensure_minimum_chunksize(
        depth, dask.array.core.normalize_chunks(_DAYS_IN_BLOCK if latitude.ndim else 4000, padded.shape[:1])[0]
    )
    padded = padded.rechunk((lengths, *[side] * latitude.ndim))
    firsts = dask.array.from_array(
        (found.first - 1 - depth + np.cumsum([0, *lengths[:-1]])).reshape(-1, *[1] * latitude.ndim), 1
    )
    hours = dask.array.map_blocks(
        functools.partial(_block, chosen, conserve, depth),
        dask.array.overlap.overlap(padded, {0: depth}, {0: np.nan}),
        firsts,
        *(dask.array.from_array(each[None], (1, *padded.chunks[1:])) for each in (latitude, longitude, ahead)),
        chunks=(tuple(24 * length for length in lengths), *padded.chunks[1:]),
        meta=np.empty((0,) * means.ndim, np.float32),
    )
    first, last = (24 + int(first_hour(extreme(ahead))) for extreme in (np.nanmax, np.nanmin))
    kept = np.arange(first, last + 24 * len(means))
    coords: dict[Any, Any] = {key: each.variable for key, each in means.coords.items() if "time" not in each.dims}
    coords |= {
        "time": ("time", to_datetime64(((found.first - 1) * 24 + kept + 0.5) * HOUR), {"standard_name": "time"}),
        "interval": ("time", np.full(len(kept), HOUR), schema.INTERVAL.attrs),
    }
    attrs = {"long_name": "Global horizontal irradiance", "units": "W m-2", "cell_methods": "time: mean"}
    # In the encoding, it would keep xarray from saving the mapping as a coordinate.
    attrs |= {"grid_mapping": system} if (system := mapping_of(coords)) else {}
    ghi = xr.Variable(means.dims, hours[first : kept[-1] + 1], attrs)
    source = f"{found.attrs.get('source', 'daily totals')}, downscaled by {chosen.name}"
    if isinstance(chosen, Downscaler) and chosen.about["is_simulated"]:
        files.warn_if_simulated(chosen.about, "downscaler")
        source += " that learned from simulated input"
    about = {"title": "Hourly irradiance", "source": source, "notes": "\n".join(found.notes)}
    dataset = xr.Dataset({"ghi": ghi}, coords, about | {"name": found.attrs.get("name", "")})
    if found.filled.size:
        dates = found.first - 1 + (kept + 0.5 + np.nanmedian(ahead) / HOUR) // 24
        dataset["is_filled"] = "time", np.isin(dates, found.filled).astype(np.uint8), _IS_FILLED
    dataset.encoding["conventions"] = found.conventions
    return dataset if means.chunks else dataset.load()


def _block(
    method: Physical | Downscaler, conserve: bool, depth: int, means: np.ndarray, first: np.ndarray, *place: np.ndarray
) -> np.ndarray:
    """From a run of dates with `depth` more at either end, to the hours of UTC of those between."""
    latitude, longitude, ahead = (each.ravel() for each in place)
    flat, dates = means.reshape(len(means), -1).astype(float), first.item() + np.arange(len(means))
    days = Days.of(dates, latitude, longitude, ahead)
    if (is_impossible := flat > days.extraterrestrial + _TWILIGHT).any():
        warnings.warn("Some totals pass the light above the atmosphere, and count as missing.", HeliocubeWarning, 2)
        flat[is_impossible] = np.nan
    hours = constrained(method(flat, days), flat, days, conserve).reshape(-1, flat.shape[1])
    if ((flat > 1) & (days.cos_sunset[:, 0] >= 1)).any():
        warnings.warn("Some days have light though the sun does not rise. Their hours are 0.", HeliocubeWarning, 2)
    wanted = np.arange(dates[depth] * 24, dates[-depth] * 24)[:, None] - days.hours[0, 0]
    found = np.where(np.isnan(latitude), np.nan, np.take_along_axis(hours, wanted, axis=0))
    return found.astype(np.float32).reshape(-1, *means.shape[1:])
