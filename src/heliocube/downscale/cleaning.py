"""A station's record as whole days of hours, cleaned as in Cumbicos (2024, §3.3)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from heliocube import stations
from heliocube._util.errors import InputError
from heliocube.clearsky.observations import Observations
from heliocube.downscale.days import Days
from heliocube.geometry.slots import HOUR, to_datetime64
from heliocube.stations.quality import Flag, upper_limit
from heliocube.stations.record import Place, positions

if TYPE_CHECKING:
    import xarray as xr

_LONGEST_GAP = 3


@dataclass(frozen=True)
class Hours:
    """`ghi` is (days, 24, 1) in local solar days, and NaN throughout one that has a gap."""

    place: Place
    dates: np.ndarray
    days: Days
    ghi: np.ndarray

    @property
    def means(self) -> np.ndarray:
        return self.ghi.mean(axis=1)

    @classmethod
    def of(cls, record: "xr.Dataset") -> "Hours":
        """Night is 0. An impossible value is a gap, and an extremely rare one is held to that limit. Gaps of up to
        three hours are bridged.
        """
        observed = Observations.of(record, clean=False)
        place = observed.place
        observed.require(("ghi",), "downscaling")
        if observed.step > HOUR:
            raise InputError(
                f"{place.name} has steps of {observed.step / HOUR:g} h. Give hourly or finer values to learn from."
            )
        dates = np.arange(observed.days[0], observed.days[-1] + 1)
        days = Days.solar(dates, *positions([place]))
        middles = to_datetime64((days.hours.ravel() + 0.5) * HOUR)
        hourly = stations.check(stations.average(record[["ghi"]], HOUR, times=middles))
        ghi = np.where(hourly["ghi_flag"] & Flag.IMPOSSIBLE.value, np.nan, hourly["ghi"])
        ghi = np.clip(ghi, 0, upper_limit(hourly, "ghi", Flag.EXTREMELY_RARE))
        series = pd.Series(np.where(np.subtract(*days.lit_part()).ravel() < 0, ghi, 0))
        is_short = series.isna().groupby(series.notna().cumsum()).transform("sum") <= _LONGEST_GAP
        ghi = series.fillna(series.interpolate(limit_area="inside").where(is_short)).to_numpy().reshape(-1, 24, 1)
        return cls(place, dates, days, np.where(np.isnan(ghi).any(axis=1, keepdims=True), np.nan, ghi))
