"""Resampling from an ABI image to a grid.

Every method is a weighted mean of a few pixels for each cell. The pixels are found once, from target to
source, and gathered for each scan.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from heliocube._util.errors import pick
from heliocube.geometry.geostationary import RADIANS_PER_KM, FixedGrid
from heliocube.geometry.grid import Box, Grid

# A cell has a value when at least this share of its weight lies on good pixels.
MIN_GOOD_SHARE = 0.5
_TAPS_PER_STRIP = 1 << 18

# Fractional rows, fractional columns and weights, each (taps, cells). No weights means equal ones.
Taps = tuple[np.ndarray, np.ndarray, np.ndarray | None]


def _centres(source: FixedGrid, grid: Grid, box: Box) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = source.pixels(*grid.scan_angles(source.satellite, *grid.axes(box)))
    return rows.reshape(1, -1), columns.reshape(1, -1)


def _nearest(source: FixedGrid, grid: Grid, box: Box) -> Taps:
    return *_centres(source, grid, box), None


def _bilinear(source: FixedGrid, grid: Grid, box: Box) -> Taps:
    rows, columns = _centres(source, grid, box)
    down, right = np.array([[0], [0], [1], [1]]), np.array([[0], [1], [0], [1]])
    weights = abs(1 - down - (rows - 0.5) % 1) * abs(1 - right - (columns - 0.5) % 1)
    return rows - 0.5 + down, columns - 0.5 + right, np.nan_to_num(weights).astype(np.float32)


def _average(source: FixedGrid, grid: Grid, box: Box) -> Taps:
    """An even pattern of points over each cell's footprint, so that pixels count by the area they cover."""
    side = points_across(source, grid)
    along = (np.arange(side, dtype=np.float32) + 0.5) / side
    down, right = along[:, None, None, None], along[None, :, None, None]

    def spread(corners: np.ndarray) -> np.ndarray:
        edges = corners[:, :-1] + right * np.diff(corners, axis=1)
        return (edges[:, :, :-1] + down * np.diff(edges, axis=2)).reshape(side * side, -1)

    rows, columns = source.pixels(*grid.scan_angles(source.satellite, *grid.axes(box, corners=True)))
    return spread(rows.astype(np.float32)), spread(columns.astype(np.float32)), None


def points_across(source: FixedGrid, grid: Grid) -> int:
    """Sample points along a cell's side: about three for two pixels, and one where cells and pixels line up."""
    if grid.satellite == source.satellite:
        return max(1, math.ceil(grid.resolution / source.satellite.height / source.step - 1e-3))
    pixels = max(1, math.ceil(grid.cell_km * RADIANS_PER_KM / source.step - 0.05))
    return pixels + min(math.ceil(pixels / 2), 8)


def taps_per_cell(source: FixedGrid, grid: Grid, method: str) -> int:
    return points_across(source, grid) ** 2 if method == "average" else 4


@functools.lru_cache(256)
def coverage(source: FixedGrid, grid: Grid) -> float:
    """The share of a grid's cells that an image holds, judged from a sample."""
    return share_inside(source, grid.sample_verticals(65))


def share_inside(source: FixedGrid, verticals: np.ndarray) -> float:
    x, y = source.satellite.scan_angles(verticals)
    return float(_inside(source, *source.pixels(x, y)).mean()) if x.size else 0.0


def _inside(source: FixedGrid, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return (rows >= 0) & (rows < source.shape[0]) & (columns >= 0) & (columns < source.shape[1])


METHODS: dict[str, Callable[[FixedGrid, Grid, Box], Taps]] = {
    "nearest": _nearest,
    "bilinear": _bilinear,
    "average": _average,
}


def suitable_method(grid: Grid, pixel_km: float) -> str:
    """Average where cells are larger than pixels, interpolate where they are much smaller."""
    ratio = grid.cell_km / pixel_km
    if ratio >= 1.5:
        return "average"
    return "bilinear" if ratio < 0.6 and grid.satellite is None else "nearest"


class Resampler:
    """Turns the pixels of `needed`, a box of the source, into the cells of a box of the grid."""

    def __init__(self, source: FixedGrid, grid: Grid, box: Box, method: str) -> None:
        find_taps = pick(METHODS, method, "resampling")
        self.shape = box.shape
        parts = box.strips(_TAPS_PER_STRIP // taps_per_cell(source, grid, method))
        strips = [_whole_pixels(source, find_taps(source, grid, part)) for part in parts]
        reaches = [reach for _, reach, _ in strips if reach]
        self.needed = Box.enclosing(reaches) if reaches else None
        self._gathers = []
        while strips:  # each is let go as soon as it is converted
            pixels, _, weights = strips.pop(0)
            self._gathers.append((self._flat(pixels), weights))
        self._space = np.empty(0, np.intp)
        if self.needed:
            rows, columns = self.needed.slices
            self._space = np.flatnonzero(~source.satellite.sees_earth(source.x[columns], source.y[rows, None]))

    def _flat(self, pixels: np.ndarray) -> np.ndarray:
        """Positions in the flattened box. Taps off the image get the one just past its end."""
        needed = self.needed or Box(0, 0, 0, 0)
        flat = (pixels[0] - np.int32(needed.top)) * np.int32(needed.shape[1]) + (pixels[1] - np.int32(needed.left))
        flat[pixels[0] < 0] = needed.shape[0] * needed.shape[1]
        return flat

    def __call__(self, image: np.ndarray) -> np.ndarray:
        """Resample float32 pixels in which NaN marks the missing ones."""
        pixels = np.append(image, np.float32("nan"))
        # Reprocessed files hold numbers where the instrument looked at space.
        pixels[self._space] = np.nan
        means = [_mean(pixels.take(index, mode="clip"), weights) for index, weights in self._gathers]
        return np.concatenate(means).reshape(self.shape)


def _whole_pixels(source: FixedGrid, taps: Taps) -> tuple[np.ndarray, Box | None, np.ndarray | None]:
    """Rows and columns as integers, -1 off the image, and the box that they span."""
    rows, columns, weights = taps
    inside = _inside(source, rows, columns)
    pixels = np.full((2, *rows.shape), -1, np.int16)
    np.copyto(pixels[0], rows, "unsafe", inside)
    np.copyto(pixels[1], columns, "unsafe", inside)
    if not inside.any():
        return pixels, None, weights
    # Read as unsigned, -1 is the largest value and cannot be the minimum.
    (top, left), (bottom, right) = pixels.view(np.uint16).min(axis=(1, 2)), pixels.max(axis=(1, 2))
    return pixels, Box(int(top), int(bottom) + 1, int(left), int(right) + 1), weights


def _mean(values: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    if len(values) == 1:
        return values[0]
    bad = np.isnan(values)
    values[bad] = 0
    if weights is None:
        total, share = _sum_of_taps(values) / len(values), 1 - bad.sum(axis=0, dtype=np.float32) / len(values)
    else:
        total, share = _sum_of_taps(values * weights), _sum_of_taps(weights * ~bad)
    share[share < MIN_GOOD_SHARE] = np.nan
    return total / share


def _sum_of_taps(values: np.ndarray) -> np.ndarray:
    # NumPy sums a single column in another order, which would let the chunking show in the last bit.
    return values.sum(axis=0) if values.shape[1] > 1 else values.cumsum(axis=0)[-1]


# A few are kept: the bands differ in resolution, and mesoscale sectors move.
resampler = functools.lru_cache(4)(Resampler)
