"""A cube's means over zones, as a store over time and zone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heliocube._util.xarray import xr
from heliocube.cube import Array, Cube, Folder
from heliocube.cube.plain import PlainStore
from heliocube.engine import records
from heliocube.engine.fingerprints import fingerprint, of_rows
from heliocube.engine.stage import Stage, by_chunk
from heliocube.geometry.slots import to_datetime64
from heliocube.products.stored import Timeline
from heliocube.products.zones.weights import Weights

AREA_SHARE = "area_share"
TITLE = "Means over zones"
_ROWS_PER_CHUNK, _DIMS = 288, ("time", "zone")


class Means(Stage):
    """A row is a chunk of time, and its task reads all tiles. `shapes` is a fingerprint of the zones."""

    title, table_names = TITLE, ()

    def __init__(
        self, source: Cube, names: Sequence[str], zones: Sequence[str], shapes: int, weights: Weights, folder: Folder
    ) -> None:
        self.name, self.sources = f"Zones, {folder.name.removesuffix('.zarr')}", [source]
        self._names, self._shapes, self._weights = names, shapes, weights
        self._timeline = Timeline(source)
        times, own = self._timeline.times, source.chunks["time"]
        self._length = max(_ROWS_PER_CHUNK // own, 1) * own
        self._starts = range(0, len(times), self._length)
        self.cost = min(self._length, len(times)) * sum(np.prod(tile.shape) for tile in weights.tiles) / 10

        blank = np.broadcast_to(np.float32("nan"), (len(times), len(zones)))
        about = {name: _described(source.variables[name].attrs) for name in names}
        about[AREA_SHARE] = {"long_name": "Share of the zone's area that has a value", "units": "1"}
        coords: dict[str, Any] = {"zone": ("zone", np.array(zones, str), {"long_name": "Name of the zone"})}
        coords["time"] = "time", to_datetime64(times), _described(source.variables["time"].attrs, "units")
        coords["area"] = "zone", weights.areas, {"long_name": "Area of the zone", "units": "km2"}
        if "days" in source.variables:
            coords["days"] = "time", source.load("days"), _described(source.variables["days"].attrs)
        template = xr.Dataset({name: (_DIMS, blank, attrs) for name, attrs in about.items()}, coords)
        chunks = dict.fromkeys(about, (self._length, len(zones)))
        self.cube = PlainStore(folder, len(self._starts), template, chunks, {})

    def attrs(self) -> dict[str, Any]:
        return {"source": self.sources[0].attrs["source"]}

    def settings(self) -> records.Record:
        source = self.sources[0]
        cube = fingerprint(source.attrs["depends_on"], source.grid.as_dict(), self._length, self._names)
        return {"the zones": self._shapes, "the cube": cube}

    def inputs(self) -> np.ndarray:
        slots = self._timeline.revisions() + self._timeline.times.astype(np.uint64)
        return of_rows(slots[start : start + self._length] for start in self._starts) | 1

    def task(self, row: int, _: None) -> "Average":
        start = self._starts[row]
        slots = start + np.flatnonzero(self._timeline.is_ready[start : start + self._length])
        return Average(
            {name: self.sources[0][name] for name in self._names}, slots, self._weights, self.cube.arrays, row
        )

    def conclude(self) -> None:
        self.republish(is_complete=1)


def _described(attrs: dict[str, Any], but: str = "") -> dict[str, Any]:
    return {key: attrs[key] for key in ("standard_name", "long_name", "units") if key in attrs and key != but}


@dataclass(frozen=True)
class Average:
    """The finished `slots` of one chunk of the outputs. The share of the area is that of the first input."""

    inputs: dict[str, Array]
    slots: np.ndarray
    weights: Weights
    outputs: dict[str, Array]
    chunk: int

    def __call__(self) -> None:
        length, zones = self.outputs[AREA_SHARE].chunks
        sums = {name: np.zeros((2, length, zones)) for name in self.inputs}
        for tile in self.weights.tiles:
            km2 = self.weights.of(tile)
            cells = np.unique(km2.indices)
            km2 = km2[:, cells]
            for name, array in self.inputs.items():
                for slots in by_chunk(self.slots, array.chunks[0]):
                    values = array.variable.unpack(array.read_rows(slots, tile).take(cells, axis=1)).T
                    is_known = ~np.isnan(values)
                    sums[name][0, slots % length] += (km2 @ np.where(is_known, values, 0)).T
                    sums[name][1, slots % length] += (km2 @ is_known).T
        found = {name: total / np.where(area > 0, area, np.nan) for name, (total, area) in sums.items()}
        found[AREA_SHARE] = np.minimum(next(iter(sums.values()))[1] / self.weights.areas, 1)
        for name, array in self.outputs.items():
            array.write((self.chunk, 0), found[name].astype(np.float32))
