"""From the latest scans to forecast.zarr."""

import functools
import json
from dataclasses import dataclass

import numpy as np

from heliocube._util.errors import InputError
from heliocube._util.version import __version__
from heliocube.cube import Array, Cube, Folder, Status, store, weather
from heliocube.cube.intraday import VARIABLES
from heliocube.engine.lock import Claim
from heliocube.forecast.intraday.arrays import origin_of
from heliocube.forecast.intraday.issue import Issuer
from heliocube.geometry import Box
from heliocube.geometry.slots import stamp
from heliocube.pipeline.stages.shelf import Shelf
from heliocube.pipeline.stages.weather import publish
from heliocube.pipeline.summary import Summary
from heliocube.pipeline.weather_survey import runs_cube
from heliocube.pipeline.work import Batch, Work, fingerprint

STAGE = "Forecast"


@dataclass(frozen=True)
class _Issue:
    """The tiles of one patch, for one issue time."""

    claim: Claim
    issuer: Issuer
    arrays: dict[str, Array]
    slot: int
    row: int
    patch: Box

    def __call__(self) -> None:
        tiles = list(self.patch.split(self.arrays["ghi"].chunks[2:]))
        for tile, fields in self.issuer(self.slot, self.patch, tiles):
            self.claim.check()
            for name, array in self.arrays.items():
                array.write_rows(np.arange(len(fields[name])), tile, array.variable.pack(fields[name]), [self.row])


def issued_in(folder: Folder) -> np.ndarray:
    """The times of the forecasts that a cube holds."""
    stored = Cube.open(folder)
    if stored and "intraday" not in stored.attrs:
        raise InputError(f"{folder} is another kind of cube, and is left alone. Choose another name.")
    return (
        stored.load(weather.DIMS[0])[stored.load("status")[:, 0] != Status.MISSING] if stored else np.zeros(0, np.int64)
    )


def update(issuer: Issuer, slots: np.ndarray, folder: Folder, summary: Summary, work: Work) -> None:
    """Forecasts of other times stay as they were issued."""
    frames = issuer.frames
    cube = _publish(issuer, times := frames.times[slots], folder, work)
    rows, wanted = np.searchsorted(cube.load(weather.DIMS[0]), times), _revisions(issuer, slots)
    status, revision = cube.load("status"), cube.load("revision")
    stale = np.flatnonzero(revision[rows, 0] != wanted)
    status[(revision == 0) & (status == Status.PENDING)] = Status.MISSING
    status[rows[stale]], revision[rows[stale]] = Status.PENDING, 0

    def save() -> None:
        cube.save("status", status)
        cube.save("revision", revision)

    def finish(at: int) -> None:
        status[rows[at]], revision[rows[at]] = Status.USED, wanted[at]

    def task(at: int, patch: Box) -> _Issue:
        slot, own = int(slots[at]), issuer.weather and issuer.weather.at(times[at])
        first = max(slot - issuer.forecaster.lags(frames) + 1, 0)
        part = Issuer(frames.part(first, slot + 1), issuer.forecaster, own)
        return _Issue(work.claim, part, {name: cube[name] for name in issuer.names}, slot - first, int(rows[at]), patch)

    batches = [
        Batch(
            fingerprint(rows[at], wanted[at], cube.attrs["depends_on"]),
            functools.partial(task, at),
            functools.partial(finish, at),
        )
        for at in stale.tolist()
    ]
    patches = [cube.grid.whole] if issuer.forecaster.is_whole else cube.tiles()
    work.executor.expect(len(stale) * len(issuer.steps) * cube.grid.size * 4 * (len(stale) * len(patches) > 1))
    work.run_batches(STAGE, batches, patches, save)
    summary.forecasts_issued += len(stale)
    when = stamp(times[-1]) if len(times) == 1 else f"{len(times):,} times from {stamp(times[0])} to {stamp(times[-1])}"
    minutes = f"{issuer.steps[0] // 60} to {issuer.steps[-1] // 60} min"
    summary.forecast = f"{folder}: {when} UTC, {minutes} ahead, by {cube.attrs['method']} from {cube.attrs['source']}"
    if blind := np.count_nonzero(~issuer.has_scan(slots)):
        instead = "are the weather model's" if issuer.weather else "have no values by day"
        summary.notes.append(f"{blind:,} of the forecasts had no recent scan, as at night, and {instead}.")


def _revisions(issuer: Issuer, slots: np.ndarray) -> np.ndarray:
    frames, published = issuer.frames, issuer.weather
    marks = np.append(frames.marks, np.uint64(0))[frames.history(slots, issuer.forecaster.lags(frames))]
    runs = [published.at(time).marks if published else 0 for time in frames.times[slots]]
    return np.array([fingerprint(*each) | 1 for each in zip(marks, runs, strict=True)], np.uint64)


def _publish(issuer: Issuer, times: np.ndarray, folder: Folder, work: Work) -> Cube:
    """The axis of issue times is regular, and grows earlier or finer as these times need."""
    frames, forecaster, source = issuer.frames, issuer.forecaster, issuer.frames.cube
    assert source
    method = fingerprint(forecaster.name, *getattr(forecaster, "weights", {}).values())
    depends_on = json.dumps(
        {"method": method, "steps": len(issuer.steps), "grid": fingerprint(source.grid, frames.tile, frames.step)}
    )
    has_forecasts, stored, shelf = issued_in(folder).size, Cube.open(folder), Shelf(folder)
    earlier = shelf.depends_on or (stored.attrs["depends_on"] if stored else depends_on)
    if earlier != depends_on and (has_forecasts or shelf.revisions):
        raise InputError(
            f"{folder} holds forecasts by another method, with other steps or on another grid, and is left alone. "
            "Move it away, or name another cube with `heliocube forecast -o`."
        )
    is_kept = bool(stored and earlier == depends_on and not shelf.revisions)
    axis = stored.load(weather.DIMS[0]) if stored and is_kept else np.array(list(shelf.revisions) or times)
    spacing = int(np.gcd.reduce(np.concatenate([axis, times]) - times[0])) or frames.step
    references = np.arange(min(axis[0], times[0]), max(axis[-1], times[-1]) + 1, spacing)
    variables, steps = [VARIABLES[name] for name in issuer.names], issuer.steps
    chunks = {"step": len(steps), "y": frames.tile[0], "x": frames.tile[1]}
    cube = runs_cube(folder, source.grid, variables, len(references), len(steps), chunks)
    if not (is_kept and np.array_equal(axis, references[: len(axis)])):
        if stored and is_kept and np.any(stored.load("status") == Status.USED):
            shelf.take(stored)
        work.forget(STAGE)
        store.empty(folder, [*VARIABLES, *cube.variables])
    attrs = {
        "title": "Intra-day forecast",
        "source": origin_of(issuer),
        "method": forecaster.name,
        "intraday": 1,
        "cells_per_model_cell": 1,
        "heliocube_version": __version__,
        "pipeline": source.attrs["pipeline"],
        "depends_on": depends_on,
    }
    publish(
        cube,
        attrs | ({"trained": about["trained"]} if (about := getattr(forecaster, "about", None)) else {}),
        references,
        steps,
    )
    if shelf.revisions:
        shelf.put_back(cube)
    return cube
