"""Days as 24 hours of UTC each, and the sun's angles in them."""

from dataclasses import dataclass

import numpy as np

from heliocube.clearsky.ineichen import SOLAR_CONSTANT
from heliocube.geometry import sun
from heliocube.geometry.longitudes import solar_ahead
from heliocube.geometry.slots import DAY, HOUR
from heliocube.geometry.sun import orbit_factor

HALF_HOUR = np.pi / 24


def first_hour(ahead: np.ndarray) -> np.ndarray:
    """Of a day on a clock that is `ahead` seconds of UTC, counted from 00:00 UTC. An hour goes by its middle."""
    return np.ceil(-ahead / HOUR - 0.5).astype(int)


@dataclass(frozen=True)
class Days:
    """Arrays are (days, 24, cells), or broadcast to that. Angles are in radians.

    `hours` count from 1970 in UTC. `angle` is the hour angle at their middles. `cos_sunset` is the cosine of that at
    sunset, and passes -1 in a polar day and 1 in a polar night. `top` times cos(angle) less that is the irradiance
    above the atmosphere.
    """

    hours: np.ndarray
    angle: np.ndarray
    cos_sunset: np.ndarray
    top: np.ndarray

    @classmethod
    def of(cls, dates: np.ndarray, latitude: np.ndarray, longitude: np.ndarray, ahead: np.ndarray) -> "Days":
        """`dates` count from 1970, on clocks that are `ahead` seconds of UTC."""
        latitude, longitude = np.radians(np.nan_to_num(latitude)), np.radians(np.nan_to_num(longitude))
        hours = dates[:, None, None] * 24 + np.arange(24)[:, None] + first_hour(np.nan_to_num(ahead))
        every = np.arange(hours.min(), hours.max() + 1)
        x, y, z = sun.direction((every + 0.5) * HOUR)
        angle = (longitude - np.arctan2(y, x)[hours - every[0]] + np.pi) % (2 * np.pi) - np.pi
        declination = np.arcsin(z)[hours[:, 12:13] - every[0]]
        top = SOLAR_CONSTANT * orbit_factor(dates * DAY)[:, None, None] * np.cos(latitude) * np.cos(declination)
        return cls(hours, angle, -np.tan(latitude) * np.tan(declination), top)

    @classmethod
    def solar(cls, dates: np.ndarray, latitude: np.ndarray, longitude: np.ndarray) -> "Days":
        return cls.of(dates, latitude, longitude, solar_ahead(longitude))

    @property
    def sunset(self) -> np.ndarray:
        return np.arccos(self.cos_sunset.clip(-1, 1))

    @property
    def daylight(self) -> np.ndarray:
        """Its share of each day, (days, cells)."""
        return self.sunset[:, 0] / np.pi

    @property
    def half_area(self) -> np.ndarray:
        """Under cos(angle) less `cos_sunset`, from noon to sunset."""
        return np.sin(self.sunset) - self.sunset * self.cos_sunset

    @property
    def extraterrestrial(self) -> np.ndarray:
        """Each day's mean in W/m², (days, cells)."""
        return (self.top * self.half_area / np.pi)[:, 0]

    def lit_part(self) -> tuple[np.ndarray, np.ndarray]:
        """The hour angles between which the sun is up in each hour. They are equal by night."""
        limit = np.where(self.cos_sunset <= -1, np.inf, self.sunset)
        return np.clip(self.angle - HALF_HOUR, -limit, limit), np.clip(self.angle + HALF_HOUR, -limit, limit)
