"""A north-up grid of square cells in any CRS, as one immutable value."""

import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyproj

from heliocube._util.errors import InputError
from heliocube.geometry import sun
from heliocube.geometry.geostationary import FixedGrid, Satellite
from heliocube.geometry.longitudes import wrapped
from heliocube.geometry.mask import Mask

LONGITUDE_LATITUDE = "EPSG:4326"
KM_PER_DEGREE = 111.2
# Keeps a width of 7.000000001 cells from becoming 8.
_SLACK = 1e-6


class Box(NamedTuple):
    """Rows top to bottom and columns left to right, ends excluded."""

    top: int
    bottom: int
    left: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def within(self, outer: "Box") -> "Box":
        """The same cells, counted from the corner of an outer box."""
        top, left = self.top - outer.top, self.left - outer.left
        return Box(top, top + self.shape[0], left, left + self.shape[1])

    def widened(self, cells: Sequence[int], shape: Sequence[int]) -> "Box":
        """With so many more rows and columns on each side, as far as an image of this shape has them."""
        down, across = cells
        top, left = max(self.top - down, 0), max(self.left - across, 0)
        return Box(top, min(self.bottom + down, shape[0]), left, min(self.right + across, shape[1]))

    @staticmethod
    def enclosing(boxes: Iterable["Box"]) -> "Box":
        tops, bottoms, lefts, rights = zip(*boxes, strict=True)
        return Box(min(tops), max(bottoms), min(lefts), max(rights))

    def overlap(self, other: "Box") -> "Box":
        top, left = max(self.top, other.top), max(self.left, other.left)
        return Box(top, min(self.bottom, other.bottom), left, min(self.right, other.right))

    def touched_tiles(self, shape: Sequence[int]) -> Iterator["Box"]:
        """The whole tiles of this shape that hold any of it. They count from row and column 0."""
        height, width = shape
        for top in range(self.top // height * height, self.bottom, height):
            for left in range(self.left // width * width, self.right, width):
                yield Box(top, top + height, left, left + width)

    def strips(self, most_cells: int) -> Iterator["Box"]:
        """Parts of its whole width, each with at least one row."""
        width = self.shape[1]
        return self.split((max(1, most_cells // width), width))

    def split(self, shape: Sequence[int]) -> Iterator["Box"]:
        for top in range(self.top, self.bottom, shape[0]):
            for left in range(self.left, self.right, shape[1]):
                yield Box(top, min(top + shape[0], self.bottom), left, min(left + shape[1], self.right))


@functools.lru_cache(16)
def parse_crs(crs: str) -> pyproj.CRS:
    try:
        parsed = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise InputError(f"'{crs}' is not a known CRS. Give one such as EPSG:4326, or `native`.") from error
    if not (parsed.is_geographic or parsed.is_projected):
        raise InputError(f"'{crs}' does not describe a map. Give a geographic or a projected CRS.")
    return parsed


def crs_name(crs: str) -> str:
    """For a message, where a WKT would be too long."""
    return crs if len(crs) < 20 else parse_crs(crs).name


@functools.lru_cache(16)
def transformer(source: str, target: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)


def locate(crs: str, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Latitude and longitude of points whose x and y broadcast together. NaN off the earth."""
    if crs == LONGITUDE_LATITUDE:
        return y, x
    x, y = np.broadcast_arrays(x, y)
    longitude, latitude = transformer(crs, LONGITUDE_LATITUDE).transform(x, y)
    on_earth = np.isfinite(longitude)
    return np.where(on_earth, latitude, np.nan), np.where(on_earth, longitude, np.nan)


@dataclass(frozen=True)
class Grid:
    """`west`, `north` and `resolution` are in the units of the CRS. `satellite` is set on a native grid.

    With a `mask`, only its cells have values.
    """

    crs: str
    west: float
    north: float
    resolution: float
    shape: tuple[int, int]
    satellite: Satellite | None = None
    mask: Mask | None = field(default=None, repr=False, compare=False)

    @classmethod
    def covering(cls, bounds: Sequence[float], crs: str, resolution: float) -> "Grid":
        """The grid over west, south, east, north in degrees."""
        if parse_crs(crs).is_geographic:
            return cls._snapped(crs, bounds, resolution, origin=(bounds[0], bounds[3]))
        return cls._snapped(crs, _projected(bounds, crs), resolution, origin=(0, 0))

    @classmethod
    def native(cls, scan: FixedGrid, metres: float, bounds: Sequence[float] | None = None) -> "Grid":
        """Cells that line up with a scan's pixels: over bounds in degrees, or over the whole scan."""
        satellite, height = scan.satellite, scan.satellite.height
        # The pixels are whole multiples of 14 µrad, which people call 500 m.
        resolution = max(1, round(metres / 500)) * 14e-6 * height
        if bounds is None:
            box = [edge * height for edge in (scan.west, scan.south, scan.east, scan.north)]
            return cls._snapped(satellite.crs, box, resolution, (box[0], box[3]), satellite)
        west, north = (round(edge / scan.step, 3) % 1 * scan.step * height for edge in (scan.west, scan.north))
        return cls._snapped(satellite.crs, _projected(bounds, satellite.crs), resolution, (west, north), satellite)

    @classmethod
    def _snapped(
        cls,
        crs: str,
        box: Sequence[float],
        resolution: float,
        origin: tuple[float, float],
        satellite: Satellite | None = None,
    ) -> "Grid":
        left, bottom = (math.floor((box[i] - origin[i]) / resolution + _SLACK) for i in (0, 1))
        right, top = (math.ceil((box[i + 2] - origin[i]) / resolution - _SLACK) for i in (0, 1))
        shape = max(1, top - bottom), max(1, right - left)
        west, north = origin[0] + left * resolution, origin[1] + top * resolution
        return cls(crs, float(west), float(north), float(resolution), shape, satellite)

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> "Grid":
        satellite = fields["satellite"] and Satellite(**fields["satellite"])
        place = fields["crs"], fields["west"], fields["north"], fields["resolution"], (*fields["shape"],)
        return cls(*place, satellite, Mask(**fields["mask"]) if fields.get("mask") else None)

    def as_dict(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value or key != "mask"}

    def __str__(self) -> str:
        name = f"the fixed grid at {self.satellite.longitude:g}°" if self.satellite else crs_name(self.crs)
        size = f"{self.resolution:g}°" if parse_crs(self.crs).is_geographic else f"{self.cell_km:.3g} km"
        inside = f", {self.mask.count(self.whole):,} of them in the shape" if self.mask else ""
        return f"{self.shape[0]:,} × {self.shape[1]:,} = {self.size:,} cells of {size} in {name}{inside}"

    def has_cells_in(self, box: Box) -> bool:
        return self.mask is None or self.mask.count(box) > 0

    def matches(self, other: "Grid") -> bool:
        """Whether the two have the same cells, but for the rounding in a file."""
        slack = 0.1 * self.resolution
        is_near = abs(self.west - other.west) < slack and abs(self.north - other.north) < slack
        return self is other or (
            is_near
            and (self.crs, self.shape) == (other.crs, other.shape)
            and math.isclose(self.resolution, other.resolution)
        )

    def padded(self, cells: int) -> "Grid":
        """With this many more on every side, or fewer."""
        if not cells:
            return self
        west, north = round(self.west - cells * self.resolution, 9), round(self.north + cells * self.resolution, 9)
        shape = self.shape[0] + 2 * cells, self.shape[1] + 2 * cells
        return replace(self, west=west, north=north, shape=shape, mask=None)

    def part(self, box: Box) -> "Grid":
        west, north = self.west + box.left * self.resolution, self.north - box.top * self.resolution
        return replace(self, west=west, north=north, shape=box.shape, mask=None)

    @property
    def whole(self) -> Box:
        return Box(0, self.shape[0], 0, self.shape[1])

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def cell_km(self) -> float:
        """The side of a cell, roughly."""
        crs = parse_crs(self.crs)
        if not crs.is_geographic:
            return self.resolution * crs.axis_info[0].unit_conversion_factor / 1000
        middle = self.north - self.resolution * self.shape[0] / 2
        return self.resolution * KM_PER_DEGREE * math.sqrt(abs(math.cos(math.radians(middle))))

    def axes(self, box: Box | None = None, corners: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """x and y of the cell centres, or of the cell corners."""
        top, bottom, left, right = box or self.whole
        offset = 0.0 if corners else 0.5
        columns, rows = np.arange(left, right + corners) + offset, np.arange(top, bottom + corners) + offset
        return self.west + self.resolution * columns, self.north - self.resolution * rows

    def positions(self, box: Box) -> tuple[np.ndarray, np.ndarray]:
        """Latitude and longitude of the cell centres, each of the box's shape."""
        x, y = self.axes(box)
        latitude, longitude = np.broadcast_arrays(*locate(self.crs, x, y[:, None]))
        return latitude, longitude

    def locate(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Latitude and longitude of points of the CRS. Longitudes run on past 180° where the grid does."""
        latitude, longitude = np.broadcast_arrays(*locate(self.crs, x, y))
        return latitude, wrapped(longitude, self._middle_longitude)

    @functools.cached_property
    def _middle_longitude(self) -> float:
        towards = self.sample_verticals(9).sum(axis=1)
        return math.degrees(math.atan2(towards[1], towards[0]))

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north in degrees."""
        x, y = (np.linspace(axis[0], axis[-1], 65) for axis in self.axes(corners=True))
        latitude, longitude = self.locate(x, y[:, None])
        return np.nanmin(longitude), np.nanmin(latitude), np.nanmax(longitude), np.nanmax(latitude)

    def cells_at(self, latitude: np.ndarray, longitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows and columns of the cells that hold these places, or -1 outside the region."""
        across, down = self.offsets(latitude, longitude)
        inside = (down >= 0) & (down <= self.shape[0]) & (across >= 0) & (across <= self.shape[1])
        rows, columns = (
            np.where(inside, np.minimum(offset, side - 1), -1).astype(int)
            for offset, side in zip((down, across), self.shape, strict=True)
        )
        if self.mask:
            inside = inside & self.mask.holds(rows, columns)
        return np.where(inside, rows, -1), np.where(inside, columns, -1)

    def offsets(self, latitude: np.ndarray, longitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How many cells right of, and below, the upper left corner these places lie."""
        x, y = transformer(LONGITUDE_LATITUDE, self.crs).transform(longitude, latitude)
        right = (x - self.west + _SLACK) % 360 - _SLACK if parse_crs(self.crs).is_geographic else x - self.west
        return (right / self.resolution).round(6), ((self.north - y) / self.resolution).round(6)

    def sample_verticals(self, count: int, box: Box | None = None) -> np.ndarray:
        """Verticals of up to count × count cells spread evenly from edge to edge, shape (3, n)."""
        x, y = (axis[np.unique(np.linspace(0, axis.size - 1, count).round().astype(int))] for axis in self.axes(box))
        verticals = sun.vertical(*locate(self.crs, x, y[:, None])).reshape(3, -1)
        return verticals[:, np.isfinite(verticals[0])]

    def scan_angles(self, satellite: Satellite, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where a satellite sees the crossings of two of this grid's axes."""
        if satellite == self.satellite:
            across, up = np.meshgrid(x / satellite.height, y / satellite.height)
            return across, up
        return satellite.scan_angles(sun.vertical(*locate(self.crs, x, y[:, None])))

    def coordinates(self) -> dict[str, Any]:
        """`x`, `y` and `spatial_ref`, as xarray takes them."""
        axes = zip(self.cf_axes().items(), self.axes(), strict=True)
        return {name: (name, values, attrs) for (name, attrs), values in axes} | {
            "spatial_ref": ((), 0, self.cf_mapping())
        }

    def cf_mapping(self) -> dict[str, Any]:
        """The attributes of `spatial_ref`."""
        transform = (self.west, self.resolution, 0.0, self.north, 0.0, -self.resolution)
        mapping = parse_crs(self.crs).to_cf()
        return mapping | {"spatial_ref": mapping["crs_wkt"], "GeoTransform": " ".join(map(repr, transform))}

    def cf_axes(self) -> dict[str, dict[str, str]]:
        """The attributes of `x` and `y`."""
        found = {axis["axis"].lower(): axis for axis in parse_crs(self.crs).cs_to_cf()}
        return {name: found.get(name, {"axis": name.upper()}) for name in ("x", "y")}


def _projected(bounds: Sequence[float], crs: str) -> list[float]:
    longitude, latitude = np.meshgrid(np.linspace(bounds[0], bounds[2], 101), np.linspace(bounds[1], bounds[3], 101))
    x, y = transformer(LONGITUDE_LATITUDE, crs).transform(longitude, latitude)
    seen = np.isfinite(x) & np.isfinite(y)
    if not seen.any():
        raise InputError(f"The region {list(bounds)} lies outside the CRS '{crs}'. Check the bounds and the CRS.")
    return [x[seen].min(), y[seen].min(), x[seen].max(), y[seen].max()]


def resolution_for(crs: str, given: float | None) -> float:
    """The given one if it is possible. By default 0.02° or 2 km, in the units of the CRS."""
    if crs == "native":
        if given and given < 400:
            raise InputError(f"A native resolution is in metres, not {given}. Give 500, 1000, 2000 or more.")
        return given or 2000
    if not (parsed := parse_crs(crs)).is_geographic:
        return given or 2000 / parsed.axis_info[0].unit_conversion_factor
    if given and given > 5:
        raise InputError(f"The resolution of {crs} is in degrees, and {given:g} is over the limit of 5.")
    return given or 0.02


def check_bounds(bounds: Sequence[float]) -> None:
    order = "Give west, south, east, north in degrees"
    if len(bounds) != 4 or not np.isfinite(bounds).all():
        raise InputError(f"The bounds {list(bounds)} are not four numbers. {order}.")
    west, south, east, north = bounds
    if max(abs(south), abs(north)) > 90 or max(abs(west), abs(east), east - west) > 360:
        raise InputError(f"The bounds {list(bounds)} are not on the globe. {order}, whatever the CRS.")
    if south >= north:
        raise InputError(f"The bounds are swapped: south ({south:g}) is not below north ({north:g}). {order}.")
    if west >= east:
        raise InputError(
            f"The bounds are swapped: west ({west:g}) is not less than east ({east:g}). {order}; "
            "across the date line, count on past 180."
        )
