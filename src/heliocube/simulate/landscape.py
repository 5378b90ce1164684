"""The layered earth with seasons and with ground that passes for cloud: salt flats, snow, and the sun's glint at sea.

Its forests and salt flats lie where the seed puts them, so no map of the real earth knows them. Snow falls from the
fronts where the air freezes, and melts by degree-days. Its albedo follows from the absorption of ice and the size of
its grains, which grow with age (Bohren and Barkstrom 1974).
"""

import numpy as np

from heliocube._util.catalog import Band
from heliocube.clearsky import maps
from heliocube.geometry.slots import DAY, YEAR
from heliocube.simulate.layers import LAPSE, LayeredWorld
from heliocube.simulate.world import FRONT_PERIOD, World, fractal, sample

# For each reflective band: the reflectance of soil, forest, salt and water, and the absorption of ice in a millimetre.
_SPECTRA = {
    "C01": (0.11, 0.03, 0.5, 0.04, 2e-5),
    "C02": (0.19, 0.04, 0.56, 0.02, 3e-4),
    "C03": (0.29, 0.3, 0.6, 0.01, 3e-3),
    "C04": (0.33, 0.2, 0.5, 0.005, 0.15),
    "C05": (0.37, 0.15, 0.45, 0.005, 1.9),
    "C06": (0.3, 0.06, 0.3, 0.005, 1.3),
}
_MELTING = 273.15
# In mm of water: what a front drops, what a kelvin of thaw melts in a day, and what hides most of the ground.
_SNOWFALL, _MELT, _COVERING = 12.0, 3.0, 4.0
_SNOWING_SECONDS, _FRONTS = DAY / 2, 4


class Landscape(LayeredWorld):
    def __init__(self, seed: int, latitude: np.ndarray, longitude: np.ndarray, satellite: float = -137.0) -> None:
        super().__init__(seed, latitude, longitude, satellite)
        dryness = sample(fractal(np.random.default_rng([seed, 2]), 2), self._north * 2, self._east * 2)
        self._land = maps.land_share(latitude, longitude)
        self.forest = np.clip(-2 * dryness - 0.8, 0, 1) * self._land
        self.salt = np.clip(8 * (dryness - 1.1), 0, 1) * self._land

    def snow_cover(self, seconds: np.ndarray | float) -> np.ndarray:
        """From 0 to 1."""
        water: np.ndarray | float = 0.0
        last = self._since_front(seconds)
        for earlier in reversed(range(_FRONTS)):
            age, lasted = last + earlier * FRONT_PERIOD, last if earlier == 0 else FRONT_PERIOD
            start = seconds - age
            fall = _SNOWFALL * np.clip((_MELTING + 1 - self._air_kelvin(start + _SNOWING_SECONDS / 2)) / 2, 0, 1)
            # The sun takes a little even in frost.
            thaw = np.maximum(self._air_kelvin(start + FRONT_PERIOD * 0.6) - _MELTING, 0.1)
            melted = _MELT * thaw * np.maximum(lasted - _SNOWING_SECONDS, 0) / DAY
            water = np.maximum(water + fall * np.minimum(lasted / _SNOWING_SECONDS, 1) - melted, 0)
        return self._land * -np.expm1(-np.asarray(water) / _COVERING)

    def _since_front(self, seconds: np.ndarray | float) -> np.ndarray:
        """Seconds since it last began to snow or rain, which is when the front's cloud is about to be thickest."""
        return np.asarray(seconds - FRONT_PERIOD / 4 + _SNOWING_SECONDS / 2) % FRONT_PERIOD

    def _sea_level_kelvin(self, seconds: np.ndarray | float) -> np.ndarray:
        winter = np.cos(2 * np.pi * (np.asarray(seconds) - 15 * DAY) / YEAR) * np.sign(self._latitude)
        spell = 5 * np.sin(2 * np.pi * np.asarray(seconds) / (11 * DAY))
        return 302 - 0.01 * self._latitude**2 - 0.26 * abs(self._latitude) * winter * self._land + spell

    def _air_kelvin(self, seconds: np.ndarray | float) -> np.ndarray:
        return self._sea_level_kelvin(seconds) - LAPSE * self.altitude / 1000

    def _ground_kelvin(self, seconds: float) -> np.ndarray:
        air = self._air_kelvin(seconds)
        bare = air + 12 * (self._land - 0.7 * self.forest) * self._noon_warmth(seconds)
        return bare + self.snow_cover(seconds) * (np.minimum(air, _MELTING) - bare)

    def _albedo_in(self, seconds: np.ndarray | float, band: str) -> np.ndarray:
        soil, forest, salt, water, absorption = _SPECTRA[band]
        soil = soil * np.maximum(self._albedo, 0.05) / 0.11 if band == "C01" else soil
        bare = soil * (self._land - self.forest - self.salt) + forest * self.forest + salt * self.salt
        bare = bare + water * (1 - self._land)
        grain_mm = 0.1 + 0.05 * self._since_front(seconds) / DAY
        snow = 0.92 * np.exp(-4.5 * np.sqrt(absorption * grain_mm))
        # Crowns, stubble and rocks stand out of it.
        return bare + self.snow_cover(seconds) * (0.85 - 0.5 * self.forest) * (snow - bare)

    def _mean_albedo(self, seconds: np.ndarray | float) -> np.ndarray:
        return 0.5 * self._albedo_in(seconds, "C02") + 0.35 * self._albedo_in(seconds, "C03") + 0.03

    def _ground(self, seconds: float, band: Band, cos_sun: np.ndarray) -> np.ndarray:
        return np.minimum(self._albedo_in(seconds, band.name) + self._glint(seconds) * (1 - self._land), 0.95)

    def _glint(self, seconds: float) -> np.ndarray:
        """A lobe around the sun's mirror image."""
        (east, north), (view_east, view_north) = self._to_sun(seconds), self._to_satellite
        lengths = np.sqrt((1 + east**2 + north**2) * (1 + view_east**2 + view_north**2))
        from_mirror = np.arccos(np.clip((1 - east * view_east - north * view_north) / lengths, -1, 1))
        return 0.15 * lengths * np.exp(-((from_mirror / np.radians(20)) ** 2))


def world_of(
    seed: int, latitude: np.ndarray, longitude: np.ndarray, layered: bool, landscape: bool, satellite: float = -137.0
) -> World:
    if landscape or layered:
        return (Landscape if landscape else LayeredWorld)(seed, latitude, longitude, satellite)
    return World(seed, latitude, longitude)
