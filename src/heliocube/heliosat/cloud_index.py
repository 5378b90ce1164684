"""The cloud index of a block of (time, cells): measured where it can be, else modelled or carried."""

from collections.abc import Sequence

import numpy as np

from heliocube.clearsky.site import Site
from heliocube.cube.schema import BRIGHTNESS, Quality
from heliocube.dynamic_range.strategies import LOWEST_ELEVATION
from heliocube.geometry import sun
from heliocube.geometry.scans import ScanGeometry
from heliocube.heliosat import modelled_bounds
from heliocube.heliosat.method import Method

# An upper bound under this share of the modelled one has seen no bright cloud.
_DULLEST_HIGH = 0.7
# A lower bound over this share of the upper one has seen no clear ground, or only snow.
_BRIGHTEST_LOW = 0.8
_LARGEST_INDEX = 3.0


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

    `value` is normalised radiance, and is overwritten. `bounds` are packed.
    """
    unseen = np.isnan(value)
    daylight = position.is_up
    high_sun = position.is_above(LOWEST_ELEVATION)
    low_sun = daylight & ~high_sun

    low, high = (bound * np.float32(BRIGHTNESS.scale) for bound in bounds)
    white = modelled_bounds.modelled_high(site, cells, method)
    no_high = high < _DULLEST_HIGH * white
    # The duller, the nearer to the model. A sudden switch would draw edges across the maps.
    # A history too short for a lower bound says nothing of this one either.
    if no_high.any():
        seen = np.where(bounds[0] > 0, high, np.float32(0))
        np.copyto(high, np.minimum(white, 2 * _DULLEST_HIGH * white - seen), where=no_high)
    no_low = (bounds[0] == 0) | (low > _BRIGHTEST_LOW * high) | low_sun
    measured = high_sun & ~unseen
    modelled = (no_low | no_high) & measured

    donors = _nearest_in_time(measured, low_sun, geometry.seconds, method)
    # A cell with nothing to carry falls back on its own pixel.
    alone = low_sun & ~unseen
    alone.put(donors[0], False)
    rows = np.flatnonzero((no_low & measured | alone).any(axis=1))
    if rows.size:
        prior = modelled_bounds.modelled_low(position[rows], geometry[rows], site, cells, method)
        low[rows] = np.where(no_low[rows], np.minimum(prior, _BRIGHTEST_LOW * high[rows]), low[rows])
    np.copyto(value, np.float32("nan"), where=~(measured | alone))

    value -= low
    value /= np.subtract(high, low, out=high)
    index = np.clip(value, -_LARGEST_INDEX, _LARGEST_INDEX, out=value)
    modelled |= alone
    index.put(donors[0], index.take(donors[1]))
    modelled.put(donors[0], modelled.take(donors[1]))

    flags = _flag(~daylight, Quality.NIGHT) | _flag(low_sun, Quality.LOW_SUN) | _flag(modelled, Quality.MODELLED_BOUNDS)
    unseen &= daylight
    if unseen.any():
        reason = np.where(geometry.outside(site, cells), np.uint8(Quality.OUTSIDE_SCAN), np.uint8(Quality.BAD_PIXEL))
        reason[geometry.absence > 0] = geometry.absence[geometry.absence > 0, None]
        flags |= reason * unseen
    return index, flags


def _flag(where: np.ndarray, flag: Quality) -> np.ndarray:
    return where.view(np.uint8) * np.uint8(flag)


def _nearest_in_time(
    valid: np.ndarray, wanting: np.ndarray, seconds: np.ndarray, method: Method
) -> tuple[np.ndarray, np.ndarray]:
    """Flat positions of the wanting values that have a valid one within reach, and of the nearest such."""
    takers = np.flatnonzero(wanting)
    if not takers.size:
        return takers, takers
    count, width = valid.shape
    rows = takers // width
    # Row numbers count from 1 here, and the places before and after them are infinitely far away.
    times = np.concatenate([[-np.inf], seconds, [np.inf]])
    now = seconds.take(rows)
    giver = _last_valid_row(valid).take(takers).astype(np.intp)
    wait = now - times.take(giver)
    if method.strategy.looks_ahead:
        later = count + 1 - _last_valid_row(valid[::-1])[::-1].take(takers).astype(np.intp)
        until = times.take(later) - now
        giver, wait = np.where(until < wait, later, giver), np.minimum(until, wait)
    near = wait <= method.reach
    return takers[near], (takers + (giver - 1 - rows) * width)[near]


def _last_valid_row(valid: np.ndarray) -> np.ndarray:
    """A running maximum of row numbers, by doubling: far quicker than ufunc.accumulate down columns."""
    last = valid * np.arange(1, len(valid) + 1, dtype=np.min_scalar_type(len(valid)))[:, None]
    shift = 1
    while shift < len(last):
        last[shift:] = np.maximum(last[shift:], last[:-shift])
        shift *= 2
    return last
