"""The turbidity that a station's clear samples show, as means over days, hours or five minutes (Chen 2024, ch. 2)."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from heliocube._util.errors import pick
from heliocube.calibrate.training import ClearSamples
from heliocube.clearsky.ineichen import invert, slant
from heliocube.clearsky.learned.turbidity import AVERAGES, periods_of
from heliocube.clearsky.observations import Observations
from heliocube.geometry.slots import DAY, SECONDS_PER_DEGREE, to_datetime64

if TYPE_CHECKING:
    import xarray as xr

FLUXES = ("ghi", "dni")


def derive_turbidity(record: "xr.Dataset", average: str = "day", detector: str = "auto") -> "xr.Dataset":
    """Derive the Linke turbidity from the clear samples of a station's record.

    It is the turbidity at which Ineichen-Perez gives what was measured. Only clear and partly clear days have values.

    Parameters
    ----------
    record
        A station's record with GHI and perhaps DNI, as from `stations.read`.
    average
        The period of each mean: "day" (in local solar time), "hour" or "5min".
    detector
        The detector of clear periods, as the `method` of `detect`.

    Returns
    -------
    xarray.Dataset
        `turbidity_ghi`, and `turbidity_dni` if DNI was measured, over `time`. Neither has a unit. `time` is the middle
        of each period in UTC, and the coordinate `interval` is its length in seconds.

    Notes
    -----
    Unlike in the thesis, each sample is weighted by the square of its response to turbidity, so that the mean is a
    least-squares fit of the irradiance.

    References
    ----------
    Chen (2024). Integrated Remote Sensing and Machine Learning Techniques for Solar Forecasting and Resource
    Assessment. PhD thesis, The Hong Kong Polytechnic University. Chapter 2.

    Ineichen and Perez (2002). A new airmass independent formulation for the Linke turbidity coefficient. Solar Energy.

    Examples
    --------
    >>> from heliocube import clearsky, stations
    >>> daily = clearsky.derive_turbidity(stations.read("demo/stations/valley.csv"))
    >>> list(daily.data_vars)
    ['turbidity_ghi', 'turbidity_dni']
    """
    from heliocube._util.xarray import xr

    length, station = pick(AVERAGES, average, "average"), ClearSamples.of(record, detector)
    table, place = derived(station.record[station.is_in_good_day], length), station.record.place
    seconds = (table.index.to_numpy() + 0.5) * length
    if length == DAY:
        seconds -= place.longitude * SECONDS_PER_DEGREE
    coords = {"time": to_datetime64(seconds), "interval": ("time", np.full(len(table), float(length))), **place.coords}
    return xr.Dataset({f"turbidity_{flux}": ("time", table[flux]) for flux in FLUXES if flux in table}, coords)


def derived(clear: Observations, length: int) -> pd.DataFrame:
    """By period: the `day`, and for each flux its turbidity and what a fit of the slope with air mass takes.

    A sample counts by the square of its irradiance's response to turbidity, so the mean is the least-squares fit.
    `ghi_weight` is the sum of that, and `ghi_slant` the mean of `slant`. `ghi_xy` and `ghi_xx` are sums of the
    products of slant (x) and turbidity (y), less their means over the day.
    """
    if not len(clear):
        return pd.DataFrame(columns=["day", "ghi"], dtype=float)
    ghi, dni = (clear.values.get(flux, np.full(len(clear), np.nan))[:, None] for flux in FLUXES)
    found = invert(ghi, dni, clear.position, clear.site.altitude, clear.orbit[:, None])
    periods, air_mass = periods_of(clear, length), clear.position.air_mass[:, 0].astype(float)
    table = pd.DataFrame({"day": clear.days}).groupby(periods).first()
    for flux, turbidity in zip(FLUXES, found, strict=True):
        if flux in clear.values:
            own, values = pd.DataFrame({"x": slant(air_mass), "y": turbidity[:, 0]}), clear.values[flux]
            weight = pd.Series((values * air_mass) ** 2 * clear.interval).where(np.isfinite(own["y"]) & (values > 0))
            weighted = own.mul(weight, axis=0)
            daily = weighted.groupby(clear.days).transform("sum")
            x, y = (own - daily.div(weight.groupby(clear.days).transform("sum"), axis=0)).to_numpy().T
            sums = (
                weighted.assign(weight=weight, xy=weight * x * y, xx=weight * x * x).groupby(periods).sum(min_count=1)
            )
            table[flux], table[f"{flux}_slant"] = sums["y"] / sums["weight"], sums["x"] / sums["weight"]
            table = table.join(sums[["weight", "xy", "xx"]].add_prefix(f"{flux}_"))
    return table
