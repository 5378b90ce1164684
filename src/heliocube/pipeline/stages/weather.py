"""From a model's files to weather.zarr."""

import itertools
import json
from pathlib import PurePath

import numpy as np

from heliocube._util.errors import BadFileError
from heliocube.cube import Cube, Status, store, weather
from heliocube.geometry import Grid
from heliocube.geometry.slots import HOUR, stamp
from heliocube.pipeline.summary import Summary
from heliocube.pipeline.tasks.weather import Outcome, ReadSteps
from heliocube.pipeline.weather_inventory import Key
from heliocube.pipeline.weather_survey import WeatherSurvey
from heliocube.pipeline.work import Work, fingerprint

STAGE = "Weather"
_MOST_NOTES = 10


def publish(cube: Cube, attrs: dict, references: np.ndarray, steps: np.ndarray) -> None:
    cube.publish(attrs, {weather.DIMS[0]: references, "step": steps, "valid_time": references[:, None] + steps})
    cube.attrs = attrs


def update(found: WeatherSurvey, summary: Summary, work: Work) -> Cube:
    cube = found.cube
    if (stored := Cube.open(cube.folder)) is None or found.anew:
        store.empty(cube.folder, [*weather.NAMES, *cube.variables, *(stored.variables if stored else ())])
        summary.notes += ["weather.zarr was made anew, for other runs, steps or variables."] * found.anew
    publish(cube, found.attrs, found.references, found.steps)
    stage = _Stage(found, work)
    stage.read()

    status = stage.tables["status"]
    summary.files_read += len({path for key in stage.done for path in found.offers[key]})
    summary.steps_computed += len(stage.done)
    summary.rejected_files += [*found.strays, *stage.rejected.values()]
    hours = f"hours {found.steps[0] // HOUR} to {found.steps[-1] // HOUR}"
    summary.weather = f"{len(found.references):,} {found.attrs['source']}, {hours}; steps {weather.fates(status)}"
    summary.notes += (
        found.notes + stage.notes[:_MOST_NOTES] + _lacks(found, stage.tables["lacking"] * (status == Status.USED))
    )
    return cube


class _Stage:
    """Keys are positions on the axes of runs and steps."""

    def __init__(self, found: WeatherSurvey, work: Work) -> None:
        self._found, self._work, self._cube = found, work, found.cube
        self._source = Grid.from_dict(json.loads(found.attrs["model"])["grid"])
        self._averaged = [name for name in found.names if name in weather.AVERAGED]
        # In the order of saving: a step counts as settled only when its `revision` is stored.
        names = *(f"{name}_interval" for name in self._averaged), "lacking", "status", "revision"
        self.tables = {name: self._cube.load(name) for name in names}
        self._wanted = np.zeros_like(self.tables["revision"])
        for key, files in found.offers.items():
            self._wanted[key] = fingerprint(*((PurePath(path).name, mark) for path, mark in files.items())) | 1
        self._previous = {later: key for key, later in itertools.pairwise(found.offers) if key[0] == later[0]}
        self._next = {key: later for later, key in self._previous.items()}
        self.done: set[Key] = set()
        self.rejected: dict[str, BadFileError] = {}
        self.notes: list[str] = []

    def read(self) -> None:
        status, revision = self.tables["status"], self.tables["revision"]
        # A step stays in the cube when its file has gone.
        status[(self._wanted == 0) & (status != Status.USED)] = Status.MISSING
        stale = [key for key in self._found.offers if self._wanted[key] != revision[key]]
        outdated: set[Key] = set()
        self._run(stale, outdated)
        self._run(sorted(outdated), None)

    def _run(self, keys: list[Key], outdated: set[Key] | None) -> None:
        """`outdated` collects the running means that follow a step which has only now come."""
        found, due = self._found, set(keys)
        groups = [
            list(own) for _, own in itertools.groupby(keys, lambda key: (key[0], key[1] // self._cube.chunks["step"]))
        ]

        def record(run: int, outcomes: list[Outcome]) -> None:
            for outcome in outcomes:
                self._record((run, outcome.position), outcome)
                later = self._next.get((run, outcome.position))
                if outdated is not None and later and later not in due and not outcome.error and self._is_mean(later):
                    self.tables["revision"][later] = 0
                    outdated.add(later)

        self._work.executor.expect(len(keys) * len(found.names) * (self._cube.grid.size + self._source.size) // 10)
        self._work.run(STAGE, ((group[0][0], self._task(group)) for group in groups), len(groups), record, self._save)

    def _is_mean(self, key: Key) -> bool:
        return any(self.tables[f"{name}_interval"][key] for name in self._averaged)

    def _task(self, keys: list[Key]) -> ReadSteps:
        found, run = self._found, keys[0][0]
        steps = [(at, int(found.steps[at]), list(found.offers[run, at])) for _, at in keys]
        earlier = [path for key in keys if key in self._previous for path in found.offers[self._previous[key]]]
        source = self._source, self._cube.grid, found.wish.resampling, found.wish.prefer, found.options
        arrays = {name: self._cube[name] for name in found.names}
        return ReadSteps(self._work.claim, arrays, *source, run, int(found.references[run]), steps, earlier)

    def _record(self, key: Key, outcome: Outcome) -> None:
        tables = self.tables
        if outcome.error:  # every run tries it again, since it may have been repaired
            self.rejected[outcome.error.path] = outcome.error
            tables["status"][key] = Status.USED if tables["status"][key] == Status.USED else Status.REJECTED
            return
        tables["status"][key], tables["revision"][key], tables["lacking"][key] = (
            Status.USED,
            self._wanted[key],
            outcome.lacking,
        )
        for name in self._averaged:
            tables[f"{name}_interval"][key] = outcome.intervals[name]
        self.notes += outcome.notes
        self.done.add(key)

    def _save(self) -> None:
        cube = self._cube
        for name in self._averaged:
            if "cell_methods" not in cube.variables[name].attrs and self.tables[f"{name}_interval"].any():
                cube.variables[name] = weather.labelled(name, has_means=True)
                cube.publish(cube.attrs, {})
        for name, table in self.tables.items():
            cube.save(name, table)


def _lacks(found: WeatherSurvey, lacking: np.ndarray) -> list[str]:
    notes = []
    for name in found.names:
        if len(keys := np.argwhere(lacking & weather.bits([name]))):
            first = f"hour {found.steps[keys[0, 1]] // HOUR} of {stamp(found.references[keys[0, 0]])}"
            notes.append(f"{name} is lacking in {len(keys):,} of the steps, first in {first}.")
    return notes
