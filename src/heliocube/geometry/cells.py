"""Places on the earth, as the sun and a satellite see them."""

import functools
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from heliocube.geometry import sun
from heliocube.geometry.geostationary import Satellite

T = TypeVar("T")


class Cells:
    """A flat row of them: one station, or a tile of a map. Cells off the earth have NaN positions."""

    def __init__(self, latitude: np.ndarray, longitude: np.ndarray) -> None:
        latitude, longitude = np.ravel(latitude).astype(float), np.ravel(longitude).astype(float)
        self.size = latitude.size
        self.off_earth = ~(np.isfinite(latitude) & np.isfinite(longitude))
        # Such cells borrow a neighbour's place, so that the maps are read around the others only.
        stand_in = np.argmin(self.off_earth)
        self.place = [np.where(self.off_earth, np.nan_to_num(axis[stand_in]), axis) for axis in (latitude, longitude)]
        self.vertical = sun.vertical(*(axis.astype(np.float32) for axis in self.place))
        self.relative_pressure = np.ones(self.size, np.float32)
        self._kept: dict[Hashable, Any] = {}

    def kept(self, function: Callable[..., T], *arguments: Hashable) -> T:
        """What a function gives for these cells and arguments. It is worked out once."""
        if (key := (function, *arguments)) not in self._kept:
            self._kept[key] = function(self, *arguments)
        return self._kept[key]

    @functools.cached_property
    def cap(self) -> tuple[np.ndarray, float]:
        """A vertical in the middle of the cells, and the angle in degrees from it to the furthest."""
        centre = self.vertical.mean(axis=1, dtype=float)
        centre /= np.linalg.norm(centre)
        return centre, float(np.degrees(np.arccos(sun.cosine(centre[:, None], self.vertical).min().clip(-1, 1))))

    def scan_angles(self, satellite_longitude: float) -> tuple[np.ndarray, np.ndarray]:
        return self.kept(_scan_angles, satellite_longitude)

    def to_satellite(self, longitude: float) -> np.ndarray:
        """Earth-fixed unit vectors, NaN beyond the satellite's horizon."""
        return self.kept(_to_satellite, longitude)


def _scan_angles(cells: Cells, longitude: float) -> tuple[np.ndarray, np.ndarray]:
    return Satellite(longitude).scan_angles(cells.vertical)


def _to_satellite(cells: Cells, longitude: float) -> np.ndarray:
    return Satellite(longitude).direction(cells.vertical)
