"""What an estimator is given, and the way from its GHI to the other variables."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from heliocube.clearsky import decomposition
from heliocube.clearsky.models import Model
from heliocube.clearsky.site import Site
from heliocube.clearsky.terrain import Horizons
from heliocube.cube.schema import NIGHT, Quality
from heliocube.estimators.flags import blank_off_earth
from heliocube.geometry import Box, sun
from heliocube.geometry.scans import ScanGeometry

Fields = dict[str, np.ndarray]
# Runs of a block's cells, and the fields of each.
Runs = Iterator[tuple[slice, Fields]]
ALL = slice(None)


@dataclass(frozen=True)
class Past:
    """What other slots than a block's have shown of its cells.

    Attributes:
        days: For each of the block's slots, the days of scans in its dynamic range.
        read_low: For one of the estimator's `further_history` and some slots, the packed lower bound.
        observed_at: The times, ascending and in seconds, of the observations within reach of its `memory`.
        read_observations: Those, over (times, cells).
    """

    days: np.ndarray
    read_low: Callable[[str, np.ndarray], np.ndarray]
    observed_at: np.ndarray
    read_observations: Callable[[], np.ndarray]


class Around(NamedTuple):
    """The same slots over more cells, with their past and their clear sky. `box` is the smaller block's place in it."""

    block: "Block"
    box: Box


@dataclass(frozen=True)
class Block:
    """Some slots of a rectangle of cells. Arrays are over (slots, cells), and the cells run row by row.

    Attributes:
        geometry: When, from where and under which sun each slot was seen.
        wanted: The slots to estimate, all of which see the sun somewhere. Any others are there because the
            estimator's `neighbours` asked for them.
        step: The seconds between slots.
        site: The cells, in a rectangle of `shape`.
        surroundings: The same, with `halo` more on every side.
        sky: The clear-sky model.
        read_radiance: For a band and some slots, (slots, y, x) of the surroundings. Unknown is NaN.
        read_bounds: For some slots, the lower and the upper bound of the dynamic range, packed as `schema.BRIGHTNESS`.
        past: For an estimator with a `history`.
        around: For one with a `reach`.
        read_horizons: For one that `takes_horizons`, if the cells have them.
    """

    geometry: ScanGeometry
    wanted: np.ndarray
    step: float
    site: Site
    shape: tuple[int, int]
    surroundings: Site
    halo: int
    sky: Model
    read_radiance: Callable[[str, np.ndarray], np.ndarray]
    read_bounds: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    past: Past | None = field(default=None, kw_only=True)
    around: Around | None = field(default=None, kw_only=True)
    read_horizons: Callable[[], Horizons | None] = field(default=lambda: None, kw_only=True)

    @property
    def whole(self) -> Box:
        return Box(0, self.shape[0], 0, self.shape[1])

    def radiance(self, band: str) -> np.ndarray:
        """Of the wanted slots, without the halo."""
        rows, columns = (slice(self.halo, self.halo + side) for side in self.shape)
        return self.read_radiance(band, self.wanted)[:, rows, columns].reshape(len(self.wanted), -1)

    @functools.cached_property
    def sun(self) -> sun.Position:
        """At the wanted slots, when each cell was seen."""
        return self.geometry[self.wanted].sun(self.site, ALL)

    @functools.cached_property
    def clear_sky(self) -> Fields:
        """`ghi` and `dni` in W/m² at the wanted slots, and `is_default` where the model lacked an input."""
        clear, scene = self.sky.prepare(self.site, self.geometry.seconds[self.wanted])
        (ghi, dni), is_default = clear(self.sun, ALL), scene.fell_back(ALL)
        return {"ghi": ghi, "dni": dni, "is_default": np.array(False) if is_default is None else is_default}

    def fields(self, ghi: np.ndarray, dni: np.ndarray | None = None) -> Fields:
        """All of `schema.IRRADIANCE` from GHI in W/m², NaN where unknown. Without a DNI, DIRINDEX gives one."""
        site, geometry, clear, is_up = self.site, self.geometry[self.wanted], self.clear_sky, self.sun.is_up
        ghi = np.where(is_up, ghi, 0)
        if dni is None:
            follows, orbit = np.zeros(len(geometry) - 1, bool), geometry.orbit_factor[:, None]
            dirint = decomposition.Dirint(self.sun, site.relative_pressure, orbit, follows, look_ahead=False)
            dni = decomposition.dirindex(dirint, ghi, clear["ghi"], clear["dni"])
        dni, dhi = decomposition.close(ghi, np.where(is_up, dni, 0), self.sun.cos_apparent_zenith)
        cloud_index = 1 - ghi / np.where(clear["ghi"] > 1e-3, clear["ghi"], np.nan)

        quality = self.quality(np.isnan(ghi))
        quality[is_up & clear["is_default"]] |= np.uint16(Quality.DEFAULT_CLEAR_SKY)
        values = ghi, dni, dhi, clear["ghi"], clear["dni"], cloud_index, quality
        fields = dict(zip(NIGHT, values, strict=True))
        blank_off_earth(fields, site.off_earth)
        return fields

    def quality(self, is_unknown: np.ndarray) -> np.ndarray:
        """The flags of the night, of a low sun, and of the reason where a value is unknown."""
        quality = np.where(self.sun.is_up, np.uint16(0), np.uint16(Quality.NIGHT))
        quality[self.sun.is_up & ~self.sun.is_above(sun.LEAST_TRUSTED_ELEVATION)] |= np.uint16(Quality.LOW_SUN)
        if is_unknown.any():
            quality[is_unknown] |= self._why_unknown(self.geometry[self.wanted])[is_unknown]
        return quality

    def _why_unknown(self, geometry: ScanGeometry) -> np.ndarray:
        from scipy.ndimage import maximum_filter

        side, (height, width) = 2 * self.halo + 1, self.shape
        outside = geometry.outside(self.surroundings, ALL).reshape(len(geometry), height + side - 1, -1)
        outside = maximum_filter(outside, (1, side, side))[:, self.halo :, self.halo :][:, :height, :width]
        reason = np.where(outside, Quality.OUTSIDE_SCAN, Quality.BAD_PIXEL).reshape(len(geometry), -1)
        return np.where(geometry.absence[:, None] > 0, geometry.absence[:, None], reason).astype(np.uint16)
