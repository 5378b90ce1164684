"""A cube in the terms of STAC's datacube extension, from its metadata and the ends of its axes."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from heliocube.cube import Variable
from heliocube.cube.stored import StoredCube, is_time
from heliocube.geometry import Grid
from heliocube.geometry.grid import parse_crs
from heliocube.geometry.slots import DAY, HOUR, stamp

_MOST_VALUES = 64
_RFC_3339 = "%Y-%m-%dT%H:%M:%SZ"


@dataclass(frozen=True)
class Description:
    """`bounds` are west, south, east and north in degrees, and `period` is in seconds since 1970."""

    attrs: dict[str, Any]
    dimensions: dict[str, dict[str, Any]]
    variables: dict[str, dict[str, Any]]
    grid: Grid | None
    bounds: tuple[float, ...] | None
    period: tuple[float, float] | None


def describe(cube: StoredCube) -> Description:
    axes = {
        dim: _sample(cube, dim) for dim in cube.sizes if dim in cube.variables and not (cube.grid and dim in ("x", "y"))
    }
    dimensions = {
        dim: _of_map(cube.grid, dim)
        if cube.grid and dim in ("x", "y")
        else _dimension(cube.variables.get(dim), axes.get(dim), size)
        for dim, size in cube.sizes.items()
    }
    variables = {
        name: {"dimensions": list(each.dims), "type": "data" if name in cube.fields else "auxiliary", **_words(each)}
        for name, each in cube.variables.items()
        if name not in cube.sizes
    }
    bounds = _bounds_of(cube.grid) if cube.grid else _bounds_of_places(cube)
    return Description(cube.attrs, dimensions, variables, cube.grid, bounds, _period(cube, axes))


def reference_system(grid: Grid) -> int | str:
    """An EPSG code, or WKT2."""
    authority, _, code = grid.crs.upper().partition(":")
    return int(code) if authority == "EPSG" and code.isdigit() else parse_crs(grid.crs).to_wkt()


def _sample(cube: StoredCube, name: str) -> np.ndarray:
    """The first values of a table and its last, so that a long axis costs two chunks."""
    size = cube.sizes[cube.variables[name].dims[0]]
    return cube.read(name, [np.union1d(np.arange(min(size, _MOST_VALUES)), np.arange(size)[-1:])])


def _words(variable: Variable) -> dict[str, str]:
    """Times have their unit in themselves."""
    words = {"description": variable.attrs.get("long_name"), "unit": variable.attrs.get("units")}
    return {key: text for key, text in words.items() if text and not (key == "unit" and is_time(variable))}


def _of_map(grid: Grid, dim: str) -> dict[str, Any]:
    """The extent is that of the cells' centres."""
    centres = grid.axes()["xy".index(dim)]
    return {
        "type": "spatial",
        "axis": dim,
        "extent": sorted(round(float(each), 9) for each in centres[[0, -1]]),
        "step": grid.resolution if dim == "x" else -grid.resolution,
        "reference_system": reference_system(grid),
    }


def _dimension(variable: Variable | None, sample: np.ndarray | None, size: int) -> dict[str, Any]:
    if variable is None or sample is None or not size:
        return {"type": "index", "extent": [0, max(size - 1, 0)], "step": 1}
    if sample.dtype.kind in "US":
        labels = {"values": sample.astype(str).tolist()} if size == len(sample) else {"extent": [0, size - 1]}
        return {"type": "bands" if variable.name == "band" else "label", **labels, **_words(variable)}
    extent, step = [sample.min().item(), sample.max().item()], _step(sample, size)
    if is_time(variable):
        times = {"extent": [stamp(each, _RFC_3339) for each in extent], "step": step and _duration(int(step))}
        return {"type": "temporal", **times, **_words(variable)}
    values = {"values": sample.tolist()} if step is None and size == len(sample) else {}
    return {"type": "other", "extent": extent, "step": step, **values, **_words(variable)}


def _step(sample: np.ndarray, size: int) -> float | None:
    """None for an axis that is not regular."""
    if size < 2:
        return None
    steps = np.diff(sample[:_MOST_VALUES].astype(float))
    is_regular = np.allclose([*steps, (float(sample[-1]) - float(sample[0])) / (size - 1)], steps[0], rtol=1e-9, atol=0)
    return float(steps[0]) if is_regular else None


def _duration(seconds: int) -> str:
    """As ISO 8601 writes it."""
    units = (DAY, "P{}D"), (HOUR, "PT{}H"), (60, "PT{}M"), (1, "PT{}S")
    return next(form.format(seconds // length) for length, form in units if seconds % length == 0)


def _period(cube: StoredCube, axes: dict[str, np.ndarray]) -> tuple[float, float] | None:
    """It reaches to the end of the last total, and to the last step of the last forecast."""
    if (
        not (clock := cube.clock)
        or not (times := axes[clock.name] if clock.name in axes else cube.read(clock.name)).size
    ):
        return None
    beyond = axes["step"].max() if clock.name == "reference_time" and "step" in axes else 0
    if "days" in cube.variables and cube.variables["days"].dims == clock.dims:
        beyond = int(_sample(cube, "days")[-1]) * DAY - 1
    return float(times.min()), float(times.max() + beyond)


@functools.lru_cache(16)
def _bounds_of(grid: Grid) -> tuple[float, ...]:
    return tuple(map(float, grid.bounds))


def _bounds_of_places(cube: StoredCube) -> tuple[float, ...] | None:
    places = [cube.read(each.name) for each in cube.positions]
    if not (places and all(np.isfinite(each).any() for each in places)):
        return None
    return tuple(float(extreme(each)) for extreme in (np.nanmin, np.nanmax) for each in reversed(places))
