"""Clear-sky models by name. Each prepares its terms for a scene, and then gives GHI and DNI for runs of cells."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from heliocube._util.errors import HeliocubeWarning
from heliocube._util.kernels import fused, taken
from heliocube.clearsky import climate, rest2
from heliocube.clearsky.ineichen import SOLAR_CONSTANT, Atmosphere, ineichen, slant
from heliocube.clearsky.scene import INPUTS, Scene, Source
from heliocube.clearsky.site import AUTO, Site
from heliocube.geometry import sun
from heliocube.geometry.slots import DAY, YEAR, year_fraction
from heliocube.geometry.sun import orbit_factor

T = TypeVar("T", bound=tuple)
# Clear-sky GHI and DNI in W/m², shape (times, cells); and those from the sun at a run of cells.
Fluxes = tuple[np.ndarray, np.ndarray]
Clear = Callable[[sun.Position, slice], Fluxes]
Formula = Callable[[Scene], Clear]

_WORTH_A_RUN = 300_000  # values
# Of any clear sky, at least this share of GHI is diffuse.
_LEAST_DIFFUSE = 0.03
# That of snow is of a landscape, with its trees and roads.
_SEA_ALBEDO, _SNOW_ALBEDO = 0.07, 0.6
# For the 21st of each month: apparent extraterrestrial irradiance, extinction, and diffuse light over the beam.
_ASHRAE = (
    (1230, 1215, 1186, 1136, 1104, 1088, 1085, 1107, 1151, 1192, 1221, 1233),
    (0.142, 0.144, 0.156, 0.180, 0.196, 0.205, 0.207, 0.201, 0.177, 0.160, 0.149, 0.142),
    (0.058, 0.060, 0.071, 0.097, 0.121, 0.134, 0.136, 0.122, 0.092, 0.073, 0.063, 0.057),
)
_ASHRAE_DAYS = np.array([20, 51, 79, 110, 140, 171, 201, 232, 263, 293, 324, 354])


def _by_state(scene: Scene, terms: T, formula: Callable[[sun.Position, T, slice], Fluxes]) -> Clear:
    """`terms` are over (states, cells). Where the states are few, they are not copied for each time."""

    def clear(position: sun.Position, cells: slice) -> Fluxes:
        if len(scene.seconds) * scene.site.size < _WORTH_A_RUN * len(scene.runs) or len(scene.runs) == 1:
            return formula(position, taken(terms, scene.at(cells)), cells)
        parts = [formula(taken(position, rows), taken(terms, (state, cells)), cells) for rows, state in scene.runs]
        ghi, dni = map(np.concatenate, zip(*parts, strict=True))
        return ghi, dni

    return clear


def ineichen_sky(scene: Scene) -> Clear:
    """DNI may have its own turbidity, and each may have a slope with air mass."""
    of_ghi, altitude = scene.input("turbidity"), scene.site.altitude
    of_dni = scene.input("turbidity_dni") if scene.has("turbidity_dni") else of_ghi
    if not scene.has("slope_ghi"):
        atmosphere = Atmosphere.of(altitude, of_ghi, scene.orbit, of_dni)
        return _by_state(scene, atmosphere, lambda position, air, _: ineichen(position, air))
    pairs = (of_ghi, scene.input("slope_ghi", 0)), (of_dni, scene.input("slope_dni", 0))

    def clear(position: sun.Position, cells: slice) -> Fluxes:
        at, along = scene.at(cells), slant(position.air_mass)
        ghi, dni = (np.maximum(turbidity[at] + slope[at] * along, 0) for turbidity, slope in pairs)
        return ineichen(position, Atmosphere.of(altitude[cells], ghi, scene.orbit[at[0]], dni))

    return clear


def consistent(position: sun.Position, ghi: np.ndarray, dni: np.ndarray) -> Fluxes:
    """For components that were modelled apart: zero by night, and a beam that fits into the GHI."""
    return _consistent(position, ghi.astype(np.float32, copy=False), dni.astype(np.float32, copy=False))


@fused
def _consistent(position: sun.Position, ghi: np.ndarray, dni: np.ndarray) -> Fluxes:
    ghi = np.maximum(ghi, 0) * position.is_up
    return ghi, np.clip(dni, 0, (1 - _LEAST_DIFFUSE) * ghi / cosine_of(position))


def beam_for(ghi: np.ndarray, usual: Fluxes) -> np.ndarray:
    """A model without a beam of its own keeps the share that it has in the `usual` GHI and DNI."""
    return ghi * usual[1] / np.maximum(usual[0], 1e-6)


def cosine_of(position: sun.Position) -> np.ndarray:
    """Of the apparent zenith, and safe to divide by."""
    return np.maximum(position.cos_apparent_zenith, 1e-4)


def beer_lambert(cosine: np.ndarray, top: np.ndarray, extinction: np.ndarray) -> np.ndarray:
    """The beam under a flat atmosphere."""
    return top * np.exp(-extinction / cosine)


def _haurwitz(scene: Scene) -> Clear:
    """Haurwitz (1945)."""
    usual = ineichen_sky(scene)

    def clear(position: sun.Position, cells: slice) -> Fluxes:
        cosine = cosine_of(position)
        ghi = cosine * beer_lambert(cosine, np.array(1098.0), np.array(0.059))
        return consistent(position, ghi, beam_for(ghi, usual(position, cells)))

    return clear


def _ashrae(scene: Scene) -> Clear:
    """The monthly table of ASHRAE's handbook until 2005. In the south, its air is that of half a year later."""
    seconds = scene.days[:, None] * DAY + np.where(scene.site.place[0] < 0, YEAR / 2, 0)
    top, extinction, diffuse = (
        np.interp(year_fraction(seconds), _ASHRAE_DAYS * DAY / YEAR, row, period=1) for row in _ASHRAE
    )
    top *= scene.orbit / orbit_factor(seconds)

    def clear(position: sun.Position, cells: slice) -> Fluxes:
        at, cosine = scene.at(cells), cosine_of(position)
        dni = beer_lambert(cosine, top[at], extinction[at])
        return consistent(position, dni * (cosine + diffuse[at]), dni)

    return clear


