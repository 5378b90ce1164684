"""ABI files as one lazy Dataset."""

import json
import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util import catalog
from heliocube._util.errors import BadFileError, InputError, pick
from heliocube.abi import image, names, pieces, sources
from heliocube.abi.pieces import Joined
from heliocube.cube import schema
from heliocube.geometry import Box, FixedGrid, Grid, resample
from heliocube.geometry.geostationary import RADIANS_PER_KM
from heliocube.geometry.grid import check_bounds, resolution_for
from heliocube.geometry.slots import to_datetime64

if TYPE_CHECKING:
    import xarray as xr

# About this many cells a side, rounded to whole tiles of 250 pixels.
CHUNK_SHAPE = (1000, 1000)
# In seconds. Starts that were worked out from a time axis differ a little from band to band.
_SAME_START = 2
_REFLECTANCE = {"units": "1", "long_name": "Reflectance factor"}
_TEMPERATURE = {"units": "K", "long_name": "Brightness temperature", "standard_name": "toa_brightness_temperature"}
# The attributes that each calibration gives a reflective and a thermal band; None where it has no meaning.
_CALIBRATIONS: dict[str, tuple[dict[str, str] | None, dict[str, str] | None]] = {
    "radiance": ({}, {}),
    "reflectance": (_REFLECTANCE, None),
    "brightness_temperature": (None, _TEMPERATURE),
    "physical": (_REFLECTANCE, _TEMPERATURE),
}


