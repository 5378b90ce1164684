"""The height of cloud tops, from their temperature in the window band. Heights are in km."""

from collections.abc import Mapping

import numpy as np

from heliocube._util.curves import ramp
from heliocube._util.kernels import fused
from heliocube.abi.calibration import Thermal, brightness_temperature, emission
from heliocube.allsky.pixels import LACKING
from heliocube.allsky.smoothing import smoothed
from heliocube.clearsky.climate import FREEZING
from heliocube.cube.weather import PRESSURE_LEVELS
from heliocube.geometry.images import CellSize

# K a km, of the standard atmosphere.
_LAPSE = 6.5
# The gas constant of dry air over gravity, in km a kelvin, and the pressure at the sea in hPa.
_KM_PER_KELVIN, _SEA_PRESSURE = 0.02927, 1013.25
# Above the ground: the lowest cloud top, and the lowest that band 4 sees through the water vapour.
_LOWEST, _LOWEST_CIRRUS = 0.5, 6.0
# Half the distances over which the clear ground's temperature, and a cloud's height, are averaged.
_SURFACE_KM, _CLOUD_KM = 10, 2
# A more transparent cloud shows too little of its own temperature.
_LEAST_EMISSIVITY = 0.35
# About this much of a cloud's index passes for the ground's own haze.
_UNSEEN = 0.03


def reach(size: CellSize) -> np.ndarray:
    """The rows and columns to each side that bear on a height."""
    return 2 * np.add(size.nearest(_SURFACE_KM), size.nearest(_CLOUD_KM))


def surface_warmth(index: np.ndarray, warmth: np.ndarray, is_water: np.ndarray, size: CellSize) -> np.ndarray:
    """Kelvins over the usual, of the clear pixels near by. Land and sea count apart. Under wide cloud it is 0."""
    found = np.zeros_like(index)
    for own in (is_water, ~is_water):
        if own.any():
            total, weight = (smoothed(each, size.nearest(_SURFACE_KM)) for each in _of_clear_pixels(index, warmth, own))
            found = _mean_where(own, total, weight, found)
    return found


