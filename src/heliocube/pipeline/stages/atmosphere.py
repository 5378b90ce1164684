"""From weather.zarr to atmosphere.zarr, and from there into the clear-sky model."""

import functools
import json
from dataclasses import dataclass

import numpy as np

from heliocube._util.version import __version__
from heliocube.clearsky.from_weather import WATER, FromWeather
from heliocube.clearsky.learned.turbidity import FLAG
from heliocube.clearsky.models import Model
from heliocube.clearsky.scene import LEARNED
from heliocube.clearsky.site import ClearSky, Site
from heliocube.cube import Array, Cube, Folder, Status, atmosphere, store
from heliocube.engine.lock import Claim
from heliocube.forecast import runs, series
from heliocube.geometry import Box
from heliocube.geometry.slots import DAY, HOUR, SECONDS_PER_DEGREE, Slots
from heliocube.pipeline import records
from heliocube.pipeline.layout import output_folder
from heliocube.pipeline.ledger import Ledger
from heliocube.pipeline.settings import Settings
from heliocube.pipeline.summary import Summary
from heliocube.pipeline.work import Batch, Place, Work, fingerprint, mix

STAGE = "Atmosphere"
# Steps this near to a day bear on it.
_REACH = DAY / 2 + series.LONGEST_GAP


@dataclass(frozen=True)
class Days:
    """Days follow the sun at the middle of the region, so that the clear sky changes by night."""

    cube: Cube
    noons: np.ndarray
    revisions: np.ndarray

    def revisions_at(self, seconds: np.ndarray) -> np.ndarray:
        return self.revisions[_day_of(seconds, self.noons[0], len(self.noons))]

    def feed(self, model: Model, tile: Box) -> Model:
        names = self.cube.variables
        stored = {key: name for key, name in LEARNED.items() if name in names} or {"water": WATER}
        flag = self.cube[FLAG] if FLAG in names else None
        return model.given(
            **{
                name: _Stored(self.cube[own], flag, tile, self.noons[0], len(self.noons))
                for name, own in stored.items()
            }
        )


