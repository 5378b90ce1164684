"""Simulated NAM runs over the world that the simulated scans show."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from heliocube.cube import Folder
from heliocube.geometry import Grid
from heliocube.geometry.grid import LONGITUDE_LATITUDE, check_bounds, transformer
from heliocube.geometry.slots import DAY, HOUR, SECONDS_PER_DEGREE, parse_time
from heliocube.nwp import models
from heliocube.simulate import grib
from heliocube.simulate.landscape import Landscape, world_of

_FIRST_POINT, _SHAPE, _MARGIN = (-133.459, 12.19), (428, 614), 3
# The model's clouds are this late, and this thin: errors that a forecaster can learn.
_LATE, _THINNING = 2 * HOUR, 0.6
_MEAN_HOURS = 6


def grid_218(bounds: Sequence[float] | None = None) -> Grid:
    """All of NAM's grid, or its cells around these bounds."""
    crs, size = (models.entry("nam")[key] for key in ("crs", "metres"))
    x, y = transformer(LONGITUDE_LATITUDE, crs).transform(*_FIRST_POINT)
    whole = Grid(crs, x - size / 2, y + size * (_SHAPE[0] - 0.5), float(size), _SHAPE)
    if bounds is None:
        return whole
    check_bounds(bounds)
    across, down = whole.offsets(*np.meshgrid(bounds[1::2], bounds[::2]))
    (left, right), (top, bottom) = (
        (int(each.min()) - _MARGIN, int(each.max()) + 1 + _MARGIN) for each in (across, down)
    )
    return Grid(crs, whole.west + left * size, whole.north - top * size, whole.resolution, (bottom - top, right - left))


def write_runs(
    folder: str | os.PathLike[str],
    bounds: Sequence[float] | None,
    start: str,
    end: str,
    *,
    hours: int = 24,
    cycles: Sequence[int] = (0, 6, 12, 18),
    means: bool = False,
    landscape: bool = False,
    seed: int = 0,
) -> list[Path]:
    """Write simulated NAM runs as GRIB2 files with their inventories, laid out as in NOAA's bucket.

    They show the world of the simulated scans, with its clouds two hours late and 40% thinner. Files that exist are
    left as they are.

    Parameters
    ----------
    folder
        The folder for the files.
    bounds
        West, south, east and north in degrees, or None for all of NAM's grid 218.
    start
        The first run starts at or after this time, in UTC.
    end
        The last run starts before this time.
    hours
        The last step of each run, in hours.
    cycles
        The hours of the day at which runs start, in UTC.
    means
        Whether to add running means of irradiance that begin anew every six hours, as some products have them.
    landscape
        The same as was given to `simulate.write_scans`. With it, the files have that world's snow cover.
    seed
        The same as was given to `simulate.write_scans`.

    Returns
    -------
    list of pathlib.Path
        The GRIB2 files, one for each run and step. Each has its `.idx` beside it.

    Examples
    --------
    >>> from heliocube import simulate
    >>> files = simulate.write_runs("nam", [-122.6, 37.3, -122.2, 37.7], "2019-10-02", "2019-10-02T06:00", hours=1)
    >>> [file.as_posix() for file in files]
    ['nam/nam.20191002/nam.t00z.awphys00.tm00.grib2', 'nam/nam.20191002/nam.t00z.awphys01.tm00.grib2']
    """
    grid, written = grid_218(bounds), []
    model = _Model(grid, seed, landscape)
    first, stop = (int(parse_time(each).timestamp()) for each in (start, end))
    for reference in (time for time in range(-(-first // HOUR) * HOUR, stop, HOUR) if time % DAY // HOUR in cycles):
        for step in (step for step in models.steps("nam") if step <= hours * HOUR):
            written.append(path := Path(folder, models.url("nam", reference, step).split("/", 3)[3]))
            if not path.exists():
                content, inventory = grib.encode(
                    grid, reference, step // HOUR, model.messages(reference, step // HOUR, means)
                )
                Folder(str(path.parent)).write(f"{path.name}.idx", inventory.encode())
                Folder(str(path.parent)).write(path.name, content)
    return written


class _Model:
    def __init__(self, grid: Grid, seed: int, landscape: bool) -> None:
        self._shape = grid.shape
        self._latitude, self._longitude = (axis.ravel() for axis in grid.positions(grid.whole))
        self._world = world_of(seed, self._latitude, self._longitude, False, landscape)
        self._terrain = self._world.altitude

    def _depth(self, seconds: float) -> np.ndarray:
        return _THINNING * self._world.optical_depth(seconds - _LATE)

    def _ghi(self, seconds: float) -> np.ndarray:
        return self._world.irradiance(seconds, self._depth(seconds))[0]

    def messages(self, reference: int, hour: int, means: bool) -> list[grib.Message]:
        valid = reference + hour * HOUR
        cover = 1 - np.exp(-self._depth(valid))
        solar_time = (valid + self._longitude * SECONDS_PER_DEGREE) / DAY
        warmth = np.cos(2 * np.pi * (solar_time - 15 / 24)) * (1 - 0.5 * cover)
        kelvin = 291 - 0.5 * (self._latitude - 37) - 0.0065 * self._terrain + 7 * warmth
        humidity = 50 + 30 * cover - 15 * warmth
        fields = {
            "visibility": 24_000 - 15_000 * cover,
            "pressure": self._world.pressure,
            "terrain": self._terrain,
            "snow_depth": np.maximum(self._terrain - 2500, 0) / 2000,
            "temp_air": kelvin,
            "temp_dew": kelvin - (100 - humidity) / 5,
            "relative_humidity": humidity,
            "precipitable_water": 15 * np.exp(-self._terrain / 2500) * (1 + cover),
            "cloud_cover": 100 * cover,
            "ghi": self._ghi(valid),
            "longwave_down": 5.67e-8 * kelvin**4 * (0.75 + 0.2 * cover),
            "boundary_layer_height": 900 + 700 * warmth,
            "albedo": np.where(self._terrain > 0, 18, 6),
        }
        if isinstance(self._world, Landscape):
            fields["snow_cover"] = 100 * self._world.snow_cover(valid)
            fields["snow_depth"] = fields["snow_cover"] / 1000
        messages = [grib.Message({name: values.reshape(self._shape)}) for name, values in fields.items()]
        wind = {"wind_u": (4 + 2 * warmth).reshape(self._shape), "wind_v": (1 + 2 * cover).reshape(self._shape)}
        messages.insert(7, grib.Message(wind))
        if means and hour:
            since = (hour - 1) // _MEAN_HOURS * _MEAN_HOURS
            hourly = [self._ghi(reference + (each + 0.5) * HOUR) for each in range(since, hour)]
            messages.append(grib.Message({"ghi": np.mean(hourly, axis=0).reshape(self._shape)}, since))
        return messages
