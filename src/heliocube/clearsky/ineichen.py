"""The clear-sky model of Ineichen and Perez (2002), without the enhancement at low sun, as in pvlib."""

from typing import NamedTuple

import numpy as np

from heliocube._util.kernels import fused
from heliocube.geometry.sun import Position

SOLAR_CONSTANT = 1366.1


def relative_pressure(altitude: np.ndarray) -> np.ndarray:
    """Pressure over that at sea level, in a standard atmosphere."""
    return np.exp(np.log((44331.514 - altitude) / 11880.516) / 0.1902632) / 1013.25


class Atmosphere(NamedTuple):
    """The terms of the model that stay the same all day."""

    global_top: np.ndarray
    global_depth: np.ndarray
    beam_top: np.ndarray
    beam_depth: np.ndarray
    largest_beam_share: np.ndarray

    @classmethod
    def of(
        cls, altitude: np.ndarray, linke_turbidity: np.ndarray, orbit: np.ndarray, of_beam: np.ndarray | None = None
    ) -> "Atmosphere":
        """Altitude is in metres; `orbit` comes from `orbit_factor`. DNI may have a turbidity of its own."""
        return _atmosphere(altitude, linke_turbidity, orbit, linke_turbidity if of_beam is None else of_beam)


@fused
def _atmosphere(altitude: np.ndarray, of_global: np.ndarray, orbit: np.ndarray, of_beam: np.ndarray) -> Atmosphere:
    air, aerosol = np.exp(altitude / -8000), np.exp(altitude / -1250)
    extraterrestrial = orbit * SOLAR_CONSTANT
    return Atmosphere(
        global_top=(5.09e-5 * altitude + 0.868) * extraterrestrial,
        global_depth=(3.92e-5 * altitude + 0.0387) * (air + aerosol * (of_global - 1)),
        beam_top=(0.664 + 0.163 / air) * extraterrestrial,
        beam_depth=0.09 * (of_beam - 1),
        largest_beam_share=1 - (0.1 - 0.2 * np.exp(-of_beam)) / (0.1 + 0.882 / air),
    )


@fused
def ineichen(sun: Position, air: Atmosphere) -> tuple[np.ndarray, np.ndarray]:
    """Clear-sky GHI and DNI in W/m²; zero when the sun is down."""
    global_normal = air.global_top * np.exp(-sun.air_mass * air.global_depth) * sun.is_up
    dni = np.minimum(air.beam_top * np.exp(-sun.air_mass * air.beam_depth), global_normal * air.largest_beam_share)
    return global_normal * abs(sun.cos_apparent_zenith), dni


def slant(air_mass: np.ndarray) -> np.ndarray:
    """What a turbidity's slope is multiplied by. It is 0 at air mass 2, where Linke turbidity is defined."""
    return np.log(np.minimum(air_mass, 10) / 2)


def beam(turbidity: np.ndarray, air_mass: np.ndarray, altitude: np.ndarray, orbit: np.ndarray) -> np.ndarray:
    """DNI in W/m², without the limit that GHI sets to it."""
    atmosphere = Atmosphere.of(altitude, turbidity, orbit)
    return atmosphere.beam_top * np.exp(-air_mass * atmosphere.beam_depth)


def turbidity_of_beam(dni: np.ndarray, air_mass: np.ndarray, altitude: np.ndarray, orbit: np.ndarray) -> np.ndarray:
    """The reverse of `beam`. The logarithm of DNI is a straight line in turbidity, so two points of it suffice."""
    clean, hazy = (beam(np.array(each), air_mass, altitude, orbit) for each in (1.0, 2.0))
    return _between(np.maximum(dni, 1e-9), clean, hazy)


def invert(
    ghi: np.ndarray, dni: np.ndarray, sun: Position, altitude: np.ndarray, orbit: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The turbidities at which the model gives this GHI, and this DNI beside it (Chen 2024, eq. 2.2, 2.6 and 2.7)."""
    clean, hazy = (Atmosphere.of(altitude, np.array(each), orbit) for each in (1.0, 2.0))
    with np.errstate(divide="ignore", invalid="ignore"):
        of_ghi = _between(ghi, ineichen(sun, clean)[0].astype(float), ineichen(sun, hazy)[0])
        # The beam's largest share of GHI is a straight line in exp(-turbidity).
        share = dni * sun.cos_apparent_zenith / ghi
        along = (share - clean.largest_beam_share) / (hazy.largest_beam_share - clean.largest_beam_share)
        of_share = -np.log(np.exp(-1) + along * (np.exp(-2) - np.exp(-1)))
    of_dni = turbidity_of_beam(dni, sun.air_mass, altitude, orbit)
    return of_ghi, np.where(of_share < of_dni, of_share, of_dni)


def _between(value: np.ndarray, at_one: np.ndarray, at_two: np.ndarray) -> np.ndarray:
    return 1 + np.log(value / at_one) / np.log(at_two / at_one)


def turbidity_of_air(water: np.ndarray, aod: np.ndarray, altitude: np.ndarray) -> np.ndarray:
    """Linke turbidity from precipitable water in cm and aerosol depth at 550 nm (Ineichen 2008)."""
    thinness = 1 / relative_pressure(altitude)
    dry = 2 + thinness * (0.54 + thinness * (-0.5 + thinness * 0.16))
    return 3.91 * np.exp(0.689 * thinness) * aod + 0.376 * np.log(np.clip(water, 0.2, 10)) + dry
