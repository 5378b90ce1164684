"""The series of a cube at sites."""

import json
import os
import warnings
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from heliocube._util.errors import HeliocubeWarning, InputError
from heliocube.cube import Cube, Status, quantiles
from heliocube.cube.locating import Location, output_of, series_cube, step_of
from heliocube.cube.schema import FLUXES, UNCERTAINTIES, UNSHADED
from heliocube.cube.weather import FORECAST, NAMES, WEATHER_CUBE
from heliocube.forecast import runs, series
from heliocube.forecast.intraday.station import SHARE
from heliocube.forecast.published import Published
from heliocube.geometry import sun
from heliocube.geometry.slots import ISO, slots_between, stamp, to_datetime64
from heliocube.products import forecasts
from heliocube.products.cells import holding
from heliocube.products.site_series import SiteSeries
from heliocube.products.site_terrain import Horizon, SiteTerrain
from heliocube.stations.options import Options
from heliocube.stations.record import Place, place_of
from heliocube.stations.tables import sites as lists

if TYPE_CHECKING:
    import xarray as xr

PV_WEATHER = ("temp_air", "wind_speed", "relative_humidity", "pressure")
MOST_ROWS = 20_000_000
# The cosine of the zenith below which a cell is dark, whenever its scan saw it.
_DARK = -0.06
_REMOTE_THREADS = 16


def point(
    cube: Location,
    latitude: float,
    longitude: float,
    *,
    altitude: float | None = None,
    name: str = "site",
    start: Any = None,
    end: Any = None,
    horizon: Horizon = None,
    issued: Any = None,
    live: "xr.Dataset | None" = None,
    storage_options: dict[str, Any] | None = None,
) -> "xr.Dataset":
    """Read the time series of a site from a cube.

    The site gets the values of the cell that holds it, without interpolation between cells. The result has the form of
    a station's record, so it can go to `save_series`, `plane_of_array` and the functions of `heliocube.stations`.

    Parameters
    ----------
    cube
        The path or URL of an irradiance cube, of a cube of forecasts or weather, or of a pipeline's output. An output
        stands for its irradiance, or with `issued` or `live` for its forecasts.
    latitude
        The site's latitude in degrees north.
    longitude
        The site's longitude in degrees east, so that west is negative.
    altitude
        The site's altitude in metres, to which temperature and pressure are adjusted. By default it comes from
        `horizon`, or else from the pipeline's elevation, or else from pvlib's coarse map.
    name
        The site's name, which exported files show.
    start
        The first time, as a string or a datetime, in UTC unless it has a zone. By default it is the cube's first.
    end
        The end of the period, which is excluded. By default the series runs to the end of the cube.
    horizon
        The path of a horizon file, such as that of PVGIS, or of an elevation raster; or `"none"` for an open horizon.
        It replaces the shading of the cell, and the irradiance is then adjusted to the site's altitude too. The
        default is the pipeline's raster if its estimator shades by terrain, and otherwise the cell's values stay as
        they are.
    issued
        `"latest"`, or a time in UTC, to get the one forecast that was the newest then. By default a cube of forecasts
        gives each time from the newest forecast that reaches it.
    live
        The record of a station at the site, from `heliocube.stations.read`. One intra-day forecast, by default the
        latest, then starts from its measurements, as in `heliocube.forecast.start_from_station`. It excludes `horizon`.
    storage_options
        Options for fsspec, such as the credentials of a bucket.

    Returns
    -------
    xarray.Dataset
        A series over `time` in UTC, with the scalar coordinates `latitude`, `longitude` and `altitude`. An irradiance
        cube gives `ghi`, `dni`, `dhi`, `ghi_clear` and `dni_clear` in W/m², the flags `quality`, and
        `ghi_uncertainty` and `dni_uncertainty` in W/m² if it has them. A cube of forecasts adds its quantiles, such
        as `ghi_p10`. If the output has weather, the series has `temp_air` in °C, `wind_speed` in m/s,
        `relative_humidity` in % and `pressure` in Pa. Gaps and unfinished slots are NaN.

    Raises
    ------
    HeliocubeError
        If the site or the period lies outside the cube.

    Examples
    --------
    >>> from heliocube import products
    >>> series = products.point("demo/output", 37.5, -122, start="2019-10-05", end="2019-10-06")
    >>> series["ghi"].dims, series["ghi"].attrs["units"]
    (('time',), 'W m-2')
    >>> table = series[["ghi", "dni", "dhi"]].to_dataframe()
    """
    place = Place.given(name, latitude, longitude, altitude)
    issued = forecasts.LATEST if issued is None and live is not None else issued
    source = cube_for(cube, issued, storage_options)
    return extract(source, [place], start, end, horizon, issued=issued, live=live)[0].to_dataset()


