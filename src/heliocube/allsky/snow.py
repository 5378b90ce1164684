"""Snow: seeing it, and knowing of it under cloud."""

from typing import NamedTuple

import numpy as np

from heliocube._util.curves import ramp
from heliocube._util.kernels import compiled, fused
from heliocube.allsky.bands import WATER_CLOUD
from heliocube.allsky.ground import Ground, mapped_reflectance
from heliocube.allsky.pixels import Pixels, Strip, coldness, warmth
from heliocube.clearsky.climate import FREEZING, SNOWY_CLIMATE
from heliocube.cube.schema import SPACE_TIME, Variable
from heliocube.estimators.protocol import Memory
from heliocube.geometry.slots import DAY

HIDDEN, BARE = 0, 1
OBSERVATION = Variable(
    "snow_reflectance",
    SPACE_TIME,
    "|u1",
    {"long_name": "Reflectance of snow in a clear view; 1 for bare ground, and 0 where it is hidden", "units": "%"},
)
# In the shortwave band: the reflectance of snow, and that of the water cloud to which soil is scaled.
_SNOW, _CLOUD_OF_BAND_5 = 0.13, WATER_CLOUD["C05"]
# Snow counts from this much over the bare ground's reflectance.
_LEAST_BRIGHTENING = 0.12
# Under the diffuse light of a cloud, no snowy landscape reflects more.
_BRIGHTEST_HIDDEN = 0.7
_LOWEST_ELEVATION = 8.0
_DAY = float(DAY)


def memory(looks_ahead: bool) -> Memory:
    """A view after the cloud shows snow that fell from it."""
    return Memory(OBSERVATION, 7 * DAY, DAY if looks_ahead else 0)


@fused
def seen(pixels: Pixels) -> np.ndarray:
    """From 0 to 1: how surely a pixel that is brighter than the ground is cloudless snow."""
    shortwave, midwave = _share_of_water_cloud(pixels, mapped_reflectance(pixels)), pixels.midwave
    # Ice cloud is dim in these bands too, but colder. The darker a pixel is, the colder it may be and still be snow.
    coldest = np.nan_to_num(-30 + 20 * ramp(shortwave, 0.2, 0.4), nan=-10)
    is_warm = ramp(warmth(pixels) - coldest, -5, 3) * ramp(pixels.kelvin, 228, 238)
    by_shortwave = ramp(shortwave, 0.75, 0.55) * _unless_lacking(ramp(midwave, 0.3, 0.2))
    with_heat = np.where(np.isnan(shortwave), ramp(midwave, 0.12, 0.07), by_shortwave) * is_warm
    found = np.nan_to_num(np.where(np.isnan(pixels.kelvin), ramp(shortwave, 0.45, 0.33), with_heat))

    # The ground between patches of snow may be well above freezing, but not the sea between floes.
    warmest = FREEZING + 11 - 9 * pixels.map.water_share
    temperature = np.where(np.isnan(pixels.kelvin), pixels.usual_kelvin, pixels.kelvin)
    may_freeze = ramp(temperature - warmest, 4, 0) * ramp(pixels.usual_kelvin - warmest, 14, 9)
    # A cloud in the shadow of another is dark in the shortwave band too, but then also in the near infrared.
    is_sunlit = ramp(np.where(np.isnan(pixels.near_infrared), pixels.visible, pixels.near_infrared), 0.22, 0.32)
    is_white = _unless_lacking(ramp(pixels.shortwave / np.fmax(pixels.visible, pixels.near_infrared), 0.75, 0.6))
    return found * may_freeze * np.nan_to_num(is_sunlit) * is_white * _unless_lacking(ramp(pixels.cirrus, 0.08, 0.03))


def _share_of_water_cloud(pixels: Pixels, mapped: np.ndarray) -> np.ndarray:
    """The shortwave reflectance, over what it would be if water cloud were the cause of the pixel's brightness."""
    soil = (0.08 + 2.5 * np.minimum(pixels.map.blue, 0.15)) * pixels.angles.land_factor
    cloud = pixels.signatures.water_cloud
    bare = soil * cloud / _CLOUD_OF_BAND_5 * (1 - pixels.map.water_share)
    cover = np.clip((pixels.visible - mapped) / (0.9 - np.minimum(mapped, 0.6)), 0, 1)
    return pixels.shortwave / np.maximum(bare + cover * (cloud - bare), 0.1)


def _unless_lacking(evidence: np.ndarray) -> np.ndarray:
    return np.nan_to_num(evidence, nan=1)


def is_bare(pixels: Pixels) -> np.ndarray:
    """Soil and plants are far brighter in the shortwave band than in the visible, and water is dark in both."""
    visible, factor = pixels.visible, pixels.signatures.shortwave_of_land
    return ((pixels.shortwave > np.maximum(factor * visible, 0.1)) | (visible < 0.1)) & (coldness(pixels) == 0)


def observe(strip: Strip) -> np.ndarray:
    """Values of `OBSERVATION`."""
    found = np.empty(strip.sun.elevation.shape, OBSERVATION.dtype)
    return _observation.into(found, strip.pixels, seen(strip.pixels), strip.sun.elevation)


@fused
def _observation(pixels: Pixels, is_seen: np.ndarray, elevation: np.ndarray) -> np.ndarray:
    is_snow = (is_seen > 0.6) & (pixels.visible > mapped_reflectance(pixels) + _LEAST_BRIGHTENING)
    found = np.where(is_snow, np.rint(100 * np.minimum(pixels.visible, 1)), np.where(is_bare(pixels), BARE, HIDDEN))
    return np.where(elevation >= _LOWEST_ELEVATION, found, HIDDEN)


