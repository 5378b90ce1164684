"""The cloud index, and the share of the clear sky's light that it lets through."""

import numpy as np

from heliocube._util.curves import ramp
from heliocube._util.kernels import fused
from heliocube.allsky.angles import Angles
from heliocube.allsky.coefficients import Coefficients
from heliocube.allsky.pixels import Pixels, coldness
from heliocube.allsky.snow import Snow

# Between the thickest cloud and the ground. With less, noise would decide.
_LEAST_CONTRAST = 0.3
_THICK, _THICKEST = 0.8, 1.2
# That of the brightest soil. Plants stand out more in the near infrared.
_MOST_COLOUR = 0.14
# That of bare soil, which has the least of all open land.
_USUAL_COLOUR = 0.11


def thickest_reflectance(angles: Angles, fitted: Coefficients) -> np.ndarray:
    """That of an endless layer that absorbs nothing (Kokhanovsky and Zege 2004), scaled to real clouds."""
    cos_sun, cos_view = angles.cos_sun, angles.cos_view
    endless = (1.4 + 1.186 * (cos_sun + cos_view) + 5.157 * cos_sun * cos_view) / (4 * (cos_sun + cos_view))
    return endless * fitted.cloud_brightness * (1 + fitted.backscatter * (angles.cos_phase - 0.5))


@fused
def cloud_index(pixels: Pixels, snow: Snow, fitted: Coefficients) -> tuple[np.ndarray, np.ndarray]:
    """Of the cloud in the line of sight, and the contrast between cloud and ground on which it rests."""
    room = thickest_reflectance(pixels.angles, fitted) - snow.reflectance
    contrast = np.maximum(room, _LEAST_CONTRAST)
    index = (pixels.visible - snow.reflectance) / contrast
    # A thick cloud lets through what it lacks of an endless one, over the escape function towards the satellite.
    of_thick = contrast / (3 / 7 * (1 + 2 * pixels.angles.cos_view) * np.maximum(1 - snow.reflectance, _LEAST_CONTRAST))
    within = np.clip(index, 0, 1)
    index = index + within * (1 - within) * (1 - of_thick) * (1 - snow.cover)
    # Over snow, salt and glint, cloud is hardly brighter than the ground, but it is colder.
    by_cold = 0.6 * coldness(pixels) * ramp(room, 0.55, _LEAST_CONTRAST) * (1 - snow.seen)
    return np.minimum(np.maximum(index, np.maximum(by_cold, snow.least_cloud_index)), _THICKEST), contrast


@fused
def shade_on_ground(
    index: np.ndarray, pixels: Pixels, lows: tuple[np.ndarray, np.ndarray], snow: Snow, fitted: Coefficients
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The least and the most cloud index along the sun's path by the light on the ground, and how far to trust them.

    Cloud is nearly grey, so the excess of the near infrared over the visible band comes from the ground. It is dimmed
    once on the way up, which `index` tells, and once on the way down. `lows` are the two bands' reflectances on
    clear days, the visible first, and NaN without a history.
    """
    clear_colour, passed = lows[1] - lows[0], 1 - np.minimum(index, 1)
    factor = pixels.angles.land_factor * np.sqrt(pixels.angles.land_factor)
    colour = pixels.near_infrared - pixels.visible + fitted.cloud_blueness * (1 - passed)
    # Light that goes to and fro between the ground and the cloud adds colour, most of all over plants.
    returned = (1 - passed) * np.clip(np.nan_to_num(clear_colour, nan=_USUAL_COLOUR) + snow.reflectance, 0, 0.6)
    colour = colour * (1 - returned) / np.maximum(passed, 0.2)
    # A harvest takes the colour of plants away too, but does not darken the visible band.
    of_plants = np.maximum(clear_colour - _MOST_COLOUR * factor, 0)
    least_clear = clear_colour - of_plants * ramp(snow.reflectance - pixels.visible, 0.03, 0.01)
    # A pond or a town has little colour too, so without a history there must be a sign of cloud.
    is_soil = ramp(pixels.map.water_share, 0.2, 0) * ramp(pixels.map.blue, 0.3, 0.2)
    has_cloud = np.maximum(ramp(index, 0.05, 0.2), ramp(coldness(pixels), 0, 0.3) * (index > 0))
    least_clear = np.where(np.isnan(clear_colour), _USUAL_COLOUR * factor, least_clear)
    trust = np.where(np.isnan(clear_colour), is_soil * has_cloud, ramp(clear_colour, 0.04, 0.08))
    # The ground's own colour is known only within limits, and so is its shade.
    least_shade = 1 - np.clip(colour / np.maximum(fitted.sunlit_contrast * least_clear, 0.01), 0, 1)
    most_shade = 1 - np.clip(colour / np.maximum(clear_colour, 0.01), 0, 1)
    return least_shade, most_shade, np.nan_to_num(passed**2 * trust * (1 - snow.cover) * ~np.isnan(colour))


def transmittance(index: np.ndarray) -> np.ndarray:
    """The clear-sky index. What a cloud does not reflect, it lets through, until absorption takes over."""
    last = 1 - _THICK
    return np.where(index < _THICK, 1 - index, last * np.exp((_THICK - index) / last))
