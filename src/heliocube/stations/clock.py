"""How a record's clock runs against the sun."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from heliocube.geometry import sun
from heliocube.geometry.slots import CADENCE, DAY, HOUR, to_datetime64
from heliocube.stations.averaging import average, timing
from heliocube.stations.options import option
from heliocube.stations.record import place_of

if TYPE_CHECKING:
    import xarray as xr

# In minutes: what clear days can show, and what the dawn and dusk of cloudy ones can.
_CLEAR_TOLERANCE, _CLOUDY_TOLERANCE = 12, 40
_CLEAR_FIT, _CLOUDY_FIT = 0.997, 0.9
_DAYLIGHT = 30.0


def shift(record: "xr.Dataset") -> pd.DataFrame:
    """Measure how far a record's clock is off against the sun, month by month.

    The GHI of a clear day is symmetric about solar noon, so its middle shows a wrong time zone or an unnoticed
    daylight saving. In a month without a clear day, the middle of the hours of daylight is used, which is less exact.

    Parameters
    ----------
    record : xarray.Dataset
        A record as `read` returns it. Its GHI is used, or its DNI if it has no GHI.

    Returns
    -------
    pandas.DataFrame
        A row for each month that can be judged, indexed by the month's first day. `minutes` is the time by which the
        record's times are late, and is negative if they are early. `tolerance` is the shift in minutes that the
        weather alone may cause. The table is empty if the record's step is over an hour or does not divide a day.

    Examples
    --------
    >>> import numpy as np
    >>> from heliocube import stations
    >>> record = stations.read("demo/stations/valley.csv")
    >>> late = record.assign_coords(time=record["time"] + np.timedelta64(2, "h"))
    >>> round(stations.shift(late)["minutes"].median() / 60)
    2
    """
    place, (seconds, interval) = place_of(record), timing(record)
    step = max(float(np.median(interval)), CADENCE)
    name = next((name for name in ("ghi", "dni") if name in record), None)
    months = pd.DataFrame({"minutes": [], "tolerance": []})
    if name is None or step > HOUR or DAY % step:
        return months
    # Any 24 hours serve as a day, since the phase is taken round the clock.
    days = np.unique((seconds - seconds[0]) // DAY)
    times = seconds[0] + (step - interval[0]) / 2 + days[:, None] * DAY + np.arange(0, DAY, step)
    means = average(record[[name]], step, times=to_datetime64(times.ravel()), min_coverage=0.3)[name].values
    means = pd.Series(means).interpolate(limit=int(HOUR // step), limit_area="inside").to_numpy()
    values = np.nan_to_num(means).clip(0).reshape(times.shape)
    direction = sun.direction(times.ravel())
    hour_angle = np.radians(place.longitude) - np.arctan2(direction[1], direction[0]).reshape(times.shape)

    for tolerance, least_fit, cap in (
        (_CLOUDY_TOLERANCE, _CLOUDY_FIT, _DAYLIGHT),
        (_CLEAR_TOLERANCE, _CLEAR_FIT, np.inf),
    ):
        light = np.minimum(values, cap)
        late = np.angle((light * np.exp(1j * hour_angle)).sum(axis=1)) / (2 * np.pi) * DAY
        cosine = sun.cosine(sun.direction((times - late[:, None]).ravel()), place.vertical).reshape(times.shape)
        fits = _correlation(light, np.minimum(1100 * cosine.clip(0) ** 1.2, cap)) > least_fit
        by_month = pd.Series(late[fits] / 60).groupby(to_datetime64(times[fits, 0] + DAY / 2).astype("datetime64[M]"))
        found = pd.DataFrame({"minutes": by_month.median(), "tolerance": tolerance})
        months = pd.concat([found, months[~months.index.isin(found.index)]]) if len(months) else found
    return months.sort_index()


def _correlation(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    one, other = (each - each.mean(axis=1, keepdims=True) for each in (one, other))
    return (one * other).sum(axis=1) / np.maximum(np.sqrt((one**2).sum(axis=1) * (other**2).sum(axis=1)), 1e-9)


def shift_warning(record: "xr.Dataset") -> str | None:
    months = shift(record)
    off = months["minutes"][abs(months["minutes"]) > months["tolerance"]]
    # One odd month among many is more likely its weather, unless it is far off.
    if off.empty or (len(off) * 6 <= len(months) and abs(off).max() < _CLOUDY_TOLERANCE):
        return None
    minutes, step = off.quantile(0.5, "nearest"), float(np.median(timing(record)[1])) / 60
    when = f" in {len(off)} of {len(months)} months, first in {off.index[0]:%B %Y}" if len(off) < len(months) else ""
    remedy = f"{option('timezone')} and the sign of the longitude"
    if when and 45 < abs(minutes) < 75:
        remedy = f"whether the clock follows daylight saving; if so, name its zone in {option('timezone')}"
    elif abs(minutes) < 1.3 * step:
        remedy = f"{option('stamp')} and {option('timezone')}"
    return (
        f"{record.attrs.get('name', 'The record')} is shifted against the sun: its stamps are about {abs(minutes):.0f} "
        f"min {'late' if minutes > 0 else 'early'}{when}. Check {remedy}."
    )
