"""From the radiance in space to the reflectance of the ground and its clouds, with the clear air taken away."""

from typing import NamedTuple

import numpy as np

from heliocube._util.catalog import Band
from heliocube._util.kernels import fused
from heliocube.abi.calibration import Thermal, emission
from heliocube.allsky.angles import Angles, two_way_air_mass

# The optical depth of ozone, water vapour and carbon dioxide.
_ABSORPTION = {"C01": 0.004, "C02": 0.03, "C03": 0.004, "C05": 0.02, "C06": 0.03}
_MIDWAVE_ABSORPTION = 0.1
# A clean aerosol sends as much light back as this depth of air would.
_HAZE = 0.012
# The sun's irradiance at 3.9 µm over π, in the units of a thermal band.
_MIDWAVE_SUNLIGHT = 4.64


class Air(NamedTuple):
    """The clear air in one reflective band. `path` is its own reflectance."""

    path: np.ndarray
    spherical_albedo: np.ndarray
    transmittance: np.ndarray
    per_radiance: np.ndarray

    @classmethod
    def of(cls, band: Band, angles: Angles, relative_pressure: np.ndarray, distance: np.ndarray) -> "Air":
        """`distance` is the sun's, over (slots, 1)."""
        return _air(angles, relative_pressure, distance, band.esun, band.rayleigh_depth, _ABSORPTION[band.name])


@fused
def _air(
    angles: Angles, pressure: np.ndarray, distance: np.ndarray, esun: float, rayleigh_depth: float, absorption: float
) -> Air:
    depth = rayleigh_depth * pressure + _HAZE
    down, up = np.exp(-depth / angles.cos_sun), np.exp(-depth / angles.cos_view)
    once = 0.1875 * (1 + angles.cos_phase**2) * (1 - down * up) / (angles.cos_sun + angles.cos_view)
    # Light that is scattered more often is nearly the same in all directions (Vermote and Tanré 1992).
    path = once + 0.5 * (1 - down) * (1 - up)
    transmittance = _passed(angles.cos_sun, down) * _passed(angles.cos_view, up) / (4 / 3 + depth) ** 2
    per_radiance = top_reflectance(np.exp(absorption * two_way_air_mass(angles)), esun, angles, distance)
    return Air(path, depth / (4 / 3 + depth), transmittance, per_radiance)


@fused
def reflectance(radiance: np.ndarray, gain: np.ndarray | float, air: Air) -> np.ndarray:
    """By day, no light at all is a fill value."""
    seen = np.where(radiance > 0, radiance, np.nan) * gain * air.per_radiance
    below = np.maximum((seen - air.path) / air.transmittance, -1)
    return below / (1 + air.spherical_albedo * below)


def _passed(cosine: np.ndarray, direct: np.ndarray) -> np.ndarray:
    """Eddington's direct and diffuse transmittance, times 4/3 plus the depth."""
    return 2 / 3 + cosine + (2 / 3 - cosine) * direct


@fused
def top_reflectance(radiance: np.ndarray, esun: float, angles: Angles, distance: np.ndarray) -> np.ndarray:
    return radiance * (np.pi / esun * distance**2) / angles.cos_sun


@fused
def midwave_reflectance(radiance: np.ndarray, band: Thermal, kelvin: np.ndarray, angles: Angles) -> np.ndarray:
    """At 3.9 µm, less what a body of this temperature gives off (Allen et al. 1990)."""
    sunlight = _MIDWAVE_SUNLIGHT * angles.cos_sun * np.exp(-_MIDWAVE_ABSORPTION * two_way_air_mass(angles))
    emitted = emission(np.maximum(kelvin, 150), band)
    return (np.where(radiance > -1, radiance, np.nan) - emitted) / np.maximum(sunlight - emitted, sunlight / 2)
