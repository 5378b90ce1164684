"""Shapes in degrees, laid on a grid."""

import functools
import math
from collections.abc import Iterator

import numpy as np
import shapely

from heliocube.geometry import Box, Grid
from heliocube.geometry.grid import LONGITUDE_LATITUDE, parse_crs, transformer
from heliocube.geometry.mask import Mask
from heliocube.regions.zone import polygons_in, turned

# In degrees: the step in which an edge is followed, and nearly the way from below a satellite to its horizon.
_STEP, _HORIZON = 0.05, 81
_CELLS_AT_ONCE, _SIDE = 16_000_000, 512
# In cells. A shape that ends on a cell's edge does not touch that cell.
_SLACK = 1e-6


def in_crs(shapes: np.ndarray, grid: Grid) -> np.ndarray:
    """Those parts of an array of shapes that lie on the grid, in its CRS."""
    view = _view_around(grid)
    west, _, east, _ = view.bounds
    first, _, last, _ = shapely.total_bounds(shapes)
    turns = range(math.ceil((west - last) / 360), math.floor((east - first) / 360) + 1) if first == first else ()
    sides = [shapely.intersection(turned(shapes, turn), view) for turn in turns] or [shapely.intersection(shapes, view)]
    near = functools.reduce(shapely.union, sides)
    x, y = grid.axes(corners=True)
    if parse_crs(grid.crs).is_geographic:
        near = turned(near, round(((x[0] + x[-1]) - (west + east)) / 720))
    else:
        forward = transformer(LONGITUDE_LATITUDE, grid.crs).transform
        near = shapely.make_valid(shapely.transform(shapely.segmentize(near, _STEP), forward, interleaved=False))
    return shapely.intersection(near, shapely.box(x[0], y[-1], x[-1], y[0]))


def margin_around(west: float, south: float, east: float, north: float) -> float:
    """In degrees: nothing that lies further from a grid's bounds can reach it."""
    return 1 + 0.1 * max(east - west, north - south)


def _view_around(grid: Grid) -> shapely.Geometry:
    """In degrees, an area that holds the grid, and that its CRS can show."""
    west, south, east, north = grid.bounds
    margin = min(margin_around(west, south, east, north), max((360 - east + west) / 2, 0))
    view = shapely.box(west - margin, max(south - margin, -90), east + margin, min(north + margin, 90))
    below = parse_crs(grid.crs).to_cf()
    if below.get("grid_mapping_name") != "geostationary":
        return view
    reach, bearing = math.radians(_HORIZON), np.linspace(0, 2 * np.pi, 360, endpoint=False)
    across = np.degrees(np.arctan2(np.sin(bearing) * math.sin(reach), math.cos(reach)))
    middle = below["longitude_of_projection_origin"]
    middle += 360 * round(((west + east) / 2 - middle) / 360)
    return view & shapely.Polygon(
        np.column_stack([middle + across, np.degrees(np.arcsin(np.cos(bearing) * math.sin(reach)))])
    )


def in_cells(shapes: np.ndarray, grid: Grid) -> np.ndarray:
    """Their areas on the grid, in columns and rows from its upper left corner."""
    corner, size = np.array([grid.west, grid.north]), np.array([grid.resolution, -grid.resolution])
    areas = np.array([shapely.MultiPolygon(polygons_in(each)) for each in in_crs(shapes, grid)], object)
    return shapely.transform(areas, lambda points: (points - corner) / size)


@functools.lru_cache(4)
def mask_of(shape: shapely.Geometry, grid: Grid) -> Mask:
    """The cells that hold any of a shape, however little."""
    from rasterio import Affine, features

    area = in_cells(np.array([shape], object), grid)[0].buffer(-_SLACK, join_style="mitre")

    def strips() -> Iterator[np.ndarray]:
        for strip in grid.whole.strips(_CELLS_AT_ONCE):
            parts, place = polygons_in(area), Affine.translation(0, strip.top)
            yield features.rasterize(parts, strip.shape, transform=place, all_touched=True, dtype="uint8") > 0

    return Mask.of(strips() if not area.is_empty else (), grid.shape)


def meet_region(areas: np.ndarray, grid: Grid) -> np.ndarray:
    """Whether each area `in_cells` lies at least in part on cells that have values."""
    if not grid.mask:
        return ~shapely.is_empty(areas)
    found = np.zeros(len(areas), bool)
    for box in filter(grid.has_cells_in, grid.whole.split((_SIDE, _SIDE))):
        is_inside, open_ones = grid.mask.cells(box).ravel(), np.flatnonzero(~found)
        for number, cells, _ in shares_of_cells(areas[open_ones], box):
            found[open_ones[number]] = is_inside[cells].any()
    return found


def shares_of_cells(areas: np.ndarray, box: Box) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """For each area `in_cells` that meets a box: its number, its flat cells of the box, and the share of each in it."""
    from exactextract import exact_extract
    from exactextract.feature import JSONFeatureSource
    from exactextract.raster import NumPyRasterSource

    frame = shapely.box(box.left, box.top, box.right, box.bottom)
    numbers = np.flatnonzero(shapely.intersects(areas, frame))
    # A raster's rows count downwards.
    parts = shapely.transform(shapely.intersection(areas[numbers], frame), lambda points: points * np.array([1, -1]))
    raster = NumPyRasterSource(np.zeros(box.shape, np.float32), box.left, -box.bottom, box.right, -box.top)
    for number, part in zip(numbers.tolist(), parts, strict=True):
        if polygons := polygons_in(part):
            feature = {"type": "Feature", "geometry": shapely.MultiPolygon(polygons).__geo_interface__}
            found = exact_extract(raster, JSONFeatureSource([feature]), ["cell_id", "coverage"])[0]["properties"]
            yield number, found["cell_id"], found["coverage"]
