"""Smoothing an image. A cell's result has the same bits in every tile that holds its surroundings."""

from collections.abc import Sequence

import numpy as np

from heliocube._util.kernels import compiled


def smoothed(image: np.ndarray, radii: Sequence[int]) -> np.ndarray:
    """Means over a box of so many cells to each side, taken twice. Beyond the image is 0, so divide one by another."""
    found, line = np.ascontiguousarray(image, np.float32), np.zeros(image.shape[1] + 2 * radii[1], np.float32)
    for _ in range(2):
        given, found = found, np.empty_like(found)
        _box_means(given, radii[0], radii[1], line, found)
    return found


@compiled
def _box_means(image: np.ndarray, down: int, across: int, line: np.ndarray, means: np.ndarray) -> None:
    """`line` holds a row's sums, between zeros. Running sums would be rounded by where they began."""
    height, width = image.shape
    sums, share = line[across : across + width], 1 / np.float32((2 * down + 1) * (2 * across + 1))
    for row in range(height):
        for column in range(width):
            sums[column] = means[row, column] = 0
        for other in range(max(row - down, 0), min(row + down + 1, height)):
            for column in range(width):
                sums[column] += share * image[other, column]
        for offset in range(2 * across + 1):
            beside = line[offset : offset + width]
            for column in range(width):
                means[row, column] += beside[column]
