"""The third stage: from radiance and dynamic range to irradiance.zarr."""

import functools
import math
from collections.abc import Callable

import numpy as np

from heliocube.clearsky.models import Model
from heliocube.cube import schema
from heliocube.dynamic_range.strategies import LOWEST_ELEVATION
from heliocube.engine.executors import Task
from heliocube.geometry import Box
from heliocube.pipeline import daylight
from heliocube.pipeline.layout import Layout
from heliocube.pipeline.ledger import Ledger
from heliocube.pipeline.stages.atmosphere import Days
from heliocube.pipeline.stages.dynamic_range import Bounds
from heliocube.pipeline.stages.series import Series
from heliocube.pipeline.tasks.irradiance import Estimate
from heliocube.pipeline.work import Batch, Place, Work, fingerprint, mix

STAGE = "Irradiance"
_VALUES_PER_TASK = 3_200_000
_MOST_SLOTS_PER_TASK = 288
# In degrees: how far the sun moves during the longest scan.
_SCAN_MARGIN = 3.0


def update(series: Series, bounds: Bounds, sky: Model, days: Days | None, revision: int, work: Work) -> int:
    """With Heliosat. Returns the number of slots computed."""
    layout, method = series.layout, series.method
    geometry, windows = series.geometry[layout.history :], series.windows.of_slot[layout.history :]
    outputs = [layout.irradiance()[variable.name] for variable in schema.IRRADIANCE]
    arrays = series.radiance, bounds.cube["low"], bounds.cube["high"], outputs

    def task(slots: np.ndarray, tile: Box) -> Estimate:
        first = max(0, int(slots[0]) - _margin(series))
        around = slice(first, int(slots[-1]) + 1 + _margin(series))
        place = Place(layout.grid, tile, layout.settings.clearsky.choice, revision)
        timing = slots, first, geometry[around], windows[around], layout.history, layout.period.per_day
        own = sky.during(*geometry.seconds[around][[0, -1]])
        return Estimate(work.claim, place, method, days.feed(own, tile) if days else own, *(arrays + timing))

    return fill(layout, _revisions(series, bounds), series.status[layout.history :], days, task, 1, work)


def fill(
    layout: Layout,
    wanted: np.ndarray,
    fates: np.ndarray,
    days: Days | None,
    task: Callable[[np.ndarray, Box], Task],
    cost: int,
    work: Work,
) -> int:
    """Compute the slots whose revision is not the wanted one, by an estimator of this cost beside Heliosat's."""
    cube, wanted = layout.irradiance(), mix(wanted + days.revisions_at(layout.period.times)) if days else wanted
    ledger = Ledger(cube, wanted)
    stale = ledger.stale
    length, cells = layout.chunks["time"], layout.chunks["y"] * layout.chunks["x"]
    span = length * max(1, min(_VALUES_PER_TASK // cost // cells, _MOST_SLOTS_PER_TASK) // length)
    groups = np.split(stale, np.flatnonzero(np.diff(stale // span)) + 1) if stale.size else []
    batches = [
        Batch(
            fingerprint(slots, wanted[slots]),
            functools.partial(task, slots),
            functools.partial(ledger.finish, slots, fates[slots]),
        )
        for slots in groups
    ]
    work.executor.expect(stale.size * layout.grid.size * min(cost, 3))
    work.run_batches(STAGE, batches, cube.tiles(), ledger.save)
    return stale.size


def _margin(series: Series) -> int:
    """The slots on either side that can bear on a slot: DIRINT's neighbour, and what is carried into that."""
    return math.floor(series.method.reach / series.layout.period.step) + 1


def _revisions(series: Series, bounds: Bounds) -> np.ndarray:
    """A fingerprint of all that each slot of the period depends on."""
    layout = series.layout
    period = slice(layout.history, None)
    own = mix(series.marks + bounds.marks + series.status + layout.scanned.times.astype(np.uint64))[period]
    lowest, highest = daylight.elevation_range(layout.grid, series.geometry.sun_at_start[:, period])
    slack = daylight.MARGIN + _SCAN_MARGIN
    twilight = np.pad((lowest < LOWEST_ELEVATION + slack) & (highest > -slack), 1)
    reach = np.where(twilight[:-2] | twilight[1:-1] | twilight[2:], _margin(series), 1)
    slots, totals = np.arange(len(own)), np.cumsum(np.insert(own, 0, 0))
    stop = slots + 1 + reach * series.method.strategy.looks_ahead
    return mix(totals[np.minimum(stop, len(own))] - totals[np.maximum(slots - reach, 0)])
