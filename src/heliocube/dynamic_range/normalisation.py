"""Radiance with the sun's height divided out."""

from collections.abc import Callable

import numpy as np

from heliocube.cube.schema import BRIGHTNESS
from heliocube.dynamic_range.strategies import LOWEST_ELEVATION
from heliocube.geometry import sun
from heliocube.geometry.cells import Cells
from heliocube.geometry.scans import ScanGeometry


def normalise(radiance: np.ndarray, position: sun.Position, geometry: ScanGeometry) -> np.ndarray:
    """Both of Chen's normalisations: for air mass and the sun's distance, then for low sun. NaN unless positive."""
    value = _low_sun_factor(position.apparent_index)
    value *= position.air_mass
    value *= (geometry.distance * geometry.gain)[:, None]
    value *= radiance
    np.copyto(value, np.float32("nan"), where=value <= 0)
    return value


@sun.COSINE.tabulate
def _low_sun_factor(cos_zenith: np.ndarray) -> np.ndarray:
    height = np.clip(sun.elevation(cos_zenith), 1.5, 65)
    return 1 / (2.283 * height**-0.26 * np.exp(0.004 * height))


def ranked_counts(
    radiance: np.ndarray, geometry: ScanGeometry, site: Cells, unpack: Callable[[np.ndarray], np.ndarray] = np.asarray
) -> np.ndarray:
    """What enters a dynamic range: packed normalised radiance, 0 where it is bad or the sun is low."""
    counts = np.empty((len(geometry), site.size), np.uint16)
    for cells, position in geometry.sun_by_strips(site):
        counts[:, cells] = counts_of(normalise(unpack(radiance[:, cells]), position, geometry), position)
    return counts


def counts_of(normalised: np.ndarray, position: sun.Position) -> np.ndarray:
    counts = BRIGHTNESS.pack(normalised)
    counts *= position.is_above(LOWEST_ELEVATION)  # in this hot loop, far faster than a masked assignment
    return counts
