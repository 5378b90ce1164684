"""irradiance.zarr: what any estimator makes of radiance.zarr, its dynamic range and the clear sky."""

import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from heliocube._util import catalog
from heliocube.clearsky.models import Model
from heliocube.cube import Array, Cube, schema
from heliocube.engine.fingerprints import fingerprint, identity, mix, sums
from heliocube.engine.records import VERSION
from heliocube.engine.stage import Stage, by_chunk
from heliocube.estimators import Block, Estimator
from heliocube.geometry import Box, daylight
from heliocube.geometry.scans import ScanGeometry
from heliocube.pipeline.scan_series import ScanSeries
from heliocube.pipeline.sky import Sky
from heliocube.pipeline.stages.atmosphere import Atmosphere
from heliocube.pipeline.stages.dynamic_range import DynamicRange
from heliocube.pipeline.stages.radiance import Radiance
from heliocube.pipeline.tile import Tile

_VALUES_PER_TASK = 3_200_000
_MOST_SLOTS_PER_TASK = 288


class Irradiance(Stage):
    """A row is a slot. It can be opened before the scans are read; `take` then gives it what was found."""

    name, title = "Irradiance", "Surface solar irradiance"

    def __init__(self, radiance: Radiance, sky: Sky, atmosphere: Atmosphere | None) -> None:
        plan = self._plan = radiance.plan
        self._radiance, self._sky, self._atmosphere, self._estimator = radiance, sky, atmosphere, plan.estimator
        variables = [
            *plan.estimator.variables,
            schema.TIME,
            schema.status("time"),
            schema.fingerprint("revision", "time"),
        ]
        sizes = {"time": len(plan.period)}
        self.cube: Cube = Cube(plan.output / schema.IRRADIANCE_CUBE, plan.grid, variables, sizes, plan.chunks)
        self.sources, self.cost = [stage.cube for stage in (radiance, atmosphere) if stage], min(plan.estimator.cost, 3)

    def take(self, scans: ScanSeries, bounds: DynamicRange | None) -> None:
        period = slice(self._plan.history, None)
        self._status, self._geometry, self._bounds = scans.status[period], scans.geometry[period], bounds
        self._files = (bounds.of_slots() if bounds else scans.of_all_bands())[period]
        if bounds:
            self.sources = [*self.sources, bounds.cube]
            if scans.files.shape[1] > 1:
                self._files += scans.of_all_bands()[period]
        elevations = daylight.elevation_range(self._plan.grid, self._geometry.sun_at_start)
        self._spans, slots = None, np.arange(len(self._status))
        if neighbours := self._estimator.neighbours(*elevations, self._plan.period.step):
            self._spans = np.maximum(slots - neighbours[0], 0), np.minimum(slots + 1 + neighbours[1], len(slots))

    def attrs(self) -> dict[str, Any]:
        attrs, history = self._plan.attrs(self.title, self._radiance.is_simulated), self._estimator.history
        is_made_up = self._sky.is_simulated or any("simulated" in each.attrs["source"] for each in self.sources)
        if is_made_up and not self._radiance.is_simulated:
            attrs["source"] += ", with a clear sky from simulated input"
        looks_ahead = [*(history.future_uses if history else ()), *self._sky.looks_ahead]
        attrs |= {"looks_ahead": json.dumps(looks_ahead), "has_plain_sky": int(self._plan.settings.clearsky.is_plain)}
        return self._estimator.labelled(attrs)

    def axes(self) -> dict[str, np.ndarray]:
        return {"time": self._plan.period.times}

    def settings(self) -> dict[str, Any]:
        own = {f"estimator.{key}": identity(value) for key, value in self._estimator.options.items()}
        return own | self._plan.derived_settings | self._plan.settings.clearsky.record

    def provenance(self) -> dict[str, Any]:
        entries = {
            f"the catalog's entry for {band}": fingerprint(
                json.dumps(catalog.entries("bands")[band], sort_keys=True, default=str)
            )
            for band in self._estimator.bands
        }
        return {VERSION + self._estimator.name: self._estimator.version} | entries

    def reasons_to_clear(self) -> list[str]:
        stored, wanted = Cube.open(self.cube.folder), self.cube.arrays
        return ["other variables"] if stored and wanted.keys() - stored.arrays.keys() else []

    def inputs(self) -> np.ndarray:
        times = self._plan.period.times
        wanted = mix(self._files + self._status + times.astype(np.uint64))
        if self._spans:
            wanted = mix(sums(wanted, *self._spans))
        return mix(wanted + self._atmosphere.of_times(times)) if self._atmosphere else wanted

    def units(self, stale: np.ndarray) -> list[np.ndarray]:
        length, cells = self.cube.chunks["time"], self.cube.chunks["y"] * self.cube.chunks["x"]
        most = min(_VALUES_PER_TASK // self._estimator.cost // cells, _MOST_SLOTS_PER_TASK)
        return by_chunk(np.flatnonzero(stale), length * max(1, most // length))

    def task(self, wanted: np.ndarray, box: Box) -> "Estimate":
        plan, bounds = self._plan, None
        slots = np.arange(self._spans[0][wanted].min(), self._spans[1][wanted].max()) if self._spans else wanted
        geometry, scanned = self._geometry[slots], slots + plan.history
        sky = self._sky.model.during(*geometry.seconds[[0, -1]])
        if self._atmosphere:
            sky = self._atmosphere.feed(sky, box)
        if self._bounds:
            arrays = self._bounds.cube["low"], self._bounds.cube["high"]
            bounds = Bounds(*arrays, self._bounds.periods.of_slot[scanned], slots % plan.period.per_day)
        radiance = {band: self._radiance.cube[band] for band in self._estimator.bands}
        rows = geometry, np.searchsorted(slots, wanted), plan.period.step, scanned
        return Estimate(self._estimator, plan.tile(box), sky, *rows, radiance, bounds, self.cube.arrays, wanted)

    def finish(self, slots: np.ndarray, _: None) -> None:
        self.tables["status"][slots] = self._status[slots]


@dataclass(frozen=True)
class Bounds:
    """For some slots: their reference periods, -1 where there is none, and their times of day."""

    low: Array
    high: Array
    periods: np.ndarray
    times_of_day: np.ndarray

    def read(self, rows: np.ndarray, box: Box) -> tuple[np.ndarray, np.ndarray]:
        low, high = (array.variable.blank((len(rows), math.prod(box.shape))) for array in (self.low, self.high))
        periods = self.periods[rows]
        for period in np.unique(periods[periods >= 0]).tolist():
            own = periods == period
            times, places = np.unique(self.times_of_day[rows[own]], return_inverse=True)
            low[own] = self.low.read_rows(times, box, before=[period])[places]
            high[own] = self.high.read_rows(np.array([period]), box)
        return low, high


@dataclass(frozen=True)
class Estimate:
    """`geometry` has the slots to estimate, in its rows `wanted`, and their neighbours.

    `in_radiance` are the places of all those in radiance.zarr, and `in_outputs` those of the wanted in irradiance.zarr.
    """

    estimator: Estimator
    tile: Tile
    sky: Model
    geometry: ScanGeometry
    wanted: np.ndarray
    step: int
    in_radiance: np.ndarray
    radiance: dict[str, Array]
    bounds: Bounds | None
    outputs: dict[str, Array]
    in_outputs: np.ndarray

    def __call__(self) -> None:
        site, halo = self.tile.site, self.estimator.halo
        is_lit = self.geometry.is_lit(site)[self.wanted]
        variables = [array.variable for array in self.outputs.values()]
        packed = {variable.name: np.empty((is_lit.sum(), site.size), variable.dtype) for variable in variables}
        if is_lit.any():
            cells = site, self.tile.box.shape, self.tile.with_halo(halo).site, halo
            block = Block(self.geometry, self.wanted[is_lit], self.step, *cells, self.sky, self._radiance, self._bounds)
            for run, fields in self.estimator.estimate(block):
                for variable in variables:
                    packed[variable.name][:, run] = variable.pack(fields[variable.name])
        for name, array in self.outputs.items():
            _write(array, self.tile.box, self.in_outputs, packed[name], is_lit)

    def _radiance(self, band: str, rows: np.ndarray) -> np.ndarray:
        array, box = self.radiance[band], self.tile.with_halo(self.estimator.halo).box
        stored, has_scan = array.variable.blank((len(rows), *box.shape)), self.geometry.absence[rows] == 0
        stored[has_scan] = array.read_boxes(self.in_radiance[rows[has_scan]], [box])[:, 0]
        return array.variable.unpack(stored)

    def _bounds(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        assert self.bounds, "an estimator that reads bounds needs a `history`"
        return self.bounds.read(rows, self.tile.box)


def _write(array: Array, box: Box, slots: np.ndarray, values: np.ndarray, is_lit: np.ndarray) -> None:
    """`values` are packed, and of the slots that are lit. The others are night."""
    length, variable = array.chunks[0], array.variable
    has_night = variable.name in schema.NIGHT
    night = (variable.pack(np.array([schema.NIGHT[variable.name]])) if has_night else variable.blank((1,))).item()
    for number in np.unique(slots // length).tolist():
        own = slots // length == number
        rows = np.flatnonzero(own[is_lit])
        if not rows.size and own.sum() == length:
            array.write_constant((number, *array.tile_index(box)), night)
        elif rows.size == own.sum():
            array.write_rows(slots[own], box, values[rows[0] : rows[-1] + 1])
        else:
            chunk = np.full((own.sum(), values.shape[1]), night, values.dtype)
            chunk[is_lit[own]] = values[rows]
            array.write_rows(slots[own], box, chunk)