def points(
    cube: Location,
    sites: str | os.PathLike[str],
    *,
    start: Any = None,
    end: Any = None,
    horizon: Horizon = None,
    issued: Any = None,
    sheet: str | None = None,
    encoding: str | None = None,
    storage_options: dict[str, Any] | None = None,
) -> list["xr.Dataset"]:
    """Read the time series of each site in a table.

    This is faster than calling `point` for each site, because each chunk of the cube is read only once.

    Parameters
    ----------
    cube
        The path or URL of a cube or of a pipeline's output, as for `point`.
    sites
        The path of a CSV or Excel file with a row for each site. It needs columns of latitude and longitude in
        degrees, and may have a name and an altitude in metres. The limits are 10,000 sites and 5 MB.
    start
        The first time, in UTC unless it has a zone. By default it is the cube's first.
    end
        The end of the period, which is excluded. By default the series run to the end of the cube.
    horizon
        As for `point`. Several sites need an elevation raster or `"none"`, since a horizon file describes only one.
    issued
        `"latest"`, or a time in UTC, to get one forecast, as for `point`.
    sheet
        The name of the sheet in a workbook. By default it is found by its columns.
    encoding
        The encoding of a CSV file, which is needed only if it is neither Unicode nor Windows-1252.
    storage_options
        Options for fsspec, with which the cube is read.

    Returns
    -------
    list of xarray.Dataset
        The series in the order of the table, each as `point` returns it. A site's name is the attribute `name`.

    Raises
    ------
    HeliocubeError
        If a site lies outside the cube, two sites have the same name, or the series would have more than 20 million
        rows in all.

    Examples
    --------
    >>> from pathlib import Path
    >>> from heliocube import products
    >>> _ = Path("farms.csv").write_text("name,latitude,longitude\\nCoast,37.51,-122.45\\nValley,37.25,-120.91\\n")
    >>> [series.attrs["name"] for series in products.points("demo/output", "farms.csv")]
    ['Coast', 'Valley']
    """
    places = lists.read(sites, Options(sheet=sheet, encoding=encoding))
    found = extract(cube_for(cube, issued, storage_options), places, start, end, horizon, issued=issued)
    return [each.to_dataset() for each in found]


def cube_for(location: Location, issued: Any, options: dict[str, Any] | None) -> Cube:
    """An issue time asks for an output's forecasts, rather than for its irradiance."""
    return (series_cube if issued is None else forecasts.cube_at)(location, options)


def extract(
    cube: Cube,
    places: Sequence[Place],
    start: Any = None,
    end: Any = None,
    horizon: Horizon = None,
    weather: Sequence[str] = PV_WEATHER,
    issued: Any = None,
    live: "xr.Dataset | None" = None,
) -> list[SiteSeries]:
    """`weather` names what to add from the output's weather cube, as far as it has it. The rest is as for `point`."""
    if live is not None and horizon is not None:
        raise InputError("A station's live measurements already have its horizon in them. Leave one of the two out.")
    rows, columns = holding(cube.grid, places)
    attrs: dict[str, Any] = {key: cube.attrs[key] for key in ("source", "trained", "intraday") if key in cube.attrs}
    if issued is None:
        held, times, step = runs.of_cube(cube) if "step" in cube.sizes else None, time_axis(cube), step_of(cube)
    else:
        source = forecasts.Forecasts.of(cube, places)
        own = source.read(issued) if live is None else source.from_station(live, issued)
        held = source.as_runs(own)
        times, step = _axis_of_run(held, step_of(cube))
        attrs["issued"] = stamp(held.references[0], ISO)
    slots = slots_between(times, start, end, cube.folder if issued is None else f"The forecast of {attrs['issued']}")
    times = times[slots]
    if len(places) * len(slots) > MOST_ROWS:
        raise InputError(
            f"{len(places):,} sites over {len(slots):,} slots are more than the limit of {MOST_ROWS:,} rows. "
            "Take fewer sites at a time, or give --start and --end."
        )
    settings = json.loads(cube.attrs["pipeline"])
    terrain = SiteTerrain.of(places, settings | {"estimator": {}} if "step" in cube.sizes else settings, horizon)
    places = terrain.places
    cells = rows * cube.grid.shape[1] + columns
    if held:
        names = [
            *(name for name in held.available if name in (*NAMES, *FORECAST)),
            *quantiles.variables_among(held.available),
        ]
        values = _from_runs(held, names, times, cells, places)
        if live is not None:
            values[SHARE] = _shares(own, times - held.references[0], held.steps, live)
    else:
        values = _read(cube, slots, times, rows, columns)
    if beside := _weather_beside(cube, held.references[0] if held and issued is not None else None):
        values |= _from_runs(beside, weather or list(beside.available), times, cells, places)
    shaded = terrain.at_sites(values, times, cube.grid)
    if terrain.horizons and held:
        left = np.divide(shaded["ghi"], values["ghi"], out=np.ones_like(shaded["ghi"]), where=values["ghi"] > 0)
        shaded |= {name: values[name] * left for name in quantiles.among(values)}
    values, attrs = shaded, attrs | terrain.attrs
    index, interval = pd.DatetimeIndex(to_datetime64(times), name="time"), np.full(len(times), float(step))
    tables = (pd.DataFrame({name: each[:, at] for name, each in values.items()}, index) for at in range(len(places)))
    return [SiteSeries(place, table, interval, dict(attrs)) for place, table in zip(places, tables, strict=True)]


