"""The cell that stands for a place, or in words why there is none."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from heliocube._util.errors import InputError
from heliocube._util.text import first_few
from heliocube.geometry import Grid, sun
from heliocube.stations.record import Place, positions

if TYPE_CHECKING:
    import xarray as xr

_FURTHEST_KM = 5.0


def outside(grid: Grid, places: Sequence[Place]) -> str:
    """Says that these places lie outside a grid, and what it covers."""
    names = first_few([f"'{place.name}' at {place}" for place in places], 3, "; ")
    (west, south, east, north), part = grid.bounds, "a shape within " if grid.mask else ""
    return (
        f"{names} {'lies' if len(places) == 1 else 'lie'} outside the cube, which covers {part}latitudes "
        f"{south:.2f} to {north:.2f} and longitudes {west:.2f} to {east:.2f}."
    )


def holding(grid: Grid, places: Sequence[Place]) -> tuple[np.ndarray, np.ndarray]:
    """The rows and the columns of places that must all lie in the grid."""
    rows, columns = grid.cells_at(*positions(places))
    if beyond := [place for place, row in zip(places, rows, strict=True) if row < 0]:
        raise InputError(f"{outside(grid, beyond)} Check the signs and the order: west is negative.")
    return rows, columns


def nearest(latitude: "xr.DataArray", longitude: "xr.DataArray", place: Place) -> int | str:
    """Among cells at any positions, which are counted row by row."""
    cells = sun.vertical(latitude.values.ravel(), longitude.values.ravel())
    kilometres = sun.kilometres_apart(cells, place.vertical)
    cell = int(np.nanargmin(kilometres))
    neighbours = np.sort(sun.kilometres_apart(cells, cells[:, [cell]]))
    reach = max(_FURTHEST_KM, neighbours[1] if latitude.ndim == 2 and len(neighbours) > 1 else 0)
    if kilometres[cell] > reach:
        return f"'{place.name}' at {place} lies outside the estimate: {kilometres[cell]:,.0f} km from its nearest cell."
    return cell