class Recalled(NamedTuple):
    """The nearest observation that is not `HIDDEN`, and its age in days."""

    observed: np.ndarray
    age: np.ndarray


NOTHING_RECALLED = Recalled(np.full((1, 1), HIDDEN, np.uint8), np.full((1, 1), np.inf, np.float32))


def recall(observations: np.ndarray, times: np.ndarray, seconds: np.ndarray, reach: Memory) -> Recalled:
    """For each of `seconds` and each cell."""
    shape, observations = (len(seconds), observations.shape[1]), np.ascontiguousarray(observations)
    found = Recalled(np.full(shape, HIDDEN, np.uint8), np.full(shape, np.inf, np.float32))
    for sign, limit in (1, reach.before), (-1, reach.after):
        if limit:
            latest = np.full(shape[1], HIDDEN, np.uint8), np.full(shape[1], -np.inf)
            clocks = sign * times.astype(float), sign * seconds.astype(float)
            _look_back(observations, *clocks, sign, float(limit), *latest, *found)
    return found


@compiled
def _look_back(
    observations: np.ndarray,
    times: np.ndarray,
    seconds: np.ndarray,
    sign: int,
    limit: float,
    latest: np.ndarray,
    latest_time: np.ndarray,
    values: np.ndarray,
    ages: np.ndarray,
) -> None:
    """Take each cell's `latest` view where it is nearer than the one in `values`. With a sign of -1, time runs back."""
    at = 0 if sign > 0 else len(times) - 1
    for count in range(len(seconds)):
        row = count if sign > 0 else len(seconds) - 1 - count
        while 0 <= at < len(times) and times[at] <= seconds[row]:
            for cell in range(len(latest)):
                is_clear = observations[at, cell] != HIDDEN
                latest[cell] = np.where(is_clear, observations[at, cell], latest[cell])
                latest_time[cell] = np.where(is_clear, times[at], latest_time[cell])
            at += sign
        for cell in range(len(latest)):
            age = np.float32(seconds[row] - latest_time[cell])
            is_nearer = (age <= limit) & (age / _DAY < ages[row, cell])
            values[row, cell] = np.where(is_nearer, latest[cell], values[row, cell])
            ages[row, cell] = np.where(is_nearer, age / _DAY, ages[row, cell])


class Snow(NamedTuple):
    """Over (slots, cells).

    Attributes:
        reflectance: Of the ground with its snow, in the visible band.
        seen: As from the function of that name.
        cover: From 0 to 1: how far snow has brightened the ground.
        least_cloud_index: That of the cloud over it which only the shortwave band shows.
    """

    reflectance: np.ndarray
    seen: np.ndarray
    cover: np.ndarray
    least_cloud_index: np.ndarray


@fused
def snow_of(pixels: Pixels, ground: Ground, is_seen: np.ndarray, recalled: Recalled, reported: np.ndarray) -> Snow:
    """`is_seen` is from `seen`. `reported` is the weather's snow cover as a fraction, or NaN."""
    mapped, (observed, age) = ground.mapped, recalled
    # Trees stand out of the snow.
    of_weather = np.maximum(np.nan_to_num(reported) * (0.4 + 0.3 * ramp(pixels.map.blue, 0.04, 0.08) - mapped), 0)
    lasts = np.exp(-age / (10 - 8 * ramp(pixels.usual_kelvin, FREEZING, FREEZING + 10)))
    remembered = np.maximum(np.minimum(np.float32(observed) * 0.01, _BRIGHTEST_HIDDEN) - mapped, 0)
    # A recent view overrules the weather model. An older one yields to it, since snow falls and melts.
    trust = np.where(np.isnan(reported), 1, ramp(age, 1, 0.25))
    brightening = of_weather + trust * (np.where(observed > BARE, lasts * remembered, 0) - of_weather)

    # In a cold season, a history that is much brighter than the map is of snow.
    is_wintry = ~ground.is_modelled & (pixels.usual_kelvin < SNOWY_CLIMATE) & (pixels.map.water_share == 0)
    has_melted = is_wintry & (observed == BARE) & (ground.reflectance > mapped + _LEAST_BRIGHTENING)
    below, is_snowless = np.where(has_melted, mapped, ground.reflectance), is_bare(pixels)
    hidden = np.maximum(np.where(is_snowless | (brightening == 0), below, mapped + brightening), below)
    excess = pixels.visible - hidden
    reflectance = hidden + is_seen * np.where(is_seen > 0.5, excess, np.fmax(excess, 0))
    reflectance = np.where(np.isnan(reflectance), hidden, reflectance)

    may_be_snow = (is_seen > 0.5) | (brightening > 0) | is_wintry
    cover = ramp(reflectance - mapped, 0, 2 * _LEAST_BRIGHTENING) * (may_be_snow & ~is_snowless)
    cloud = pixels.signatures.water_cloud * (1 - 0.45 * coldness(pixels))
    thickness = np.nan_to_num(np.clip((pixels.shortwave - _SNOW) / (cloud - _SNOW), 0, 1))
    # The band is saturated by an optical depth of about 10, which lets 60% through to snow.
    return Snow(reflectance, is_seen, cover, 0.4 * thickness * cover * (1 - is_seen))
