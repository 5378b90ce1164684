"""The snow that allsky saw in the last scan before a forecast, which makes the forecast's clear sky brighter."""

from dataclasses import dataclass, replace

import numpy as np

from heliocube.clearsky.site import Site
from heliocube.cube import Array, Quality
from heliocube.forecast.air import cells_in
from heliocube.forecast.grouping import groups
from heliocube.geometry import Box, Grid

# Under a fainter clear sky, in W/m², the stored values are too coarse to show the snow.
_LEAST_CLEAR = 50.0
_LARGEST_GAIN = 1.05


@dataclass(frozen=True, eq=False)
class SeenSnow:
    """`clear` and `quality` are arrays of irradiance.zarr.

    `slots` are those with a scan, which have these `times` and were `known` from some time on. One that is up to
    `recent` seconds old serves.
    """

    grid: Grid
    clear: Array
    quality: Array
    slots: np.ndarray
    times: np.ndarray
    known: np.ndarray
    recent: float

    def during(self, first: float, last: float) -> "SeenSnow":
        own = (self.times >= first - self.recent) & (self.times <= last)
        return replace(self, slots=self.slots[own], times=self.times[own], known=self.known[own])

    def latest(self, site: Site, issued: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The time of each issue time's last scan, and its clear sky (issued, cells). That is NaN without snow."""
        times, found = issued.astype(float), np.full((len(issued), site.size), np.nan, np.float32)
        last = np.searchsorted(self.known, issued, "right") - 1
        rows = np.flatnonzero(last >= 0)
        if not (rows := rows[issued[rows] - self.times[last[rows]] <= self.recent]).size:
            return times, found
        times[rows], slots = self.times[last[rows]], self.slots[last[rows]]
        down, across = cells_in(self.grid, site)
        for own in groups(down // self.clear.chunks[1] * self.grid.shape[1] + across // self.clear.chunks[2]):
            box = Box(down[own].min(), down[own].max() + 1, across[own].min(), across[own].max() + 1)
            cells = (down[own] - box.top) * box.shape[1] + across[own] - box.left
            if (is_snow := self.quality.read_rows(slots, box)[:, cells] & int(Quality.SNOW) > 0).any():
                clear = self.clear.variable.unpack(self.clear.read_rows(slots, box)[:, cells])
                found[rows[:, None], own] = np.where(is_snow, clear, np.nan)
        return times, found

    def gain(self, stored: np.ndarray, bare: np.ndarray) -> np.ndarray:
        """The ratio of the clear sky from `latest` to that of bare ground, or 1 where rounding could explain it."""
        is_brighter = (bare > _LEAST_CLEAR) & (stored > bare + (self.clear.variable.scale or 0))
        return np.where(is_brighter, np.minimum(stored / np.maximum(bare, 1), _LARGEST_GAIN), 1)
