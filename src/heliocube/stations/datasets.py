"""Series and grids that other programs made: Zarr, netCDF, GeoTIFF, or tables of sites."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heliocube._util.errors import InputError
from heliocube.stations.reading import read_all

if TYPE_CHECKING:
    import xarray as xr

_ENGINES = {b"CDF": "scipy", b"\x89HD": "h5netcdf", b"II*": "rasterio", b"MM\0": "rasterio", b"II+": "rasterio"}


def is_zarr(path: Path) -> bool:
    return (path / "zarr.json").exists() or (path / ".zgroup").exists()


def is_foreign(path: Path) -> bool:
    """Whether this is a file or a Zarr store that no pipeline wrote."""
    # A part of our cube that xarray has saved keeps `status`, but not our way to name chunks.
    layout = path / "status" / ".zarray"
    return path.is_file() or (is_zarr(path) and not (layout.exists() and '"/"' in layout.read_text()))


def is_array(path: Path) -> bool:
    """Rather than a table."""
    return is_zarr(path) or bool(_engine(path))


def _engine(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return _ENGINES.get(file.read(3))


def open_any(location: str | os.PathLike[str]) -> "xr.Dataset":
    """Grids stay on disk until they are indexed."""
    from heliocube._util.xarray import NETCDF4, xr

    path = Path(location).expanduser()
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path; it must be on a local or a mounted disk.")
    try:
        if is_zarr(path):
            return xr.open_zarr(path, consolidated=(path / ".zmetadata").exists(), decode_coords="all", chunks=None)
        if engine := _engine(path):
            options = NETCDF4 if engine == NETCDF4["engine"] else {"engine": engine}
            return xr.open_dataset(path, decode_coords="all", cache=False, **options)
        return _table(path)
    except InputError:
        raise
    except (OSError, ValueError, TypeError, IndexError) as error:
        raise InputError(f"{path} cannot be opened: {error}. Give a Zarr, netCDF, GeoTIFF or CSV file.") from error


def read_records(stations: Any, options: dict[str, Any]) -> list["xr.Dataset"]:
    """Of files, folders and records. A netCDF or Zarr series of one or more sites serves too."""
    given = [stations] if isinstance(stations, str | os.PathLike) or hasattr(stations, "data_vars") else list(stations)
    if not given:
        raise InputError("There are no stations. Name their files.")
    records, paths = [], []
    for each in given:
        if hasattr(each, "data_vars"):
            records.append(each)
        elif is_array(Path(each)):
            records += _sites_of(each)
        else:
            paths.append(each)
    return records + (read_all(paths, **options) if paths else [])


def _sites_of(location: str | os.PathLike[str]) -> list["xr.Dataset"]:
    """A record for each site of a netCDF or Zarr series."""
    dataset = open_any(location)
    dataset = dataset.rename(
        {short: full for short, full in (("lat", "latitude"), ("lon", "longitude")) if short in dataset.variables}
    )
    dataset = dataset.set_coords([name for name in ("latitude", "longitude", "altitude") if name in dataset])
    others = [dim for dim in dataset["ghi"].dims if dim != "time"] if "ghi" in dataset else []
    if "ghi" not in dataset or "time" not in dataset.dims or len(others) > 1:
        raise InputError(
            f"{location} is no station's series. Give `ghi` over time, at one site or a list of them; `heliocube "
            "point` takes one from a cube."
        )
    sites = [dataset.isel({others[0]: at}) for at in range(dataset.sizes[others[0]])] if others else [dataset]
    name = dataset.attrs.get("name") or Path(location).stem
    return [site.load().assign_attrs(name=f"{name} {at + 1}" if others else name) for at, site in enumerate(sites)]


def _table(path: Path) -> "xr.Dataset":
    """Of one site or of several."""
    from heliocube._util.xarray import xr

    try:
        records = read_all(path)
    except InputError as error:
        raise InputError(f"{error} Options serve stations alone, so this file must say that itself.") from None
    if len(records) == 1:
        return records[0]
    places = ["latitude", "longitude", "altitude"]
    joined = xr.concat(records, "site", data_vars="all", coords=places, join="outer", compat="override")
    return joined.assign_coords(interval=joined["interval"].fillna(joined["interval"].median()))
