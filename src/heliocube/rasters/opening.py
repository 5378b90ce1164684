"""One file as Datasets whose values stay on the disk. Times are left as the file has them."""

import contextlib
import functools
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from heliocube._util import archives
from heliocube._util.errors import BadFileError, InputError
from heliocube._util.xarray import NETCDF4, xr
from heliocube.rasters import images, lazy
from heliocube.rasters.formats import Format

_AS_STORED: dict[str, Any] = {"decode_times": False, "decode_timedelta": False}
_ENGINES: dict[Format, dict[str, Any]] = {
    Format.NETCDF3: {"engine": "scipy"},
    Format.NETCDF4: NETCDF4,
}


def datasets(path: str, kind: Format) -> list[xr.Dataset]:
    with reporting(path):
        if kind is Format.GRIB:
            from heliocube.rasters import grib

            return grib.datasets(path)
        if kind is Format.IMAGE:
            return [images.dataset(path)]
        if kind is Format.ZARR:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Object at .* is not recognized")  # such as GDAL's sidecar
                return [xr.open_zarr(path, consolidated=False, chunks=None, **_AS_STORED)]
        if archives.is_packed(path):
            return [_packed(path, kind)]
        # It opens again when it is read, so thousands of files need no more handles than one.
        with _netcdf(path, kind) as dataset:
            return [dataset]


@contextlib.contextmanager
def reporting(path: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, TypeError, LookupError, RuntimeError, OverflowError) as error:
        raise BadFileError(path, f"it is truncated or damaged, and cannot be read ({error})") from error


def _netcdf(file: Any, kind: Format) -> xr.Dataset:
    # MERRA-2 and others have several codes for no data, and each of them is meant.
    with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
        return xr.open_dataset(file, cache=False, **_ENGINES[kind], **_AS_STORED)


def _packed(path: str, kind: Format) -> xr.Dataset:
    """It holds the file's name and not its bytes, which would fill the memory and every task."""
    whole = _in_memory(path, kind, archives.stamp(path))
    variables = {
        name: lazy.variable(each.sizes, functools.partial(_values, path, kind, name), each.attrs, each.dtype)
        if each.ndim > 1
        else xr.Variable(each.dims, each.values, each.attrs)
        for name, each in whole.variables.items()
    }
    return xr.Dataset(variables, attrs=whole.attrs).set_coords(list(whole.coords))


@functools.lru_cache(2)
def _in_memory(path: str, kind: Format, _: object) -> xr.Dataset:
    return _netcdf(archives.open_unpacked(path), kind)


def _values(path: str, kind: Format, name: Any, positions: Sequence[np.ndarray]) -> np.ndarray:
    return lazy.taken(_in_memory(path, kind, archives.stamp(path)).variables[name], positions)
