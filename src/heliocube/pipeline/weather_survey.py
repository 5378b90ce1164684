"""What is decided about weather.zarr, and refused, before a run writes anything."""

import json
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heliocube._util.errors import BadFileError, InputError
from heliocube._util.version import __version__
from heliocube.cube import Cube, Status, schema, weather
from heliocube.geometry import Grid, regrid
from heliocube.geometry.slots import DAY, HOUR, Slots, round_up, stamp
from heliocube.nwp import models
from heliocube.nwp.dataset import one_grid
from heliocube.nwp.fields import Entry
from heliocube.nwp.run import Run
from heliocube.pipeline import records, weather_inventory
from heliocube.pipeline.layout import choose_chunks, output_folder
from heliocube.pipeline.loading import Pipeline
from heliocube.pipeline.settings import Settings, Weather
from heliocube.pipeline.summary import Plan
from heliocube.pipeline.survey import check_elevation, free_bytes, grid_of
from heliocube.pipeline.weather_inventory import USUAL_CYCLES, Files, Request

_BYTES_PER_VALUE = 1.1
# A task holds all fields of a chunk's steps on the model's grid.
_STEPS_PER_CHUNK, _STEPS_PER_CHUNK_OF_LARGE, _LARGE_MODEL = 6, 2, 500_000


@dataclass(frozen=True)
class WeatherSurvey:
    """`offers` are by position on the two axes. With `anew`, a stored cube's axes or variables no longer serve."""

    wish: Weather
    options: dict[str, Any]
    cube: Cube
    attrs: dict[str, Any]
    period: Slots
    references: np.ndarray
    steps: np.ndarray
    offers: dict[tuple[int, int], Files]
    strays: list[BadFileError]
    notes: list[str]
    anew: bool
    lacking_steps: int
    is_guess: bool

    @property
    def names(self) -> list[str]:
        return [name for name in weather.NAMES if name in self.cube.variables]

    def plan(self, scans: Plan | None) -> Plan:
        output, grid = self.cube.folder.location.rpartition("/")[0], self.cube.grid
        base = scans or Plan(output, grid, self.period, 0, 0, False, 0, free_bytes(self.cube.folder))
        words = (
            f"{len(self.references):,} runs of {len(self.steps)} steps, "
            f"{'up to ' * self.is_guess}{len(self.names)} variables"
        )
        needed = int(self.lacking_steps * len(self.names) * grid.size * _BYTES_PER_VALUE)
        files = {"files": base.files + self.lacking_steps, "files_estimated": base.files_estimated or self.is_guess}
        return replace(base, **files, bytes_needed=base.bytes_needed + needed, weather=words)  # type: ignore[arg-type]


