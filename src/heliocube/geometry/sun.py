"""Solar geometry for many cells at once.

The sun's direction depends on time alone. It is found once for each scan, in earth-fixed axes, and its dot
product with a cell's vertical is the cosine of the zenith angle there.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from heliocube._util.kernels import fused
from heliocube._util.pvlib_files import spa
from heliocube.geometry.slots import DAY, HOUR

# Radians for each degree. A product is several times as fast as np.radians on float32.
DEGREE = np.pi / 180
# Below this true elevation in degrees, not even refraction shows the sun.
SET_ELEVATION = -0.83337
_COS_SET = math.sin(SET_ELEVATION * DEGREE)
# Under a lower sun, neither instruments nor clear-sky models are trusted.
LEAST_TRUSTED_ELEVATION = 5.0
EARTH_KM = 6371.0
_DELTA_T = 67.0


def direction(seconds: np.ndarray) -> np.ndarray:
    """Unit vectors to the sun, shape (3, n), by NREL's SPA (Reda and Andreas 2004)."""
    hours, at = _whole_hours_around(seconds)
    sidereal, ascension, declination = _geocentric(hours.tobytes())
    equation_of_time = (sidereal - ascension - _mean_hour_angle(hours) + 180) % 360 - 180
    hour_angle = _mean_hour_angle(at) + np.interp(at, hours, equation_of_time)
    return vertical(np.interp(at, hours, declination), -hour_angle)


@functools.lru_cache(8)
def _geocentric(hours: bytes) -> np.ndarray:
    """Sidereal time, right ascension and declination. Every tile, and every check of a record, asks for the same."""
    return spa().solar_position(np.frombuffer(hours), 0, 0, 0, 0, 0, _DELTA_T, 0, sst=True)


def distance(seconds: np.ndarray) -> np.ndarray:
    """Distance from the sun to the earth in astronomical units."""
    hours, at = _whole_hours_around(seconds)
    return np.interp(at, hours, spa().earthsun_distance(hours, _DELTA_T, 1))


def orbit_factor(seconds: np.ndarray) -> np.ndarray:
    """Extraterrestrial irradiance over the solar constant (Spencer 1971), as clear-sky models take it."""
    days = (seconds // DAY).astype("int64").astype("datetime64[D]")
    angle = 2 * np.pi / 365 * (days - days.astype("datetime64[Y]")).astype(int)
    yearly = 0.034221 * np.cos(angle) + 0.00128 * np.sin(angle)
    return 1.00011 + yearly + 0.000719 * np.cos(2 * angle) + 7.7e-5 * np.sin(2 * angle)


def _whole_hours_around(seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    # What SPA adds to the earth's steady turning is slow, so hourly values serve any number of scans.
    at = np.atleast_1d(np.asarray(seconds, float))
    hours = np.unique(at // HOUR) * HOUR
    return np.union1d(hours, hours + HOUR), at


def _mean_hour_angle(seconds: np.ndarray) -> np.ndarray:
    return seconds % DAY * (360 / DAY) - 180


def vertical(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Upward unit vectors in earth-fixed axes, shape (3, …), for positions in degrees."""
    north, east = latitude * DEGREE, longitude * DEGREE
    ring = np.cos(north)
    return np.stack(np.broadcast_arrays(ring * np.cos(east), ring * np.sin(east), np.sin(north)))


def cosine(directions: np.ndarray, verticals: np.ndarray) -> np.ndarray:
    """Dot products of (3, n) with (3, m), shape (n, m).

    Written out because BLAS rounds differently at the edge of a block, and starts threads of its own.
    """
    return dot(tuple(directions[:, :, None]), tuple(verticals))


def azimuth(directions: np.ndarray, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Degrees clockwise from north, shape (n, m), of n directions as seen from m places."""
    east, north = vertical(latitude * 0, longitude + 90), vertical(latitude + 90, longitude)
    return np.degrees(np.arctan2(cosine(directions, east), cosine(directions, north))) % 360


# Its three parts, as kernels take it.
Vector = tuple[np.ndarray, ...]


def dot(one: Vector, other: Vector) -> np.ndarray:
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2]


class Position(NamedTuple):
    """The sun as cells see it, with elevations in degrees. A sun far below the horizon is held just below it."""

    cos_zenith: np.ndarray
    cos_apparent_zenith: np.ndarray
    elevation: np.ndarray
    apparent_elevation: np.ndarray
    air_mass: np.ndarray
    is_up: np.ndarray

    def is_above(self, degrees: float) -> np.ndarray:
        """Whether the true elevation reaches this."""
        return self.elevation >= degrees


@fused
def position(cos_zenith: np.ndarray, relative_pressure: np.ndarray) -> Position:
    """Add SPA's refraction at 12 °C, and the air mass of Kasten and Young (1989) times the pressure."""
    cos_zenith = np.maximum(cos_zenith, _COS_SET)
    true = elevation(cos_zenith)
    refraction = 1013.25 / 1010 * 283 / 285 * 1.02 / 60 / np.tan((true + 10.3 / (true + 5.11)) * DEGREE)
    apparent = true + relative_pressure * refraction
    cos_apparent = np.sin(apparent * DEGREE)
    air_mass = relative_pressure / (cos_apparent + 0.50572 * np.power(apparent + 6.07995, -1.6364))
    return Position(cos_zenith, cos_apparent, true, apparent, air_mass, apparent > 0)


def elevation(cos_zenith: np.ndarray) -> np.ndarray:
    return np.degrees(np.arcsin(np.clip(cos_zenith, -1, 1)))


def kilometres_apart(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The chord between the places of two verticals, which over short distances is the way along the ground."""
    return EARTH_KM * np.linalg.norm(one - other, axis=0)
