"""How far GHI and DNI may be from the truth, as shares of the clear sky's. About 68% of hourly errors lie within."""

import numpy as np

from heliocube._util.kernels import fused
from heliocube.allsky.coefficients import Coefficients
from heliocube.clearsky.decomposition import sides_that_count

# The aerosol's depth at which the errors of the clear sky are those of the coefficients.
_CLEAN_AIR = 0.04


def of_clouds(index: np.ndarray, follows: np.ndarray, looks_ahead: bool) -> np.ndarray:
    """Before scaling. It is largest under broken cloud, and a gap between clouds is less sure than a clear day."""
    padded, has_sides = np.pad(index, [(1, 1), (0, 0)]), sides_that_count(follows, looks_ahead)
    return _of_clouds(index, padded[:-2], padded[2:], *has_sides)


@fused
def _of_clouds(
    index: np.ndarray, before: np.ndarray, after: np.ndarray, has_before: np.ndarray, has_after: np.ndarray
) -> np.ndarray:
    beside = np.fmax(np.where(has_before, before, np.nan), np.where(has_after, after, np.nan))
    return np.sqrt(np.minimum(np.fmax(index, (index + beside) / 2), 1)) * (1.15 - np.minimum(index, 1))


def deviations(
    index: np.ndarray,
    clouds: np.ndarray,
    others: np.ndarray,
    cos_sun: np.ndarray,
    aerosol: np.ndarray,
    fitted: Coefficients,
) -> tuple[np.ndarray, np.ndarray]:
    """Of GHI and of DNI. `clouds` is from `of_clouds`, and `others` is what else is unsure of the cloud index."""
    slant, haze = 0.5 / np.maximum(cos_sun, 0.2), np.sqrt(aerosol / _CLEAN_AIR)
    cloudy = slant * (fitted.cloud_error * clouds) ** 2 + others**2
    ghi = np.sqrt((fitted.clear_error * slant * haze) ** 2 + cloudy)
    beam = (fitted.cloud_beam_error * (1.02 - np.minimum(index, 1))) ** 2 * cloudy
    return np.minimum(ghi, 0.5), np.minimum(np.sqrt((fitted.clear_beam_error * slant * haze) ** 2 + beam), 0.5)