def survey(pipeline: Pipeline, grid: Grid | None, needed: Sequence[str], offline: bool) -> WeatherSurvey:
    """`grid` is the satellite's, if there is one. `needed` are the variables that the forecast takes."""
    settings = pipeline.settings
    wish, folder = settings.weather, output_folder(settings) / weather.WEATHER_CUBE
    assert wish
    if grid is None:
        grid = grid_of(settings, None)
        check_elevation(settings)
    stored, record = Cube.open(folder), records.of_weather(pipeline)
    if stored:
        records.require_same(folder, records.differences(stored.attrs, record))
    (held, settled), asked = _held(stored), Request.of(settings, offline)
    found = asked.find(settled)

    # Other fields than before may be in the files that were read already.
    is_new_wish = not stored or json.loads(stored.attrs["pipeline"])["weather"]["fields"] != list(wish.fields)
    unread = {key: files for key, files in found.offers.items() if is_new_wish or key not in held}
    entries, errors = ([], []) if asked.is_guess else weather_inventory.sample(unread, asked.options)
    if not (held or asked.is_guess or entries):
        raise errors[0] if errors else asked.emptiness(found)
    model, notes = _model(stored, found.model, entries, grid)
    names = _names(wish, needed, stored, entries, is_new_wish, asked.is_guess)
    references, steps = _axes([*found.offers, *held], model.get("name", ""), wish, stored, asked.planned)

    anew = bool(stored and not _extends(stored, references, steps, names))
    if anew and asked.planned and not offline:
        found = asked.find_again(references, steps[-1])
    elif anew and not asked.planned and (lost := held - found.offers.keys()):
        raise InputError(
            f"{folder} would have to be made anew for other runs, steps or variables. But the files of {len(lost):,} "
            f"of its steps are gone or not asked for, the first of {stamp(min(lost)[0])}. Restore them, or choose "
            "another output."
        )
    if any(not asked.covers(*key) for key in held):
        notes.append("weather.zarr already held more runs or steps than were asked for, and still does.")

    every = settings.period.step_seconds
    period = Slots(int(round_up(asked.start)), int(min(asked.end, references[-1] + steps[-1] + every)), every)
    model_grid = Grid.from_dict(model["grid"]) if model else grid
    chunks = stored.chunks if stored else _chunks(choose_chunks(grid, period, settings.chunks), model_grid)
    cube = runs_cube(folder, grid, _variables(names, None if anew else stored), len(references), len(steps), chunks)
    attrs = _attrs(settings, wish, record, model) | {
        "cells_per_model_cell": max(1, round(model_grid.cell_km / grid.cell_km))
    }
    placed = {
        (int(np.searchsorted(references, r)), int(np.searchsorted(steps, s))): each
        for (r, s), each in sorted(found.offers.items())
    }
    lacking = len(found.offers.keys() - (set() if anew else held))
    return WeatherSurvey(
        wish,
        asked.options,
        cube,
        attrs,
        period,
        references,
        steps,
        placed,
        found.strays,
        notes,
        anew,
        lacking,
        asked.is_guess,
    )


def _model(stored: Cube | None, name: str, entries: list[Entry], grid: Grid) -> tuple[dict[str, Any], list[str]]:
    """What the cube records of its model, and notes for the user."""
    about = json.loads(stored.attrs["model"]) if stored else {}
    if not entries:
        return about, []
    source, is_simulated = one_grid(entries), about.get("is_simulated") or any(entry.is_simulated for entry in entries)
    notes = _check_grid(source, grid, entries[0].path, about)
    return {"name": name, "grid": about.get("grid") or vars(source), "is_simulated": is_simulated}, notes


def _chunks(tiles: dict[str, int], model_grid: Grid) -> dict[str, int]:
    length = _STEPS_PER_CHUNK if model_grid.size < _LARGE_MODEL else _STEPS_PER_CHUNK_OF_LARGE
    return {"step": length, "y": tiles["y"], "x": tiles["x"]}


def _attrs(settings: Settings, wish: Weather, record: records.Record, model: dict[str, Any]) -> dict[str, Any]:
    is_simulated = bool(model.get("is_simulated"))
    resolved = settings.model_dump(mode="json", include={"region", "period", "clearsky"})
    return {
        "title": "Weather" + " (simulated)" * is_simulated,
        "source": models.source(model.get("name", ""), is_simulated),
        "heliocube_version": __version__,
        "pipeline": json.dumps(resolved | {"weather": wish.model_dump(mode="json")}),
        "depends_on": json.dumps(record),
        "model": json.dumps(model),
    }


def runs_cube(
    folder: Any, grid: Grid, variables: Sequence[schema.Variable], runs: int, steps: int, chunks: dict[str, int]
) -> Cube:
    times = weather.DIMS[:2]
    tables = [
        weather.REFERENCE_TIME,
        weather.STEP,
        weather.VALID_TIME,
        schema.status(*times),
        schema.fingerprint("revision", *times),
    ]
    return Cube(folder, grid, [*variables, *tables], dict(zip(times, (runs, steps), strict=True)), chunks)


