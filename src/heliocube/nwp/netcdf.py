"""netCDF subsets made by wgrib2. They record neither the projection nor whether a field is a mean."""

import contextlib
import functools
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from heliocube._util import catalog
from heliocube._util.errors import BadFileError
from heliocube.geometry import Grid
from heliocube.geometry.grid import LONGITUDE_LATITUDE, transformer
from heliocube.geometry.slots import to_seconds
from heliocube.nwp import models
from heliocube.nwp.fields import COMPONENTS, FIELDS, Entry

ENGINES = {b"CDF": "scipy", b"\x89HD": "h5netcdf"}
# The share of a cell by which a file's rounded positions may miss the lattice.
_TOLERANCE = 0.1
_UNDEFINED = 9e20
_SMALL = 20_000


def entries(path: str, engine: str, data: bytes | None = None) -> list[Entry]:
    with _open(path, engine, data) as file:
        if not {"time", "latitude", "longitude"} <= set(file.variables):
            raise BadFileError(path, "it lacks time, latitude or longitude, so wgrib2 did not make it")
        reference = file["time"].attrs.get("reference_time")
        if reference is None or file["time"].attrs.get("reference_time_type", 3) == 0:
            raise BadFileError(path, "it has no single reference time; wgrib2 must be given one run at a time")
        model, grid, is_south_first = _grid(
            path, file["latitude"].values.astype(float), file["longitude"].values.astype(float)
        )
        steps = (to_seconds(np.atleast_1d(file["time"].values)) - reference).round().astype(int).tolist()
        fields = {str(name): field for name, variable in file.items() if (field := _field(str(name), variable.attrs))}
    return [
        Entry(
            field,
            int(reference),
            step,
            0,
            path,
            model,
            False,
            functools.partial(_itself, grid),
            bool(model),  # NCEP's Lambert grids all have their winds along the grid
            functools.partial(_values, path, engine, data, name, at, grid.shape, is_south_first),
        )
        for name, field in fields.items()
        if field not in COMPONENTS or models.entry(model).get("components")
        for at, step in enumerate(steps)
    ]


def _itself(grid: Grid) -> Grid:
    return grid


@contextlib.contextmanager
def _open(path: str, engine: str, data: bytes | None) -> Iterator[Any]:
    from heliocube._util.xarray import xr

    try:
        with xr.open_dataset(path if data is None else io.BytesIO(data), engine=engine) as file:
            yield file
    except (OSError, ValueError, TypeError, IndexError) as error:
        cause = f"it is damaged or truncated ({str(error)[:80]})"
        raise error if isinstance(error, BadFileError) else BadFileError(path, cause) from None


def _field(name: str, attrs: dict[str, Any]) -> str | None:
    """By "TMP_2maboveground" or "t2m", if the level fits."""
    stem, _, rest = name.partition("_")
    level = re.sub(r"\W|_", "", attrs.get("level") or rest).lower()
    for field, about in FIELDS.items():
        fits = level.startswith(about.level.words.replace(" ", ""))
        if name.lower() in about.names[1:] or (stem.upper() == about.names[0] and fits):
            return field
    return None


def _grid(path: str, latitude: np.ndarray, longitude: np.ndarray) -> tuple[str, Grid, bool]:
    """The listed model on whose lattice the positions lie, their grid, and whether the rows run northwards."""
    candidates = [
        (name, model["crs"], model["metres"]) for name, model in catalog.entries("models").items() if "crs" in model
    ]
    if latitude.ndim == 1 and longitude.size > 1:
        candidates = [("", LONGITUDE_LATITUDE, float(np.diff(longitude).mean()))]
        longitude, latitude = np.meshgrid(longitude - 360 if longitude[0] > 180 else longitude, latitude)
    if latitude.ndim == 2:
        is_south_first = bool(latitude[0, 0] < latitude[-1, 0])
        rows, columns = np.arange(len(latitude))[:, None], np.arange(latitude.shape[1])
        for name, crs, size in candidates:
            x, y = transformer(LONGITUDE_LATITUDE, crs).transform(longitude, latitude)
            west, north = x - (columns + 0.5) * size, y + ((rows[::-1] if is_south_first else rows) + 0.5) * size
            if max(np.ptp(west), np.ptp(north)) < _TOLERANCE * size:
                grid = Grid(crs, float(west.mean()), float(north.mean()), float(size), latitude.shape)
                return name, grid, is_south_first
    raise BadFileError(path, "its positions fit no grid in catalogs/models.yaml")


@functools.lru_cache(32)
def _all_steps(path: str, engine: str, name: str, *revision: int) -> np.ndarray:
    """Opening a file takes far longer than reading a small subset whole."""
    with _open(path, engine, None) as file:
        return file[name].values.astype(np.float32)


def _values(
    path: str, engine: str, data: bytes | None, name: str, at: int, shape: tuple[int, int], is_south_first: bool
) -> np.ndarray:
    if data is None and shape[0] * shape[1] <= _SMALL:
        about = Path(path).stat()
        values = _all_steps(path, engine, name, about.st_size, about.st_mtime_ns).reshape(-1, *shape)[at].copy()
    else:
        with _open(path, engine, data) as file:
            values = file[name].isel(time=at, missing_dims="ignore").values.astype(np.float32).reshape(shape)
    values[values > _UNDEFINED] = np.nan
    return values[::-1] if is_south_first else values
