"""What a station measured: around the times that are forecast, and up to those at which forecasts are issued."""

import copy
from typing import TYPE_CHECKING

import numpy as np

from heliocube import stations
from heliocube.clearsky.observations import Observations
from heliocube.clearsky.site import Site
from heliocube.engine.fingerprints import fingerprint
from heliocube.forecast.issued_sky import IssuedSky, ghi_as_issued
from heliocube.geometry import sun
from heliocube.geometry.slots import CADENCE, DAY, HOUR, to_datetime64

if TYPE_CHECKING:
    import xarray as xr


class Measured:
    """`site` is that whose clear sky the indices are of, as a forecast of each issue time has it."""

    def __init__(self, record: "xr.Dataset", site: Site) -> None:
        record = stations.clean(record)
        sunlit = Observations.of(record, clean=False)
        sunlit.require(("ghi",), "a forecast's target")
        self._record, self._site = record[["ghi"]].assign_coords(interval=("time", sunlit.interval)), site
        self._ends, self.length = sunlit.seconds + sunlit.interval / 2, max(CADENCE, sunlit.step)

    def fingerprint(self) -> int:
        return fingerprint(self._ends, self._record["interval"].values, self._record["ghi"].values)

    def during(self, first: float, last: float) -> "Measured":
        """With a day on either side, and one value more, so that a task carries little."""
        start, stop = np.searchsorted(self._ends, [first - DAY, last + DAY])
        own, rows = copy.copy(self), slice(max(start - 1, 0), stop + 1)
        own._record, own._ends = self._record.isel(time=rows), self._ends[rows]
        if isinstance(sky := self._site.sky, IssuedSky):
            own._site = Site(self._site.place[0], self._site.place[1], sky.during(first, last), self._site.altitude)
        return own

    def without_gaps(self) -> "Measured":
        """A blank or flagged value counts as one that has not come, so the last good one is the latest."""
        own, is_good = copy.copy(self), self._record["ghi"].notnull().values
        own._record, own._ends = self._record.isel(time=is_good), self._ends[is_good]
        return own

    def centred(self, times: np.ndarray, length: float = CADENCE) -> np.ndarray:
        """Means of GHI around ascending times."""
        first, stop = np.searchsorted(self._ends, [times[0] - length, times[-1] + length + self.length])
        if first == stop:
            return np.full(len(times), np.nan)
        near = self._record.isel(time=slice(first, stop))
        return stations.average(near, length, times=to_datetime64(times))["ghi"].values

    def latest_index(self, issued: np.ndarray) -> np.ndarray:
        """The clear-sky index of the last five minutes, or of the last interval that had ended."""
        last = np.searchsorted(self._ends, issued + 1e-3) - 1
        middles = self._ends[np.maximum(last, 0)] - self.length / 2
        clear = ghi_as_issued(self._site, issued, middles[:, None])[:, 0, 0]
        elevation = sun.elevation(sun.cosine(sun.direction(middles), self._site.vertical)[:, 0])
        is_known = (last >= 0) & (issued - middles < min(2 * self.length, 1.5 * HOUR)) & (elevation > 3)
        return self.centred(middles, self.length) / np.where(is_known, clear, np.nan)

    def latest_clear(self, issued: np.ndarray) -> np.ndarray:
        """The clear-sky GHI at each issue time, in W/m²."""
        return ghi_as_issued(self._site, issued, issued[:, None])[:, 0, 0]
