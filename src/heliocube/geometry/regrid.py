"""From one regular grid to another, as a sparse matrix that is worked out once."""

import functools
from typing import Any

import numpy as np

from heliocube.geometry.grid import Box, Grid
from heliocube.geometry.resample import MIN_GOOD_SHARE

METHODS = ("bilinear", "nearest")


def share_inside(source: Grid, target: Grid) -> float:
    """Of the target's cells, judged from a sample."""
    x, y = (axis[np.linspace(0, axis.size - 1, 65).astype(int)] for axis in target.axes())
    return float((source.cells_at(*target.locate(x, y[:, None]))[0] >= 0).mean())


class Regridder:
    """Gives one tile of the target. Its cells are NaN off the source, and where most of their weight is on NaN."""

    def __init__(self, source: Grid, target: Grid, tile: Box, method: str) -> None:
        from scipy import sparse

        across, down = (each.ravel() for each in source.offsets(*target.positions(tile)))
        height, width = source.shape
        self._outside = ~((down >= 0) & (down <= height) & (across >= 0) & (across <= width))
        # Within half a cell of the edge, the outermost values hold.
        rows, columns = (
            np.where(self._outside, 0, offset - 0.5).clip(0, side - 1)
            for offset, side in ((down, height), (across, width))
        )
        if method == "nearest":
            taps, weights = (np.floor(rows + 0.5) * width + np.floor(columns + 0.5))[:, None], np.ones((rows.size, 1))
        else:
            (top, below), (left, right) = np.divmod(rows, 1), np.divmod(columns, 1)
            corners = [
                (
                    np.minimum(top + i, height - 1),
                    np.minimum(left + j, width - 1),
                    abs(1 - i - below) * abs(1 - j - right),
                )
                for i in (0, 1)
                for j in (0, 1)
            ]
            taps = np.stack([row * width + column for row, column, _ in corners], 1)
            weights = np.stack([each[2] for each in corners], 1)
        starts = np.arange(0, taps.size + 1, taps.shape[1], dtype=np.int32)
        parts = weights.astype(np.float32).ravel(), taps.astype(np.int32).ravel(), starts
        self._matrix: Any = sparse.csr_array(parts, (rows.size, source.size))

    def __call__(self, field: np.ndarray) -> np.ndarray:
        flat = field.ravel()
        values = self._matrix @ flat
        if np.isnan(values).any():
            weight = self._matrix @ (~np.isnan(flat)).astype(np.float32)
            values = self._matrix @ np.nan_to_num(flat) / np.where(weight < MIN_GOOD_SHARE, np.nan, weight)
        values[self._outside] = np.nan
        return values


# Enough for the tiles of a continent.
regridder = functools.lru_cache(96)(Regridder)
