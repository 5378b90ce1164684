"""A Zarr group of format 2 on one of our grids: its metadata, its tables, and which of its files are ours."""

import itertools
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube.cube import gdal
from heliocube.cube.chunks import CODEC, Array, codec_of
from heliocube.cube.folder import Folder
from heliocube.cube.schema import CF_ATTRS, FIRST_FORMAT, FORMAT_VERSION, STATE_FOLDER, Variable
from heliocube.cube.syncing import guarded_writes
from heliocube.geometry import Box, Grid

CONSOLIDATED = ".zmetadata"
_ROOT_ATTRS = ".zattrs"
_TABLE_CHUNK = 16_384
# Tables are this wide in `step`, so that it can grow as the first axis does.
MOST_STEPS = 128
# More blank chunks than these would hold up the start of a run for minutes.
_MOST_BLANKS, _REMOTE_THREADS = 20_000, 16


class Cube:
    """A Zarr group on a grid. Its spatial arrays are filled by tasks, its small tables by the client."""

    def __init__(
        self,
        folder: Folder,
        grid: Grid,
        variables: Sequence[Variable],
        sizes: Mapping[str, int],
        chunks: Mapping[str, int],
    ) -> None:
        self.folder, self.grid, self.chunks = folder, grid, dict(chunks)
        self.sizes = {**sizes, "y": grid.shape[0], "x": grid.shape[1]}
        axes = [Variable(name, (name,), "<f8", attrs) for name, attrs in grid.cf_axes().items()]
        mapping = Variable("spatial_ref", (), "<i4", grid.cf_mapping() | {"long_name": "Coordinate reference system"})
        self.variables = {variable.name: variable for variable in (*variables, *axes, mapping)}
        self.attrs: dict[str, Any] = {}
        # It is unset where x and y count from a place of their own, and are no coordinates of the CRS.
        self.is_map = True
        self._saved: dict[str, np.ndarray] = {}

    @classmethod
    def open(cls, folder: Folder) -> "Cube | None":
        """The published cube in a folder, or None where there is none yet."""
        attrs, metadata = read_attrs(folder), read_metadata(folder)
        if not (attrs and metadata and "layout" in attrs):
            return None
        variables, sizes = [], dict[str, int]()
        for variable, zarray in arrays_in(metadata):
            scale, offset = variable.attrs.pop("scale_factor", None), variable.attrs.pop("add_offset", 0.0)
            shuffles_bits = zarray["compressor"]["shuffle"] == CODEC.BITSHUFFLE
            variables.append(replace(variable, scale=scale, offset=offset, shuffles_bits=shuffles_bits))
            sizes |= dict(zip(variable.dims, zarray["shape"], strict=True))
        layout = json.loads(attrs["layout"])
        cube = cls(folder, Grid.from_dict(layout["grid"]), variables, sizes, layout["chunks"])
        cube.attrs = attrs
        return cube

    def __getstate__(self) -> dict[str, Any]:
        """A task that carries a cube leaves its tables behind."""
        return vars(self) | {"_saved": {}}

    def tiles(self) -> list[Box]:
        """Those that have cells in the region."""
        return list(filter(self.grid.has_cells_in, self.all_tiles()))

    def all_tiles(self) -> list[Box]:
        """With those outside the region, for a cube that has flags there."""
        return list(self.grid.whole.split((self.chunks["y"], self.chunks["x"])))

    @property
    def cell_count(self) -> int:
        return self.grid.size

    @property
    def arrays(self) -> dict[str, Array]:
        """The variables over y and x."""
        return {name: self[name] for name, variable in self.variables.items() if len(variable.dims) > 2}

    def clear(self) -> None:
        empty(self.folder, list(self.variables))
        self._saved.clear()

    def __getitem__(self, name: str) -> Array:
        variable = self.variables[name]
        if len(variable.dims) > 2:
            chunks = [self.chunks.get(dim, 1) for dim in variable.dims]
        else:
            row = [MOST_STEPS if dim == "step" else self.sizes[dim] for dim in variable.dims[1:]]
            chunks = [_TABLE_CHUNK // math.prod(row), *row] if variable.dims else []
        return Array(self.folder, variable, tuple(chunks))

    def _shape(self, name: str) -> tuple[int, ...]:
        return tuple(self.sizes[dim] for dim in self.variables[name].dims)

    def load(self, name: str) -> np.ndarray:
        """A table: a variable without y and x."""
        array, shape = self[name], self._shape(name)
        parts = [array.read((i, 0)[: len(shape)]) for i in range(shape[0] // array.chunks[0] + 1)]
        self._saved[name] = np.concatenate(parts)[tuple(map(slice, shape))]
        return self._saved[name].copy()

    def save(self, name: str, values: np.ndarray) -> None:
        """Write the chunks of a table that differ from the stored ones."""
        array = self[name]
        values = values.astype(array.variable.dtype)
        saved = self._saved[name] if name in self._saved else self.load(name)
        for number, start in enumerate(range(0, len(values), array.chunks[0])):
            part = values[start : start + array.chunks[0]]
            if part.tobytes() != saved[start : start + len(part)].tobytes():
                array.write_part((number, 0)[: values.ndim], part)
        self._saved[name] = values

    def publish(self, attrs: Mapping[str, Any], axes: Mapping[str, np.ndarray]) -> None:
        """Create the cube, or bring its shape and attributes up to date. Readers see the change last."""
        layout = json.dumps({"grid": self.grid.as_dict(), "chunks": self.chunks})
        version = FORMAT_VERSION if any(each.shuffles_bits for each in self.variables.values()) else FIRST_FORMAT
        root = {**CF_ATTRS, "heliocube_format": version, "layout": layout, **attrs}
        if any(each.scale and np.dtype(each.dtype).kind == "u" for each in self.variables.values()):
            root["Conventions"] = "CF-1.11"  # the first to allow packing into unsigned integers
        root["coordinates"], root["variables"] = " ".join(self._tables(self.sizes)), list(self.variables)
        documents = {_ROOT_ATTRS: root, ".zgroup": {"zarr_format": 2}}
        for name in self.variables:
            documents |= {f"{name}/.zarray": self._zarray(name), f"{name}/.zattrs": self._zattrs(name)}
        documents = json.loads(json.dumps(documents))
        stored = read_metadata(self.folder) or {}
        changed = [key for key, document in documents.items() if stored.get(key) != document]
        if _ROOT_ATTRS in changed:  # first, because it marks the folder as ours
            self.folder.write(changed.pop(0), _to_json(root))
        x, y = self.grid.axes()
        for name, values in {**axes, "x": x, "y": y}.items():
            self.save(name, values)
        for key in changed:
            self.folder.write(key, _to_json(documents[key]))
        if stored != documents:
            self._write_sidecar()
            self._write_blanks(stored)
            write_metadata(self.folder, documents)

    def _write_sidecar(self) -> None:
        ranks = {name: len(array.variable.dims) for name, array in self.arrays.items()}
        content = gdal.sidecar(ranks, self.variables["spatial_ref"].attrs["crs_wkt"])
        self.folder.write_if_other(gdal.SIDECAR, content)

    def _write_blanks(self, stored: Mapping[str, Any]) -> None:
        """The new chunks of variables without a fill value, for which zarr-python 2 would give whatever is in memory.

        They can have none, since xarray would mask it and turn them into floats.
        """
        wanted = []
        for name in (name for name, variable in self.variables.items() if variable.fill is None):
            array, before = self[name], stored.get(f"{name}/.zarray") if name in self.arrays else None
            counts, had = (
                np.ceil(np.divide(shape, array.chunks)).astype(int)
                for shape in (self._shape(name), before["shape"] if before else 0)
            )
            if counts.prod() - had.prod() <= _MOST_BLANKS:
                is_new = np.ones(counts, bool)
                is_new[tuple(map(slice, had))] = not before
                wanted += [(array, index) for index in np.argwhere(is_new).tolist()]
        if self.folder.is_local:
            with guarded_writes(lambda: None):
                list(itertools.starmap(Array.write_if_lacking, wanted))
        else:
            with ThreadPoolExecutor(_REMOTE_THREADS) as threads:
                list(threads.map(lambda each: Array.write_if_lacking(*each), wanted))

    def _tables(self, dims: Iterable[str]) -> list[str]:
        """The tables over these dimensions, which readers take as coordinates."""
        return [
            name
            for name, variable in self.variables.items()
            if len(variable.dims) <= 2 and name not in self.sizes and {*variable.dims} <= {*dims}
        ]

    def _zarray(self, name: str) -> dict[str, Any]:
        variable = self.variables[name]
        return {
            "zarr_format": 2,
            "shape": self._shape(name),
            "chunks": self[name].chunks,
            "dtype": np.dtype(variable.dtype).str,
            "fill_value": "NaN" if variable.fill and math.isnan(variable.fill) else variable.fill,
            "compressor": codec_of(variable).get_config(),
            "filters": None,
            "order": "C",
            "dimension_separator": "/",
        }

    def _zattrs(self, name: str) -> dict[str, Any]:
        variable = self.variables[name]
        attrs = {**variable.attrs, "_ARRAY_DIMENSIONS": variable.dims}
        if variable.scale is not None:
            attrs |= {"scale_factor": float(variable.scale), "add_offset": float(variable.offset)}
        if len(variable.dims) > 2:
            attrs["coordinates"] = " ".join(self._tables(variable.dims))
            attrs |= {"grid_mapping": "spatial_ref"} if self.is_map else {}
        return attrs


def _to_json(document: Any) -> bytes:
    return json.dumps(document, indent=1).encode()


def _read_json(folder: Folder, key: str) -> Any:
    data = folder.read(key)
    try:
        return None if data is None else json.loads(data)
    except ValueError as error:
        raise InputError(f"{folder / key} is damaged. Restore it, or choose another output.") from error


def read_metadata(folder: Folder) -> dict[str, Any] | None:
    """The consolidated metadata of a published cube."""
    consolidated = _read_json(folder, CONSOLIDATED)
    return consolidated and consolidated.get("metadata")


def arrays_in(metadata: Mapping[str, Any]) -> Iterator[tuple[Variable, dict[str, Any]]]:
    """Each variable of consolidated metadata, with any packing still among its attributes, and its `.zarray`."""
    for name in (key.removesuffix("/.zarray") for key in metadata if key.endswith("/.zarray")):
        zarray, attrs = metadata[f"{name}/.zarray"], dict(metadata[f"{name}/.zattrs"])
        dims, fill = tuple(attrs.pop("_ARRAY_DIMENSIONS")), zarray["fill_value"]
        attrs.pop("_CRS", None)  # older cubes have it in place of GDAL's sidecar
        yield Variable(name, dims, zarray["dtype"], attrs, math.nan if fill == "NaN" else fill), zarray


def write_metadata(folder: Folder, documents: dict[str, Any]) -> None:
    folder.write(CONSOLIDATED, json.dumps({"zarr_consolidated_format": 1, "metadata": documents}).encode())


def read_attrs(folder: Folder) -> dict[str, Any] | None:
    """The root attributes of one of our cubes, or None where there is nothing. Anything else is refused."""
    metadata = read_metadata(folder)
    attrs = metadata.get(_ROOT_ATTRS) if metadata else _read_json(folder, _ROOT_ATTRS)
    if not attrs and all(key.startswith(f"{STATE_FOLDER}/") for key in folder.files()):
        return None
    return require_ours(folder, attrs)


def require_ours(folder: Folder, attrs: dict[str, Any] | None) -> dict[str, Any]:
    """Root attributes, if they are those of a cube that this release can read."""
    if not attrs or "heliocube_format" not in attrs:
        raise InputError(f"{folder} was not written by heliocube and is left alone. Choose another location.")
    if attrs["heliocube_format"] > FORMAT_VERSION:
        raise InputError(f"{folder} has format {attrs['heliocube_format']}, which is newer. Upgrade heliocube.")
    return attrs


def own_keys(folder: Folder, names: Sequence[str]) -> list[str]:
    """The files of these variables and of the group. What a user has put beside them is not listed."""
    ours = {*names, ".zgroup", CONSOLIDATED, _ROOT_ATTRS}
    return [
        key
        for key in folder.files()
        if key == gdal.SIDECAR
        or (key.split("/")[0] in ours and (key.rsplit("/")[-1].isdigit() or key.rsplit("/")[-1].startswith(".z")))
    ]


def empty(folder: Folder, names: Sequence[str] = ()) -> None:
    """Remove the arrays that a cube lists as ours, and these. A marker stays, to own what a crash leaves."""
    if (attrs := read_attrs(folder)) is None:
        return
    names = sorted({*names, *attrs.get("variables", ())})
    folder.write(_ROOT_ATTRS, _to_json({"heliocube_format": FIRST_FORMAT, "variables": names}))
    folder.remove([CONSOLIDATED])
    folder.remove([key for key in own_keys(folder, names) if key != _ROOT_ATTRS])
