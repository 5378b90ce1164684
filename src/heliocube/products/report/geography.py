"""What the report draws over each of its maps."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from heliocube.cube import Cube
from heliocube.geometry import Grid
from heliocube.products import picture, relief, scale_bar
from heliocube.products.report.rasters import data_url
from heliocube.regions import boundaries
from heliocube.stations.record import Place

_LATTICE_POINTS, _PIXELS = 33, 720
# In % of the map's sides: under half a pixel.
_TOLERANCE = 0.05


def geography(cube: Cube, places: Sequence[Place]) -> dict[str, Any]:
    """Boundaries, the graticule, the scale bar and the stations in % of the map's sides, and images to lay over it."""
    grid = cube.grid
    x, y = (np.linspace(axis[0], axis[-1], _LATTICE_POINTS) for axis in grid.axes(corners=True))
    lattice, (km, share) = grid.locate(x, y[:, None]), scale_bar.length(grid)
    graticule, labels = _graticule(lattice)
    markers = []
    for place in places:
        across, down = grid.offsets(np.array([place.latitude]), np.array([place.longitude]))
        markers.append({"name": place.name, "x": 100 * across[0] / grid.shape[1], "y": 100 * down[0] / grid.shape[0]})
    return {
        "aspect": float(grid.shape[1] / grid.shape[0] / picture.stretch(grid)),
        "boundaries": {kind: _path(_on_page(lines, grid)) for kind, lines in boundaries.lines(grid).items()},
        "graticule": _path(graticule),
        "labels": labels,
        "markers": markers,
        "scale": {"km": km, "width": 100 * share},
        "relief": _relief(cube),
        "outside": _outside(grid),
        "lattice": [np.where(np.isnan(field), None, field.round(4)).tolist() for field in lattice],  # type: ignore[call-overload]
    }


def _on_page(lines: Sequence[np.ndarray], grid: Grid) -> list[np.ndarray]:
    """Without the points and the islands that no screen would show."""
    import shapely

    sides = grid.resolution * np.array([grid.shape[1], -grid.shape[0]])
    scaled = (100 * (line - (grid.west, grid.north)) / sides for line in lines)
    visible = (shapely.LineString(line) for line in scaled if np.ptp(line, axis=0).max() > 2 * _TOLERANCE)
    return [shapely.get_coordinates(line.simplify(_TOLERANCE)) for line in visible]


def _path(lines: Sequence[np.ndarray]) -> str:
    return "".join("M" + " ".join(f"{x:.2f},{y:.2f}" for x, y in line) for line in lines)


def _graticule(lattice: Sequence[np.ndarray]) -> tuple[list[Any], list[dict[str, Any]]]:
    """Its lines, and their labels along the left and the lower edge."""
    from contourpy import contour_generator
    from matplotlib.ticker import MaxNLocator

    percent, labels = np.linspace(0, 100, _LATTICE_POINTS), []
    graticule: list[Any] = []
    for field, sides in zip(lattice, ("NS", "EW"), strict=True):
        contours: Any = contour_generator(percent, percent, np.ma.masked_invalid(field))
        for level in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(np.nanmin(field), np.nanmax(field)):
            graticule += (lines := contours.lines(level))
            for x, y in (point for line in lines for point in line[[0, -1]].tolist()):
                along, at_edge = (y, x < 1e-6) if sides == "NS" else (x, y > 100 - 1e-6)
                if at_edge and 2 < along < 98:
                    labels.append({"side": sides, "at": round(along, 2), "text": picture.degrees(level, sides)})
    return graticule, labels


def _relief(cube: Cube) -> str | None:
    """White on the lit slopes and black on the others, as in the pictures."""
    shading = relief.of_raster(relief.raster_of(cube), cube.grid, _PIXELS)
    return None if shading is None else _overlay(shading > 0.5, 0.7 * abs(shading - 0.5))


def _outside(grid: Grid) -> str | None:
    """White beyond the region's shape."""
    if not grid.mask:
        return None
    every = max(grid.shape) // (2 * _PIXELS) + 1
    return _overlay(np.array(0.96), ~grid.mask.cells(grid.whole)[::every, ::every])


def _overlay(grey: np.ndarray, opacity: np.ndarray) -> str:
    """A PNG as a data URL, from values of 0 to 1."""
    from matplotlib.image import imsave

    pixels, buffer = np.dstack(np.broadcast_arrays(grey, grey, grey, opacity)).astype(float), io.BytesIO()
    imsave(buffer, pixels, format="png")
    return data_url(buffer.getvalue())
