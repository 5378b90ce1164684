"""Simple curves, for arrays and within kernels."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def ramp(values: np.ndarray, none: float, whole: float) -> np.ndarray:
    """From 0 at one value to 1 at the other, and level beyond. A threshold would draw edges in the maps."""
    return np.clip((values - none) * (1 / np.float32(whole - none)), 0, 1)


def polynomial(x: np.ndarray | float, terms: Sequence[np.ndarray | float]) -> np.ndarray:
    """The terms run from the constant up, and may be arrays."""
    total: Any = terms[-1]
    for term in terms[-2::-1]:
        total = total * x + term
    return total
