"""Bringing the cubes of totals up to date with an irradiance cube."""

import functools
import json
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heliocube._util.errors import InputError
from heliocube._util.version import __version__
from heliocube.cube import Cube, Folder, Status, store
from heliocube.cube.locating import step_of
from heliocube.engine.executors import Task
from heliocube.geometry import Box
from heliocube.geometry.slots import DAY, HOUR, SECONDS_PER_DEGREE, Slots
from heliocube.pipeline.ledger import Ledger
from heliocube.pipeline.work import Batch, Work, fingerprint, mix
from heliocube.products.resource import layers
from heliocube.products.resource.layers import Span
from heliocube.products.resource.tasks import BORROWING_DAYS, SumDays, SumSpan


@dataclass(frozen=True)
class Totals:
    """The cube of one period, and the span of each of its rows."""

    cube: Cube
    spans: list[Span]


def dates(source: Cube) -> tuple[int, int]:
    """The first local date, and the one after the last, whose noon in the middle of the grid lies in the cube."""
    times, step = source.load("time"), step_of(source)
    if step > layers.LONGEST_STEP:
        raise InputError(
            f"{source.folder} has a step of {step // 60} min, too long for sums. Make a cube of 2h or less."
        )
    west, _, east, _ = source.grid.bounds
    noons = (times[[0, -1]] + [0, step] + (west + east) / 2 * SECONDS_PER_DEGREE - DAY / 2) / DAY
    first, stop = np.ceil(noons).astype(int).tolist()
    return (first, stop) if stop > first else (int(noons[0] + 0.5), int(noons[0] + 0.5) + 1)


def min_coverage_of(cube: Cube) -> float:
    return json.loads(cube.attrs["depends_on"]).get("min_coverage", layers.MIN_COVERAGE)


def update(source: Cube, folder: Folder, min_coverage: float, work: Work) -> dict[str, Totals]:
    first, stop = dates(source)
    times, step = source.load("time"), step_of(source)
    slots = Slots(int(times[0]), int(times[-1]) + step, step)
    is_ready = source.load("status") != Status.PENDING
    depends_on = json.dumps(
        {
            "irradiance": fingerprint(source.attrs["depends_on"], source.attrs["layout"]),
            "first": first,
            "min_coverage": min_coverage,
        }
    )
    found = {
        period: _publish(source, folder, period, layers.spans(period, first, stop), depends_on, work)
        for period in layers.PERIODS
    }
    daily = found["daily"].cube

    west, _, east, _ = source.grid.bounds
    days = np.arange(first, stop)
    reach = np.searchsorted(
        times, [days * DAY - east * SECONDS_PER_DEGREE - HOUR, (days + 1) * DAY - west * SECONDS_PER_DEGREE + HOUR]
    )
    running = np.cumsum(np.insert(source.load("revision") * is_ready, 0, 0))
    marks = mix(running[reach[1]] - running[reach[0]] + days.astype(np.uint64))

    def sum_days(rows: np.ndarray, tile: Box) -> Task:
        margin = (BORROWING_DAYS + 1) * slots.per_day
        around = slice(max(0, reach[0, rows[0]] - margin), reach[1, rows[-1]] + margin)
        inputs = {name: source[name] for each in layers.NAMES for name in (each, f"{each}_clear")}
        return SumDays(
            work.claim,
            source.grid,
            tile,
            slots,
            around.start,
            is_ready[around],
            inputs,
            _arrays(daily),
            days[rows],
            rows,
            min_coverage,
        )

    def sum_span(totals: Totals, rows: np.ndarray, tile: Box) -> Task:
        row = int(rows[0])
        return SumSpan(
            work.claim, tile, _arrays(daily), _arrays(totals.cube), first, stop, totals.spans[row], row, min_coverage
        )

    _compute("daily", daily, marks, sum_days, work, slots.per_day)
    for period in layers.PERIODS[1:]:
        wanted = [
            fingerprint(marks[max(span.first - first, 0) : span.stop - first]) | 1 for span in found[period].spans
        ]
        _compute(
            period, found[period].cube, np.array(wanted, np.uint64), functools.partial(sum_span, found[period]), work, 1
        )
    return found


def _stage(period: str) -> str:
    return f"{period.title()} sums"


def _arrays(cube: Cube) -> dict[str, store.Array]:
    return {name: cube[name] for name, variable in cube.variables.items() if len(variable.dims) == 3}


def _publish(source: Cube, folder: Folder, period: str, spans: list[Span], depends_on: str, work: Work) -> Totals:
    cube = layers.cube(folder, period, len(spans), source.grid, source.chunks)
    stored = Cube.open(cube.folder)
    if stored and stored.attrs.get("period") != period:
        raise InputError(f"{cube.folder} is another kind of cube, and is left alone. Choose another folder.")
    if not stored or stored.attrs["depends_on"] != depends_on:
        work.forget(_stage(period))
        store.empty(cube.folder, list(cube.variables))
    attrs = {key: source.attrs[key] for key in ("source", "pipeline")} | {"heliocube_version": __version__}
    attrs |= {"title": f"Solar resource, {period}", "period": period, "depends_on": depends_on}
    cube.publish(
        attrs, {"time": np.array([span.first * DAY for span in spans]), "days": np.array([span.days for span in spans])}
    )
    cube.attrs = attrs
    return Totals(cube, spans)


def _compute(
    period: str,
    cube: Cube,
    wanted: np.ndarray,
    task: Callable[[np.ndarray, Box], Task],
    work: Work,
    slots_per_row: int,
) -> None:
    ledger = Ledger(cube, wanted)
    stale = ledger.stale
    groups = np.split(stale, np.flatnonzero(np.diff(stale // cube.chunks["time"])) + 1) if stale.size else []
    batches = [
        Batch(fingerprint(rows, wanted[rows]), functools.partial(task, rows), functools.partial(ledger.finish, rows))
        for rows in groups
    ]
    # A sum is about a tenth of the work of an estimate.
    work.executor.expect(stale.size * slots_per_row * cube.grid.size // 10)
    work.run_batches(_stage(period), batches, cube.tiles(), ledger.save)
