"""The grid that a pipeline asks for, and its chunks."""

import math
import time
from dataclasses import replace

import numpy as np

from heliocube._util import catalog
from heliocube._util.errors import InputError
from heliocube.abi import sources
from heliocube.clearsky import surface
from heliocube.geometry import FixedGrid, Grid, Satellite, sun
from heliocube.geometry.grid import LONGITUDE_LATITUDE, parse_crs, resolution_for
from heliocube.geometry.slots import Slots
from heliocube.pipeline.key_types import NATIVE
from heliocube.pipeline.settings import Chunks, Region, Settings

MOST_CELLS = 1_000_000_000
_TILE_SIDE = 256
_CHUNK_VALUES = 800_000
_SHORTEST_CHUNK, _LONGEST_CHUNK = 12, 96


def grid_of(settings: Settings, scan: FixedGrid | None) -> Grid:
    region = settings.region
    if region.crs == NATIVE:
        metres = resolution_for(
            NATIVE, region.resolution or catalog.band(next(iter(settings.estimator.bands), 1)).pixel_km * 1000
        )
        nominal = FixedGrid(Satellite(nominal_longitude(settings)), 0, 0, 14e-6, (1, 1))
        grid = Grid.native(scan or nominal, metres, region.bounds)
    else:
        grid = Grid.covering(region.bounds, region.crs, resolution_for(region.crs, region.resolution))
    return require_possible(grid)


def require_possible(grid: Grid) -> Grid:
    if grid.size > MOST_CELLS:
        unit = parse_crs(grid.crs).axis_info[0].unit_name
        raise InputError(
            f"A grid of {grid.shape[0]:,} × {grid.shape[1]:,} cells is too large for any disk; the limit is "
            f"{MOST_CELLS:,} cells. Choose a coarser resolution: it is {grid.resolution:g}, and its unit is the {unit}."
        )
    return grid


def with_mask(grid: Grid, region: Region) -> Grid:
    if not region.outline:
        return grid
    from heliocube.regions.on_grid import mask_of

    if not (masked := replace(grid, mask=mask_of(region.outline, grid))).has_cells_in(grid.whole):
        raise InputError(f"The shape {region} has no cell on the grid. Check the bounds, or leave them out.")
    return masked


def verticals_in_shape(grid: Grid, count: int) -> np.ndarray:
    """Of about so many of the cells in a grid's mask."""
    assert grid.mask
    (rows, columns), (x, y) = grid.mask.sample(count), grid.axes()
    return sun.vertical(*grid.locate(x[columns], y[rows]))


def nominal_longitude(settings: Settings) -> float:
    source, (west, _, east, _) = settings.satellite.source, settings.region.bounds
    if sources.is_catalog_entry(source):
        return float(sources.services(source)[-1][2].get("longitude", (west + east) / 2))
    return (west + east) / 2


def check_elevation(settings: Settings) -> None:
    if isinstance(raster := settings.clearsky.elevation, str):
        west, south, east, north = settings.region.bounds
        sample = Grid.covering(settings.region.bounds, LONGITUDE_LATITUDE, max(east - west, north - south) / 32)
        latitude, longitude = np.broadcast_arrays(*sample.positions(sample.whole))
        surface.require_heights(raster, latitude.ravel(), longitude.ravel(), "in the region")


def choose_chunks(grid: Grid, slots: Slots, asked: Chunks) -> dict[str, int]:
    """Even tiles, and a time chunk that divides a day, so that one time of day is at one place in its chunks."""
    # Blosc shuffles the bits only of a multiple of eight values.
    y, x = (
        math.ceil(side / math.ceil(side / _TILE_SIDE) / unit) * unit
        for side, unit in zip(grid.shape, (2, 4), strict=True)
    )
    y, x = min(asked.y or y, grid.shape[0]), min(asked.x or x, grid.shape[1])
    possible = [count for count in range(1, slots.per_day + 1) if slots.per_day % count == 0]
    if asked.time and asked.time not in possible:
        raise InputError(f"A time chunk of {asked.time} slots does not divide a day. Choose from {possible}.")
    longest = min(max(_CHUNK_VALUES // (y * x), _SHORTEST_CHUNK), _LONGEST_CHUNK)
    time = asked.time or max(count for count in possible if count <= longest)
    return {"time": time, "time_of_day": time, "y": y, "x": x}


def rough_size(settings: Settings) -> int:
    """Cells times slots, from the settings alone."""
    start, end = settings.period.start, settings.period.end
    seconds = (end.timestamp() if end else time.time()) - start.timestamp()
    return grid_of(settings, None).size * math.ceil(seconds / settings.period.step_seconds)
