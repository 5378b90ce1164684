"""Conformalised quantile regression (Romano, Patterson and Candès 2019), for each level by itself.

Each quantile is moved until it holds its level on samples that were not fitted on. The move is counted in a width of
the forecast, which the caller defines, so that a narrow band moves less than a wide one.
"""

import numpy as np


def shifts(
    quantiles: np.ndarray, observed: np.ndarray, width: np.ndarray, levels: np.ndarray, half_trusted: int = 0
) -> np.ndarray:
    """How many widths each level's quantile must move. `quantiles` are (levels, samples), and NaN is unknown.

    With `half_trusted` samples to go by, half of the move is made, and with none there is no move.
    """
    found = np.zeros(len(levels))
    for at, errors in enumerate((observed - quantiles) / width):
        if (known := errors[np.isfinite(errors)]).size:
            shift = np.quantile(known, levels[at])
            found[at] = shift * known.size / (known.size + half_trusted) if half_trusted else shift
    return found


def shifted(quantiles: np.ndarray, shifts: np.ndarray, width: np.ndarray, axis: int) -> np.ndarray:
    """They are sorted along the `axis` of the levels, so that they never cross."""
    return np.sort(quantiles + shifts * width, axis=axis)
