"""The made-up earth with its clouds at heights: low ones of water, and cirrus above them.

The satellite sees each layer beside the place below it, and its shadow falls elsewhere again. So a pixel's neighbours
tell of its light, and the bands tell ice from water and high from low.
"""

import numpy as np

from heliocube._util.catalog import Band
from heliocube.geometry.slots import DAY, SECONDS_PER_DEGREE
from heliocube.simulate.world import World, cloud_albedo, fractal, planck, sample

_CIRRUS_KM = 8.0
_CIRRUS_WIND_KM_PER_SECOND = (0.016, -0.004)
# For each reflective band: the share that the air below cirrus lets through, and that water and ice clouds reflect.
_REFLECTIVE = {"C04": (0.01, 1.0, 1.0), "C05": (0.97, 0.8, 0.35), "C06": (0.92, 0.55, 0.4)}
# For the thermal bands that see no ground: the height in km of the air that they see.
_OPAQUE_FROM = {"C08": 8.0, "C09": 6.5, "C10": 5.0, "C12": 3.5, "C16": 2.5}
LAPSE = 6.5  # K a km


class LayeredWorld(World):
    def __init__(self, seed: int, latitude: np.ndarray, longitude: np.ndarray, satellite: float = -137.0) -> None:
        super().__init__(seed, latitude, longitude)
        self._cirrus = fractal(np.random.default_rng([seed, 1]), 1.8)
        # Of a satellite 6.6 earth radii away: kilometres east and north for each one up.
        north, apart = np.radians(latitude), np.radians(satellite - longitude)
        rise = np.maximum(np.cos(north) * np.cos(apart) - 1 / 6.61, 0.05)
        self._to_satellite = np.sin(apart) / rise, -np.sin(north) * np.cos(apart) / rise
        self._seen: tuple[float, tuple[np.ndarray, ...]] = np.nan, ()

    def _low_km(self, seconds: np.ndarray | float) -> np.ndarray:
        return 2.2 + np.sin(np.asarray(seconds) * (2 * np.pi / (1.7 * DAY)))

    def _along(self, seconds: np.ndarray | float, way: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The optical depth of each layer, where a line from the ground meets it."""
        low = self.optical_depth(seconds, (way[0] * self._low_km(seconds), way[1] * self._low_km(seconds)))
        east = self._east + way[0] * _CIRRUS_KM - _CIRRUS_WIND_KM_PER_SECOND[0] * seconds
        north = self._north + way[1] * _CIRRUS_KM - _CIRRUS_WIND_KM_PER_SECOND[1] * seconds
        spell = 0.7 * np.sin(np.asarray(seconds) * (2 * np.pi / (2.3 * DAY)))
        return low, np.maximum(sample(self._cirrus, north / 3, east / 6) + spell - 0.7, 0) ** 1.3

    def _to_sun(self, seconds: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        zenith, azimuth = self._sun(seconds)[0], self._azimuth(seconds)
        slope = np.tan(np.radians(np.minimum(zenith, 85)))
        return slope * np.sin(np.radians(azimuth)), slope * np.cos(np.radians(azimuth))

    def irradiance(self, seconds: np.ndarray | float, depth: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        return super().irradiance(
            seconds, np.add(*self._along(seconds, self._to_sun(seconds))) if depth is None else depth
        )

    def radiance(self, seconds: float, band: Band) -> np.ndarray:
        if self._seen[0] != seconds:  # the bands of a scan share this
            shade = np.add(*self._along(seconds, self._to_sun(seconds)))
            self._seen = seconds, (*self._along(seconds, self._to_satellite), shade, *self._sun(seconds))
        low, cirrus, shade, zenith, distance = self._seen[1]
        cos_sun = np.maximum(np.cos(np.radians(zenith)), 1e-3)
        if band.is_thermal:
            sunlit = 0.15 * cloud_albedo(low, cos_sun) * np.exp(-cirrus) * cos_sun if band.name == "C07" else 0
            return self._emitted(seconds, band, low, cirrus) + 4.5 * sunlit
        through, of_water, of_ice = _REFLECTIVE.get(band.name, (1.0, 1.0, 1.0))
        diffuse, ground = cloud_albedo(low, 2 / 3), self._ground(seconds, band, cos_sun)
        lit = (1 - cloud_albedo(shade, cos_sun)) * (1 - diffuse) * ground / (1 - ground * diffuse)
        below = (of_water * cloud_albedo(low, cos_sun) + lit) * through
        high = cloud_albedo(2 * cirrus, cos_sun)
        return self._through_air(of_ice * high + (1 - high) * below, band, cos_sun, distance)

    def _sea_level_kelvin(self, seconds: np.ndarray | float) -> np.ndarray | float:
        return 290

    def _ground_kelvin(self, seconds: float) -> np.ndarray:
        return 292 - LAPSE * self.altitude / 1000 + 90 * (self._albedo - 0.03) * self._noon_warmth(seconds)

    def _noon_warmth(self, seconds: float) -> np.ndarray:
        return np.cos(2 * np.pi * ((seconds + self._longitude * SECONDS_PER_DEGREE) / DAY - 13 / 24))

    def _emitted(self, seconds: float, band: Band, low: np.ndarray, cirrus: np.ndarray) -> np.ndarray:
        air, ground = self._sea_level_kelvin(seconds), self._ground_kelvin(seconds)
        moisture = 0.4 * sample(self._weather, self._north / 4, (self._east - 0.012 * seconds) / 4)
        opaque = _OPAQUE_FROM[band.name] + moisture if band.name in _OPAQUE_FROM else 0
        top = planck(band, air - LAPSE * np.maximum(self._low_km(seconds), opaque))
        clear = planck(band, air - LAPSE * opaque if band.name in _OPAQUE_FROM else ground)
        below, ice = top + (clear - top) * np.exp(-low / 2), planck(band, air - LAPSE * (_CIRRUS_KM + 2))
        return ice + (below - ice) * np.exp(-0.7 * cirrus)