def _day_of(seconds: np.ndarray, first_noon: float, count: int) -> np.ndarray:
    return np.clip((seconds - first_noon + DAY / 2) // DAY, 0, count - 1).astype(int)


@dataclass(frozen=True)
class _Stored:
    """A `scene.Source` for one tile. Where the climatology stands in, it gives NaN, so that `quality` says so."""

    array: Array
    flag: Array | None
    tile: Box
    first_noon: float
    count: int

    def __call__(self, _: Site, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        days, states = np.unique(_day_of(seconds, self.first_noon, self.count), return_inverse=True)
        values = self.array.variable.unpack(self.array.read_rows(days, self.tile))
        return np.where(self.flag.read_rows(days, self.tile), np.nan, values) if self.flag else values, states


@dataclass(frozen=True)
class _Derive:
    """One tile of one day."""

    claim: Claim
    derive: FromWeather
    held: runs.Runs
    arrays: dict[str, Array]
    day: int
    noon: int
    place: Place

    def __call__(self) -> None:
        tile, site = self.place.tile, self.place.site
        hours = (self.noon - DAY // 2) // HOUR * HOUR + np.arange(HOUR // 2, DAY, HOUR)
        weather = series.best(self.held, self.derive.uses, hours, runs.cells_of(tile, self.held.shape), site)
        found = self.derive(weather, hours, site)
        self.claim.check()
        for name, array in self.arrays.items():
            array.write_rows(
                np.array([self.day]), tile, array.variable.pack(found[name][None]).astype(array.variable.dtype)
            )


def update(
    settings: Settings,
    source: Cube,
    derive: FromWeather,
    period: Slots,
    chunks: dict[str, int],
    summary: Summary,
    work: Work,
) -> Days:
    held, grid = runs.of_cube(source), source.grid
    held.require(derive.needs, "the clear sky")
    centre = grid.sample_verticals(3).mean(axis=1)
    ahead = round(np.degrees(np.arctan2(centre[1], centre[0])) * SECONDS_PER_DEGREE / 60) * 60
    first, last = (np.array([period.start, period.end - 1]) + ahead) // DAY
    noons = np.arange(first, last + 1) * DAY + DAY // 2 - ahead
    variables = [atmosphere.VARIABLES[name] for name in atmosphere.VARIABLES if name in derive.outputs]
    sizes, chunks = {"time": len(noons)}, {"time": 1, "y": chunks["y"], "x": chunks["x"]}
    cube = Cube(
        output_folder(settings) / atmosphere.ATMOSPHERE_CUBE, grid, [*variables, *atmosphere.TABLES], sizes, chunks
    )
    identity = fingerprint(
        records.of_sky(settings),
        records.identity(settings.clearsky.elevation),
        source.attrs["depends_on"],
        first,
        chunks,
        grid,
    )
    _publish(cube, settings, identity, _origin(held, derive), noons, work)

    valid = (held.references[:, None] + held.steps).ravel()
    marks = source.load("revision") * (source.load("status") == Status.USED)
    order = np.argsort(valid)
    totals = np.cumsum(np.insert(marks.ravel()[order], 0, 0))
    start, stop = np.searchsorted(valid[order], [noons - _REACH, noons + _REACH + 1])
    wanted = mix(totals[stop] - totals[start] + np.uint64(fingerprint(identity, sorted(held.available))))
    ledger = Ledger(cube, wanted)

    def finish(day: int) -> None:
        ledger.finish(day, Status.USED if totals[stop[day]] != totals[start[day]] else Status.MISSING)

    def task(day: int, tile: Box) -> _Derive:
        noon = int(noons[day])
        part = held.part(*np.searchsorted(held.references, [noon - _REACH - held.steps[-1], noon + _REACH + 1]))
        aod = derive.aod.during(noon, noon) if hasattr(derive.aod, "during") else derive.aod  # type: ignore[union-attr]
        place = Place(grid, tile, ClearSky(settings.clearsky.elevation), identity)
        return _Derive(
            work.claim,
            FromWeather(derive.model, aod),
            part,
            {v.name: cube[v.name] for v in variables},
            day,
            noon,
            place,
        )

    batches = [
        Batch(fingerprint(day, wanted[day]), functools.partial(task, day), functools.partial(finish, day))
        for day in ledger.stale.tolist()
    ]
    work.executor.expect(len(ledger.stale) * grid.size * 24)
    work.run_batches(STAGE, batches, cube.tiles(), ledger.save)
    summary.days_computed += len(ledger.stale)
    summary.atmosphere = f"{len(noons):,} days from {cube.attrs['source']}{_stand_ins(cube, ledger.status)}"
    return Days(cube, noons, wanted)


def remove(output: Folder) -> None:
    """That of an earlier clear sky would pass for the present one's."""
    folder = output / atmosphere.ATMOSPHERE_CUBE
    if (metadata := store.read_metadata(folder)) and "heliocube_format" in metadata.get(".zattrs", ()):
        store.empty(folder, [key.partition("/")[0] for key in metadata])


def _origin(held: runs.Runs, derive: FromWeather) -> str:
    is_simulated = bool(derive.model and derive.model.about["is_simulated"] and not held.is_simulated)
    return held.source + ", by a model trained on simulated input" * is_simulated


def _publish(cube: Cube, settings: Settings, identity: int, origin: str, noons: np.ndarray, work: Work) -> None:
    stored = Cube.open(cube.folder)
    if not stored or stored.attrs["depends_on"] != str(identity):
        work.forget(STAGE)
        store.empty(cube.folder, [*atmosphere.VARIABLES, *cube.variables])
    cube.attrs = {
        "title": "Daily inputs of the clear sky",
        "source": origin,
        "heliocube_version": __version__,
        "pipeline": json.dumps(
            settings.model_dump(mode="json", include={"region", "clearsky"}) | {"period": {"step": "1440min"}}
        ),
        "depends_on": str(identity),
    }
    cube.publish(cube.attrs, {"time": noons, "interval": np.full(len(noons), DAY)})


def _stand_ins(cube: Cube, status: np.ndarray) -> str:
    """From a sample of the days."""
    if FLAG not in cube.variables:
        return f"; {count:,} have no weather" if (count := int((status == Status.MISSING).sum())) else ""
    days = np.unique(np.linspace(0, len(status) - 1, max(1, 200 // len(cube.tiles()))).astype(int))
    share = sum(int(cube[FLAG].read_rows(days, tile).sum()) for tile in cube.tiles()) / (len(days) * cube.grid.size)
    return (
        f"; the climatology stands in for about {share:.0%}, where the weather is missing or unlike the training's"
        * (share > 0)
    )
