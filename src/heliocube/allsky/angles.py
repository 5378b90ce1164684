"""The angles between the sun, the ground and the satellite, and how ground and sea reflect at them."""

from typing import NamedTuple

import numpy as np

from heliocube._util.kernels import fused
from heliocube.geometry.scans import Directions, cosines_of
from heliocube.geometry.sun import Position

# Under a lower sun, the kernels of `land_factor` grow without bound, and real ground falls into its own shade.
_LEAST_COS_SUN = 0.3
# The variance of the sea's slopes in winds of 2, 6 and 12 m/s (Cox and Munk 1954).
_CALM, _USUAL, _ROUGH = (0.003 + 0.00512 * wind for wind in (2, 6, 12))


class Angles(NamedTuple):
    """Cosines over (slots, cells), and the `land_factor` at them. All but the sun's are NaN without a satellite.

    That of the sun is the inverse of the air mass, so it stays positive at the horizon. The phase angle lies between
    the ways to the sun and to the satellite.
    """

    cos_sun: np.ndarray
    cos_view: np.ndarray
    cos_phase: np.ndarray
    land_factor: np.ndarray


@fused
def angles_of(position: Position, ways: Directions, relative_pressure: np.ndarray) -> Angles:
    cos_sun, (cos_view, cos_phase) = relative_pressure / position.air_mass, cosines_of(ways)
    return Angles(cos_sun, cos_view, cos_phase, land_factor(cos_sun, cos_view, cos_phase))


def two_way_air_mass(angles: Angles) -> np.ndarray:
    return 1 / angles.cos_sun + 1 / angles.cos_view


def land_factor(cos_sun: np.ndarray, cos_view: np.ndarray, cos_phase: np.ndarray) -> np.ndarray:
    """The reflectance of land over that with both at the zenith. It is highest with the sun behind the satellite.

    The kernels are Ross-Thick and Li-Sparse (Lucht et al. 2000), with weights typical of land (Roy et al. 2016).
    """
    cos_sun, cos_view = np.maximum(cos_sun, _LEAST_COS_SUN), np.maximum(cos_view, _LEAST_COS_SUN)
    cos_phase, both = np.clip(cos_phase, -1, 1), cos_sun + cos_view
    sin_phase = np.sqrt(1 - cos_phase**2)
    leaves = (np.arcsin(cos_phase) * cos_phase + sin_phase) / both - np.pi / 4
    cosine = np.minimum(2 * sin_phase / both, 1)
    overlap = (np.arccos(cosine) - cosine * np.sqrt(1 - cosine**2)) / np.pi
    shadows = ((overlap - 1) * both + (1 + cos_phase) / 2) / (cos_sun * cos_view)
    return 1 + 0.48 * leaves + 0.1 * shadows


def glint(angles: Angles) -> tuple[np.ndarray, np.ndarray]:
    """The sun's reflectance in the sea, in a usual wind and in the wind that makes it brightest."""
    cos_incidence = np.sqrt(np.maximum(1 + angles.cos_phase, 1e-4) / 2)
    secant_squared = (2 * cos_incidence / (angles.cos_sun + angles.cos_view)) ** 2  # of the facet that mirrors the sun
    fresnel = 0.021 + 0.979 * (1 - cos_incidence) ** 5
    mirrored, slope_squared = fresnel * secant_squared**2 / (4 * angles.cos_sun * angles.cos_view), secant_squared - 1
    best = np.clip(slope_squared, _CALM, _ROUGH)
    return mirrored * np.exp(-slope_squared / _USUAL) / _USUAL, mirrored * np.exp(-slope_squared / best) / best
