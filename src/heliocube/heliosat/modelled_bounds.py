"""What stands in for a dynamic range where the history is too short."""

import numpy as np

from heliocube.clearsky.site import Site
from heliocube.dynamic_range.normalisation import normalise
from heliocube.geometry import Satellite, sun
from heliocube.geometry.scans import ScanGeometry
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
    """Singly scattered Rayleigh light over ground of the prior albedo."""
    pressure, vertical = site.relative_pressure[cells], site.vertical[:, cells]
    cos_view = np.full_like(position.air_mass, _TYPICAL_COS_VIEW)
    cos_scattering = np.full_like(position.air_mass, _TYPICAL_COS_SCATTERING)
    for longitude, rows in geometry.satellites():
        to_satellite = Satellite(longitude).direction(vertical)
        cos_view[rows] = np.maximum(sum(to_satellite * vertical), 0.05)
        cos_scattering[rows] = sun.cosine(geometry.sun_at_start[:, rows], to_satellite)
    cos_sun = pressure / position.air_mass
    depth = 0.00877 * method.band.wavelength_um**-4.05 * pressure
    # Half of the scattered light goes on forward, hence the root of the direct transmittance.
    transmittance = np.exp(-0.5 * depth * (1 / cos_sun + 1 / cos_view))
    path = 0.75 * (1 + cos_scattering**2) * (1 - transmittance**2) / (4 * (cos_sun + cos_view))
    reflectance = path + transmittance * method.prior_albedo
    radiance = reflectance * cos_sun * (method.band.esun / np.pi / (geometry.distance**2 * geometry.gain))[:, None]
    return normalise(radiance, position, geometry)
