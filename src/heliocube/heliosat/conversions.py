"""From cloud index to GHI: the four methods of Chen (2024), table 3.4."""

from collections.abc import Callable

import numpy as np

from heliocube._util.curves import polynomial
from heliocube._util.kernels import fused


@fused
def linear(cloud_index: np.ndarray, ghi_clear: np.ndarray) -> np.ndarray:
    """Method 1. The index is held to where the clear-sky index runs from 0.02 to 1.2."""
    return np.clip(0.02 + 0.98 * (1 - cloud_index), 0.02, 1.2) * ghi_clear


@fused
def perez(cloud_index: np.ndarray, ghi_clear: np.ndarray) -> np.ndarray:
    """Method 2, as in Perez et al. (2002); the table misprints it. The polynomial turns round outside 0 to 1."""
    n = np.clip(cloud_index, 0, 1)
    ghi = polynomial(n, (1, -0.58, -2.63, 6.22, -6.2, 2.36)) * ghi_clear
    return ghi * (0.0001 * ghi + 0.9)


@fused
def hammer(cloud_index: np.ndarray, ghi_clear: np.ndarray) -> np.ndarray:
    """Method 3. Its parabola leaves the line 1 - n at 0.8 and levels out at 1.1, so no branch is needed."""
    n = np.clip(cloud_index, -0.2, 1.1)
    return (1 - n + 5 / 3 * np.maximum(n - 0.8, 0) ** 2) * ghi_clear


@fused
def mueller(cloud_index: np.ndarray, ghi_clear: np.ndarray) -> np.ndarray:
    """Method 4. It jumps a little at 0.8 and at 1.05, as published."""
    n = np.maximum(cloud_index, -0.2)
    return np.where(n > 1.05, 0.09, np.where(n <= 0.8, 1 - n, polynomial(n, (1.1661, -1.781, 0.73)))) * ghi_clear


CONVERSIONS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "linear": linear,
    "perez": perez,
    "hammer": hammer,
    "mueller": mueller,
}