@fused
def _of_clear_pixels(index: np.ndarray, warmth: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    weight = np.nan_to_num(ramp(index, 0.1, 0.03) * ramp(warmth, -30, -20)) * counts
    return weight * np.nan_to_num(warmth), weight


@fused
def _mean_where(counts: np.ndarray, total: np.ndarray, weight: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.where(counts, total / np.maximum(weight, 0.02), other)


@fused
def top_kelvin(
    kelvin: np.ndarray, usual: np.ndarray, warmth: np.ndarray, index: np.ndarray, cos_view: np.ndarray, band: Thermal
) -> np.ndarray:
    """Without the warmth of the surface that shines through a thin cloud. The cloud index gives its optical depth."""
    depth = 9 * (index + _UNSEEN) / np.maximum(1 - index, 0.05)
    emissivity = np.maximum(1 - np.exp(-depth / (2 * cos_view)), _LEAST_EMISSIVITY)
    seen, below = emission(kelvin, band), emission(np.maximum(usual + warmth, kelvin), band)
    return brightness_temperature(np.maximum(below + (seen - below) / emissivity, 0.1 * seen), band)


def above_ground(
    top: np.ndarray, usual: np.ndarray, warmth: np.ndarray, ground: np.ndarray, celsius: Mapping[str, np.ndarray]
) -> np.ndarray:
    """Of a cloud with this temperature. `celsius` has any of the weather's `temp_air` and `PRESSURE_LEVELS`.

    A profile meets the temperature of a cloud under an inversion again far above it. So a cloud that is little colder
    than the air at the ground always takes the lapse rate.
    """
    air, by_lapse = _by_lapse_rate(top, usual, warmth, ground, celsius.get("temp_air", LACKING))
    if all(np.isnan(celsius.get(name, LACKING)).all() for name in PRESSURE_LEVELS):
        return by_lapse
    return by_lapse + ramp(air - top, 12, 20) * (_by_profile(top, air, ground, celsius) - by_lapse)


@fused
def _by_lapse_rate(
    top: np.ndarray, usual: np.ndarray, warmth: np.ndarray, ground: np.ndarray, celsius: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The kelvins of the air near the ground, and the height over it."""
    # More warmth than a warm day explains is in part that of sunlit soil.
    air = np.where(np.isnan(celsius), usual + warmth - 0.4 * np.maximum(warmth - 12, 0), celsius + FREEZING)
    # Cold air is stable, and hot air mixes deeply. The mean lapse rate is 4.4 K a km in a subarctic winter, 5.2 in a
    # mid-latitude one, 6.5 from the standard atmosphere to the tropics, and 8 on a desert's afternoon.
    at_sea = air + _LAPSE * ground
    lapse = 4.4 + 0.8 * ramp(at_sea, 257, 272) + 1.3 * ramp(at_sea, 272, 288) + 1.5 * ramp(at_sea, 303, 320)
    return air, (air - top) / lapse


def _by_profile(top: np.ndarray, air: np.ndarray, ground: np.ndarray, celsius: Mapping[str, np.ndarray]) -> np.ndarray:
    """Where the air first is as cold, on the way up. A level that is unknown or under the ground is passed over."""
    found, base, coldest = np.zeros_like(top), ground, air
    height, pressure, below = 0 * ground, _SEA_PRESSURE, air + _LAPSE * ground
    for name, level in PRESSURE_LEVELS.items():
        kelvin = celsius.get(name, LACKING) + FREEZING
        usual = below * (level / pressure) ** (_LAPSE * _KM_PER_KELVIN)
        above = np.where(np.isnan(kelvin), usual, kelvin)
        height = height + _KM_PER_KELVIN * (below + above) / 2 * float(np.log(pressure / level))
        counts = ~np.isnan(kelvin) & (height > base)
        colder = np.where(counts, np.minimum(kelvin, coldest), coldest)
        found += counts * (height - base) * np.clip((coldest - top) / np.maximum(coldest - colder, 0.01), 0, 1)
        base, coldest, pressure, below = np.where(counts, height, base), colder, level, above
    return found + np.maximum(coldest - top, 0) / _LAPSE


@fused
def within_limits(
    rise: np.ndarray, cirrus: np.ndarray, index: np.ndarray, ground: np.ndarray, sin_latitude: np.ndarray
) -> np.ndarray:
    """Under the tropopause. `cirrus` is the reflectance in band 4, or NaN."""
    lowest = np.fmax((_LOWEST_CIRRUS - ground) * ramp(cirrus / np.maximum(index, 0.1), 0.15, 0.3), _LOWEST)
    return np.minimum(np.maximum(rise, lowest), np.maximum(16.5 - 9 * sin_latitude**2 - ground, _LOWEST))


def of_whole_clouds(rise: np.ndarray, index: np.ndarray, ground: np.ndarray, size: CellSize) -> np.ndarray:
    """Each pixel takes the height of the thickest and highest cloud beside it.

    The window band's pixels are coarse, and those at a cloud's edge see ground too. By their own heights the edge would
    come off in blocks.
    """
    total, weight = (smoothed(each, size.nearest(_CLOUD_KM)) for each in _weighted_tops(rise, index, ground))
    return _mean_rise(total, weight, ground)


@fused
def _weighted_tops(rise: np.ndarray, index: np.ndarray, ground: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    weight = np.nan_to_num(ramp(index, 0, 0.4) ** 2 * rise**3)
    return weight * np.nan_to_num(rise + ground), weight


@fused
def _mean_rise(total: np.ndarray, weight: np.ndarray, ground: np.ndarray) -> np.ndarray:
    prior = 1e-3
    return np.maximum((total + prior * (ground + _LOWEST)) / (weight + prior) - ground, 0)