def open_scans(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    calibration: str = "radiance",
    bounds: Sequence[float] | None = None,
    crs: str = "native",
    resolution: float | None = None,
    resampling: str | None = None,
    storage_options: dict[str, Any] | None = None,
) -> "xr.Dataset":
    """Open GOES ABI files as one lazy Dataset.

    It takes NOAA's L1b, CMIP and MCMIP files, and copies of them that xarray, NCO or GDAL has saved on the fixed grid.
    The headers are read at once, and the pixels when you compute. Tiles or crops of one scan are joined. Of repeated
    files the one created last counts, and aborted scans are left out.

    Parameters
    ----------
    paths
        One or several files, folders, local archives, patterns or fsspec URLs. Folders are searched to any depth.
    calibration
        The quantity to return. The default is `"radiance"`. `"reflectance"` gives the reflectance factor of bands 1
        to 6, and `"brightness_temperature"` the temperature of bands 7 to 16. `"physical"` gives whichever of those
        two suits each band.
    bounds
        West, south, east and north in degrees, whatever the CRS. By default the grid covers all that was scanned.
    crs
        The grid's coordinate reference system. The default, `"native"`, is the ABI fixed grid in metres. Any other,
        such as `"EPSG:4326"`, needs `bounds` and `resolution`.
    resolution
        The side of a cell in the units of the CRS. On the fixed grid it is in metres, is rounded to a multiple of
        500, and is by default that of the finest band.
    resampling
        `"nearest"`, `"bilinear"` or `"average"`. By default, a band is averaged where a cell is at least 1.5 of its
        pixels wide. It is interpolated where a cell is under 0.6 pixels wide and not on the fixed grid, and otherwise
        the nearest pixel is taken.
    storage_options
        Options for fsspec, such as credentials. NOAA's buckets need none.

    Returns
    -------
    xarray.Dataset
        One float32 variable for each band, named `C01` to `C16`, over `(time, y, x)` and backed by Dask. Radiance is
        in W m-2 sr-1 um-1 for bands 1 to 6, and in mW m-2 sr-1 (cm-1)-1 for the others. The reflectance factor is a
        fraction, and the brightness temperature is in K. A value is NaN where the pixel is fill, is flagged as bad or
        shows space, and where a scan lacks the band.

        `time` is the middle of each scan in UTC. The coordinates `platform`, `scan_start`, `scan_end` and
        `satellite_longitude`, among others, describe each scan, and `spatial_ref` holds the CRS.

    Raises
    ------
    HeliocubeError
        If no complete scan is found, a file cannot be used, a band has no such calibration, or scans from different
        longitudes are to share the fixed grid. Unlike a pipeline, this function does not skip a bad file.

    Notes
    -----
    The reflectance factor is not divided by the cosine of the sun's zenith angle. Pixels are resampled as radiance,
    and converted afterwards. Saturated pixels of bands 1 to 6 keep their values, although NOAA flags them.

    References
    ----------
    NOAA. GOES-R Series Product Definition and Users' Guide, volumes 3 (Level 1b products) and 5 (Level 2+ products).

    Examples
    --------
    >>> from heliocube import abi
    >>> files = "demo/scans/**/*_s201927420*.nc"  # those of 1 October 2019 from 20:00 to 21:00 UTC
    >>> scans = abi.open_scans(files, calibration="reflectance")
    >>> scans["C01"].dims, scans["C01"].attrs["units"]
    (('time', 'y', 'x'), '1')

    The same scans on a grid of latitude and longitude:

    >>> scans = abi.open_scans(files, bounds=[-122.5, 37.3, -122.0, 37.6], crs="EPSG:4326", resolution=0.02)
    >>> scans.sizes["y"], scans.sizes["x"]
    (15, 25)
    """
    import rioxarray  # noqa: F401  (provides .rio)

    from heliocube._util.xarray import xr

    conversions = pick(_CALIBRATIONS, calibration, "calibration")
    if resampling:
        pick(resample.METHODS, resampling, "resampling")
    locations = [os.path.expanduser(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]  # noqa: PTH111
    options = sources.storage_options(locations[0], storage_options or {}) if locations else {}
    scans = _read_headers(locations, options)
    grid = grid_for([layer.grid for scan in scans for layer in scan.values()], bounds, crs, resolution)

    layers = [scan[min(scan)] for scan in scans]
    source = {"source": schema.source(any(layer.header.simulated for layer in layers))}
    variables, methods = {}, {}
    for name in sorted({name for scan in scans for name in scan}):
        band = catalog.band(name)
        converted = conversions[band.is_thermal]
        if converted is None:
            raise InputError(f"Band {name} has no {calibration}. Leave it out, or use calibration='physical'.")
        method = methods[name] = resampling or resample.suitable_method(grid, band.pixel_km)
        data = _lazy([scan.get(name) for scan in scans], grid, method, bool(converted), options)
        variables[name] = xr.Variable(schema.SPACE_TIME, data, (converted or schema.radiance(band).attrs) | source)
        variables[name].encoding["grid_mapping"] = "spatial_ref"
    return xr.Dataset(variables, _coordinates(layers, grid), source | {"resampling": json.dumps(methods)})


def _read_headers(locations: list[str], options: dict[str, Any]) -> list[dict[str, Joined]]:
    """The bands of each scan, in order of time. Of repeated files, the one created last counts."""
    listings = [sources.search(location, options) for location in locations]
    for error in (error for listing in listings for error in listing.unrecognised):
        raise error
    images: dict[tuple[object, ...], list[names.ScanFile]] = {}
    for scan in sorted({scan for each in listings for scan in each.scans}, key=lambda s: (-s.created, s.path)):
        if scan.product not in names.PRODUCTS:
            raise scan.refusal
        if not scan.defect:
            images.setdefault(scan.image, []).append(scan)
    if not images:
        example = next((f" For one, {error}" for listing in listings for error in listing.foreign), "")
        raise InputError(f"No complete ABI scan is in {locations}.{example or ' Give L1b, CMIP or MCMIP files.'}")
    scans: dict[tuple[float, str, str], dict[str, Joined]] = {}
    starts: dict[tuple[str, str], float] = {}
    for files in sorted(images.values(), key=lambda files: files[0].start):
        view = files[0].platform, files[0].sector
        if files[0].start - starts.get(view, 0) > _SAME_START:
            starts[view] = files[0].start
        bands = scans.setdefault((starts[view], *view), {})
        for band, joined in _join_bands(files, options).items():
            bands[band] = min(bands.get(band, joined), joined, key=lambda each: names.RANKS[each.scan.product])
    return [scans[key] for key in sorted(scans)]


def _join_bands(files: list[names.ScanFile], options: dict[str, Any]) -> dict[str, Joined]:
    rejected: list[BadFileError] = []
    with pieces.opening(options) as opener:
        bands = image.bands_in(opener(files[0]), files[0])
        found = {band: pieces.join(files, band, opener, rejected, with_scale=True) for band in bands}
    if rejected:
        raise rejected[0]
    if not bands:
        raise BadFileError(files[0].path, "it holds no imagery of any band")
    return {band: joined for band, joined in found.items() if joined}


def grid_for(images: list[FixedGrid], bounds: Sequence[float] | None, crs: str, resolution: float | None) -> Grid:
    """The grid over some bounds, or by default over all of these images."""
    if bounds is not None:
        check_bounds(bounds)
    if resolution is not None and not resolution > 0:
        raise InputError(f"The resolution is {resolution}. Give a positive size in the units of the CRS.")
    resolution = resolution and resolution_for(crs, resolution)
    if crs != "native":
        if bounds is None or resolution is None:
            raise InputError(f"A grid in {crs} needs its extent. Give `bounds` and `resolution` too.")
        return Grid.covering(bounds, crs, resolution)
    if len({found.satellite for found in images}) > 1:
        raise InputError("The files were scanned from different longitudes. Open them apart, or give a `crs`.")
    everything = pieces.enclosing(images)
    return Grid.native(everything, resolution or everything.step / RADIANS_PER_KM * 1000, bounds)


def _lazy(layers: list[Joined | None], grid: Grid, method: str, convert: bool, options: dict[str, Any]) -> Any:
    import dask.array as da

    def block(layer: np.ndarray, block_info: dict[Any, Any]) -> np.ndarray:
        _, rows, columns = block_info[None]["array-location"]
        return _read(layer[0, 0, 0], grid, Box(*rows, *columns), method, convert, options)[None]

    each = np.empty((len(layers), 1, 1), object)
    each[:, 0, 0] = layers
    chunks = da.core.normalize_chunks((1, *CHUNK_SHAPE), (len(layers), *grid.shape))
    spread = da.broadcast_to(da.from_array(each, 1, name=False), tuple(map(len, chunks)), chunks=(1, 1, 1))
    return spread.map_blocks(block, chunks=chunks, meta=np.empty((0, 0, 0), np.float32))


def _read(
    layer: Joined | None, grid: Grid, box: Box, method: str, convert: bool, options: dict[str, Any]
) -> np.ndarray:
    resampler = layer and resample.resampler(layer.grid, grid, box, method)
    if not (layer and resampler and resampler.needed):
        return np.full(box.shape, np.nan, np.float32)
    with pieces.opening(options) as opener:
        radiance = resampler(layer.radiance(opener, resampler.needed))
    assert layer.header.scale
    return layer.header.scale.from_radiance(radiance) if convert else radiance


def _coordinates(layers: list[Joined], grid: Grid) -> dict[str, Any]:
    records = [layer.record for layer in layers]
    coordinates: dict[str, Any] = {"time": to_datetime64([(one.scan.start + one.scan.end) / 2 for one in layers])}
    for variable in schema.SCAN:
        values = np.array([record[variable.name] for record in records])
        is_time = "calendar" in variable.attrs
        coordinates[variable.name] = ("time", to_datetime64(values)) if is_time else ("time", values, variable.attrs)
    return coordinates | grid.coordinates()
