"""The times and cells of an xarray object, and the way from its shape to (time, y, x) and back."""

import functools
import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

import dask.array as da
import numpy as np

from heliocube._util import catalog
from heliocube._util.errors import InputError
from heliocube._util.xarray import xr
from heliocube.clearsky.fields import clear_sky, usual_step
from heliocube.clearsky.recorded import UNRECORDED
from heliocube.clearsky.site import Site, positions_of, seconds_of
from heliocube.cube import Variable, schema
from heliocube.geometry import Grid, Satellite
from heliocube.geometry.cells import Cells
from heliocube.geometry.grid import parse_crs
from heliocube.geometry.images import CellSize
from heliocube.geometry.scans import ScanGeometry
from heliocube.geometry.slots import CADENCE, round_up, to_seconds
from heliocube.steps.graphs import Rows

Data = TypeVar("Data", xr.DataArray, xr.Dataset)
MOST_SLOTS_PER_CHUNK = 288
_SAMPLES = 200


class Axes:
    """Those of `like`, whose time has passed `with_time`. The cells of any shape are taken as rows and columns."""

    def __init__(self, like: xr.DataArray, band: str = "C01", elevation: Any = None) -> None:
        self.like, self.seconds = like, seconds_of(like)
        self.step = usual_step(self.seconds)
        self.dims = ["time", *sorted((dim for dim in like.dims if dim != "time"), key=lambda d: (d == "x", d == "y"))]
        *lead, last = [like.sizes[dim] for dim in self.dims[1:]] or [1]
        self.shape = math.prod(lead), last
        if not like.size:
            raise InputError("The array has no cells. Check the selection: y descends, so its slices do too.")
        self.sky = clear_sky(elevation, None)
        scans = {
            variable.name: np.broadcast_to(like[variable.name].values, self.seconds.shape)
            for variable in schema.SCAN
            if variable.name in like.coords
        }
        self.scans = {name: to_seconds(each) if each.dtype.kind == "M" else each for name, each in scans.items()}
        self.has_scan = ~np.isnan(self.scans.get("scan_end", self.seconds))
        absence = np.where(self.has_scan, 0, schema.Quality.MISSING_SCAN)
        self.geometry = ScanGeometry.of(self.seconds, absence, self.scans, catalog.band(band))

    @property
    def ends(self) -> np.ndarray:
        """The times that decide the slots: those of the axis if they are slots already, and else the scans' ends."""
        is_slotted = not (self.seconds % CADENCE).any()
        return self.seconds if is_slotted else np.fmax(self.scans.get("scan_end", self.seconds), self.seconds)

    @property
    def slots(self) -> np.ndarray:
        return np.maximum.accumulate(round_up(self.ends))

    def sample(self) -> tuple[Site, np.ndarray]:
        """Some of the cells, and some of the times."""
        latitude, longitude, altitude = (each.ravel()[:: each.size // _SAMPLES + 1] for each in self.positions)
        return Site(latitude, longitude, self.sky, altitude), self.seconds[:: len(self.seconds) // _SAMPLES + 1]

    @functools.cached_property
    def positions(self) -> list[np.ndarray]:
        """Latitude, longitude, and altitude where a coordinate gives it."""
        sizes = {dim: self.like.sizes[dim] for dim in self.dims[1:]}
        found = [each.variable.set_dims(sizes).values.reshape(self.shape) for each in positions_of(self.like)]
        return found if self.sky.elevation is None else [*found[:2], np.full(self.shape, np.nan)]

    @functools.cached_property
    def cells(self) -> Cells:
        return Cells(*self.positions[:2])

    @functools.cached_property
    def cell_size(self) -> CellSize | None:
        """None unless the cells form an image."""
        latitude, longitude, _ = self.positions
        is_flat = len(self.dims) == 3
        return CellSize.of(lambda *places: (latitude[places], longitude[places]), self.shape) if is_flat else None

    def rows(self, array: Any) -> Rows:
        """Of a number, or of an array over any of these dimensions."""
        array = array if isinstance(array, xr.DataArray) else xr.DataArray(array)
        sizes = {dim: self.like.sizes[dim] for dim in self.dims}
        try:
            variable = xr.align(array, self.like, join="exact", copy=False)[0].variable
            if variable.chunks is None:
                chunks = [MOST_SLOTS_PER_CHUNK if dim == "time" else -1 for dim in variable.dims]
                variable = xr.Variable(variable.dims, da.from_array(variable.values, chunks, name=False))
            values = variable.set_dims(sizes).data
        except ValueError:
            message = "The arrays differ in their times or cells. Select the same from each, as with `reindex_like`."
            raise InputError(message) from None
        return Rows(values.reshape(len(self.seconds), *self.shape), np.arange(len(self.seconds)))

    def labelled(
        self, arrays: Mapping[str, da.Array], variables: Sequence[Variable], attrs: Mapping[str, Any], halo: int = 0
    ) -> xr.Dataset:
        """Arrays over (time, y, x) in the shape of `like`, less a halo. A variable's further dimensions come last."""
        like = self.like.isel(y=slice(halo, -halo), x=slice(halo, -halo)) if halo else self.like
        mapping = {"grid_mapping": "spatial_ref"} if "spatial_ref" in like.coords else {}
        # A variable that is picked out must still say whether it is simulated.
        found, source = {}, {"source": attrs["source"]} if "source" in attrs else {}
        for variable in variables:
            array, dims = arrays[variable.name], [*self.dims, *variable.dims[3:]]
            array = array.reshape(*(like.sizes[dim] for dim in self.dims), *array.shape[3:])
            found[variable.name] = xr.Variable(dims, array, variable.attrs | source, mapping).transpose(*like.dims, ...)
        dataset = xr.Dataset(found, like.coords, attrs)
        return dataset if self.like.chunks else dataset.compute(scheduler="synchronous")


def with_time(data: Data, in_order: bool = True) -> Data:
    """With `time` as a dimension, even for one image."""
    if "time" in data.coords and data["time"].ndim == 0:
        per_scan = {v.name: data[v.name].expand_dims("time").variable for v in schema.SCAN if v.name in data.coords}
        data = data.expand_dims("time").assign_coords(per_scan)
    seconds = seconds_of(data)
    if in_order and len(np.unique(seconds)) < len(seconds):
        raise InputError("A time occurs twice. Keep one value for each, as with drop_duplicates('time').")
    return data.sortby("time") if in_order and (np.diff(seconds) < 0).any() else data


def first_array(data: xr.DataArray | xr.Dataset) -> xr.DataArray:
    """The array itself, or the first of a Dataset's that has the most dimensions."""
    if isinstance(data, xr.DataArray):
        return data
    if not data.data_vars:
        raise InputError("The Dataset has no variables. Give scans, or what a step made of them.")
    return max(data.values(), key=lambda array: array.ndim)


def variables_like(data: xr.Dataset, names: Iterable[str]) -> list[Variable]:
    """For a step that gives these of a Dataset's variables back, with their types and attributes."""
    return [Variable(name, (), str(data[name].dtype), data[name].attrs) for name in names]


def bands_in(data: xr.DataArray | xr.Dataset) -> list[str]:
    names = [data.name] if isinstance(data, xr.DataArray) else data.data_vars
    return [name for name in catalog.entries("bands") if name in names]


def require(data: Any, names: Sequence[str], what: str, remedy: str = "") -> None:
    if lacking := [name for name in names if not (isinstance(data, Mapping) and name in data)]:
        raise InputError(
            f"The {what} lacks {', '.join(lacking)}. Give a Dataset with {', '.join(names)}. {remedy}".strip()
        )


def axes_of(data: xr.DataArray | xr.Dataset, elevation: Any = None) -> Axes:
    """For a step after the first. It takes the band from the name, and the elevation from the settings."""
    elevation = settings_of(data)["clearsky"].get("elevation") if elevation is None else elevation
    return Axes(with_time(first_array(data)), next(iter(bands_in(data)), "C01"), elevation)


def grid_of(data: xr.DataArray | xr.Dataset) -> Grid:
    import rioxarray  # noqa: F401  (provides .rio)

    if not {"y", "x"} <= data.sizes.keys() & data.coords.keys() or data.rio.crs is None:
        raise InputError("The data lies on no grid. Give it over y and x with a CRS, as `reproject` does.")
    x, y = data["x"].values.astype(float), data["y"].values.astype(float)
    steps = np.concatenate([np.diff(x), -np.diff(y)])
    size = float(f"{steps.mean() if steps.size else data.rio.transform().a:.10g}")
    if size <= 0 or not np.allclose(steps, size, rtol=1e-3, atol=0):
        raise InputError("The cells must be square and even, with x ascending and y descending. Sort or resample them.")
    crs = parse_crs(data.rio.crs.to_wkt())
    name, mapping, satellite = ":".join(crs.to_authority(min_confidence=100) or [crs.to_wkt()]), crs.to_cf(), None
    if mapping.get("grid_mapping_name") == "geostationary":
        keys = "longitude_of_projection_origin", "perspective_point_height", "semi_major_axis", "semi_minor_axis"
        satellite = Satellite(*(round(mapping[key], 5) for key in keys))
    west, north = round(float(x[0]) - size / 2, 9), round(float(y[0]) + size / 2, 9)
    return Grid(satellite.crs if satellite else name, west, north, size, (y.size, x.size), satellite)


def settings_of(data: xr.DataArray | xr.Dataset) -> dict[str, dict[str, Any]]:
    """What the earlier steps, or a pipeline, were told under `estimator` and `clearsky`."""
    found = json.loads(data.attrs.get("settings") or data.attrs.get("pipeline", "{}"))
    return {section: found.get(section, {}) for section in ("estimator", "clearsky")}


def passed_on(data: xr.DataArray | xr.Dataset, **sections: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes of a step's result: the source, and the settings with these added."""

    def recorded(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        return os.fspath(value) if isinstance(value, os.PathLike) else UNRECORDED

    settings = {name: keys | dict(sections.get(name, {})) for name, keys in settings_of(data).items()}
    source = {"source": data.attrs["source"]} if "source" in data.attrs else {}
    return source | {"settings": json.dumps(settings, default=recorded)}
