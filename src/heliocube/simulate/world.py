"""A made-up earth under drifting clouds, and the light in it.

It shares no formula with the estimators: the sun is pvlib's SPA, the clear sky is Bird's model, and clouds
are a layer of given optical depth in Eddington's two-stream approximation.
"""

import functools
from typing import Any

import numpy as np

from heliocube._util.catalog import Band
from heliocube.clearsky import maps
from heliocube.geometry.slots import DAY

_FIELD_SIZE = 512
_KM_PER_DEGREE = 111.0
_WIND_KM_PER_SECOND = (0.009, 0.003)
_ASYMMETRY = 0.85
FRONT_PERIOD = 3.3 * DAY


class World:
    """The same seed gives the same ground and weather at any place and time."""

    def __init__(self, seed: int, latitude: np.ndarray, longitude: np.ndarray) -> None:
        ground, self._clouds, self._weather = _fields(seed)
        self._latitude, self._longitude = latitude, longitude
        self._sin_latitude, self._cos_latitude = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
        self._east, self._north = longitude % 360 * _KM_PER_DEGREE * 0.8, latitude * _KM_PER_DEGREE
        self.altitude = maps.altitude(latitude, longitude)
        self.pressure = 101_325 * np.exp(-self.altitude / 8434)
        soil = np.clip(0.11 + 0.035 * sample(ground, self._north / 1.5, self._east / 1.5), 0.04, 0.3)
        self._albedo = 0.03 + (soil - 0.03) * maps.land_share(latitude, longitude)
        self._last_sun: tuple[np.ndarray, Any] = np.empty(0), None

    def optical_depth(self, seconds: np.ndarray | float, aside: tuple[Any, Any] = (0, 0)) -> np.ndarray:
        """Overhead, or so many kilometres east and north of that."""
        east = self._east + aside[0] - _WIND_KM_PER_SECOND[0] * seconds
        north = self._north + aside[1] - _WIND_KM_PER_SECOND[1] * seconds
        # Fronts pass every few days, and small clouds ride on them.
        front = np.sin(seconds * (2 * np.pi / FRONT_PERIOD)) + 0.6 * sample(self._weather, north / 9, east / 9)
        return 12 * np.maximum(sample(self._clouds, north / 2, east / 2) + 0.8 * front - 0.6, 0) ** 1.7

    def irradiance(self, seconds: np.ndarray | float, depth: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """GHI and DNI in W/m², under the world's clouds or under others of this optical depth."""
        import pvlib

        zenith, distance = self._sun(seconds)
        up, zenith = zenith < 90, np.minimum(zenith, 89.9)
        air_mass = pvlib.atmosphere.get_relative_airmass(zenith)
        aerosol, water = 0.07 * np.exp(-self.altitude / 2500), 1.5 * np.exp(-self.altitude / 2500)
        albedo, top = self._mean_albedo(seconds), 1361 / distance**2
        clear = pvlib.clearsky.bird(
            zenith,
            air_mass,
            1.4 * aerosol,
            aerosol,
            water,
            pressure=self.pressure,
            dni_extra=top,
            albedo=np.maximum(albedo, 0.2),
        )
        depth, cos_sun = self.optical_depth(seconds) if depth is None else depth, np.cos(np.radians(zenith))
        through = (1 - cloud_albedo(depth, cos_sun)) / (1 - albedo * cloud_albedo(depth, 2 / 3))
        return up * clear["ghi"] * through, up * clear["dni"] * np.exp(-depth / cos_sun)

    def radiance(self, seconds: float, band: Band) -> np.ndarray:
        depth = self.optical_depth(seconds)
        if band.is_thermal:
            return planck(band, 240 + (55 - 0.0065 * self.altitude) * np.exp(-depth / 2))
        zenith, distance = self._sun(seconds)
        cos_sun = np.maximum(np.cos(np.radians(zenith)), 1e-3)
        ground = self._ground(seconds, band, cos_sun)
        cloud, diffuse = cloud_albedo(depth, cos_sun), cloud_albedo(depth, 2 / 3)
        below = cloud + (1 - cloud) * (1 - diffuse) * ground / (1 - ground * diffuse)
        return self._through_air(below, band, cos_sun, distance)

    def _mean_albedo(self, seconds: np.ndarray | float) -> np.ndarray | float:
        """Over all wavelengths, and over the land around."""
        return 0.15

    def _ground(self, seconds: float, band: Band, cos_sun: np.ndarray) -> np.ndarray:
        """Soil is brighter in the red, and under a high sun, which hides its shadows."""
        return self._albedo * min(band.wavelength_um / 0.47, 2) * (0.85 + 0.25 * cos_sun)

    def _through_air(self, below: np.ndarray, band: Band, cos_sun: np.ndarray, distance: np.ndarray) -> np.ndarray:
        """The radiance in space of this reflectance."""
        molecules = 0.0088 * band.wavelength_um**-4 * self.pressure / 101_325
        haze, haze_diffuse = molecules / (molecules + 2 * cos_sun), molecules / (molecules + 4 / 3)
        reflectance = haze + (1 - haze) * (1 - haze_diffuse) * below / (1 - below * haze_diffuse)
        return reflectance * cos_sun * band.esun / (np.pi * distance**2)

    def _sun(self, seconds: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """Its apparent zenith and its distance, by pvlib's SPA."""
        from pvlib import spa

        at = np.atleast_1d(seconds)
        if not np.array_equal(at, self._last_sun[0]):  # bands, shadows and light all ask for the same time
            hour_angle, declination, distance = _ephemeris(at)
            along = np.cos(hour_angle + np.radians(self._longitude)) * np.cos(declination)
            up = self._sin_latitude * np.sin(declination) + self._cos_latitude * along
            elevation = np.degrees(np.arcsin(up)) - spa.equatorial_horizontal_parallax(distance) * np.sqrt(1 - up**2)
            elevation += spa.atmospheric_refraction_correction(self.pressure / 100, 12, elevation, 0.5667)
            self._last_sun = at, (90 - elevation, distance)
        return self._last_sun[1]

    def _azimuth(self, seconds: np.ndarray | float) -> np.ndarray:
        hour_angle, declination, _ = _ephemeris(np.atleast_1d(seconds))
        hour_angle = hour_angle + np.radians(self._longitude)
        along = np.cos(hour_angle) * np.cos(declination)
        south = self._sin_latitude * along - self._cos_latitude * np.sin(declination)
        return np.degrees(np.arctan2(np.sin(hour_angle) * np.cos(declination), south)) + 180


def _ephemeris(seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The hour angle at Greenwich and the declination, in radians, and the distance."""
    nodes = np.hstack([_fortnight(number) for number in np.unique(seconds // (14 * DAY)).tolist()])
    ahead, declination, distance = (np.interp(seconds, nodes[0], values) for values in nodes[1:])
    return np.radians(ahead + seconds % DAY * (360 / DAY) - 180), np.radians(declination), distance


@functools.lru_cache(64)
def _fortnight(number: float) -> np.ndarray:
    """SPA is slow to call, and beside the earth's turning changes slowly, so it is worked out for every hour."""
    from pvlib import spa

    hours = (number * 14 * 24 + np.arange(14 * 24 + 1)) * 3600
    sidereal, ascension, declination = spa.solar_position(hours, 0, 0, 0, 0, 0, 67, 0, sst=True)
    ahead = (sidereal - ascension - hours % DAY * (360 / DAY)) % 360 - 180
    return np.stack([hours, ahead, declination, spa.earthsun_distance(hours, 67, 1)])


@functools.lru_cache(2)
def _fields(seed: int) -> list[np.ndarray]:
    """Of the ground, the clouds and the weather."""
    random = np.random.default_rng(seed)
    return [fractal(random, slope) for slope in (1.3, 1.5, 2.5)]


def planck(band: Band, kelvin: np.ndarray | float) -> np.ndarray:
    """The radiance of a black body at the middle of a thermal band."""
    return band.planck[0] / np.expm1(band.planck[1] / np.asarray(kelvin))


def cloud_albedo(depth: np.ndarray, cos_sun: np.ndarray | float) -> np.ndarray:
    scaled = (1 - _ASYMMETRY) * depth
    scattered = 1 - np.exp(-(1 - _ASYMMETRY**2) * depth / cos_sun)
    return np.maximum(scaled + (2 / 3 - cos_sun) * scattered, 0) / (4 / 3 + scaled)


def fractal(random: np.random.Generator, slope: float) -> np.ndarray:
    """A periodic field of unit variance whose amplitude falls with this power of the wavenumber."""
    wavenumber = np.hypot(np.fft.fftfreq(_FIELD_SIZE)[:, None], np.fft.rfftfreq(_FIELD_SIZE))
    spectrum = np.fft.rfft2(random.standard_normal((_FIELD_SIZE, _FIELD_SIZE))) / (wavenumber + 0.006) ** slope
    field = np.fft.irfft2(spectrum * np.exp(-((wavenumber / 0.3) ** 2)))
    return (field - field.mean()) / field.std()


def sample(field: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    from scipy.ndimage import map_coordinates

    # For a power of two this is exactly the remainder, which `%` is slow to find of such large numbers.
    wrapped = [each - np.floor(each / _FIELD_SIZE) * _FIELD_SIZE for each in (rows, columns)]
    return map_coordinates(field, wrapped, order=1, mode="grid-wrap")
