"""The slots around a slot that bear on it: DIRINT compares it with the next, and a low sun takes a near cloud index."""

import math

import numpy as np

from heliocube._util.kernels import compiled
from heliocube.clearsky import decomposition
from heliocube.dynamic_range.strategies import LOWEST_ELEVATION
from heliocube.geometry.cells import Cells
from heliocube.geometry.scans import ScanGeometry
from heliocube.geometry.slots import HOUR

# In degrees: refraction, what may lie between sampled cells, and the sun's motion during the longest scan.
_TWILIGHT_MARGIN = 4.2


def reach(step: float) -> float:
    """How many seconds a cloud index is carried. The sun takes two hours to climb 10° in winter at 54°N."""
    return 2 * HOUR + min(step, HOUR)


def counts(lowest: np.ndarray, highest: np.ndarray, step: float, looks_ahead: bool) -> tuple[np.ndarray, np.ndarray]:
    """For `Estimator.neighbours`."""
    is_low = np.pad((lowest < LOWEST_ELEVATION + _TWILIGHT_MARGIN) & (highest > -_TWILIGHT_MARGIN), 1)
    before = np.where(is_low[:-2] | is_low[1:-1] | is_low[2:], math.floor(reach(step) / step) + 1, 1)
    return before, before if looks_ahead else np.zeros_like(before)


class NeededRows:
    """The rows of `geometry` that it takes to work out the `wanted` ones, which all see the sun somewhere.

    Attributes:
        rows: The wanted rows, their neighbours for DIRINT, and whatever may be carried into a low sun.
        core: The part of `rows` from the first to the last of the former two kinds.
        follows: For each of the core's rows but the last, whether the next comes directly after it.
        results: The places of the wanted rows in the core.
    """

    def __init__(self, geometry: ScanGeometry, wanted: np.ndarray, site: Cells, step: float, looks_ahead: bool) -> None:
        lowest, highest = geometry.elevation_range(site)
        core = np.zeros(len(geometry), bool)
        core[np.clip(wanted[:, None] + np.arange(-1, 1 + looks_ahead), 0, len(geometry) - 1)] = True
        core &= geometry.is_lit(site)
        takers = geometry.seconds[core & (lowest < LOWEST_ELEVATION)]
        first = np.searchsorted(takers, geometry.seconds - (reach(step) if looks_ahead else 0))
        near_taker = np.searchsorted(takers, geometry.seconds + reach(step), "right") > first
        self.rows = np.flatnonzero(core | near_taker & (highest >= LOWEST_ELEVATION) & (geometry.absence == 0))

        places = np.flatnonzero(core[self.rows])
        self.core = slice(places[0], places[-1] + 1)
        rows = self.rows[self.core]
        self.follows = (np.diff(geometry.seconds[rows]) <= decomposition.longest_step(step)) & (np.diff(rows) == 1)
        results = np.searchsorted(rows, wanted)
        is_unbroken = results[-1] - results[0] + 1 == results.size
        self.results = slice(results[0], results[-1] + 1) if is_unbroken else results


def nearest_in_time(
    valid: np.ndarray, wanting: np.ndarray, seconds: np.ndarray, step: float, looks_ahead: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Flat positions of the wanting values that have a valid one within reach, and of the nearest such."""
    takers = np.flatnonzero(wanting)
    givers, limits = np.empty_like(takers), np.array([reach(step), reach(step) * looks_ahead])
    if takers.size:
        _search(np.ascontiguousarray(valid), np.ascontiguousarray(seconds, float), limits, takers, givers)
    is_near = givers >= 0
    return (takers, givers) if is_near.all() else (takers[is_near], givers[is_near])


@compiled
def _search(valid: np.ndarray, seconds: np.ndarray, limits: np.ndarray, takers: np.ndarray, givers: np.ndarray) -> None:
    """`limits` are the seconds back and ahead. Of two as near, the earlier gives. No giver is -1."""
    (count, width), row = valid.shape, 0
    for at in range(len(takers)):
        while takers[at] >= (row + 1) * width:
            row += 1
        cell, giver, wait = takers[at] - row * width, -1, np.inf
        for other in range(row, -1, -1):
            if seconds[row] - seconds[other] > limits[0]:
                break
            if valid[other, cell]:
                giver, wait = other * width + cell, seconds[row] - seconds[other]
                break
        for other in range(row + 1, count):
            if seconds[other] - seconds[row] > limits[1] or seconds[other] - seconds[row] >= wait:
                break
            if valid[other, cell]:
                giver = other * width + cell
                break
        givers[at] = giver
