"""GeoTIFF, and the other rasters that GDAL reads."""

import contextlib
import functools
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util import archives
from heliocube._util.errors import BadFileError
from heliocube.geometry.grid import Box

if TYPE_CHECKING:
    import xarray as xr


@contextlib.contextmanager
def opened(path: str) -> Iterator[Any]:
    import rasterio

    try:
        with contextlib.ExitStack() as stack:
            name = _name_for_gdal(path, stack)
            with warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning):
                image = stack.enter_context(rasterio.open(name))
            yield image
    except rasterio.errors.RasterioError as error:
        raise BadFileError(path, f"it cannot be read as a raster ({error.__cause__ or error})") from error


def _name_for_gdal(path: str, stack: contextlib.ExitStack) -> str:
    from rasterio.io import MemoryFile

    file, outer = Path(path), Path(archives.on_disk(path))
    if not (outer.is_file() and archives.is_packed(path)):
        return path
    if outer != file and archives.without_ending(path) == path and zipfile.is_zipfile(outer):
        return f"/vsizip/{{{outer}}}/{file.relative_to(outer).as_posix()}"
    # The header and the CRS may be files of their own.
    folder = stack.enter_context(MemoryFile()).name.split("/")[2]
    for name, data in _unpacked(path, outer, archives.stamp(path)).items():
        stack.enter_context(MemoryFile(data, dirname=folder, filename=name))
    return f"/vsimem/{folder}/{archives.without_ending(file.name)}"


@functools.lru_cache(4)
def _unpacked(path: str, outer: Path, _: object) -> dict[str, bytes]:
    """The file, and those beside it that share its name."""
    file = Path(path)
    others = file.parent.iterdir() if outer == file else map(Path, archives.expand(str(outer)))
    start = f"{Path(archives.without_ending(file.name)).stem}."
    own = [file, *(each for each in others if each.parent == file.parent and each.name.startswith(start))]
    return {archives.without_ending(each.name): archives.read(str(each)) for each in set(own) if not each.is_dir()}


def crs_of(image: Any, path: str) -> str:
    if image.crs is None or not image.count:
        raise BadFileError(path, "it has no CRS", "Keep its .prj file beside it, or set one with `gdal_edit -a_srs`")
    return str(image.crs.to_wkt(version="WKT2_2019"))


def unit_of(image: Any) -> str:
    tags = {key.lower(): value for key, value in (image.tags() | image.tags(1)).items()}
    return str(image.units[0] or tags.get("units") or tags.get("unit") or "")


def read(image: Any, box: Box, shape: tuple[int, int], band: int = 1) -> np.ndarray:
    """NaN where it has no data. The box is averaged down to the shape."""
    from rasterio.enums import Resampling

    window = (box.top, box.bottom), (box.left, box.right)
    stored = image.read(band, window=window, out_shape=shape, resampling=Resampling.average, masked=True)
    with np.errstate(over="ignore"):
        return stored.astype(np.float32).filled(np.nan) * image.scales[band - 1] + image.offsets[band - 1]


def dataset(path: str) -> "xr.Dataset":
    """With the one variable `band_data`, or with one for each band if they have different names."""
    from heliocube._util.xarray import xr
    from heliocube.rasters import lazy

    with opened(path) as image:
        place, crs, sizes = image.transform, crs_of(image, path), {"y": image.height, "x": image.width}
        units = [each or unit_of(image) for each in image.units]
        names = image.descriptions
    if place.b or place.d:
        raise BadFileError(path, "its rows do not run along an axis of its CRS", "Straighten it with gdalwarp")
    coords: dict[str, Any] = {
        "y": place.f + place.e * (np.arange(sizes["y"]) + 0.5),
        "x": place.c + place.a * (np.arange(sizes["x"]) + 0.5),
        "spatial_ref": ((), 0, {"crs_wkt": crs}),
    }
    bands = {"band_data": list(range(len(names)))}
    if all(names) and 1 < len(set(names)) == len(names) != 12:
        bands = {name: [at] for at, name in enumerate(names)}
    variables = {
        name: lazy.variable(
            {"band": len(own), **sizes}, functools.partial(_values, path, own), {"units": units[own[0]]}
        )
        for name, own in bands.items()
    }
    return xr.Dataset(variables, coords)


def _values(path: str, bands: list[int], positions: Sequence[np.ndarray]) -> np.ndarray:
    wanted, rows, columns = positions
    left, right = int(columns.min()), int(columns.max()) + 1
    # A few rows from all over a large raster are read one by one.
    runs = np.split(rows, np.flatnonzero(abs(np.diff(rows)) > 64) + 1)
    boxes = [Box(int(run.min()), int(run.max()) + 1, left, right) for run in runs]
    with opened(path) as image:
        parts = [
            [read(image, box, box.shape, bands[at] + 1)[np.ix_(run - box.top, columns - left)] for at in wanted]
            for run, box in zip(runs, boxes, strict=True)
        ]
    return np.concatenate(parts, axis=1)
