"""A series of simulated scans of a region, and its true irradiance."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from heliocube._util import catalog
from heliocube._util.errors import pick
from heliocube.abi import names, sectors
from heliocube.clearsky.site import positions_of, seconds_of
from heliocube.cube import Folder, schema
from heliocube.geometry import FixedGrid, Grid, Satellite, sun
from heliocube.geometry.geostationary import RADIANS_PER_KM
from heliocube.geometry.grid import check_bounds
from heliocube.geometry.slots import to_datetime64, to_seconds
from heliocube.simulate import files
from heliocube.simulate.landscape import Landscape, world_of

if TYPE_CHECKING:
    import xarray as xr

_LONGITUDES = {"G16": -75.0, "G17": -137.0, "G18": -137.0, "G19": -75.0}
# When a sector's scan starts and ends, in seconds before its slot.
_TIMING = {"M1": (32.5, 26.8), "M2": (62.5, 56.8), "C": (223.0, 65.0), "F": (580.0, 9.0)}
_NOISE = 0.0004


def write_scans(
    folder: str | os.PathLike[str],
    bounds: Sequence[float],
    start: str,
    end: str,
    *,
    minutes: int = 30,
    bands: Sequence[int | str] = (1,),
    platform: str = "G17",
    sector: str = "M1",
    product: str = "Rad",
    layered: bool = False,
    landscape: bool = False,
    seed: int = 0,
) -> list[Path]:
    """Write a simulated ABI scan for every daylight slot, as netCDF files in NOAA's layout.

    Files that exist are left as they are.

    Parameters
    ----------
    folder
        The folder for the files.
    bounds
        West, south, east and north in degrees. The images just cover them, whatever the sector.
    start
        The first slot in UTC, such as "2019-10-01" or "2019-10-01T18:00".
    end
        The end of the period, which is excluded.
    minutes
        The time between slots.
    bands
        Any of the bands 1 to 16, as numbers or names.
    platform
        "G16" or "G19" in the east, or "G17" or "G18" in the west.
    sector
        "M1" or "M2" for a mesoscale sector, "C" for CONUS or "F" for the full disk. It sets the files' names and times.
    product
        "Rad" for L1b radiance, "CMIP" or "MCMIP".
    layered
        Whether the clouds stand at heights, with cirrus, parallax and shadows. By default they lie on the ground.
    landscape
        Whether the world is layered and also has seasons, forests, salt flats, glint, and snow that falls and melts.
    seed
        It chooses the ground and the weather.

    Returns
    -------
    list of pathlib.Path
        The files of the period in order of time, including those that were there already.

    Examples
    --------
    >>> from heliocube import simulate
    >>> files = simulate.write_scans("noon", [-122.6, 37.3, -122.2, 37.7], "2019-10-02T20:00", "2019-10-02T21:00")
    >>> len(files), files[0].name
    (2, 'OR_ABI-L1b-RadM1-M6C01_G17_s2019275195927...nc')
    """
    check_bounds(bounds)
    pick(names.PRODUCTS, product, "product")
    satellite, (lead, lag) = Satellite(pick(_LONGITUDES, platform, "platform")), pick(_TIMING, sector, "sector")
    chosen = list({band.name: band for band in map(catalog.band, bands)}.values())
    views = {
        km: _View(satellite, bounds, km, layered, landscape, seed)
        for km in {_pixel_km(band, product) for band in chosen}
    }
    slots = _times(start, end, minutes)
    region = Grid.covering(bounds, "EPSG:4326", 0.05)
    lit = sun.cosine(sun.direction(slots), region.sample_verticals(5)).max(axis=1) > -0.03

    written, series = [], dict[str, files.Series]()
    for slot in slots[lit].tolist():
        for group in [chosen] if product == "MCMIP" else [[band] for band in chosen]:
            about = product, sector, None if product == "MCMIP" else group[0].name, platform
            times = slot - lead, slot - lag, slot - lag + 4
            path = Path(folder, names.file_name(*about, *times))
            written.append(path)
            if not path.exists():
                view, scan = views[_pixel_km(group[0], product)], names.ScanFile(str(path), *about, *times)
                if (key := group[0].name) not in series:
                    series[key] = files.Series(scan, view.grid, group)
                radiances = [view.scan(band, sector, slot - lead, slot - lag) for band in group]
                Folder(str(folder)).write(path.name, series[key].encode(scan, radiances))
    return written


def _times(start: str, end: str, minutes: int) -> np.ndarray:
    return np.arange(float(to_seconds(start)), float(to_seconds(end)), minutes * 60)


def _pixel_km(band: catalog.Band, product: str) -> float:
    return 2 if product == "MCMIP" else band.pixel_km


class _View:
    """The world at the pixels of one resolution."""

    def __init__(
        self, satellite: Satellite, bounds: Sequence[float], pixel_km: float, layered: bool, landscape: bool, seed: int
    ) -> None:
        # The bands of a scan share their edges, which lie on the 2 km lattice.
        coarse = Grid.native(FixedGrid(satellite, 0, 0, 2 * RADIANS_PER_KM, (1, 1)), 2000, bounds)
        west, north = (round(edge / satellite.height, 6) for edge in (coarse.west, coarse.north))
        rows, columns = (round((side + 2) * 2 / pixel_km) for side in coarse.shape)
        margin = 2 * RADIANS_PER_KM
        self.grid = FixedGrid(satellite, west - margin, north + margin, pixel_km * RADIANS_PER_KM, (rows, columns))
        pixels = Grid.native(self.grid, pixel_km * 1000)
        latitude, longitude = pixels.positions(pixels.whole)
        self._on_earth, self._seed = np.isfinite(latitude), seed
        place = latitude[self._on_earth], longitude[self._on_earth]
        self._world = world_of(seed, *place, layered, landscape, satellite.longitude)
        self._progress = np.nonzero(self._on_earth)[0] / rows

    def scan(self, band: catalog.Band, sector: str, start: float, end: float) -> np.ndarray:
        south, north = sectors.edges(sector, self.grid)
        if not np.isnan(north):  # the image is a crop, and has the times of its own rows
            start, end = np.interp([self.grid.north, self.grid.south], [south, north], [end, start]).tolist()
        first = self._world.radiance(start, band)
        if end - start > 10:  # a slow scan sees its southern rows later
            first += (self._world.radiance(end, band) - first) * self._progress
        random = np.random.default_rng([self._seed, int(start), int(band.name[1:])])
        radiance = np.full(self.grid.shape, np.nan)
        radiance[self._on_earth] = first + random.normal(0, _NOISE * band.brightest, first.shape)
        return radiance


def true_irradiance(
    like: "xr.DataArray | xr.Dataset", *, layered: bool = False, landscape: bool = False, seed: int = 0
) -> "xr.Dataset":
    """Give the irradiance that truly goes with the simulated scans, at the times and cell centres of an array.

    Parameters
    ----------
    like
        An array over `time` (UTC), with `x`, `y` and a CRS or with `latitude` and `longitude`. Its values are not read.
    layered
        The same as was given to `simulate.write_scans`.
    landscape
        The same as was given to `simulate.write_scans`.
    seed
        The same as was given to `simulate.write_scans`.

    Returns
    -------
    xarray.Dataset
        `ghi` and `dni` in W/m² over `time` and the dimensions of the cells, in memory. A landscape also has its
        `snow_cover` in %.

    References
    ----------
    Bird and Hulstrom (1981). A simplified clear sky model for direct and diffuse insolation on horizontal surfaces.
    Solar Energy Research Institute, SERI/TR-642-761.

    Examples
    --------
    >>> from heliocube import abi, simulate
    >>> scan = abi.open_scans("demo/scans/*_s20192751959*").helio.reproject([-122.6, 37.3, -122.2, 37.7])
    >>> round(float(simulate.true_irradiance(scan)["ghi"].mean()))
    788
    """
    from heliocube._util.xarray import xr

    latitude, longitude, _ = positions_of(like)
    world = world_of(seed, latitude.values.ravel(), longitude.values.ravel(), layered, landscape)
    times = seconds_of(like)
    if latitude.size == 1:  # one place takes all times at once
        fields = np.array(world.irradiance(times), np.float32).T
    else:
        fields = np.array([world.irradiance(seconds) for seconds in times], np.float32)
    variables = {
        name: (("time", *latitude.dims), fields[:, number].reshape(-1, *latitude.shape), {"units": "W m-2"})
        for number, name in enumerate(("ghi", "dni"))
    }
    if isinstance(world, Landscape):
        cover = 100 * world.snow_cover(times[:, None]).astype(np.float32).reshape(-1, *latitude.shape)
        variables["snow_cover"] = ("time", *latitude.dims), cover, {"units": "%"}
    coords = {dim: like[dim].variable for dim in ("time", *latitude.dims) if dim in like.coords}
    return xr.Dataset(variables, coords, {"source": schema.source(simulated=True)})


def measure(
    latitude: float,
    longitude: float,
    start: str,
    end: str,
    *,
    name: str = "Simulated",
    minutes: int = 1,
    layered: bool = False,
    landscape: bool = False,
    seed: int = 0,
) -> "xr.Dataset":
    """Give the record of a perfect station in the simulated world.

    Parameters
    ----------
    latitude
        Degrees north.
    longitude
        Degrees east.
    start
        The time of the first value in UTC, such as "2019-10-01" or "2019-10-01T18:00".
    end
        The end of the period, which is excluded.
    name
        The station's name.
    minutes
        The time between values. Each is the truth at its moment, and not a mean.
    layered
        The same as was given to `simulate.write_scans`.
    landscape
        The same as was given to `simulate.write_scans`.
    seed
        The same as was given to `simulate.write_scans`.

    Returns
    -------
    xarray.Dataset
        `ghi`, `dni` and `dhi` in W/m² over `time`, in the form of a record from `stations.read`.

    Examples
    --------
    >>> from heliocube import simulate
    >>> record = simulate.measure(37.51, -122.45, "2019-10-02", "2019-10-03", minutes=5)
    >>> record.sizes["time"], round(float(record["ghi"].max()))
    (288, 786)
    """
    from heliocube._util.xarray import xr

    seconds = _times(start, end, minutes)
    coords = {"time": to_datetime64(seconds), "interval": ("time", np.full(len(seconds), minutes * 60.0))}
    like = xr.Dataset(coords=coords | {"latitude": latitude, "longitude": longitude})
    record = true_irradiance(like, layered=layered, landscape=landscape, seed=seed)[["ghi", "dni"]]
    record = record.assign_coords(like.coords)
    cosine = sun.cosine(sun.direction(seconds), sun.vertical(np.array([latitude]), np.array([longitude])))[:, 0]
    record["dhi"] = np.maximum(record["ghi"] - record["dni"] * np.maximum(cosine, 0), 0)
    return record.assign_attrs(name=name, format="simulated", files=0, source="simulated input")
