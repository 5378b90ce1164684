"""What the snow-free ground is likely to reflect, before any scan has shown it."""

from typing import NamedTuple

import numpy as np

from heliocube._util.curves import ramp
from heliocube.clearsky import blue_marble
from heliocube.clearsky.blue_marble import BLUE, RED
from heliocube.clearsky.maps import bilinear
from heliocube.clearsky.site import Site

# From the picture's levels to reflectance. The straight part follows the clear land of two ABI scans.
_LEVELS, _REFLECTANCES = (0, 150, 220, 255), (0.018, 0.245, 0.65, 0.8)
_WATER = {"C01": 0.045, "C02": 0.03, "C03": 0.02}
# At 0.86 µm, leaves are about as bright as desert.
_NEAR_INFRARED_OF_LAND = 0.34
# Under the picture's spring snow lie rock and tundra.
_UNDER_SNOW = 70


class GroundMap(NamedTuple):
    """Arrays are over cells. Reflectances are of the land alone, with the sun and the satellite at the zenith.

    Attributes:
        land: In the visible band.
        bright_land: It leans to the brightest land near by, which a pixel of 7 km would dilute.
        blue: The mean at 0.47 µm.
        water: The reflectance of water in the visible band.
        water_share: Of the picture's pixels around the cell.
        is_open_water: No land is near.
    """

    land: np.ndarray
    bright_land: np.ndarray
    blue: np.ndarray
    water: np.ndarray
    water_share: np.ndarray
    is_open_water: np.ndarray

    @classmethod
    def of(cls, site: Site, band: str) -> "GroundMap":
        return site.kept(_ground_map, band)


def _ground_map(site: Site, band: str) -> GroundMap:
    pixels, *places = blue_marble.surroundings(*site.place)
    red, blue = (pixels[..., colour].astype(np.float32) for colour in (RED, BLUE))
    # The sea is painted blue by its depth, and lakes are black.
    is_water = (blue > 1.3 * red + 4) | (red < 8)
    snow_line = 4600 - 140 * np.maximum(abs(site.place[0]) - 22, 0)
    is_snowy = ramp(site.altitude - snow_line, -500, 0).astype(np.float32)

    def reflectance(levels: np.ndarray) -> np.ndarray:
        found = bilinear(levels, *places)
        found -= is_snowy * np.maximum(found - _UNDER_SNOW, 0)
        return np.interp(found, _LEVELS, _REFLECTANCES).astype(np.float32)

    blue = np.minimum(blue, red) * ~is_water
    levels = blue if band == "C01" else red * ~is_water
    land, brightest = reflectance(levels), reflectance(_brightest_near(levels))
    if band == "C03":
        land, brightest = (np.maximum(each + 0.1, np.float32(_NEAR_INFRARED_OF_LAND)) for each in (land, brightest))
    is_open = (bilinear(_brightest_near(~is_water), *places) == 0) & (site.land_share == 0)
    water = np.full(site.size, _WATER[band], np.float32)
    return GroundMap(land, (land + brightest) / 2, reflectance(blue), water, bilinear(is_water, *places), is_open)


def _brightest_near(levels: np.ndarray) -> np.ndarray:
    """Of each pixel and its eight neighbours. The outermost are not right, and are not read."""
    for axis in (0, 1):
        levels = np.maximum(levels, np.maximum(np.roll(levels, 1, axis), np.roll(levels, -1, axis)))
    return levels
