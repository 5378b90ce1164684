"""What a network sees of ABI's bands, and the geometry that it must see them in."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heliocube._util import catalog
from heliocube._util.errors import InputError
from heliocube.abi import names
from heliocube.abi.calibration import Thermal
from heliocube.geometry import Grid, sun
from heliocube.geometry.grid import crs_name, parse_crs

# Stored in model files. Any change to `normalise` needs a new one, and the old kept.
NORMALISATION = "reflectance over the cosine of the zenith, at least 0.1; brightness temperature less 270 K, over 50 K"
# The bands that their correlations at the SURFRAD stations left in Chen (2024).
EIGHT = ("C01", "C03", "C04", "C05", "C06", "C07", "C09", "C11")
_LEAST_COSINE = 0.1
# In degrees. GOES-16 has stood at both 75° and 75.2°W.
_SAME_VIEW = 3.0
# In seconds: files that start within this are of one scan.
_SAME_SCAN = 20


def normalise(radiance: np.ndarray, bands: Sequence[str], seconds: np.ndarray, verticals: np.ndarray) -> np.ndarray:
    """(times, bands, y, x), in place. `seconds` are the scans' middles, and `verticals` (3, y, x) the cells'."""
    cosine = sun.cosine(sun.direction(seconds).astype(np.float32), verticals.reshape(3, -1).astype(np.float32))
    light = np.maximum(cosine, _LEAST_COSINE) / (sun.distance(seconds) ** 2 * np.pi).astype(np.float32)[:, None]
    for column, band in enumerate(map(catalog.band, bands)):
        image = radiance[:, column]
        if band.is_thermal:
            # Noise makes the coldest radiances negative.
            image[:] = (Thermal(*band.planck).from_radiance(np.maximum(image, 1e-5 * band.brightest)) - 270) / 50
        else:
            image /= light.reshape(image.shape) * np.float32(band.esun)
    return radiance


def starts_of(labels: np.ndarray) -> np.ndarray:
    """Of the scans with these names, as radiance.zarr holds them."""
    scans = (names.parse(label.decode()) for label in labels.ravel().tolist())
    return np.array([scan.start if scan else np.nan for scan in scans]).reshape(labels.shape)


def is_one_scan(starts: np.ndarray) -> np.ndarray:
    """For (times, bands). Where a file is missing, a coarse slot may have taken that band from another scan."""
    return np.ptp(starts, axis=1) < _SAME_SCAN


@dataclass(frozen=True)
class Geometry:
    """`crs` is "native" for the fixed grid. `resampling` is that of each band, and `longitude` the satellite's."""

    crs: str
    resolution: float
    resampling: Mapping[str, str]
    longitude: float

    @classmethod
    def of(cls, grid: Grid, resampling: Mapping[str, str], longitude: float = math.nan) -> "Geometry":
        return cls("native" if grid.satellite else grid.crs, grid.resolution, dict(resampling), longitude)

    def require(self, other: "Geometry", owner: Any) -> None:
        """Refuse other cells than these. What `other` does not know is taken to agree."""
        native = "native" in (self.crs, other.crs)
        same_crs = self.crs == other.crs if native else parse_crs(self.crs).equals(parse_crs(other.crs), True)
        changes = [] if same_crs else [f"region.crs: {crs_name(self.crs)}, not {crs_name(other.crs)}"]
        if not math.isclose(self.resolution, other.resolution, rel_tol=1e-3):
            changes.append(f"region.resolution: {self.resolution:.4g}, not {other.resolution:.4g}")
        changes += [
            f"satellite.resampling of {band}: {method}, not {other.resampling[band]}"
            for band, method in self.resampling.items()
            if other.resampling.get(band, method) != method
        ][:1]
        if abs(self.longitude - other.longitude) > _SAME_VIEW:
            changes.append(f"a satellite at {self.longitude:g}°, not {other.longitude:g}°")
        if changes:
            raise InputError(
                f"{owner} was trained with {'; '.join(changes)}. Use the same, or train a model for these."
            )
