"""The part of a cube that a user asks for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heliocube._util.errors import InputError, pick
from heliocube._util.text import as_list
from heliocube.cube.stored import StoredCube
from heliocube.geometry import Grid
from heliocube.geometry.grid import check_bounds, parse_crs
from heliocube.geometry.slots import parse_step, parse_time, slots_between

_POINTS_A_SIDE = 201


@dataclass(frozen=True)
class Part:
    """`names` are the chosen `fields` and their coordinates. `places` has the indices along each axis."""

    cube: StoredCube
    fields: list[str]
    names: list[str]
    places: dict[str, np.ndarray]

    @classmethod
    def of(
        cls,
        cube: StoredCube,
        variables: Sequence[str] | str | None,
        start: Any,
        end: Any,
        every: Any,
        bounds: Sequence[float] | str | None,
    ) -> "Part":
        fields = _fields(cube, variables)
        dims = {dim for name in fields for dim in cube.variables[name].dims}
        # A table may bring an axis of its own, as `status` brings the bands of the radiance.
        tables = [name for name, each in cube.variables.items() if name not in cube.fields and {*each.dims[:1]} <= dims]
        dims |= {dim for name in tables for dim in cube.variables[name].dims}
        names = [name for name in cube.variables if name in {*fields, *tables, *dims}]
        is_kept = {dim: np.ones(size, bool) for dim, size in cube.sizes.items()}
        for dim, mask in [*_in_period(cube, start, end, every), *_in_bounds(cube, bounds)]:
            is_kept[dim] &= mask
        if empty := [dim for dim, mask in is_kept.items() if not mask.any()]:
            raise InputError(f"{cube.folder} has no {empty[0]} in that part. Choose a wider period, or wider bounds.")
        places = {dim: np.flatnonzero(mask) for dim, mask in is_kept.items() if dim in dims}
        if "time_of_day" in places:  # it starts where the period does, and CF wants an axis in order
            places["time_of_day"] = cube.read("time_of_day").argsort()
        return cls(cube, fields, names, places)

    def along(self, name: str) -> list[np.ndarray]:
        return [self.places[dim] for dim in self.cube.variables[name].dims]

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(map(len, self.along(name)))


def _fields(cube: StoredCube, variables: Sequence[str] | str | None) -> list[str]:
    if variables is None:
        return cube.fields
    known = {name.lower(): name for name in (*cube.fields, *cube.variables)}
    if not (asked := [each for each in as_list(variables) if each]):
        raise InputError(f"No variable is named. Choose from: {', '.join(cube.fields)}.")
    return list(dict.fromkeys(pick(known, each.lower(), f"variable of {cube.folder.name}") for each in asked))


def _in_period(cube: StoredCube, start: Any, end: Any, every: Any) -> list[tuple[str, np.ndarray]]:
    if start is None and end is None and every is None:
        return []
    if not cube.clock:
        raise InputError(f"{cube.folder} has no times. Leave out the period and the step.")
    if start is not None and end is not None and parse_time(start) >= parse_time(end):
        raise InputError(f"The period ends at {end}, which is not after its start, {start}. The end is excluded.")
    times = cube.read(cube.clock.name)
    distinct = np.unique(times)
    chosen = distinct[slots_between(distinct, start, end, cube.folder)]
    if every is not None:
        step = parse_step(every)
        spacing = int(np.gcd.reduce(np.diff(distinct))) or step
        if step % spacing:
            raise InputError(
                f"{cube.folder} has a time every {spacing // 60:,} min. Give a multiple of that as a step."
            )
        # Counted from midnight, so that the files of two periods fit together.
        chosen = chosen[(chosen - distinct[0] % spacing) % step == 0]
    return [(cube.clock.dims[0], np.isin(times, chosen))]


def _in_bounds(cube: StoredCube, given: Sequence[float] | str | None) -> list[tuple[str, np.ndarray]]:
    if given is None:
        return []
    try:
        bounds = [float(each) for each in as_list(given)]
    except (TypeError, ValueError):
        raise InputError(f"The bounds '{given}' are not numbers. Give west, south, east, north in degrees.") from None
    check_bounds(bounds)
    if cube.grid:
        return _cells(cube.grid, bounds, cube.folder)
    if not cube.positions:
        raise InputError(f"{cube.folder} does not say where its values are. Leave out the bounds.")
    (west, south, east, north), (latitude, longitude) = bounds, cube.positions
    up, across = cube.read(latitude.name), cube.read(longitude.name)
    masks = [(up >= south) & (up <= north), (across - west) % 360 <= east - west]
    if latitude.dims == longitude.dims:
        masks = [masks[0] & masks[1]] * 2
    return [
        (dim, np.isin(np.arange(cube.sizes[dim]), np.nonzero(mask)[axis]))
        for variable, mask in zip(cube.positions, masks, strict=True)
        for axis, dim in enumerate(variable.dims)
    ]


def _cells(grid: Grid, bounds: Sequence[float], owner: object) -> list[tuple[str, np.ndarray]]:
    """The rows and the columns of the smallest box that covers the bounds."""
    own = grid.bounds
    turn = 360 * round((own[0] + own[2] - bounds[0] - bounds[2]) / 720)
    # The grid's own bounds come from a sample of its edge, so only a geographic one is sure to lie within them.
    margin = 0 if parse_crs(grid.crs).is_geographic else (own[2] - own[0]) / 10
    west, east = max(bounds[0] + turn, own[0] - margin), min(bounds[2] + turn, own[2] + margin)
    south, north = max(bounds[1], own[1] - margin), min(bounds[3], own[3] + margin)
    longitude, latitude = np.meshgrid(*(np.linspace(*ends, _POINTS_A_SIDE) for ends in ((west, east), (south, north))))
    found = []
    for dim, offsets, size in zip("xy", grid.offsets(latitude, longitude), grid.shape[::-1], strict=True):
        seen, cells = offsets[np.isfinite(offsets)], np.arange(size)
        first = np.floor(seen.min(initial=math.inf))
        found.append((dim, (cells >= first) & (cells < max(seen.max(initial=-math.inf), first + 1))))
    if west >= east or south >= north or not all(mask.any() for _, mask in found):
        covered = ", ".join(f"{edge:.6g}" for edge in own)
        raise InputError(f"The bounds {list(bounds)} lie outside {owner}, which covers {covered}. Choose others.")
    return found
