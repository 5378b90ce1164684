"""The sun and the clear sky at moments, or over the intervals before them."""

from dataclasses import dataclass

import numpy as np

from heliocube._util.kernels import taken
from heliocube.clearsky import decomposition
from heliocube.clearsky.ineichen import SOLAR_CONSTANT
from heliocube.clearsky.models import Model, clear_fields
from heliocube.clearsky.site import Site
from heliocube.forecast.issued_sky import IssuedSky, base_model
from heliocube.geometry import sun
from heliocube.geometry.sun import orbit_factor

# Under a fainter clear sky, in W/m², an index says little.
LEAST_CLEAR = 10.0
LARGEST_INDEX = 2.0
# The mean over an interval is taken at so many moments.
_POINTS = 4


@dataclass(frozen=True)
class Sky:
    """Arrays are (time, cells).

    `position` and `middles` are of the middle of each interval; the clear sky is its mean.
    """

    site: Site
    middles: np.ndarray
    position: sun.Position
    ghi: np.ndarray
    dni: np.ndarray

    @classmethod
    def of(cls, site: Site, ends: np.ndarray, intervals: np.ndarray | int = 0, model: Model | None = None) -> "Sky":
        """Without a model, it is the site's own clear sky, as it was known when the forecast was issued."""
        gain = None
        if not model and isinstance(site.sky, IssuedSky):
            issued = site.sky.issue_of(ends)
            model, gain = site.sky.model(issued), site.sky.snow_gain(site, np.array([issued]))
        intervals = np.broadcast_to(intervals, ends.shape)
        means, count = np.flatnonzero(intervals), len(ends)
        middles = ends - intervals / 2
        moments = ends[means, None] - intervals[means, None] * (np.arange(_POINTS) + 0.5) / _POINTS
        times = np.append(middles, moments)
        _, position, ghi, dni = clear_fields(times, site, model or base_model(site.sky), warns=False)
        for flux in (ghi, dni):
            flux[means] = flux[count:].reshape(len(means), _POINTS, site.size).mean(axis=1)
        if gain is not None:
            ghi *= gain
        return cls(site, middles, taken(position, slice(count)), ghi[:count], dni[:count])

    def __getitem__(self, rows: np.ndarray) -> "Sky":
        return Sky(self.site, self.middles[rows], taken(self.position, rows), self.ghi[rows], self.dni[rows])

    @property
    def extraterrestrial(self) -> np.ndarray:
        return (orbit_factor(self.middles) * SOLAR_CONSTANT).astype(np.float32)[:, None]

    def clear(self, name: str) -> np.ndarray:
        """What a variable is held against. Diffuse light grows under cloud, so its measure is the global."""
        return self.dni if name == "dni" else self.ghi

    def index(self, values: np.ndarray, name: str = "ghi") -> np.ndarray:
        """NaN where the sun is too low to tell."""
        clear = self.clear(name)
        return np.clip(values / np.where(self.ghi > LEAST_CLEAR, clear, np.nan), 0, LARGEST_INDEX)

    def split(self, ghi: np.ndarray, dni: np.ndarray | None = None) -> dict[str, np.ndarray]:
        """Three components that close, with DNI by DISC where none is given."""
        orbit, apart = self.extraterrestrial / np.float32(SOLAR_CONSTANT), np.zeros(len(ghi) - 1, bool)
        derived = decomposition.Dirint(self.position, self.site.relative_pressure, orbit, apart, False).disc_of(ghi)
        dni = derived if dni is None else np.where(np.isnan(dni), derived, np.where(self.position.is_up, dni, 0))
        dni, dhi = decomposition.close(ghi, dni, self.position.cos_apparent_zenith)
        return {"ghi": ghi, "dni": dni, "dhi": dhi}
