"""Any cube of ours as its metadata describes it, whether a `Cube` or a `PlainStore` wrote it. It is only read."""

import functools
import itertools
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube.cube import store
from heliocube.cube.chunks import Array, parts_by_chunk
from heliocube.cube.folder import Folder
from heliocube.cube.schema import POSITION_UNITS, Variable
from heliocube.geometry import Grid

# What says when a cube's rows are, in the order in which they are looked for.
_CLOCKS = "reference_time", "time", "window_start"


@dataclass(frozen=True)
class StoredCube:
    """`arrays` has every variable, of any rank. Their attributes include the packing, and their values are packed."""

    folder: Folder
    attrs: dict[str, Any]
    arrays: dict[str, Array]
    sizes: dict[str, int]

    @classmethod
    def open(cls, folder: Folder) -> "StoredCube | None":
        """None where no cube is published. One that heliocube did not write is refused."""
        if not (metadata := store.read_metadata(folder)):
            return None
        attrs, arrays, sizes = store.require_ours(folder, metadata.get(".zattrs")), {}, dict[str, int]()
        for variable, zarray in store.arrays_in(metadata):
            codec = (zarray["compressor"] or {}).get("id")
            if (codec, zarray.get("dimension_separator")) != ("blosc", "/") or zarray["filters"]:
                raise InputError(f"{folder} was saved again by another program. Give the cube that heliocube wrote.")
            if "units" in variable.attrs:  # older cubes have "kWh", which UDUNITS cannot parse
                variable.attrs["units"] = variable.attrs["units"].replace("kWh", "kW h")
            arrays[variable.name] = Array(folder, variable, tuple(zarray["chunks"]))
            sizes |= dict(zip(variable.dims, zarray["shape"], strict=True))
        return cls(folder, attrs, arrays, sizes)

    @functools.cached_property
    def variables(self) -> dict[str, Variable]:
        """All but the fingerprints, which mean nothing outside the cube."""
        return {name: each.variable for name, each in self.arrays.items() if name not in self.fingerprints}

    @functools.cached_property
    def fingerprints(self) -> list[str]:
        return [name for name, each in self.arrays.items() if each.variable.dtype == "<u8"]

    @functools.cached_property
    def fields(self) -> list[str]:
        """What xarray calls the data variables."""
        documents = [self.attrs, *(each.attrs for each in self.variables.values())]
        listed = {name for each in documents for name in each.get("coordinates", "").split()}
        return [name for name, each in self.variables.items() if each.dims and name not in {*listed, *self.sizes}]

    @property
    def clock(self) -> Variable | None:
        """The variable with the time of each row, in seconds since 1970."""
        found = (self.variables[name] for name in _CLOCKS if name in self.variables)
        return next((each for each in found if is_time(each) and len(each.dims) == 1), None)

    @functools.cached_property
    def grid(self) -> Grid | None:
        """None if y and x are not the axes of a map, as around stations."""
        if "cell_latitude" in self.arrays:
            return None
        if "layout" in self.attrs:
            return Grid.from_dict(json.loads(self.attrs["layout"])["grid"])
        wkt = self.variables["spatial_ref"].attrs.get("crs_wkt") if "spatial_ref" in self.variables else None
        if not (wkt and all(name in self.variables and self.sizes.get(name, 0) > 1 for name in "xy")):
            return None
        x, y = self.read("x").astype(float), self.read("y").astype(float)
        side = round(float(x[-1] - x[0]) / (len(x) - 1), 10)
        if side <= 0 or not np.allclose([*np.diff(x), *-np.diff(y)], side, rtol=1e-3, atol=0):
            return None
        return Grid(wkt, float(x[0]) - side / 2, float(y[0]) + side / 2, side, (len(y), len(x)))

    @property
    def positions(self) -> list[Variable]:
        """Latitude and longitude, for a cube without a grid. It is empty if they are not both there."""
        found = []
        for word in "latitude", "longitude":
            by_units = (each for each in self.variables.values() if each.attrs.get("units") == POSITION_UNITS[word])
            found.append(self.variables.get(word) or next(by_units, None))
        return [each for each in found if each] if all(found) else []

    def read(self, name: str, places: Sequence[np.ndarray] | None = None) -> np.ndarray:
        """A whole variable, or some places along each of its axes."""
        array = self.arrays[name]
        return gather(array, places or [np.arange(self.sizes[dim]) for dim in array.variable.dims])


def is_time(variable: Variable) -> bool:
    return str(variable.attrs.get("units", "")).startswith("seconds since 1970-01-01")


def gather(array: Array, places: Sequence[np.ndarray]) -> np.ndarray:
    """The values at the crossings of distinct places along each axis. Each chunk is read once."""
    if not places:
        return array.read(())
    if any((np.diff(each) < 0).any() for each in places):
        return gather(array, list(map(np.sort, places)))[np.ix_(*(each.argsort().argsort() for each in places))]
    found = np.empty([len(each) for each in places], array.variable.dtype)
    for parts in itertools.product(*map(parts_by_chunk, places, array.chunks)):
        numbers, targets, sources = zip(*parts, strict=True)
        chunk = array.read(numbers)
        for axis, inner in enumerate(sources):
            chunk = chunk[(slice(None),) * axis + (inner,)]
        found[targets] = chunk
    return found
