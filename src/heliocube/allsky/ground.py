"""What the ground would reflect without cloud or fresh snow: from its history, or else from a map and the scan."""

from typing import NamedTuple

import numpy as np

from heliocube._util.curves import ramp
from heliocube._util.kernels import fused
from heliocube.allsky.angles import glint
from heliocube.allsky.pixels import Pixels, coldness, warmth
from heliocube.clearsky.climate import SNOWY_CLIMATE

# From this many days on, a history is trusted however bright it is.
LONG_HISTORY = 20
# An ordinary clear day is this much brighter than the lower bound, which is of the clearest ones.
_ORDINARY_HAZE = 0.01
# No ground is so bright on the clearest days of a month, and snow is found by other means.
_BRIGHTEST_LOW = 0.8


class Ground(NamedTuple):
    """Over (slots, cells), in the visible band.

    Attributes:
        reflectance: A pixel that is no brighter counts as clear.
        doubt: Its uncertainty.
        mapped: The reflectance by the map alone.
        is_modelled: No history stands behind it.
    """

    reflectance: np.ndarray
    doubt: np.ndarray
    mapped: np.ndarray
    is_modelled: np.ndarray

    @classmethod
    def of(cls, pixels: Pixels, low: np.ndarray, days: np.ndarray) -> "Ground":
        """`low` is the reflectance of the lower bound, NaN where there is none. `days` are those of its history."""
        ground = _without_glint(pixels, low, days.astype(np.float32)[:, None])
        return _with_glint(pixels, ground) if pixels.map.water_share.any() else ground


@fused
def _without_glint(pixels: Pixels, low: np.ndarray, days: np.ndarray) -> Ground:
    mapped, ground_map = mapped_reflectance(pixels), pixels.map
    # The darkest days of a short history may all be cloudy, and so may those of any history at sea.
    maturity = ramp(days, 5, LONG_HISTORY)
    # Only salt and snow are far brighter than the map. Elsewhere, such a month was cloudy throughout.
    may_be_white = np.maximum(ramp(ground_map.blue, 0.08, 0.12), ramp(pixels.usual_kelvin - SNOWY_CLIMATE, 8, 2))
    trust = maturity**2 * np.maximum(may_be_white, ramp(low - mapped, 0.45, 0.33))
    by_history = np.minimum(low + _ORDINARY_HAZE, mapped + np.where(ground_map.is_open_water, 0.03, 0.08 + trust))
    doubt = 0.02 * (1 - maturity) + 0.2 * np.maximum(by_history - mapped - 0.08, 0)

    # The benefit of the doubt is for a pixel that may be clear. Under plain cloud it would only be a bias.
    brightest, likeliest = _by_colour_and_heat(pixels, mapped), _seen_from_here(pixels, ground_map.land)
    by_map = likeliest + (brightest - likeliest) * ramp(pixels.visible - brightest, 0.1, 0)
    is_modelled = ~(low < _BRIGHTEST_LOW)
    return Ground(
        np.where(is_modelled, by_map, by_history),
        np.where(is_modelled, 0.02 + 0.12 * mapped, doubt),
        mapped,
        is_modelled,
    )


@fused
def _with_glint(pixels: Pixels, ground: Ground) -> Ground:
    (usual, brightest), share = glint(pixels.angles), pixels.map.water_share
    expected = share * (brightest + coldness(pixels) * (usual - brightest))
    # The lower bound is of the wind that gave the least glint.
    by_history = np.where(share > 0, np.fmax(ground.reflectance, expected + pixels.map.water), ground.reflectance)
    reflectance = np.where(ground.is_modelled, ground.reflectance + expected, by_history)
    return Ground(reflectance, ground.doubt + 0.3 * np.minimum(share * brightest, 1), ground.mapped, ground.is_modelled)


def mapped_reflectance(pixels: Pixels) -> np.ndarray:
    """What clear ground may well have by the map, without glint."""
    return _seen_from_here(pixels, pixels.map.bright_land)


def _seen_from_here(pixels: Pixels, land: np.ndarray) -> np.ndarray:
    """Near a coast it is the land's, since the map's coast is coarse."""
    ground_map = pixels.map
    # Salt, like snow, is about as bright from all sides.
    land = land + (pixels.angles.land_factor - 1) * np.minimum(land, 0.2)
    return land + (ground_map.water - land) * ramp(ground_map.water_share, 0.8, 1)


def _by_colour_and_heat(pixels: Pixels, mapped: np.ndarray) -> np.ndarray:
    """A pixel that is brighter than the map is still ground if it has the colour of soil, or is too hot for cloud."""
    signatures, seen = pixels.signatures, pixels.visible
    soil = np.fmin(
        signatures.soil_over_near_infrared * pixels.near_infrared, signatures.soil_over_shortwave * pixels.shortwave
    )
    soil = np.minimum(soil, 1.7 * mapped)
    found = mapped + (1 - coldness(pixels)) * np.fmax(np.minimum(soil, seen) - mapped, 0)

    is_hot = ramp(warmth(pixels), 6, 12) * ramp(pixels.kelvin + 0.004 * pixels.altitude, 291, 299)
    # A little cloud over hot ground is hot too. So the pixel must be in a desert, or very bright.
    is_hot = is_hot * np.maximum(
        ramp(pixels.map.blue, 0.12, 0.2), ramp(seen, 0.3, 0.45) * ramp(pixels.kelvin, 296, 302)
    )
    return found + np.fmax(is_hot * (1 - pixels.map.water_share) * (seen - found), 0)