def _variables(names: list[str], stored: Cube | None) -> list[schema.Variable]:
    """A variable keeps its label as a mean."""
    fields = [weather.labelled(name, bool(stored and "cell_methods" in stored.variables[name].attrs)) for name in names]
    return [*fields, weather.LACKING, *(weather.interval(name) for name in names if name in weather.AVERAGED)]


def _held(stored: Cube | None) -> tuple[set[tuple[int, int]], set[tuple[int, int]]]:
    """The steps that the cube has, and those of them that are settled."""
    if not stored:
        return set(), set()
    references = stored.load(weather.DIMS[0]).tolist()
    steps = stored.load("step").tolist()
    is_used = stored.load("status") == Status.USED
    used, settled = (
        {(references[r], steps[s]) for r, s in np.argwhere(each).tolist()}
        for each in (is_used, is_used & (stored.load("revision") != 0))
    )
    return used, settled


def _check_grid(source: Grid, grid: Grid, path: str, about: dict[str, Any]) -> list[str]:
    if about and not Grid.from_dict(about["grid"]).matches(source):
        raise InputError(f"{path} is on another grid than the runs in weather.zarr. Choose another output for it.")
    if not (inside := regrid.share_inside(source, grid)):
        west, south, east, north = source.bounds
        raise InputError(
            f"The region lies off the grid of {path}, which covers latitudes {south:.2f} to {north:.2f} and longitudes "
            f"{west:.2f} to {east:.2f}. Check the bounds, or choose another model."
        )
    return [f"About {1 - inside:.0%} of the region lies off the weather model's grid, and is NaN."] * (inside < 1)


def _names(
    wish: Weather, needed: Sequence[str], stored: Cube | None, sample: list[Entry], is_new_wish: bool, is_guess: bool
) -> list[str]:
    kept, run = {name for name in weather.NAMES if stored and name in stored.variables}, Run(sample)
    found = {name for name in weather.NAMES if is_guess or any(run.has(name, step) for step in run.steps)}
    if sample and (lacking := [name for name in (*wish.fields, *needed) if name not in found | kept]):
        raise InputError(
            f"{sample[0].path} has no {' or '.join(dict.fromkeys(lacking))}, which the pipeline needs. It has "
            f"{', '.join(sorted(found))}. Use other files, or change `weather.fields` or `day_ahead`."
        )
    asked = {*wish.fields, *needed} | (found if is_new_wish and not wish.fields else set())
    return [name for name in weather.NAMES if name in kept | asked]


def _axes(
    keys: list[tuple[int, int]],
    model: str,
    wish: Weather,
    stored: Cube | None,
    planned: tuple[np.ndarray, list[int]] | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Regular in the cycles and in the model's steps, so that what is missing shows. Neither ever shrinks."""
    references, steps = {r for r, _ in keys}, {s for _, s in keys}
    if planned:  # runs that are not out yet are no gaps
        references |= {r for r in planned[0].tolist() if r < max(time.time() - DAY, max(references, default=0))}
        steps |= set(planned[1])
    if stored:
        references = references | set(stored.load(weather.DIMS[0]).tolist())
        steps = steps | set(stored.load("step").tolist())
    cycles = {reference % DAY // HOUR for reference in references} | set(
        wish.cycles or (USUAL_CYCLES if planned else ())
    )
    schedule = models.steps(model) if steps <= set(models.steps(model)) else models.steps("")
    axis = [step for step in schedule if min(steps) <= step <= max(steps)]
    return weather_inventory.cycle_times(cycles, min(references), max(references)), np.array(axis)


def _extends(stored: Cube, references: np.ndarray, steps: np.ndarray, names: list[str]) -> bool:
    axes = ((stored.load(weather.DIMS[0]), references), (stored.load("step"), steps))
    return all(np.array_equal(old, new[: len(old)]) for old, new in axes) and all(
        name in stored.variables for name in names
    )
