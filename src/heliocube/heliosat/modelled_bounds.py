"""What stands in for a dynamic range where the history is too short."""

import numpy as np

from heliocube._util.kernels import fused
from heliocube.clearsky.site import Site
from heliocube.dynamic_range.normalisation import normalise
from heliocube.geometry import sun
from heliocube.geometry.scans import Directions, ScanGeometry, cosines_of
from heliocube.heliosat.method import Method

_BRIGHTEST_CLOUD = 1.0
# For a series that does not say where the satellite stood.
_TYPICAL_COS_VIEW, _TYPICAL_COS_SCATTERING = 0.65, 0.7


def modelled_high(site: Site, cells: slice, method: Method) -> np.ndarray:
    """A white cloud under a high sun."""
    return site.relative_pressure[cells] * (_BRIGHTEST_CLOUD * method.band.esun / np.pi)


def modelled_low(
    position: sun.Position, geometry: ScanGeometry, site: Site, cells: slice, method: Method
) -> np.ndarray:
    ways = geometry.directions(site, cells)
    sunlight = (method.band.esun / np.pi / (geometry.distance**2 * geometry.gain))[:, None]
    sky = site.relative_pressure[cells], method.band.rayleigh_depth, method.prior_albedo
    return normalise(_clear_radiance(position, ways, sunlight, *sky), position, geometry)


@fused
def _clear_radiance(
    position: sun.Position, ways: Directions, sunlight: np.ndarray, pressure: np.ndarray, depth: float, albedo: float
) -> np.ndarray:
    """Singly scattered Rayleigh light over the ground. `depth` is that of the air at sea level."""
    cos_view, cos_scattering = cosines_of(ways)
    cos_view = np.where(ways.has_satellite, cos_view, _TYPICAL_COS_VIEW)
    cos_scattering = np.where(ways.has_satellite, cos_scattering, _TYPICAL_COS_SCATTERING)
    cos_sun = pressure / position.air_mass
    # Half of the scattered light goes on forward, hence the root of the direct transmittance.
    transmittance = np.exp(-0.5 * depth * pressure * (1 / cos_sun + 1 / cos_view))
    path = 0.75 * (1 + cos_scattering**2) * (1 - transmittance**2) / (4 * (cos_sun + cos_view))
    return (path + transmittance * albedo) * cos_sun * sunlight