def _shares(started: list["xr.Dataset"], leads: np.ndarray, steps: np.ndarray, live: "xr.Dataset") -> np.ndarray:
    shares = np.column_stack([np.interp(leads, steps, each[SHARE].values[0]) for each in started])
    if not shares.any():
        message = (
            f"'{place_of(live).name}' has no share in the forecast, as by night or without a good value just before "
            "the issue time. If the sun was up, check that its file reaches that time, and its time zone."
        )
        warnings.warn(message, HeliocubeWarning, 4)
    return shares.astype(np.float32)


def time_axis(cube: Cube) -> np.ndarray:
    """A cube of runs takes its pipeline's step, from its first valid time to its last."""
    if "time" in cube.sizes:
        return cube.load("time")
    valid, step = cube.load("valid_time"), step_of(cube)
    return np.arange(-(-valid.min() // step) * step, valid.max() + 1, step)


def _axis_of_run(only: runs.Runs, step: int) -> tuple[np.ndarray, int]:
    """Even times and their step. No step of the forecast is passed over, even if the pipeline's are longer."""
    step, middles = int(np.gcd.reduce([step, *only.steps])), only.steps - only.interval(0) // 2
    first = -(-middles.min() // step) * step
    return only.references[0] + np.arange(first, max(middles.max(), first) + 1, step), step


def _weather_beside(cube: Cube, issued: float | None) -> runs.Runs | None:
    """The output's weather. For one forecast, only the runs that were out by then."""
    if "lacking" in cube.variables:
        return None
    if issued is None:
        beside = Cube.open(output_of(cube) / WEATHER_CUBE)
        return runs.of_cube(beside) if beside and beside.grid == cube.grid else None
    if not (published := Published.beside(cube, None)):
        return None
    # A day-ahead forecast bears the time of its run, which was out only later.
    return published.at(issued + (0 if "intraday" in cube.attrs else published.delay)).held


def _from_runs(
    held: runs.Runs, names: Sequence[str], times: np.ndarray, cells: np.ndarray, places: Sequence[Place]
) -> dict[str, np.ndarray]:
    site = held.locate(cells).at_altitude(np.array([place.altitude for place in places]))
    return series.best(held, [name for name in names if name != "terrain"], times, cells, site)


def _read(
    cube: Cube, slots: np.ndarray, times: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> dict[str, np.ndarray]:
    """(slots, sites) of each variable. A chunk is read once, and not at all if it is dark at its sites."""
    length, height, width = (cube.chunks[dim] for dim in ("time", "y", "x"))
    tiles = defaultdict(list)
    for site, tile in enumerate(zip((rows // height).tolist(), (columns // width).tolist(), strict=True)):
        tiles[tile].append(site)
    x, y = cube.grid.axes()
    verticals = sun.vertical(*cube.grid.locate(x[columns], y[rows]))
    directions, is_ready = sun.direction(times), cube.load("status")[slots] != Status.PENDING
    fluxes = [*FLUXES, *(each.name for each in (*UNCERTAINTIES, *UNSHADED.values()) if each.name in cube.variables)]
    arrays = {name: cube[name] for name in (*fluxes, "quality")}
    stored = {name: np.zeros((len(slots), len(rows)), array.variable.dtype) for name, array in arrays.items()}

    def read(run: np.ndarray) -> None:
        for tile, sites in tiles.items():
            is_dark = sun.cosine(directions[:, run], verticals[:, sites]).max() < _DARK
            for name in ["quality"] if is_dark else arrays:
                chunk = arrays[name].read((slots[run[0]] // length, *tile))
                stored[name][run[:, None], sites] = chunk[
                    slots[run, None] % length, rows[sites] % height, columns[sites] % width
                ]

    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8) if cube.folder.is_local else _REMOTE_THREADS) as threads:
        list(threads.map(read, np.split(np.arange(len(slots)), np.flatnonzero(np.diff(slots // length)) + 1)))
    values = {name: np.where(is_ready[:, None], arrays[name].variable.unpack(stored[name]), np.nan) for name in fluxes}
    return values | {"quality": np.where(is_ready[:, None], stored["quality"], 0)}
