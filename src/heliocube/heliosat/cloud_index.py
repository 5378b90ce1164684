"""The cloud index of a block of (time, cells): measured where it can be, else modelled or carried."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heliocube._util.kernels import fused, taken
from heliocube.clearsky.site import Site
from heliocube.cube.schema import Quality
from heliocube.dynamic_range.normalisation import brightness
from heliocube.dynamic_range.strategies import LOWEST_ELEVATION
from heliocube.estimators.flags import add_reasons, flag, flags_of_sun
from heliocube.estimators.neighbours import nearest_in_time
from heliocube.geometry import sun
from heliocube.geometry.scans import ScanGeometry
from heliocube.heliosat import modelled_bounds
from heliocube.heliosat.method import Method

# An upper bound under this share of the modelled one has seen no bright cloud.
_DULLEST_HIGH = 0.7
# A lower bound over this share of the upper one has seen no clear ground, or only snow.
_BRIGHTEST_LOW = 0.8
_LARGEST_INDEX = 3.0


class _Pixels(NamedTuple):
    """`low` is NaN where the history gives none. The others say what the pixel is good for."""

    low: np.ndarray
    high: np.ndarray
    is_modelled: np.ndarray
    is_measured: np.ndarray
    needs_prior: np.ndarray
    is_low_sun: np.ndarray
    is_unseen: np.ndarray


def cloud_index(
    value: np.ndarray,
    bounds: Sequence[np.ndarray],
    position: sun.Position,
    geometry: ScanGeometry,
    site: Site,
    cells: slice,
    method: Method,
) -> tuple[np.ndarray, np.ndarray]:
    """The index, which is NaN at night and where unknown, and its quality flags.

    `value` is normalised radiance. `bounds` are packed.
    """
    pixels = _judged(value, bounds[0], bounds[1], modelled_bounds.modelled_high(site, cells, method), position)
    looks_ahead = method.strategy.looks_ahead
    takers, givers = nearest_in_time(pixels.is_measured, pixels.is_low_sun, geometry.seconds, method.step, looks_ahead)
    # Under a low sun, only a cell with nothing to carry falls back on its own pixel.
    pixels.needs_prior.put(takers, False)
    if (rows := np.flatnonzero(pixels.needs_prior.any(axis=1))).size:
        prior = modelled_bounds.modelled_low(taken(position, rows), geometry[rows], site, cells, method)
        prior = np.minimum(prior, _BRIGHTEST_LOW * pixels.high[rows])
        pixels.low[rows] = np.where(pixels.needs_prior[rows], prior, pixels.low[rows])
    pixels.is_modelled.put(takers, pixels.is_modelled.take(givers))
    index, flags = _index(value, pixels, position)
    index.put(takers, index.take(givers))
    add_reasons(flags, geometry, site, cells, pixels.is_unseen)
    return index, flags


@fused
def _judged(
    value: np.ndarray, packed_low: np.ndarray, packed_high: np.ndarray, white: np.ndarray, position: sun.Position
) -> _Pixels:
    low, high = np.nan_to_num(brightness(packed_low)), np.nan_to_num(brightness(packed_high))
    has_no_high = high < _DULLEST_HIGH * white
    # The duller, the nearer to the model. A sudden switch would draw edges across the maps.
    # A history too short for a lower bound says nothing of this one either.
    high = np.where(has_no_high, np.minimum(white, 2 * _DULLEST_HIGH * white - np.where(low > 0, high, 0)), high)
    is_high_sun, is_seen = position.elevation >= LOWEST_ELEVATION, position.is_up & ~np.isnan(value)
    has_no_low = (low == 0) | (low > _BRIGHTEST_LOW * high) | ~is_high_sun
    return _Pixels(
        low=np.where(has_no_low, np.nan, low),
        high=high,
        is_modelled=is_seen & (has_no_low | has_no_high),
        is_measured=is_seen & is_high_sun,
        needs_prior=is_seen & has_no_low,
        is_low_sun=position.is_up & ~is_high_sun,
        is_unseen=position.is_up & ~is_seen,
    )


@fused
def _index(value: np.ndarray, pixels: _Pixels, position: sun.Position) -> tuple[np.ndarray, np.ndarray]:
    index = np.clip((value - pixels.low) / (pixels.high - pixels.low), -_LARGEST_INDEX, _LARGEST_INDEX)
    return index, flags_of_sun(position) | flag(pixels.is_modelled, Quality.MODELLED_BOUNDS)
