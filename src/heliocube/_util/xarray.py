"""xarray with `.helio` registered. Functions that make xarray objects take `xr` from here."""

import pkgutil
from typing import Any

import xarray as xr

__all__ = ["xr"]


@xr.register_dataset_accessor("helio")
@xr.register_dataarray_accessor("helio")
def _accessor(data: Any) -> Any:
    """Loaded on first use, since it stands on most of the package."""
    return pkgutil.resolve_name("heliocube.accessor:Helio")(data)


# With its own lock, xarray from 2026.12 on shares one handle for each path, and reads a replaced file as it was before.
# h5py does its own locking.
NETCDF4: dict[str, Any] = {"engine": "h5netcdf", "phony_dims": "sort", "lock": False}
