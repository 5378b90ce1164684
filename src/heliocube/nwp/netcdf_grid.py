"""Where the cells of a netCDF variable lie, however its axes are named, ordered and directed.

wgrib2 and cfgrib record no projection. So each cell's place on the earth is found first, and then a lattice of
squares on which all of those lie.
"""

import contextlib
import functools
import itertools
import json
import math
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyproj

from heliocube._util.errors import BadFileError, InputError
from heliocube.geometry import Grid
from heliocube.geometry.grid import LONGITUDE_LATITUDE, locate, parse_crs, transformer
from heliocube.geometry.longitudes import wrapped
from heliocube.nwp import models, projections, units
from heliocube.nwp.netcdf_fields import coordinates

if TYPE_CHECKING:
    import xarray as xr

# The share of a cell by which a file's rounded positions may miss the lattice.
_TOLERANCE = 0.1
_SAMPLED = 65
# Each coordinate is known by its standard name, its unit or its name.
_AXES = {
    "latitude": r"latitude|degrees?_?n(orth)?|(nav_|grid|x)?lats?(_\d)?",
    "longitude": r"longitude|degrees?_?e(ast)?|(nav_|grid|x)?lon[gs]?(_\d)?",
    "y": r"projection_y_coordinate|y|northing",
    "x": r"projection_x_coordinate|x|easting",
}
_SAVE_AGAIN = "Save it again with its latitudes and longitudes, or with its grid mapping, or use the GRIB file"
Fold = dict[Any, dict[Any, int]]


class Layout(NamedTuple):
    """`dims` are those of the rows and the columns, and `steps` are -1 where they run north or west.

    `models` are the listed ones that have this lattice. `fold` cuts a single dimension of all cells into rows.
    """

    grid: Grid
    dims: tuple[str, str]
    steps: tuple[int, int]
    models: list[str]
    fold: Fold

    @property
    def stored_dims(self) -> tuple[str, ...]:
        return tuple(self.fold) or self.dims

    def upright(self, field: "xr.Variable") -> np.ndarray:
        """North up and west left."""
        rows = field.unstack(self.fold) if self.fold else field
        return rows.transpose(*self.dims).values[:: self.steps[0], :: self.steps[1]]


def layout(path: str, file: "xr.Dataset", name: str) -> Layout:
    axes, declared = _axes(file, name), _declared_crs(file, name)
    is_geographic = {"latitude", "longitude"} <= axes.keys()
    if not is_geographic and not (declared and {"x", "y"} <= axes.keys()):
        lacks = "its projection was dropped" if {"x", "y"} <= axes.keys() else "it has no x and y"
        raise BadFileError(path, f"{name} has no latitudes and longitudes, and {lacks}", _SAVE_AGAIN)
    pair = [_without_repeats(axes[each]) for each in (("latitude", "longitude") if is_geographic else ("y", "x"))]
    if fold := _fold(*pair):
        pair = [each.unstack(fold) for each in pair]
    if len(sizes := {str(dim): size for each in pair for dim, size in each.sizes.items()}) != 2:
        raise BadFileError(path, f"{name} is given at single places, and not on a grid", "Cut out a box of cells")
    if not all(sizes.values()):
        raise BadFileError(path, f"{name} has no cells", "Check the bounds with which it was cropped")
    places = {dim: np.unique(np.linspace(0, size - 1, _SAMPLED).astype(int)) for dim, size in sizes.items()}
    is_geographic = is_geographic or parse_crs(declared).is_geographic
    latitude, longitude = _positions(pair, places, "" if is_geographic else declared)
    if not (np.isfinite(latitude + longitude).all() and abs(latitude).max() <= 90):
        raise BadFileError(path, "some of its positions are missing, or not on the earth", "Check its coordinates")
    known, is_plain = declared or source_crs(file.variables[name].attrs), is_geographic and pair[0].ndim == 1
    for crs, cell in _lattices(known, is_plain):
        if crs == LONGITUDE_LATITUDE:
            x, y = np.unwrap(np.unwrap(wrapped(longitude), period=360), period=360, axis=0), latitude
            x = x - 360 * np.floor((x.min() + 180) / 360)
        else:
            x, y = transformer(LONGITUDE_LATITUDE, crs).transform(longitude, latitude)
        if np.isfinite(x + y).all() and (found := _fit(x, y, places, sizes, crs, cell)):
            return found._replace(models=models.on_lattice(crs, cell) if cell else [], fold=fold)
    if known or is_plain:
        raise BadFileError(path, "its cells are not squares that lie evenly side by side", projections.REGRID)
    cause = "it does not record its projection, and its positions fit none in catalogs/models.yaml"
    raise BadFileError(path, cause, "Save it again with its grid mapping, or use the GRIB file")


def source_crs(attrs: dict[str, Any]) -> str:
    """That of the GRIB file, as far as cfgrib's attributes tell. They leave out the earth, so it is NCEP's."""
    keys = {"GRIB_earthIsOblate": 0, "GRIB_radius": 6_371_229} | attrs
    try:
        return projections.crs_of(lambda key: keys[f"GRIB_{key}"])
    except (KeyError, TypeError):
        return ""


