"""Blue Skies (Palani et al. 2017): two base models, the learners that vary their parameters, and the trained model."""

import itertools
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heliocube.clearsky import models
from heliocube.clearsky.ineichen import SOLAR_CONSTANT, Atmosphere, beam, ineichen, relative_pressure
from heliocube.clearsky.learned.summary import describe
from heliocube.clearsky.scene import Scene
from heliocube.clearsky.site import Site
from heliocube.geometry import sun
from heliocube.geometry.slots import DAY, SECONDS_PER_DEGREE, months_of, year_fraction
from heliocube.geometry.sun import orbit_factor
from heliocube.learn import files

KIND = "clearsky"
# What each learner's parameters vary with.
LEARNERS = {
    "basic": (),
    "seasonal": ("season",),
    "hourly": ("hour",),
    "azimuthal": ("azimuth",),
    "seasonal-hourly": ("season", "hour"),
    "seasonal-azimuthal": ("season", "azimuth"),
}
# Where a fit starts: clearness number, extinction and diffuse share; or Linke turbidity.
STARTS: dict[str, dict[str, tuple[float, ...]]] = {
    "beer-lambert": {"ghi": (0.85, 0.15, 0.1), "dni": (0.85, 0.2)},
    "ineichen": {"ghi": (3.0,), "dni": (3.0,)},
}
_KNOTS = {"hour": 24, "azimuth": 18}
# The first season is centred on the middle of January.
_FIRST_SEASON = 0.04
_USUAL_TURBIDITY = 3.0


@dataclass(frozen=True)
class Geometry:
    """Arrays broadcast to (times, cells)."""

    position: sun.Position
    orbit: np.ndarray
    altitude: np.ndarray


def base_model(base: str, flux: str, parameters: Sequence[np.ndarray], at: Geometry) -> np.ndarray:
    """Eq. 4 and 8 of the paper, or Ineichen-Perez."""
    if base == "ineichen":
        if flux == "dni":
            return beam(parameters[0], at.position.air_mass, at.altitude, at.orbit)
        return ineichen(at.position, Atmosphere.of(at.altitude, parameters[0], at.orbit))[0]
    cosine = models.cosine_of(at.position)
    dni = models.beer_lambert(cosine, SOLAR_CONSTANT * at.orbit * parameters[0], np.maximum(parameters[1], 0))
    return dni * (cosine + parameters[2]) if flux == "ghi" else dni


def shape_of(learner: str, seasons: int) -> tuple[int, ...]:
    return tuple(_KNOTS.get(name, seasons) for name in LEARNERS[learner])


def corners(
    learner: str, seasons: int, site: Site, seconds: np.ndarray, cells: slice = slice(None)
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The numbers of the knots around each time and cell, and their weights.

    Parameters run linearly between the middles of the paper's bins, whose edges would be seams on a map.
    """
    latitude, longitude = (each[cells] for each in site.place)
    cycles = {
        "season": lambda: year_fraction(seconds)[:, None] - _FIRST_SEASON,
        "hour": lambda: (seconds[:, None] % DAY + longitude * SECONDS_PER_DEGREE) / DAY - 0.5 / 24,
        "azimuth": lambda: sun.azimuth(sun.direction(seconds), latitude, longitude) / 360,
    }
    shape, sides = shape_of(learner, seasons), []
    for name, count in zip(LEARNERS[learner], shape, strict=True):
        lower, share = np.divmod(cycles[name]() * count, 1)
        sides.append([(lower.astype(int) % count, 1 - share), ((lower.astype(int) + 1) % count, share)])
    for corner in itertools.product(*sides):
        number, weight = np.zeros((len(seconds), 1), int), np.ones((len(seconds), 1))
        for (own, share), count in zip(corner, shape, strict=True):
            number, weight = number * count + own, weight * share
        yield number, weight


@dataclass(frozen=True)
class BlueSkies:
    """A clear-sky model of one station, as `train_blue_skies` gives it. Printing it shows its scores.

    Attributes
    ----------
    parameters
        A table with the shape (parameters, knots) for `ghi`, and one for `dni` if that was measured.
    about
        What the model records of its training, such as its `learner`, its `stations` and its `scores`.
    """

    parameters: dict[str, np.ndarray]
    about: dict[str, Any]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file, for `load_model` or for a pipeline's `clearsky.model`.

        Parameters
        ----------
        path
            The file to write. An existing one is replaced only if it is a model file of heliocube's.
        """
        files.save(path, KIND, self.about, self.parameters)

    def prepare(self, scene: Scene) -> models.Clear:
        """Ineichen-Perez carries the base model from the station's altitude to each cell's.

        It stands in for the months that are not next to one of the training.
        """
        about, site = self.about, scene.site
        orbit, usual = orbit_factor(scene.seconds)[:, None], models.ineichen_sky(scene)
        home = np.array([about["stations"][0]["altitude"]], np.float32)

        is_unseen = ~np.isin(months_of(scene.days), (np.add.outer(about["months"], [-2, -1, 0]) % 12 + 1))
        scene.fall_back(is_unseen)

        def clear(position: sun.Position, cells: slice) -> tuple[np.ndarray, np.ndarray]:
            knots = list(corners(about["learner"], about["seasons"], site, scene.seconds, cells))
            at, found = Geometry(position, orbit, site.altitude[cells]), {}
            for flux, table in self.parameters.items():
                parameters = [sum(row[number] * weight for number, weight in knots) for row in table]
                found[flux] = base_model(about["base"], flux, parameters, at)  # type: ignore[arg-type]
                if about["base"] != "ineichen":
                    found[flux] *= _lift(flux, at, home)
            dni = found["dni"] if "dni" in found else models.beam_for(found["ghi"], usual(position, cells))
            ghi, dni = models.consistent(position, found["ghi"], dni)
            if is_unseen.any():
                ghi, dni = np.where(is_unseen[scene.at(cells)[0], None], usual(position, cells), (ghi, dni))
            return ghi, dni

        return clear

    def __str__(self) -> str:
        about = self.about
        fluxes = " and ".join(flux.upper() for flux in self.parameters)
        seasons = f", with {about['seasons']} seasons" if "season" in about["learner"] else ""
        rows = {"Model": f"Blue Skies for {fluxes}: {about['base']}, {about['learner']}{seasons}"}
        if len(about["months"]) < 12:
            rows["Months"] = f"{', '.join(map(str, about['months']))}; beyond those next to them, the default stands in"
        return describe(about, rows)


def _lift(flux: str, at: Geometry, home: np.ndarray) -> np.ndarray:
    thicker = at.position._replace(
        air_mass=at.position.air_mass * relative_pressure(home) / relative_pressure(at.altitude)
    )
    here, there = (
        base_model("ineichen", flux, [np.array(_USUAL_TURBIDITY, np.float32)], each)
        for each in (at, Geometry(thicker, at.orbit, home))
    )
    return here / np.maximum(there, 1e-6)
