"""The ABI fixed grid: the two scan angles at which the satellite sees a place."""

from dataclasses import dataclass

import numpy as np

from heliocube.geometry import sun

# The scan angle in radians of a pixel that is 1 km wide under the satellite.
RADIANS_PER_KM = 28e-6


@dataclass(frozen=True)
class Satellite:
    """A geostationary viewpoint. Lengths are in metres, the longitude in degrees east."""

    longitude: float
    height: float = 35_786_023.0
    semi_major: float = 6_378_137.0
    semi_minor: float = 6_356_752.31414

    @property
    def crs(self) -> str:
        return (
            f"+proj=geos +sweep=x +lon_0={self.longitude} +h={self.height} "
            f"+a={self.semi_major} +b={self.semi_minor} +units=m"
        )

    @property
    def _flattened(self) -> float:
        return (self.semi_minor / self.semi_major) ** 2

    @property
    def _bearing(self) -> tuple[float, float]:
        """The cosine and the sine of its longitude."""
        return float(np.cos(self.longitude * sun.DEGREE)), float(np.sin(self.longitude * sun.DEGREE))

    def sight(self, vertical: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The way from the satellite to each place (down, east, north), NaN beyond the horizon."""
        cos, sin = self._bearing
        facing, east = vertical[0] * cos + vertical[1] * sin, vertical[1] * cos - vertical[0] * sin
        radius = _prime_vertical_radius(vertical, self.semi_major, self._flattened)
        orbit = self.height + self.semi_major
        radius[radius * facing * orbit <= self.semi_major**2] = np.nan
        return orbit - radius * facing, radius * east, radius * self._flattened * vertical[2]

    def scan_angles(self, vertical: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """x and y in radians of the places with these verticals."""
        down, east, north = self.sight(vertical)
        return np.arctan(east / np.sqrt(down**2 + north**2)), np.arctan(north / down)

    def direction(self, vertical: np.ndarray) -> np.ndarray:
        """Earth-fixed unit vectors from each place to the satellite, shape (3, …)."""
        down, east, north = self.sight(vertical)
        cos, sin = self._bearing
        way = np.stack([down * cos + east * sin, down * sin - east * cos, -north])
        return way / np.sqrt(down**2 + east**2 + north**2)

    def sees_earth(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Whether the line of sight at these scan angles meets the ellipsoid."""
        reach = 1 - (self.semi_major / (self.height + self.semi_major)) ** 2
        return np.tan(x) ** 2 <= (1 / reach - 1 - np.tan(y) ** 2 / self._flattened) * np.cos(y) ** 2


def on_ellipsoid(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Earth-fixed km of places, shape (3, …)."""
    up, earth = sun.vertical(latitude, longitude), Satellite(0)
    places = up * _prime_vertical_radius(up, earth.semi_major / 1000, earth._flattened)
    places[2] *= earth._flattened
    return places


def _prime_vertical_radius(vertical: np.ndarray, semi_major: float, flattened: float) -> np.ndarray:
    return semi_major / np.sqrt(1 - (1 - flattened) * vertical[2] ** 2)


@dataclass(frozen=True)
class FixedGrid:
    """The pixels of one image: the angles in radians of its north-west corner, and of a pixel."""

    satellite: Satellite
    west: float
    north: float
    step: float
    shape: tuple[int, int]

    @property
    def east(self) -> float:
        return self.west + self.step * self.shape[1]

    @property
    def south(self) -> float:
        return self.north - self.step * self.shape[0]

    @property
    def x(self) -> np.ndarray:
        return self.west + self.step * (np.arange(self.shape[1]) + 0.5)

    @property
    def y(self) -> np.ndarray:
        return self.north - self.step * (np.arange(self.shape[0]) + 0.5)

    def pixels(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fractional row and column of scan angles. Pixel 0 reaches from 0 to 1."""
        return (self.north - y) / self.step, (x - self.west) / self.step
