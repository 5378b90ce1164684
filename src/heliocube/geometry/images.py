"""Cells that form an image, in any projection and any way up: their size, and how far a slanted ray crosses them."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from heliocube._util.kernels import fused
from heliocube.geometry import sun
from heliocube.geometry.cells import Cells
from heliocube.geometry.geostationary import Satellite, on_ellipsoid
from heliocube.geometry.grid import Box, Grid, locate
from heliocube.geometry.sun import Vector

_SAMPLES = 7
# In an image, a step from cell to cell differs from the next by less than this share.
_MOST_UNEVENNESS = 0.2

# The latitude and the longitude at some rows and columns.
Positions = Callable[[np.ndarray, np.ndarray], Sequence[np.ndarray]]


class CellSize(NamedTuple):
    """The usual km from row to row, and from column to column."""

    down: float
    across: float

    @classmethod
    def of(cls, positions: Positions, shape: Sequence[int]) -> "CellSize | None":
        """None if the cells are scattered, or too few to have neighbours."""
        if min(shape) < 3:
            return None
        rows, columns = np.meshgrid(*(np.linspace(1, side - 2, _SAMPLES).astype(int) for side in shape))
        sizes = []
        for down, across in (1, 0), (0, 1):
            line = [on_ellipsoid(*positions(rows + at * down, columns + at * across)) for at in (-1, 0, 1)]
            step, bend = (np.linalg.norm(np.diff(line, order, axis=0)[0], axis=0) for order in (1, 2))
            is_known = np.isfinite(bend)
            if not (is_known.any() and np.median(bend[is_known]) < _MOST_UNEVENNESS * np.median(step[is_known])):
                return None
            sizes.append(round(float(np.median(step[is_known])), 4))
        return cls(*sizes)

    @classmethod
    def of_grid(cls, grid: Grid) -> "CellSize | None":
        x, y = grid.axes()
        return cls.of(lambda rows, columns: locate(grid.crs, x[columns], y[rows]), grid.shape)

    def nearest(self, km: float) -> tuple[int, int]:
        """Rows and columns."""
        return round(km / self.down), round(km / self.across)

    def covering(self, km: float) -> tuple[int, int]:
        return math.ceil(km / self.down), math.ceil(km / self.across)


class Slants:
    """How many rows and columns a ray from each cell crosses for each km that it rises. Results are (2, y, x)."""

    def __init__(self, cells: Cells, shape: tuple[int, int]) -> None:
        places = on_ellipsoid(*(np.where(cells.off_earth, np.nan, axis).reshape(shape) for axis in cells.place))
        self._up = up = cells.vertical.reshape(3, *shape)
        down, across = (each.astype(np.float32) for each in np.gradient(places, axis=(1, 2)))
        normals = np.stack([np.cross(across, up, axis=0), np.cross(up, down, axis=0)])
        area = (down * normals[0]).sum(axis=0)
        self._per_km = np.nan_to_num(normals / np.where(abs(area) > 1e-9, area, np.nan))
        self._to_satellite: dict[float, np.ndarray] = {}

    def towards(self, direction: np.ndarray, least_cosine: float) -> np.ndarray:
        """For earth-fixed unit vectors. A flatter ray is taken to have this cosine of the zenith."""
        found = np.empty_like(self._up[:2])
        way = tuple(direction.reshape(3, 1, 1) if direction.ndim == 1 else direction)
        _slant.into(tuple(found), way, tuple(self._up), tuple(self._per_km[0]), tuple(self._per_km[1]), least_cosine)
        return found

    def to_satellite(self, longitude: float) -> np.ndarray:
        """0 where it is not seen, and if its longitude is NaN."""
        if np.isnan(longitude):
            return np.zeros_like(self._up[:2])
        if longitude not in self._to_satellite:
            self._to_satellite[longitude] = np.nan_to_num(self.towards(Satellite(longitude).direction(self._up), 0.05))
        return self._to_satellite[longitude]


@fused
def _slant(way: Vector, up: Vector, down: Vector, across: Vector, least_cosine: float) -> tuple[np.ndarray, np.ndarray]:
    rise = np.maximum(sun.dot(way, up), least_cosine)
    return sun.dot(down, way) / rise, sun.dot(across, way) / rise


def spread_within(latitude: np.ndarray, longitude: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Latitudes and longitudes of count × count points spread evenly over each cell, over (points, y, x)."""
    middle = sun.vertical(latitude, longitude)[:, None]
    down, across = (np.nan_to_num(each) for each in np.gradient(middle, axis=(2, 3)))
    rows, columns = (each.reshape(-1, 1, 1) for each in (np.indices((count, count)) + 0.5) / count - 0.5)
    x, y, z = middle + rows * down + columns * across
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def degrees_per_km(latitude: np.ndarray) -> np.ndarray:
    """Of latitude, and of longitude."""
    here, step = on_ellipsoid(latitude, 0 * latitude), 1e-3
    moved = on_ellipsoid(latitude + step, 0 * latitude), on_ellipsoid(latitude, 0 * latitude + step)
    return step / np.linalg.norm(np.array(moved) - here, axis=1)


def cell_areas(grid: Grid, box: Box) -> np.ndarray:
    """In km², of the box's shape. NaN where a corner is off the earth."""
    x, y = grid.axes(box, corners=True)
    corners = on_ellipsoid(*grid.locate(x, y[:, None]))
    diagonals = corners[:, 1:, 1:] - corners[:, :-1, :-1], corners[:, 1:, :-1] - corners[:, :-1, 1:]
    return np.linalg.norm(np.cross(*diagonals, axis=0), axis=0) / 2
