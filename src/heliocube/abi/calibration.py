"""Between radiance, reflectance factor and brightness temperature, as the GOES-R user's guide defines them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


@dataclass(frozen=True)
class Reflective:
    """kappa0 is π d² / esun. The reflectance factor is not divided by the cosine of the zenith angle."""

    kappa0: float

    def from_radiance(self, radiance: np.ndarray) -> np.ndarray:
        return radiance * self.kappa0

    def to_radiance(self, reflectance: np.ndarray) -> np.ndarray:
        return reflectance / self.kappa0


class Thermal(NamedTuple):
    """Planck's law with a correction for the width of the band."""

    fk1: float
    fk2: float
    bc1: float
    bc2: float

    def from_radiance(self, radiance: np.ndarray) -> np.ndarray:
        return brightness_temperature(radiance, self)

    def to_radiance(self, kelvin: np.ndarray) -> np.ndarray:
        return emission(kelvin, self)


def brightness_temperature(radiance: np.ndarray, band: Thermal) -> np.ndarray:
    # Noise makes the coldest radiances negative, and no temperature belongs to those.
    positive = np.where(radiance > 0, radiance, np.nan)
    return (band.fk2 / np.log1p(band.fk1 / positive) - band.bc1) / band.bc2


def emission(kelvin: np.ndarray, band: Thermal) -> np.ndarray:
    return band.fk1 / np.expm1(band.fk2 / (band.bc1 + band.bc2 * kelvin))
