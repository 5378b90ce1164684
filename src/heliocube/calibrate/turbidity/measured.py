"""The turbidity that a station's clear samples show, and its weather, as means over days, hours or five minutes."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from heliocube._util.errors import pick
from heliocube.calibrate.sunlit import Sunlit
from heliocube.clearsky.ineichen import invert, slant
from heliocube.geometry.slots import CADENCE, DAY, HOUR, SECONDS_PER_DEGREE, to_datetime64

if TYPE_CHECKING:
    import xarray as xr

AVERAGES = {"day": DAY, "hour": HOUR, "5min": CADENCE}
FLUXES = ("ghi", "dni")


def derive_turbidity(record: "xr.Dataset", average: str = "day", detector: str = "auto") -> "xr.Dataset":
    """`turbidity_ghi`, and `turbidity_dni` if DNI was measured, at which Ineichen-Perez gives the clear samples.

    Only clear and partly clear days have values.

    Args:
        record: As from `stations.read`.
        average: "day" (in local solar time), "hour" or "5min". `time` is the middle of each.
        detector: As the method of `detect`.
    """
    import xarray as xr

    from heliocube.calibrate.lessons import Lesson

    length, lesson = pick(AVERAGES, average, "average"), Lesson.of(record, detector)
    table, place = derived(lesson.record[lesson.is_in_good_day], length), lesson.record.place
    seconds = (table.index.to_numpy() + 0.5) * length - (length == DAY) * place.longitude * SECONDS_PER_DEGREE
    coords = {"time": to_datetime64(seconds), "interval": ("time", np.full(len(table), float(length))), **place.coords}
    return xr.Dataset({f"turbidity_{flux}": ("time", table[flux]) for flux in FLUXES if flux in table}, coords)


def periods_of(record: Sunlit, length: int) -> np.ndarray:
    return record.days if length == DAY else (record.seconds // length).astype(np.int64)


def derived(clear: Sunlit, length: int) -> pd.DataFrame:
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
            x, y = (
                (
                    own
                    - weighted.groupby(clear.days)
                    .transform("sum")
                    .div(weight.groupby(clear.days).transform("sum"), axis=0)
                )
                .to_numpy()
                .T
            )
            sums = (
                weighted.assign(weight=weight, xy=weight * x * y, xx=weight * x * x).groupby(periods).sum(min_count=1)
            )
            table[flux], table[f"{flux}_slant"] = sums["y"] / sums["weight"], sums["x"] / sums["weight"]
            table = table.join(sums[["weight", "xy", "xx"]].add_prefix(f"{flux}_"))
    return table


def weather_means(record: Sunlit, length: int, names: Iterable[str]) -> pd.DataFrame:
    """By period: means over the daytime, the `seconds` since 1970, and the `climatology`."""
    lit = record[record.is_day] if record.is_day.any() else record
    columns = {name: lit.values.get(name, np.nan) for name in names} | {"seconds": lit.seconds}
    means = pd.DataFrame(columns).groupby(periods_of(lit, length)).mean()
    return means.assign(climatology=record.site.turbidity(means["seconds"].to_numpy() // DAY)[:, 0])
