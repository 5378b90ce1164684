"""Finding the elements of an array that share a key."""

import numpy as np


def groups(keys: np.ndarray) -> list[np.ndarray]:
    """The ascending places of each distinct key, from the least key to the greatest."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if keys.size else []
