"""Computing some slots of one tile of irradiance.zarr."""

from dataclasses import dataclass

import numpy as np

from heliocube.clearsky.models import Model
from heliocube.cube import Array
from heliocube.cube.schema import NIGHT
from heliocube.engine.lock import Claim
from heliocube.geometry import Box
from heliocube.geometry.scans import ScanGeometry
from heliocube.heliosat.irradiance import Job
from heliocube.heliosat.method import Method
from heliocube.pipeline.work import Place


@dataclass(frozen=True)
class Estimate:
    """`looks` and `windows` describe the slots from `first` on: the wanted ones, and a margin around them.

    radiance.zarr starts `history` slots before the period. A day has `per_day` slots.
    """

    claim: Claim
    place: Place
    method: Method
    sky: Model
    radiance: Array
    low: Array
    high: Array
    outputs: list[Array]
    wanted: np.ndarray
    first: int
    geometry: ScanGeometry
    windows: np.ndarray
    history: int
    per_day: int

    def __call__(self) -> None:
        site = self.place.site
        job = Job(self.geometry, self.wanted - self.first, site, self.method, self.sky)
        radiance, low, high = self._inputs(job.rows)
        variables = [array.variable for array in self.outputs]
        lit = {variable.name: np.empty((job.lit.sum(), site.size), variable.dtype) for variable in variables}
        unpack = self.radiance.variable.unpack
        for cells, fields in job.run(lambda cells: (unpack(radiance[:, cells]), low[:, cells], high[:, cells])):
            for variable in variables:
                lit[variable.name][:, cells] = variable.pack(fields[variable.name])
        self.claim.check()
        for array in self.outputs:
            write(array, self.place.tile, self.wanted, lit[array.variable.name], job.lit)

    def _inputs(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        tile, shape = self.place.tile, (len(rows), self.place.site.size)
        slots, windows = rows + self.first, self.windows[rows]
        radiance, low, high = (array.variable.blank(shape) for array in (self.radiance, self.low, self.high))
        radiance[windows >= 0] = self.radiance.read_rows(slots[windows >= 0] + self.history, tile)
        for window in np.unique(windows[windows >= 0]).tolist():
            own = windows == window
            times, places = np.unique(slots[own] % self.per_day, return_inverse=True)
            low[own] = self.low.read_rows(times, tile, before=[window])[places]
            high[own] = self.high.read_rows(np.array([window]), tile)
        return radiance, low, high


def write(array: Array, tile: Box, slots: np.ndarray, values: np.ndarray, lit: np.ndarray) -> None:
    """`values` are packed, and of the slots that are `lit`. The others are night."""
    length, night = array.chunks[0], int(array.variable.pack(np.array([NIGHT[array.variable.name]]))[0])
    for number in np.unique(slots // length).tolist():
        own = slots // length == number
        rows = np.flatnonzero(own[lit])
        if not rows.size and own.sum() == length:
            array.write_constant((number, *array.tile_index(tile)), night)
        elif rows.size == own.sum():
            array.write_rows(slots[own], tile, values[rows[0] : rows[-1] + 1])
        else:
            chunk = np.full((own.sum(), values.shape[1]), night, values.dtype)
            chunk[lit[own]] = values[rows]
            array.write_rows(slots[own], tile, chunk)
