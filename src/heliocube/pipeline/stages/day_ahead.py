"""From weather.zarr to day_ahead.zarr."""

import functools
import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube._util.version import __version__
from heliocube.cube import Array, Cube, Folder, Status, store, weather
from heliocube.engine.lock import Claim
from heliocube.forecast import runs
from heliocube.forecast.dayahead.arrays import Forecaster
from heliocube.forecast.dayahead.learned import Learned
from heliocube.geometry import Box
from heliocube.pipeline.ledger import Ledger
from heliocube.pipeline.stages.weather import publish
from heliocube.pipeline.summary import Summary
from heliocube.pipeline.weather_survey import runs_cube
from heliocube.pipeline.work import Batch, Work, fingerprint

STAGE = "Day-ahead"


@dataclass(frozen=True)
class _Forecast:
    """One tile of the only run of `held`, which is run number `run` of the cube."""

    claim: Claim
    forecaster: Forecaster
    held: runs.Runs
    arrays: dict[str, Array]
    run: int
    tile: Box

    def __call__(self) -> None:
        found = self.forecaster(self.held, 0, runs.cells_of(self.tile, self.held.shape))
        self.claim.check()
        for name, array in self.arrays.items():
            array.write_rows(np.arange(len(found[name])), self.tile, array.variable.pack(found[name]), [self.run])


def update(source: Cube, forecaster: Forecaster, folder: Folder, summary: Summary, work: Work) -> None:
    held = runs.of_cube(source)
    forecaster.check(held)
    steps = forecaster.steps(held)
    cube = _publish(source, held, forecaster, folder, summary, work)
    inputs = source.load("revision") * (source.load("status") == Status.USED)
    wanted = np.array([fingerprint(row) | 1 for row in inputs], np.uint64)[:, None].repeat(len(steps), axis=1)
    ledger = Ledger(cube, wanted)
    if "ghi_interval" in cube.variables:
        cube.save("ghi_interval", source.load("ghi_interval")[:, steps])

    def finish(run: int) -> None:
        ledger.finish(run, np.where(forecaster.covered(held, run), Status.USED, Status.MISSING))

    arrays = {name: cube[name] for name in forecaster.outputs}
    batches = [
        Batch(
            fingerprint(run, wanted[run], cube.attrs["depends_on"]),
            functools.partial(_Forecast, work.claim, forecaster, held.part(run, run + 1), arrays, run),
            functools.partial(finish, run),
        )
        for run in ledger.stale.tolist()
    ]
    work.executor.expect(
        len(ledger.stale) * len(steps) * cube.grid.size * (20 if isinstance(forecaster, Learned) else 1)
    )
    work.run_batches(STAGE, batches, cube.tiles(), ledger.save)
    summary.steps_computed += len(ledger.stale) * len(steps)
    summary.day_ahead = (
        f"{folder}, by {cube.attrs['method']} from {cube.attrs['source']}; steps {weather.fates(ledger.status)}"
    )


def _publish(
    source: Cube, held: runs.Runs, forecaster: Forecaster, folder: Folder, summary: Summary, work: Work
) -> Cube:
    steps = held.steps[forecaster.steps(held)]
    variables = [weather.FORECAST[name] for name in forecaster.outputs]
    variables += [weather.interval("ghi")] * ("ghi_interval" in source.variables)
    cube = runs_cube(folder, source.grid, variables, len(held.references), len(steps), source.chunks)
    origin = held.source
    if isinstance(forecaster, Learned):
        method = f"a trained {forecaster.about['learner']}"
        settings = fingerprint(forecaster.recipe, *forecaster.predictor.arrays.values())
        origin += ", by a model trained on simulated input" * (
            forecaster.about["is_simulated"] and not held.is_simulated
        )
    else:
        method, settings = forecaster.method, fingerprint(forecaster)
    sky = json.loads(source.attrs["pipeline"])["clearsky"]
    depends_on = json.dumps(
        {
            "weather": fingerprint(
                source.attrs["depends_on"],
                sorted(held.available),
                sky,
                np.unique(held.references % 86_400),
                held.references[0],
                steps[0],
            ),
            "method": settings,
        }
    )
    stored = Cube.open(folder)
    if stored and "method" not in stored.attrs:
        raise InputError(f"{folder} is another kind of cube, and is left alone. Choose another name.")
    if not stored or stored.attrs["depends_on"] != depends_on:
        summary.notes += [f"{folder} was computed anew, for another method or other weather."] * bool(stored)
        work.forget(STAGE)
        store.empty(folder, [*weather.FORECAST, "ghi_interval", *cube.variables])
    attrs: dict[str, Any] = {key: source.attrs[key] for key in ("pipeline", "cells_per_model_cell")}
    attrs |= {
        "title": "Day-ahead irradiance",
        "source": origin,
        "method": method,
        "heliocube_version": __version__,
        "depends_on": depends_on,
    }
    if isinstance(forecaster, Learned):
        attrs["trained"] = forecaster.about["trained"]
    publish(cube, attrs, held.references, steps)
    return cube
