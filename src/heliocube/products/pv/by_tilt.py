"""by_tilt.zarr: each month's sums on the tracker and on a few tilts, from the slots of irradiance.zarr.

The best tilt changes with every new day. With these sums, earlier months need not be read again when it does. A tilt
that the user gives has a cube of its own, given_tilt.zarr, so that it is exact and leaves the other as it is.
"""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from heliocube._util.kernels import taken
from heliocube.clearsky.site import ClearSky, Site
from heliocube.clearsky.transposition import ground_of
from heliocube.cube import Array, Folder
from heliocube.engine.fingerprints import fingerprint
from heliocube.forecast import runs, series
from heliocube.geometry import Box, Grid, sun
from heliocube.geometry.scans import strips
from heliocube.geometry.slots import DAY, SECONDS_PER_DEGREE
from heliocube.products.bridging import BORROWING_DAYS
from heliocube.products.pv import layers, sums
from heliocube.products.pv.days import ESTIMATES, Days, SunPath
from heliocube.products.pv.surroundings import Surroundings
from heliocube.products.pv.system import System
from heliocube.products.pv.tilts import TILTS
from heliocube.products.resource.totals import Totals
from heliocube.products.stored import CLEAR_SKY, Stretch, Timeline

# Under a lower sun, in degrees, a cell is dark whenever its scan saw it.
_DARK = -4.0
# A small tile takes several days at once, or it would spend its time in Python.
_VALUES_AT_ONCE = 1_000_000