def _solis(scene: Scene) -> Clear:
    """The simplified Solis model of Ineichen (2008). Its inputs are held to the ranges that it was fitted on."""
    from pvlib.clearsky import simplified_solis

    aod700 = np.minimum(scene.input("aod") * (700 / 550) ** -scene.input("angstrom"), 0.45)
    water, top = np.clip(scene.input("water"), 0.2, 10), scene.orbit * SOLAR_CONSTANT

    def clear(position: sun.Position, cells: slice) -> Fluxes:
        at, elevation = scene.at(cells), sun.elevation(cosine_of(position))
        found = simplified_solis(elevation, aod700[at], water[at], scene.site.pressure[cells], top[at[0]])
        return consistent(position, found["ghi"], found["dni"])

    return clear


def _rest2(scene: Scene) -> Clear:
    return _rest2_of(scene, *(scene.input(name) for name in ("aod", "angstrom", "ozone", "water", "albedo")))


def auto_sky(scene: Scene) -> Clear:
    """REST2 with the user's inputs, else the weather's, else the climate's."""
    site, days = scene.site, scene.days
    # Some weather models have only smoke and dust, so theirs counts where it is more than the usual haze.
    aod = scene.input("aod", np.maximum(scene.of_weather("aod", 0), climate.aerosol_depth(site, days)))
    water = scene.input("water", scene.of_weather("water", climate.water(site, days)))
    return _rest2_of(scene, aod, scene.input("angstrom"), scene.input("ozone"), water, ground_albedo(scene))


def snow_cover(scene: Scene) -> np.ndarray:
    """As a fraction, over (states, cells). It is NaN where neither the user nor the weather says."""
    return scene.input("snow_cover", scene.of_weather("snow_cover", np.nan)) / 100


def ground_albedo(scene: Scene) -> np.ndarray:
    """That of the model "auto"."""
    bare = _SEA_ALBEDO + (INPUTS["albedo"].default - _SEA_ALBEDO) * scene.site.land_share
    return scene.input("albedo", bare + (_SNOW_ALBEDO - bare) * np.nan_to_num(snow_cover(scene)))


def _rest2_of(scene: Scene, *air: np.ndarray) -> Clear:
    terms = rest2.terms_of(scene.orbit, *(each.astype(np.float32, copy=False) for each in air))

    def clear(position: sun.Position, bands: tuple[rest2.Band, rest2.Band], cells: slice) -> Fluxes:
        return consistent(position, *rest2.rest2(position, scene.site.relative_pressure[cells], bands))

    return _by_state(scene, terms, clear)


def supplied_sky(scene: Scene) -> Clear:
    """Another source's clear sky, carried to these cells and times as its ratio to Ineichen-Perez."""
    usual = ineichen_sky(scene)
    of_ghi = scene.input("ghi_ratio", 1)
    of_dni = scene.input("dni_ratio", 1) if scene.has("dni_ratio") else of_ghi

    def clear(position: sun.Position, cells: slice) -> Fluxes:
        ghi, dni = usual(position, cells)
        return consistent(position, ghi * of_ghi[scene.at(cells)], dni * of_dni[scene.at(cells)])

    return clear


# Each model's formula, and the inputs that it takes.
MODELS: dict[str, tuple[Formula, tuple[str, ...]]] = {
    "ineichen": (ineichen_sky, ("turbidity",)),
    "haurwitz": (_haurwitz, ()),
    "ashrae": (_ashrae, ()),
    "solis": (_solis, ("aod", "angstrom", "water")),
    "rest2": (_rest2, ("aod", "angstrom", "ozone", "water", "albedo")),
    AUTO: (auto_sky, ("aod", "angstrom", "ozone", "water", "albedo", "snow_cover")),
}


@dataclass(frozen=True)
class Model:
    """A formula with its inputs. It can be sent to a worker."""

    formula: Formula = ineichen_sky
    inputs: Mapping[str, float | Source] = field(default_factory=dict)

    def prepare(self, site: Site, seconds: np.ndarray) -> tuple[Clear, Scene]:
        scene = Scene(site, seconds, self.inputs)
        return self.formula(scene), scene

    def given(self, **inputs: float | Source) -> "Model":
        return replace(self, inputs={**self.inputs, **inputs})

    def during(self, first: float, last: float) -> "Model":
        """With only that part of its fields, so that a task carries little."""
        return self.given(
            **{name: each.during(first, last) for name, each in self.inputs.items() if hasattr(each, "during")}
        )


DEFAULT = Model()


def clear_fields(
    seconds: np.ndarray, site: Site, model: Model = DEFAULT, warns: bool = True
) -> tuple[np.ndarray, sun.Position, np.ndarray, np.ndarray]:
    cos_zenith = sun.cosine(sun.direction(seconds).astype(np.float32), site.vertical)
    cos_zenith[:, site.off_earth] = np.nan
    position = sun.position(cos_zenith, site.relative_pressure)
    clear, scene = model.prepare(site, seconds)
    if warns and (unknown := scene.fell_back(slice(None))) is not None and (unknown & position.is_up).any():
        message = "The chosen clear sky lacks some of the times or places. The default stands in there."
        warnings.warn(message, HeliocubeWarning, 2)
    return cos_zenith, position, *clear(position, slice(None))
