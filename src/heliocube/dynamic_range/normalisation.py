"""Radiance with the sun's height divided out."""

from collections.abc import Callable

import numpy as np

from heliocube._util.kernels import fused
from heliocube.cube.schema import BRIGHTNESS, packed, unpacked
from heliocube.dynamic_range.strategies import LOWEST_ELEVATION
from heliocube.geometry.cells import Cells
from heliocube.geometry.scans import ScanGeometry
from heliocube.geometry.sun import Position


def normalise(radiance: np.ndarray, position: Position, geometry: ScanGeometry) -> np.ndarray:
    return normalised(radiance, position, (geometry.distance * geometry.gain)[:, None])


@fused
def normalised(radiance: np.ndarray | float, position: Position, distance: np.ndarray) -> np.ndarray:
    """Both of Chen's normalisations: for air mass and the sun's distance, then for low sun. NaN unless positive."""
    height = np.clip(position.apparent_elevation, 1.5, 65)
    value = radiance * position.air_mass * distance / (2.283 * np.exp(0.004 * height - 0.26 * np.log(height)))
    return np.where(value > 0, value, np.nan)


def ranked_counts(
    radiance: np.ndarray, geometry: ScanGeometry, site: Cells, unpack: Callable[[np.ndarray], np.ndarray] = np.asarray
) -> np.ndarray:
    """What enters a dynamic range: packed normalised radiance, 0 where it is bad or the sun is low."""
    # By the same kernels as the single steps. One for all three would round a few counts the other way.
    counts = np.empty((len(geometry), site.size), BRIGHTNESS.dtype)
    for cells, position in geometry.sun_by_strips(site):
        counts[:, cells] = counts_of(normalise(unpack(radiance[:, cells]), position, geometry), position)
    return counts


def counts_of(values: np.ndarray, position: Position) -> np.ndarray:
    return _counts.into(np.empty(values.shape, BRIGHTNESS.dtype), values, position.elevation)


@fused
def _counts(values: np.ndarray, elevation: np.ndarray) -> np.ndarray:
    return packed(np.where(elevation >= LOWEST_ELEVATION, values, np.nan), BRIGHTNESS.scale, 0.0, 0.0)


def brightness(counts: np.ndarray) -> np.ndarray:
    """The reverse of `counts_of`, within a kernel."""
    return unpacked(counts, BRIGHTNESS.scale, 0.0, 0.0)
