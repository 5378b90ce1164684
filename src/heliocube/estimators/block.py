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
    """Some slots of a rectangle of cells, as an estimator gets them.

    heliocube makes the blocks. Their arrays are over (slots, cells), and the cells run row by row. Most estimators need
    only `radiance`, `sun`, `clear_sky` and `fields`.

    Attributes
    ----------
    geometry : ScanGeometry
        When, from where and under which sun each slot was seen. Its `seconds` are the slots' times since 1970.
    wanted : numpy.ndarray
        The places in `geometry` of the slots to estimate, all of which see the sun somewhere. Any other slots are there
        because the estimator's `neighbours` asked for them.
    step : float
        The seconds between slots.
    site : Site
        The cells. It has their number `size`, their `altitude` in metres, and their latitudes and longitudes `place`.
    shape : tuple of int
        The rows and columns of the rectangle.
    surroundings : Site
        The same cells, with the halo on every side.
    halo : int
        The cells that the estimator reads beyond each side.
    sky : Model
        The clear-sky model.
    read_radiance : callable
        From a band's name and the places of some slots, it gives the radiance of the surroundings over (slots, y, x).
        What is unknown is NaN.
    read_bounds : callable
        From the places of some slots, it gives the lower and the upper bound of the dynamic range over (slots, cells).
        They are counts of 1/16 W m⁻² sr⁻¹ µm⁻¹, and 0 where there is none. It needs an estimator with a `history`.
    past : Past or None
        For an estimator with a `history`, the length of that, the other bands' lower bounds, and its observations.
    around : Around or None
        For an estimator with a `reach`, a `block` of more cells, and this one's `box` in it.
    read_horizons : callable
        For an estimator that `takes_horizons`, it gives those of the cells, or None if they have none.

    Examples
    --------
    >>> import numpy as np
    >>> from heliocube.estimators import Block
    >>> def estimate(block: Block):
    ...     is_cloudy = block.radiance("C01") > 200 * block.sun.cos_zenith
    ...     yield slice(None), block.fields(np.where(is_cloudy, 0.3, 1) * block.clear_sky["ghi"])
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
        """The box of all of the block's own cells."""
        return Box(0, self.shape[0], 0, self.shape[1])

    def radiance(self, band: str) -> np.ndarray:
        """Read one band at the wanted slots, without the halo.

        Parameters
        ----------
        band
            One of the estimator's `bands`, such as "C01".

        Returns
        -------
        numpy.ndarray
            Radiance over (wanted slots, cells), NaN where it is unknown. It is in W m⁻² sr⁻¹ µm⁻¹ for bands 1 to 6, and
            in mW m⁻² sr⁻¹ (cm⁻¹)⁻¹ for the others.
        """
        rows, columns = (slice(self.halo, self.halo + side) for side in self.shape)
        return self.read_radiance(band, self.wanted)[:, rows, columns].reshape(len(self.wanted), -1)

    @functools.cached_property
    def sun(self) -> sun.Position:
        """The sun at the moment when each cell was scanned, over (wanted slots, cells).

        It has `cos_zenith`, `cos_apparent_zenith`, `air_mass` and `is_up`, and in degrees `elevation` and
        `apparent_elevation`.
        """
        return self.geometry[self.wanted].sun(self.site, ALL)

    @functools.cached_property
    def clear_sky(self) -> Fields:
        """The clear `ghi` and `dni` in W/m² over (wanted slots, cells), and `is_default` where an input lacked."""
        clear, scene = self.sky.prepare(self.site, self.geometry.seconds[self.wanted])
        (ghi, dni), is_default = clear(self.sun, ALL), scene.fell_back(ALL)
        return {"ghi": ghi, "dni": dni, "is_default": np.array(False) if is_default is None else is_default}

    def fields(self, ghi: np.ndarray, dni: np.ndarray | None = None) -> Fields:
        """Complete an estimate of GHI to all the variables of `irradiance.zarr`.

        Parameters
        ----------
        ghi
            In W/m² over (wanted slots, cells), NaN where it is unknown. It is set to 0 by night.
        dni
            In W/m², of the same shape. By default DIRINDEX derives it from GHI.

        Returns
        -------
        dict of numpy.ndarray
            `ghi`, `dni`, `dhi`, `ghi_clear`, `dni_clear`, `cloud_index` and `quality`, each of that shape. The cloud
            index is 1 less the clear-sky index.
        """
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
        """Work out the flags of the night, of a sun under 5°, and of the reason why a value is unknown.

        Parameters
        ----------
        is_unknown
            Where the estimate has no value, over (wanted slots, cells).

        Returns
        -------
        numpy.ndarray
            The bits of `cube.Quality` as 16-bit integers, of the same shape.
        """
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