class ByTilt(Totals):
    def __init__(self, around: Surroundings, folder: Folder, system: System, tilt: float | None) -> None:
        super().__init__(irradiance := around.irradiance, folder, "monthly", 0)
        self.name, self.title, self.around, self.system = "Yield", "PV yield, by month and tilt", around, system
        name = "by_tilt.zarr" if tilt is None else "given_tilt.zarr"
        self._tilts: np.ndarray = TILTS if tilt is None else np.array([tilt])
        self.cube, self.tilt = layers.with_layers(self.cube, name, layers.by_tilt(), len(self._tilts)), tilt
        self.sources, self._sky = [irradiance, *filter(None, [around.weather])], ClearSky(around.elevation)
        self._timeline = Timeline(irradiance)
        self.cost = 30 * self._timeline.axis.per_day

    def attrs(self) -> dict[str, Any]:
        return super().attrs() | {"source": self.around.source}

    def axes(self) -> dict[str, np.ndarray]:
        return super().axes() | {layers.LEAN.name: self._tilts}

    def settings(self) -> dict[str, Any]:
        weather = self.around.weather and fingerprint(self.around.weather.attrs["depends_on"], self.around.names)
        return super().settings() | asdict(self.system) | {"weather": weather, "tilt": self.tilt}

    def discard(self) -> None:
        """No map is drawn from this cube."""

    def inputs(self) -> np.ndarray:
        slots = self._timeline.revisions()
        weather = self.around.weather.load("revision") if self.around.weather else np.zeros(0)
        found = []
        for days in map(self._days, range(len(self.spans))):
            own = self._reach(days, 0)
            lacks_slots = own.start == 0 or own.stop >= len(slots) or not self._timeline.is_ready[own].all()
            read = self._reach(days, BORROWING_DAYS) if lacks_slots else own
            found.append(fingerprint(days, slots[read], weather[self._runs(days)]) | 1)
        return np.array(found, np.uint64)

    def _days(self, row: int) -> np.ndarray:
        return np.arange(max(self.spans[row].first, self.first), min(self.spans[row].stop, self.stop))

    def _reach(self, days: np.ndarray, margin: int) -> slice:
        """The slots of these local days, wherever on the earth, and of so many more."""
        axis, edges = self._timeline.axis, np.array([days[0] - 1 - margin, days[-1] + 2 + margin]) * DAY
        return slice(*np.maximum((edges - axis.start) // axis.step, 0).tolist())

    def _runs(self, days: np.ndarray) -> slice:
        if not (held := self.around.held):
            return slice(0)
        reach = (days[0] - 2) * DAY - held.steps[-1], (days[-1] + 3) * DAY
        return slice(*np.searchsorted(held.references, reach).tolist())

    def task(self, row: int, tile: Box) -> "SumMonth":
        days, held = self._days(row), self.around.held
        near, chosen = self._reach(days, BORROWING_DAYS), self._runs(days)
        given = self._timeline.stretch((*ESTIMATES, *CLEAR_SKY, "quality"), near.start, near.stop)
        weather = held and held.part(chosen.start, chosen.stop), self.around.names, self._sky
        return SumMonth(self.cube.grid, tile, days, given, *weather, self.system, self._tilts, self.cube.arrays, row)


@dataclass(frozen=True)
class SumMonth:
    grid: Grid
    tile: Box
    days: np.ndarray
    given: Stretch
    weather: runs.Runs | None
    weather_names: tuple[str, ...]
    sky: ClearSky
    system: System
    tilts: np.ndarray
    outputs: dict[str, Array]
    row: int

    def __call__(self) -> None:
        x, y = self.grid.axes(self.tile)
        latitude, longitude = self.grid.locate(x, y[:, None])
        if np.isnan(latitude).all():
            return
        site, added = Site(latitude, longitude, self.sky), sums.Sums()
        count = max(_VALUES_AT_ONCE // (site.size * self.given.axis.per_day), 1)
        for start in range(0, len(self.days), count):
            for name, values in self._days(self.days[start : start + count], site).items():
                added[name] = added.get(name, 0) + values
        month = sums.of_month(added) if added else {}
        is_known = (month.get("day_count", 0) > 0) & ~site.off_earth
        for name, array in self.outputs.items():
            values = np.where(is_known, month.get(name, np.nan), np.nan).astype(np.float32)
            if name in sums.FIXED:
                values = np.broadcast_to(values, (len(self.tilts), site.size))
                array.write_rows(np.arange(len(self.tilts)), self.tile, values, [self.row])
            else:
                array.write_rows(np.array([self.row]), self.tile, values[None])

    def _days(self, days: np.ndarray, site: Site) -> sums.Sums:
        """The sums of some local dates, side by side: a column is one date of one cell. Empty if none is known."""
        axis, ahead = self.given.axis, site.place[1] * SECONDS_PER_DEGREE
        slots, path = self._daylight(days, site)
        seconds = axis.start + slots * axis.step
        stored, weather = self.given.read(slots.T.ravel(), self.tile), None
        stored = {name: _side_by_side(each, len(days)) for name, each in stored.items()}
        local, found = seconds[:, :1] - days[0] * DAY, sums.Sums()
        for columns in strips(len(slots), len(days) * site.size):
            day, cells = np.divmod(np.arange(columns.start, columns.stop), site.size)
            fields = {name: self.given.arrays[name].variable.unpack(each[:, columns]) for name, each in stored.items()}
            if local[0] + ahead[cells].min() < 0 or local[-1] + ahead[cells].max() >= DAY:
                is_today = (local + ahead[cells] >= 0) & (local + ahead[cells] < DAY)
                fields = {name: np.where(is_today, each, 0) for name, each in fields.items()}
            if np.isnan(fields["ghi_clear"]).any(axis=0).all():
                continue
            weather = self._weather(seconds, site) if weather is None else weather
            fields |= {name: each[:, columns] for name, each in weather.items()}
            own = taken(path, np.s_[:, day if day[0] != day[-1] else day[:1]])
            simulated = Days(fields, own, taken(site.kept(ground_of), cells), site.place[0][cells], self.system)
            for name, values in simulated.sums(self.tilts, axis.step).items():
                if name not in found:
                    found[name] = np.zeros((*values.shape[:-1], len(days) * site.size))
                found[name][..., columns] = values
        return {name: each.reshape(*each.shape[:-1], len(days), -1).sum(axis=-2) for name, each in found.items()}

    def _daylight(self, days: np.ndarray, site: Site) -> tuple[np.ndarray, SunPath]:
        """The slots of these dates as (time of day, date), without the times at which all are dark."""
        axis, ahead = self.given.axis, site.place[1] * SECONDS_PER_DEGREE
        first, last = (days[0] * DAY + np.array([-ahead.max(), DAY - ahead.min()]) - axis.start) // axis.step
        slots = np.arange(first, last + 1).astype(int)[:, None] + (days - days[0]) * axis.per_day
        path, (centre, radius) = SunPath.at(axis.start + slots * axis.step, np.float32), site.cap
        height = sun.elevation(sun.dot(path.direction, tuple(centre))).max(axis=1) + radius
        is_lit = height >= min(_DARK, height.max())  # the polar night keeps one time, which shows that it is dark
        return slots[is_lit], taken(path, is_lit)

    def _weather(self, seconds: np.ndarray, site: Site) -> dict[str, np.ndarray]:
        if not self.weather:
            return {}
        cells = runs.cells_of(self.tile, self.grid.shape)
        found = series.best(self.weather, self.weather_names, seconds.T.ravel(), cells, site)
        return {name: _side_by_side(each, seconds.shape[1]) for name, each in found.items()}


def _side_by_side(values: np.ndarray, days: int) -> np.ndarray:
    """From (days × times, cells) to (times, days × cells)."""
    return values.reshape(days, -1, values.shape[1]).swapaxes(0, 1).reshape(-1, days * values.shape[1])
