"""The times and cells at which a clear-sky model is wanted, and the state of the air there."""

import functools
import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from heliocube.clearsky.site import TURBIDITY_RANGE, Site
from heliocube.geometry.slots import DAY
from heliocube.geometry.sun import orbit_factor

# Given cells and times, it returns values of shape (states, cells), NaN where unknown, and the state of each time.
Source = Callable[[Site, np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Input:
    """`names` are those by which a file may hold it. `units` gives the factor to ours, which comes first."""

    default: float
    lowest: float
    highest: float
    names: tuple[str, ...]
    units: Mapping[str, float]

    @property
    def range_in_words(self) -> str:
        return f"{self.lowest:g} to {self.highest:g} {next(iter(self.units), '')}".strip()


_AOD = ("aod", "aod550", "totexttau", "od550aer", "atmosphere_optical_thickness_due_to_ambient_aerosol_particles")
_OZONE = (
    *("ozone", "to3", "tco3", "gtco3", "toz", "tozne", "atmosphere_mass_content_of_ozone"),
    "equivalent_thickness_at_stp_of_atmosphere_ozone_content",
)
_WATER = (
    *("precipitable_water", "water", "tqv", "tcwv", "prw", "pwat", "pr_wtr"),
    *("atmosphere_mass_content_of_water_vapor", "lwe_thickness_of_atmosphere_mass_content_of_water_vapor"),
)
INPUTS = {
    "turbidity": Input(np.nan, *TURBIDITY_RANGE, ("turbidity_ghi", "linke_turbidity", "turbidity"), {}),
    "aod": Input(0.1, 0, 3, _AOD, {}),
    "angstrom": Input(
        1.3, 0, 2.5, ("angstrom", "alpha", "totangstr", "angstrom_exponent_of_ambient_aerosol_in_air"), {}
    ),
    "ozone": Input(0.3, 0.05, 0.6, _OZONE, {"atm-cm": 1, "DU": 1e-3, "kg m-2": 46.7}),
    "water": Input(1.4, 0, 13, _WATER, {"cm": 1, "kg m-2": 0.1}),
    "albedo": Input(0.2, 0, 1, ("albedo", "surface_albedo", "fal", "al"), {"fraction": 1}),
    "snow_cover": Input(
        0, 0, 100, ("snow_cover", "snowc", "snc", "frsno", "surface_snow_area_fraction"), {"%": 1, "1": 100}
    ),
}
# An input whose name starts so comes from a weather model, and yields to the user's. It may lack without a flag.
OF_WEATHER = "weather's "

# What a trained turbidity model gives, by the name of the input that each becomes.
LEARNED = {"turbidity": "turbidity_ghi"} | {name: name for name in ("turbidity_dni", "slope_ghi", "slope_dni")}


class Scene:
    """Times of one day that share all inputs are one state, so that a model works out its terms once for each."""

    def __init__(self, site: Site, seconds: np.ndarray, inputs: Mapping[str, float | Source]) -> None:
        self.site, self.seconds, self._inputs = site, seconds, inputs
        sampled = {name: source(site, seconds) for name, source in inputs.items() if callable(source)}
        keys = np.stack([seconds // DAY, *(state for _, state in sampled.values())]).astype(np.int64)
        _, first, rows = np.unique(keys, axis=1, return_index=True, return_inverse=True)
        self._rows = rows.ravel() if len(first) > 1 else slice(1)
        self._fields = {name: values[state[first]] for name, (values, state) in sampled.items()}
        self.days = keys[0, first]
        self.orbit = orbit_factor(self.days * DAY).astype(np.float32)[:, None]
        self._unknown = np.zeros((len(first), site.size), bool)
        for name, values in self._fields.items():
            self._unknown |= np.isnan(values) & (not name.startswith(OF_WEATHER))

    def has(self, name: str) -> bool:
        return name in self._inputs

    def input(self, name: str, default: np.ndarray | float | None = None) -> np.ndarray:
        """Shape (states, cells). Where a field is unknown, the default stands in; for turbidity, the site's."""
        given = self._fields.get(name, self._inputs.get(name, np.nan))
        values = np.broadcast_to(np.asarray(given, np.float32), self._unknown.shape)
        if name in self._inputs and not np.isnan(values).any():
            return values
        if name.startswith("turbidity"):
            return np.where(np.isnan(values), self.site.turbidity(self.days), values)
        return np.where(
            np.isnan(values), np.asarray(INPUTS[name].default if default is None else default, np.float32), values
        )

    def of_weather(self, name: str, default: np.ndarray | float) -> np.ndarray:
        return self.input(OF_WEATHER + name, default)

    def at(self, cells: slice) -> tuple[np.ndarray | slice, slice]:
        """An index that turns (states, all cells) into what broadcasts to (times, these cells)."""
        return self._rows, cells

    @functools.cached_property
    def runs(self) -> list[tuple[slice, slice]]:
        """Each unbroken run of times that have one state, and that state."""
        if isinstance(self._rows, slice):
            return [(slice(None), self._rows)]
        edges = [*np.flatnonzero(np.diff(self._rows, prepend=-1)).tolist(), len(self._rows)]
        return [(slice(a, b), slice(self._rows[a], self._rows[a] + 1)) for a, b in itertools.pairwise(edges)]

    def fall_back(self, states: np.ndarray) -> None:
        """For a model to say that it uses the default in these."""
        self._unknown[states] = True

    def fell_back(self, cells: slice) -> np.ndarray | None:
        return self._unknown[self.at(cells)] if self._unknown[:, cells].any() else None
