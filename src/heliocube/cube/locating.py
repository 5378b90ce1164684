"""Finding the cubes that a user means by a path."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from heliocube._util.errors import InputError
from heliocube.cube import Cube, Folder, schema, store
from heliocube.cube.atmosphere import ATMOSPHERE_CUBE
from heliocube.cube.folder import is_url
from heliocube.cube.intraday import FORECAST_CUBE
from heliocube.cube.weather import DAY_AHEAD_CUBE, WEATHER_CUBE
from heliocube.cube.windows import WINDOWS_CUBE

Location = str | os.PathLike[str]
# The later, the nearer to what a user wants to see.
CUBES = (
    WEATHER_CUBE,
    WINDOWS_CUBE,
    ATMOSPHERE_CUBE,
    DAY_AHEAD_CUBE,
    FORECAST_CUBE,
    schema.TERRAIN_CUBE,
    schema.RADIANCE_CUBE,
    schema.RANGE_CUBE,
    schema.GROUND_CUBE,
    schema.IRRADIANCE_CUBE,
)


def folder_at(location: Location, options: dict[str, Any] | None) -> Folder:
    text = os.fspath(location).removeprefix("file://")
    return Folder(text.rstrip("/") if is_url(text) else str(Path(text).expanduser().absolute()), options or {})


def find_cubes(location: Location, options: dict[str, Any] | None) -> list[Cube]:
    """The cube at a location, or the cubes of the output there."""
    folder = folder_at(location, options)
    is_cube = folder.read(".zattrs") is not None
    found = [cube for each in ([folder] if is_cube else [folder / name for name in CUBES]) if (cube := Cube.open(each))]
    if not found and is_cube and "is_complete" in (attrs := store.read_attrs(folder) or {}):
        raise InputError(f"{folder} holds {attrs['title'].lower()}, and is no cube of a pipeline. Open it with xarray.")
    if not found:
        raise InputError(f"There is no cube at {folder}. Give a pipeline's output, or one of the .zarr folders in it.")
    return found


def irradiance_cube(location: Location, options: dict[str, Any] | None) -> Cube:
    cube = find_cubes(location, options)[-1]
    if "cloud_index" not in cube.variables:
        raise InputError(f"{cube.folder} is no irradiance cube. Give a pipeline's output, or its irradiance.zarr.")
    return cube


def series_cube(location: Location, options: dict[str, Any] | None) -> Cube:
    """Irradiance from scans if there is any, or else forecasts, or else weather."""
    cubes = find_cubes(location, options)
    cube = next((each for each in reversed(cubes) if not {"interval", "station"} & each.variables.keys()), cubes[-1])
    return cube if "step" in cube.sizes else irradiance_cube(location, options)


def weather_cube(location: Location, options: dict[str, Any] | None) -> Cube:
    cube = find_cubes(location, options)[0]
    if "lacking" not in cube.variables:
        raise InputError(f"There is no weather at {location}. Give the output of a pipeline that has `weather`.")
    return cube


def require_own_name(name: str, usual: str) -> None:
    """For a cube that a user may name."""
    if not name.lower().endswith(".zarr"):
        raise InputError(f"{name} does not end in .zarr. Name a cube that does.")
    if name != usual and name in CUBES:
        raise InputError(f"A pipeline keeps another cube in {name}. Choose another name.")


def for_writing(folder: Folder) -> Folder:
    """With its state folder as the scratch folder, where the next run sweeps up what a killed one leaves."""
    return Folder(folder.location, folder.options, f"{folder.location}/{schema.STATE_FOLDER}")


def cube_folder(target: Location | None, output: Folder, usual: str, options: dict[str, Any] | None) -> Folder:
    """Where a cube goes that a user may name. By default it is the `usual` one of an output."""
    folder = output / usual if target is None else folder_at(target, options)
    require_own_name(folder.name, usual)
    return for_writing(folder.parent) / folder.name


def output_of(cube: Cube) -> Folder:
    return cube.folder.parent


def step_of(cube: Cube) -> int:
    """In seconds."""
    return int(json.loads(cube.attrs["pipeline"])["period"]["step"].removesuffix("min")) * 60


def corrections_in_words(attrs: Mapping[str, Any]) -> str:
    """Those of an irradiance cube. It is empty if its estimator has none to make."""
    left_out = attrs.get("corrections_left_out")
    return attrs.get("corrections", "") + (f"; without {left_out}" if left_out else "")
