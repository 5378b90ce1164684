"""The weather model's view of the next hours, from the runs that were out at an issue time."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from heliocube._util import catalog
from heliocube._util.errors import InputError
from heliocube.clearsky.site import Site
from heliocube.cube import Cube, locating, weather
from heliocube.engine.fingerprints import fingerprint
from heliocube.forecast import runs, series
from heliocube.forecast.issued_sky import IssuedSky, as_issued
from heliocube.geometry.slots import HOUR

# In hours, for a model that the catalog does not know.
_USUAL_DELAY = 4.0


@dataclass(frozen=True)
class Published:
    """A run counts as out `delay` seconds after its reference time. `revisions` are the runs' fingerprints."""

    cube: Cube
    held: runs.Runs
    delay: float
    revisions: np.ndarray

    @classmethod
    def beside(cls, irradiance: Cube | None, delay_hours: float | None, for_ghi: bool = False) -> "Published | None":
        """The weather of a cube's output. With `for_ghi`, its day-ahead forecast if there is one."""
        if delay_hours is not None and not 0 <= delay_hours <= 48:
            raise InputError(f"A delay of {delay_hours} hours is not possible. Give 0 to 48.")
        cube = irradiance and Cube.open(locating.output_of(irradiance) / weather.WEATHER_CUBE)
        if not (irradiance and cube and cube.grid == irradiance.grid):
            return None
        entry = catalog.entries("models").get(json.loads(cube.attrs["model"]).get("name"), {})
        delay = HOUR * (entry.get("delay", _USUAL_DELAY) if delay_hours is None else delay_hours)
        if for_ghi:
            choices = (Cube.open(locating.output_of(cube) / weather.DAY_AHEAD_CUBE), cube)
            cube = next((each for each in choices if each and "ghi" in each.variables), None)
        return cls(cube, runs.of_cube(cube), delay, cube.load("revision").sum(axis=1)) if cube else None

    def count(self, issued: np.ndarray | float) -> np.ndarray:
        """How many runs were out."""
        return self.held.count_published(issued, self.delay)

    def fingerprint(self) -> int:
        return fingerprint(self.cube.attrs["depends_on"], self.delay, self.held.references, self.revisions)

    def at(self, issued: float, until: float | None = None) -> "Published":
        """Only the runs that were out then, or by a later time, and that can reach so far."""
        first = np.searchsorted(self.held.references + self.held.steps[-1] + series.LONGEST_GAP, issued)
        stop = max(int(first), int(self.count(issued if until is None else until)))
        return replace(self, held=self.held.part(int(first), stop), revisions=self.revisions[first:stop])

    def values(self, names: Sequence[str], times: np.ndarray, cells: np.ndarray, site: Site) -> dict[str, np.ndarray]:
        """Irradiance runs between the steps as the site's clear sky does."""
        site = as_issued(site, site.sky.issue_of(times)) if isinstance(site.sky, IssuedSky) else site
        return series.best(self.held, names, times, cells, site)
