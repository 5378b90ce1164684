"""Where the sun stands over a whole region."""

import numpy as np

from heliocube.geometry import sun
from heliocube.geometry.grid import Grid

_SAMPLES = 21
# In degrees: refraction, and what may lie between the sampled cells.
MARGIN = 1.2
_TIMES_AT_ONCE = 2048


def elevation_range(grid: Grid, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sun's lowest and highest elevation in degrees over a sample of the cells, for each direction."""
    verticals = grid.sample_verticals(_SAMPLES).astype(np.float32)
    extremes = np.empty((2, directions.shape[1]))
    for start in range(0, directions.shape[1], _TIMES_AT_ONCE):
        part = slice(start, start + _TIMES_AT_ONCE)
        cosines = sun.cosine(directions[:, part].astype(np.float32), verticals)
        extremes[:, part] = cosines.min(axis=1, initial=1), cosines.max(axis=1, initial=-1)
    lowest, highest = sun.elevation(extremes)
    return lowest, highest


def is_lit(grid: Grid, seconds: np.ndarray) -> np.ndarray:
    """Whether the sun may be up anywhere in the region."""
    if not len(seconds):
        return np.zeros(0, bool)
    return elevation_range(grid, sun.direction(seconds))[1] > -MARGIN
