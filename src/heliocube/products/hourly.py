"""Saving downscaled hours: a place's as a table, and a grid's as Zarr."""

from typing import TYPE_CHECKING

from heliocube._util.errors import InputError
from heliocube.cube.locating import Location
from heliocube.cube.plain import Plain
from heliocube.products import exports

if TYPE_CHECKING:
    import xarray as xr

_HOURS_PER_CHUNK = 384


def save_hours(hours: "xr.Dataset", target: Location) -> str:
    if not str(target).lower().rstrip("/").endswith(".zarr"):
        if hours["ghi"].ndim > 1:
            raise InputError(f"{target} would have to hold a whole grid. Name a store that ends in .zarr.")
        return exports.save_series(
            hours.rename(
                {key: full for key, full in (("lat", "latitude"), ("lon", "longitude")) if key in hours.coords}
            ),
            target,
        )[0]
    store = Plain(target, None, hours.attrs["title"])
    hours = hours.assign(ghi=hours["ghi"].chunk(time=_HOURS_PER_CHUNK))
    store.add(hours, "time", {"ghi": tuple(sizes[0] for sizes in hours["ghi"].chunks or ())})
    store.finish()
    return str(store.folder)
