"""Places on the earth, as the sun and a satellite see them."""

import functools

import numpy as np

from heliocube.geometry import sun
from heliocube.geometry.geostationary import Satellite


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
        self._scan_angles: dict[float, tuple[np.ndarray, np.ndarray]] = {}

    @functools.cached_property
    def cap(self) -> tuple[np.ndarray, float]:
        """A vertical in the middle of the cells, and the angle in degrees from it to the furthest."""
        centre = self.vertical.mean(axis=1, dtype=float)
        centre /= np.linalg.norm(centre)
        return centre, float(np.degrees(np.arccos(sun.cosine(centre[:, None], self.vertical).min().clip(-1, 1))))

    def scan_angles(self, satellite_longitude: float) -> tuple[np.ndarray, np.ndarray]:
        if satellite_longitude not in self._scan_angles:
            self._scan_angles[satellite_longitude] = Satellite(satellite_longitude).scan_angles(self.vertical)
        return self._scan_angles[satellite_longitude]