def _lattices(declared: str, is_plain: bool) -> Iterator[tuple[str, float | None]]:
    """Projections to try, with the side of a cell if it is a listed model's."""
    listed = list(dict.fromkeys(lattice for _, lattice in models.lattices()))
    yield from [(LONGITUDE_LATITUDE, None)] * is_plain
    yield from listed
    others = (declared, LONGITUDE_LATITUDE, *(crs for crs, _ in listed))
    yield from ((crs, None) for crs in dict.fromkeys(others) if crs)


def _fit(
    x: np.ndarray, y: np.ndarray, places: dict[str, np.ndarray], sizes: dict[str, int], crs: str, cell: float | None
) -> Layout | None:
    """`places` are the indices of the sampled cells along each dimension. A model's cells may have been thinned."""
    diagonal = math.hypot(*(size - 1 for size in sizes.values()))
    side = np.hypot(x[-1, -1] - x[0, 0], y[-1, -1] - y[0, 0]) / diagonal if diagonal else cell or 0
    side = float(cell * round(side / cell) if cell else f"{side:.12g}")
    indices = dict(zip(places, np.meshgrid(*places.values(), indexing="ij"), strict=True))
    for (down, across), steps in itertools.product(
        itertools.permutations(places), itertools.product((1, -1), repeat=2)
    ):
        rows, columns = (
            indices[dim] if step > 0 else sizes[dim] - 1 - indices[dim]
            for dim, step in zip((down, across), steps, strict=True)
        )
        west, north = x - (columns + 0.5) * side, y + (rows + 0.5) * side
        if max(np.ptp(west), np.ptp(north)) < _TOLERANCE * side:
            grid = Grid(crs, float(west.mean()), float(north.mean()), side, (sizes[down], sizes[across]))
            return Layout(grid, (down, across), (steps[0], steps[1]), [], {})
    return None


def _positions(pair: list["xr.Variable"], places: dict[str, np.ndarray], crs: str) -> tuple[np.ndarray, np.ndarray]:
    """Latitudes and longitudes of the sampled cells. `pair` holds those of all, or y and x in a `crs`."""
    shape = {dim: len(each) for dim, each in places.items()}
    down, across = (
        each.load().isel(places, missing_dims="ignore").set_dims(shape).transpose(*shape).values.astype(float)
        for each in pair
    )
    if not crs:
        return down, across
    own = parse_crs(crs).axis_info[0].unit_conversion_factor
    y_scale, x_scale = ((units.conversion(each.attrs.get("units"), "m") or (own, 0))[0] / own for each in pair)
    return locate(crs, across * x_scale, down * y_scale)


def _fold(latitude: "xr.Variable", longitude: "xr.Variable") -> Fold:
    """cfgrib lays the rows of a Mercator grid end to end."""
    if latitude.ndim != 1 or latitude.dims != longitude.dims or latitude.size < 2:
        return {}
    columns = int(np.argmax(abs(latitude.values - latitude.values[0]) > 1e-6))
    if columns < 2 or latitude.size % columns:
        return {}
    return {latitude.dims[0]: {"rows": latitude.size // columns, "columns": columns}}


def _axes(file: "xr.Dataset", name: str) -> dict[str, "xr.Variable"]:
    found: dict[str, xr.Variable] = {}
    for each in coordinates(file, name):
        variable = file.variables[each]
        for word in (*(variable.attrs.get(key) for key in ("standard_name", "units", "axis")), each):
            if role := next((role for role, words in _AXES.items() if re.fullmatch(words, str(word), re.I)), None):
                found.setdefault(role, variable)
                break
    return found


def _without_repeats(positions: "xr.Variable") -> "xr.Variable":
    """Joining files may have given the positions a dimension of time."""
    for dim in sorted(positions.dims, key=positions.sizes.__getitem__):
        if positions.ndim > 2 and (positions == (first := positions.isel({dim: 0}))).all():
            positions = first
    return positions


def _declared_crs(file: "xr.Dataset", name: str) -> str:
    """That of the grid mapping. xarray often loses the attribute that names it, so any in the file will do."""
    for each in (file.variables[name].attrs.get("grid_mapping"), *file.variables):
        attrs = file.variables[each].attrs if each in file.variables else {}
        if attrs.keys() & {"grid_mapping_name", "crs_wkt", "spatial_ref"}:
            with contextlib.suppress(pyproj.exceptions.CRSError, InputError, KeyError):
                return _from_cf(json.dumps({key: np.asarray(value).tolist() for key, value in attrs.items()}))
    return ""


@functools.lru_cache(8)
def _from_cf(text: str) -> str:
    attrs = json.loads(text)
    if attrs.get("grid_mapping_name") == "lambert_conformal_conic" and np.size(attrs["standard_parallel"]) == 1:
        # Given one parallel, pyproj puts the origin on it, whatever the file says.
        attrs["standard_parallel"] = np.repeat(attrs["standard_parallel"], 2).tolist()
    if attrs.get("earth_radius", np.inf) < 10_000:  # older THREDDS servers give kilometres
        attrs["earth_radius"] *= 1000
    # With the prime meridian named, pyproj does not search its database for one, which takes a third of a second.
    crs = parse_crs(wkt := pyproj.CRS.from_cf({"longitude_of_prime_meridian": 0.0} | attrs).to_wkt())
    return LONGITUDE_LATITUDE if crs.is_geographic and not crs.is_derived else wkt
