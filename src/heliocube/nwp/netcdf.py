"""A model's fields in netCDF, as wgrib2, cfgrib, THREDDS, CDO, NCO, xarray or rioxarray leave them."""

import contextlib
import functools
import io
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import BadFileError
from heliocube.geometry import Grid
from heliocube.geometry.grid import LONGITUDE_LATITUDE
from heliocube.nwp import models, netcdf_fields, netcdf_grid, units
from heliocube.nwp.fields import COMPONENTS, FIELDS, WIND, Entry, unreadable
from heliocube.nwp.netcdf_grid import Layout
from heliocube.nwp.netcdf_times import Times

if TYPE_CHECKING:
    import xarray as xr

MARKS = b"CDF\1", b"CDF\2", b"CDF\5", b"\x89HDF"
_UNDEFINED = 9e20
# Opening a file takes far longer than reading this many values, so a file with fewer is read whole and remembered.
_FEW_VALUES = 8_000_000


@dataclass(frozen=True)
class _Source:
    """A plain local file, or `data`. `names` are its wanted variables."""

    path: str
    data: bytes | None
    names: tuple[str, ...]
    is_small: bool


def entries(path: str, data: bytes | None, wanted: Collection[str]) -> list[Entry]:
    with _open(path, data) as file:
        held = [
            (name, field, level)
            for name in map(str, file.variables)
            for field, level in netcdf_fields.identify(file, name)
            if field in wanted
        ]
        names = tuple(dict.fromkeys(name for name, *_ in held))
        source = _Source(path, data, names, sum(file.variables[name].size for name in names) <= _FEW_VALUES)
        layouts: list[Layout] = []
        found = []
        for name, field, level in held:
            if not (fitting := [each for each in layouts if set(each.stored_dims) <= set(file.variables[name].dims)]):
                layouts += (fitting := [netcdf_grid.layout(path, file, name)])
            found += _entries_of(source, file, name, field, level, fitting[0])
        return found


def _entries_of(
    source: _Source, file: "xr.Dataset", name: str, field: str, level: netcdf_fields.Selection, layout: Layout
) -> list[Entry]:
    path, attrs = source.path, file.variables[name].attrs
    named = models.named_in([Path(path).name, *map(str, file.attrs.values()), Path(path).parent.name], layout.models)
    model, notes = named or next(iter(layout.models), ""), []
    if field in COMPONENTS and name != field:
        if not models.entry(model).get("components"):
            return []
        if not named and len(layout.models) > 1:
            notes.append(
                f"It does not name its model. By its grid it was taken as {models.entry(model)['title']}, whose VBDSF "
                "and VDDSF are DNI and DHI. If it is another, put the model's name into the file's."
            )
    times = Times(
        path, file, name, [str(dim) for dim in file.variables[name].dims if dim not in (*layout.stored_dims, *level)]
    )
    if not (slices := times.slices(field, model)):
        return []
    follows_grid, wind_crs = _winds(attrs, layout, notes) if field in WIND else (False, "")
    scale = _scale(path, name, field, attrs, notes)
    is_simulated = str(file.attrs.get("source", "")).startswith("simulated")
    about = path, model, is_simulated, functools.partial(_itself, layout.grid), follows_grid
    load, assumed = functools.partial(_values, source, name, layout, scale), (*notes, *times.notes)
    return [
        Entry(field, run, step, interval, *about, functools.partial(load, level | at), assumed, wind_crs)
        for at, run, step, interval in slices
    ]


def _itself(grid: Grid) -> Grid:
    """Unlike a lambda, it can be pickled."""
    return grid


def _winds(attrs: dict[str, Any], layout: Layout, notes: list[str]) -> tuple[bool, str]:
    """Whether they follow a grid, and its projection if that may not be the file's."""
    if "GRIB_uvRelativeToGrid" in attrs:
        crs = netcdf_grid.source_crs(attrs)
        return bool(int(attrs["GRIB_uvRelativeToGrid"])) and (crs or layout.grid.crs) != LONGITUDE_LATITUDE, crs
    # cfgrib and CDO call winds eastward whatever they follow.
    is_from_grib = attrs.keys() & {"GRIB_gridType", "param"}
    is_by_compass = attrs.get("standard_name") in ("eastward_wind", "northward_wind") and not is_from_grib
    if is_by_compass or layout.grid.crs == LONGITUDE_LATITUDE:
        return False, ""
    if attrs.get("standard_name") not in ("x_wind", "y_wind"):
        notes.append("It does not say which way its winds point, so they were taken to follow its grid, as NCEP's do.")
    return True, ""


def _scale(path: str, name: str, field: str, attrs: dict[str, Any], notes: list[str]) -> tuple[float, float]:
    declared, about = attrs.get("units") or attrs.get("GRIB_UNIT") or attrs.get("GRIB_units"), FIELDS[field]
    if declared in (None, "unknown"):
        notes += [f"{name} has no unit, and was taken to be in {about.unit}."] * (about.unit != "1")
        return 1, 0
    if not (found := units.conversion(declared, about.unit)):
        cause = f"{name} is in '{declared}', which cannot be turned into {about.unit}"
        raise BadFileError(path, cause, "Convert it and correct its `units`, or drop the variable")
    return found


@contextlib.contextmanager
def _open(path: str, data: bytes | None) -> Iterator["xr.Dataset"]:
    from heliocube._util.xarray import NETCDF4, xr

    try:
        with Path(path).open("rb") if data is None else io.BytesIO(data) as stream:
            if (mark := stream.read(4)) == b"CDF\5":
                raise BadFileError(
                    path, "it is netCDF of the kind CDF-5, which is not read", "Convert it with `ncks -4`"
                )
            stream.seek(0)
            # SciPy maps a file that it is given by name, and reads all of any other.
            options: dict[str, Any] = {"engine": "scipy"} if mark.startswith(b"CDF") else NETCDF4
            with xr.open_dataset(path if data is None else stream, decode_cf=False, **options) as file:
                for variable in file.variables.values():
                    if variable.dtype.kind in "iu" and np.isnan(variable.attrs.get("_FillValue", 0)):
                        del variable.attrs["_FillValue"]  # NCO leaves it on what it packs, and xarray would warn
                yield xr.decode_cf(file, decode_times=False, decode_timedelta=False, decode_coords=False)
    except (FileNotFoundError, PermissionError) as error:
        raise unreadable(path, error) from error
    except Exception as error:  # the libraries answer damage with errors of every kind
        cause = f"it is damaged or truncated ({str(error)[:80]})"
        raise error if isinstance(error, BadFileError) else BadFileError(path, cause) from None


@functools.lru_cache(4)
def _all_values(source: _Source, *revision: int) -> dict[str, "xr.Variable"]:
    with _open(source.path, source.data) as file:
        return {name: file.variables[name].compute().astype(np.float32) for name in source.names}


def _values(
    source: _Source, name: str, layout: Layout, scale: tuple[float, float], selection: netcdf_fields.Selection
) -> np.ndarray:
    if source.is_small:
        try:
            about = Path(source.path).stat() if source.data is None else None
        except OSError as error:
            raise unreadable(source.path, error) from error
        part = _all_values(source, *((about.st_size, about.st_mtime_ns) if about else ()))[name].isel(selection)
    else:
        with _open(source.path, source.data) as file:
            part = file.variables[name].isel(selection).compute()
    values = layout.upright(part).astype(np.float32)
    values[values > _UNDEFINED] = np.nan
    return values * np.float32(scale[0]) + np.float32(scale[1])
