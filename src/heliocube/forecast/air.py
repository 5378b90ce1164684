"""The clear sky's daily inputs from the weather, as they were known when a forecast was issued."""

import abc
import functools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from heliocube.clearsky.from_weather import ForAuto, FromWeather, daytime_means
from heliocube.clearsky.known import as_known
from heliocube.clearsky.learned.turbidity import FLAG
from heliocube.clearsky.scene import Source
from heliocube.clearsky.site import Site
from heliocube.clearsky.supplied import Supplied
from heliocube.forecast import series
from heliocube.forecast.run_tables import Runs
from heliocube.geometry import Grid
from heliocube.geometry.slots import DAY, HOUR, SECONDS_PER_DEGREE

# Steps this near to a day's noon bear on it.
REACH = DAY / 2 + series.LONGEST_GAP
# For so many days, the last one that has weather stands for those that have none.
_DAYS_HELD = 2
Fields = dict[str, np.ndarray]


def solar_offset(verticals: np.ndarray) -> int:
    """By how many seconds the sun's time in the middle of some places is ahead of UTC. Days begin at its midnight."""
    centre = np.nanmean(verticals, axis=1)
    return round(np.degrees(np.arctan2(centre[1], centre[0])) * SECONDS_PER_DEGREE / 60) * 60


def hours_of(noon: int) -> np.ndarray:
    """The times at which a day's weather is taken."""
    return (noon - DAY // 2) // HOUR * HOUR + np.arange(HOUR // 2, DAY, HOUR)


def runs_for(runs: Runs, noon: int, looks_ahead: bool) -> np.ndarray:
    """The first run that may bear on a day, and the one after the last."""
    latest = noon + REACH if looks_ahead else noon - DAY // 2
    return np.searchsorted(runs.references, [noon - REACH - runs.steps[-1], latest + 1])


@dataclass(frozen=True, eq=False)
class Air(abc.ABC):
    """`offset` is the `solar_offset`, by which days are counted. A subclass says which runs a day may take."""

    runs: Runs
    offset: int

    @abc.abstractmethod
    def count(self, issued: np.ndarray | float) -> np.ndarray:
        """How many runs were known."""

    @abc.abstractmethod
    def cells_of(self, site: Site) -> np.ndarray:
        """The numbers of a site's cells in the runs."""

    @abc.abstractmethod
    def _runs_used(self, day: int, issued: float) -> range: ...

    @abc.abstractmethod
    def _sources_of(self, day: int, issued: float) -> list[tuple[int, bool]]:
        """The days whose weather may serve for a day, the best first, each with `holds_ends` of `_daytime_means`."""

    def during(self, first: float, last: float) -> Self:
        """For forecasts that are issued between these times, so that a task carries small tables."""
        return replace(self, runs=self.runs.started_between(first, last))

    def day_of(self, seconds: np.ndarray | float) -> np.ndarray:
        return np.floor_divide(np.add(seconds, self.offset), DAY).astype(int)

    def inputs(self, derive: FromWeather | ForAuto, issued: float) -> dict[str, Source]:
        """For `Model.given`. Where the climatology stands in, they are NaN."""
        of_day = functools.cache(functools.partial(self._inputs_of_day, derive, issued))

        def source(name: str, site: Site, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            days, states = np.unique(self.day_of(seconds), return_inverse=True)
            found = [of_day(site, day) for day in days.tolist()]
            return np.array([np.where(each.get(FLAG, False), np.nan, each[name]) for each in found], np.float32), states

        return {key: functools.partial(source, name) for key, name in derive.inputs.items()}

    def _inputs_of_day(self, derive: FromWeather | ForAuto, issued: float, site: Site, day: int) -> Fields:
        if isinstance(derive, FromWeather) and isinstance(derive.aod, Supplied):
            derive = replace(derive, aod=as_known(derive.aod, issued))
        means: Fields = {}
        for other, holds_ends in self._sources_of(day, issued):
            used = self._runs_used(other, issued)
            found = site.kept(_daytime_means, self, derive.uses, self._noon(other), used, holds_ends)
            means = {name: np.where(np.isnan(own := means.get(name, each)), each, own) for name, each in found.items()}
            if not np.isnan([means[name] for name in derive.needs]).any():
                break
        hours = hours_of(self._noon(day))
        return derive({name: np.tile(each, (len(hours), 1)) for name, each in means.items()}, hours, site)

    def _noon(self, day: int) -> int:
        return day * DAY + DAY // 2 - self.offset


@dataclass(frozen=True, eq=False)
class AirOfRun(Air):
    """For a day-ahead forecast, which takes only its own run. `cells` are those that will be asked for."""

    cells: np.ndarray | None = None

    def count(self, issued: np.ndarray | float) -> np.ndarray:
        return self.runs.count_published(issued, 0)

    def cells_of(self, site: Site) -> np.ndarray:
        assert self.cells is not None
        return np.asarray(self.cells)

    def _runs_used(self, day: int, issued: float) -> range:
        count = int(self.count(issued))
        return range(max(count - 1, 0), count)

    def _sources_of(self, day: int, issued: float) -> list[tuple[int, bool]]:
        # A short run may cover no day at all.
        return [*_with_days_before(day), (day, True)]


@dataclass(frozen=True, eq=False)
class PublishedAir(Air):
    """For an intra-day forecast: what atmosphere.zarr would have held with the runs that were published.

    A run is published `delay` seconds after its start. Without `takes_same_day`, a day has only those that began
    before it.
    """

    grid: Grid
    delay: float
    takes_same_day: bool

    def count(self, issued: np.ndarray | float) -> np.ndarray:
        return self.runs.count_published(issued, self.delay)

    def cells_of(self, site: Site) -> np.ndarray:
        return np.asarray(np.ravel_multi_index(cells_in(self.grid, site), self.runs.shape))

    def _runs_used(self, day: int, issued: float) -> range:
        ends = runs_for(self.runs, self._noon(day), self.takes_same_day)
        return range(*ends.clip(max=int(self.count(issued))).tolist())

    def _sources_of(self, day: int, issued: float) -> list[tuple[int, bool]]:
        # A day that has begun is as the pipeline has it, with the defaults where it has no weather.
        return [(day, False)] if day <= self.day_of(issued) else _with_days_before(day)

    def during(self, first: float, last: float) -> Self:
        return super().during(first - ((_DAYS_HELD + 1) * DAY + REACH + self.runs.steps[-1]), last)


def _with_days_before(day: int) -> list[tuple[int, bool]]:
    return [(day - back, False) for back in range(_DAYS_HELD + 1)]


def _daytime_means(site: Site, air: Air, names: tuple[str, ...], noon: int, used: range, holds_ends: bool) -> Fields:
    """From the runs that are `used`. With `holds_ends`, their first and last steps stand for the hours beyond them."""
    runs, hours = air.runs.part(used.start, used.stop), hours_of(noon)
    valid = series.newest(runs, names[0])[0]
    times = hours.clip(valid[0], valid[-1]) if holds_ends and valid.size else hours
    return daytime_means(series.best(runs, names, times, air.cells_of(site), site), hours, site)


def cells_in(grid: Grid, site: Site) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of a site's cells. Beyond the grid, its edge stands in."""
    across, down = np.floor(grid.offsets(*site.place)).astype(int)
    return down.clip(0, grid.shape[0] - 1), across.clip(0, grid.shape[1] - 1)
