"""What each pixel shows along the satellite's line of sight."""

from typing import NamedTuple

import numpy as np

from heliocube._util.curves import ramp
from heliocube._util.kernels import fused, taken
from heliocube.allsky import air, clouds, snow
from heliocube.allsky.bands import Bands
from heliocube.allsky.coefficients import Coefficients
from heliocube.allsky.ground import Ground
from heliocube.allsky.pixels import ZERO, Pixels, Strip
from heliocube.clearsky import climate, models
from heliocube.clearsky.climate import SNOWY_CLIMATE
from heliocube.clearsky.scene import Scene
from heliocube.cube.schema import Quality
from heliocube.dynamic_range.normalisation import brightness, normalised
from heliocube.dynamic_range.strategies import LOWEST_ELEVATION
from heliocube.estimators.block import Block
from heliocube.estimators.flags import add_reasons, flag
from heliocube.geometry.sun import Position


class Sight(NamedTuple):
    """Over (slots, cells).

    Attributes:
        cloud_index: Of the cloud in the line of sight. It is NaN by night.
        doubt: What the ground and snow add to its uncertainty.
        albedo: The broadband albedo of snowy ground, and 0 elsewhere.
        quality: The flags, but for those of the sun's height.
        least_shade, most_shade, shade_weight: As from `clouds.shade_on_ground`.
    """

    cloud_index: np.ndarray
    doubt: np.ndarray
    albedo: np.ndarray
    quality: np.ndarray
    least_shade: np.ndarray
    most_shade: np.ndarray
    shade_weight: np.ndarray


class SightReader:
    """Sets the pixels of some rows of a block against their history and the weather."""

    def __init__(self, block: Block, rows: np.ndarray, bands: Bands, looks_ahead: bool, fitted: Coefficients) -> None:
        assert block.past
        self._site, self._bands, self._fitted, past = block.site, bands, fitted, block.past
        self.scene = Scene(block.site, block.geometry.seconds[rows], block.sky.inputs)
        self._snow_cover, self._memory = models.snow_cover(self.scene), snow.memory(looks_ahead)
        self._days, self._lows = past.days[rows], {bands.visible: block.read_bounds(rows)[0]}
        if bands.near_infrared:
            self._lows[bands.near_infrared] = past.read_low(bands.near_infrared, rows)
        self._observed_at, self._observations = past.observed_at, None
        if bands.show_snow:
            observations = past.read_observations()
            is_cold = climate.temperature(block.site, self.scene.days) < SNOWY_CLIMATE
            if is_cold.any() or (observations > snow.BARE).any() or (self._snow_cover > 0).any():
                self._observations = observations

    def blank(self) -> Sight:
        """For all rows and cells. Without the near infrared, its shade is 0 and takes no memory."""
        shape = len(self._days), self._site.size
        shade = [np.empty(shape, np.float32) for _ in range(3)] if self._bands.near_infrared else []
        own = [np.empty(shape, dtype) for dtype in (np.float32, np.float32, np.float32, np.uint16)]
        return Sight(*own, *shade or [np.broadcast_to(ZERO, shape)] * 3)

    def fill(self, whole: Sight, strip: Strip) -> None:
        bands, cells, pixels, recalled = self._bands, strip.cells, strip.pixels, snow.NOTHING_RECALLED
        sight, distance = taken(whole, np.s_[:, cells]), strip.geometry.distance[:, None]
        lows = [
            _reflectance_of_bound(low[:, cells], strip.sun, distance, strip.air[band])
            for band, low in self._lows.items()
        ]
        ground = Ground.of(pixels, lows[0], self._days)
        if self._observations is not None:
            recalled = snow.recall(
                self._observations[:, cells], self._observed_at, strip.geometry.seconds, self._memory
            )
        reported = self._snow_cover[self.scene.at(cells)]
        white = snow.snow_of(pixels, ground, snow.seen(pixels) if bands.show_snow else ZERO, recalled, reported)

        index, contrast = clouds.cloud_index(pixels, white, self._fitted)
        if bands.near_infrared:
            clouds.shade_on_ground.into(sight[4:], index, pixels, (lows[0], lows[1]), white, self._fitted)
        is_unseen, light = np.empty(index.shape, bool), (strip.radiance[bands.visible], strip.sun.is_up)
        _summed_up.into((*sight[:4], is_unseen), index, contrast, pixels, ground, white, reported, *light)
        add_reasons(sight.quality, strip.geometry, self._site, cells, is_unseen)


@fused
def _summed_up(
    index: np.ndarray,
    contrast: np.ndarray,
    pixels: Pixels,
    ground: Ground,
    white: snow.Snow,
    reported: np.ndarray,
    radiance: np.ndarray,
    is_up: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """The first four fields of `Sight`, and where the visible band's `radiance` shows nothing."""
    doubt = np.hypot(ground.doubt / contrast * (1 - np.minimum(index, 1)), white.cover * (0.2 - 0.17 * white.seen))
    is_blind = np.isnan(pixels.shortwave) & np.isnan(pixels.midwave) & np.isnan(reported)
    may_be_snow = ramp(pixels.usual_kelvin, SNOWY_CLIMATE, SNOWY_CLIMATE - 15) ** 2
    doubt = doubt + 0.3 * index * may_be_snow * is_blind * (1 - pixels.map.water_share)
    is_lit = is_up & ~np.isnan(pixels.visible)
    is_modelled, is_snowy = ground.is_modelled & is_lit, (white.cover > 0.5) & is_lit
    quality = flag(is_modelled, Quality.MODELLED_BOUNDS) | flag(is_snowy, Quality.SNOW)
    albedo = np.nan_to_num(0.85 * np.minimum(white.reflectance, 0.9) * white.cover)
    return np.where(is_up, index, np.nan), doubt, albedo, quality, (is_up & ~is_lit) | np.isnan(radiance)


@fused
def _reflectance_of_bound(packed: np.ndarray, sun: Position, distance: np.ndarray, clear: air.Air) -> np.ndarray:
    """What a lower bound would be under this slot's sun. It is NaN under a low one, for which none is kept."""
    radiance = brightness(packed) / normalised(1.0, sun, distance)
    return air.reflectance(radiance * (sun.elevation >= LOWEST_ELEVATION), 1.0, clear)
