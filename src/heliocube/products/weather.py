"""An output's weather on the time axis of its irradiance."""

import functools
import uuid
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.text import as_list
from heliocube.cube import Cube, schema, weather
from heliocube.cube.locating import Location, output_of, weather_cube
from heliocube.forecast import runs, series
from heliocube.geometry import Box
from heliocube.geometry.slots import DAY, to_datetime64
from heliocube.products.series import time_axis

if TYPE_CHECKING:
    import xarray as xr

_SLOTS_PER_BLOCK = 96


def weather_series(
    output: Location, variables: Sequence[str] | None = None, *, storage_options: dict[str, Any] | None = None
) -> "xr.Dataset":
    """Open an output's weather as one series over time, in which each time comes from the newest run that has it.

    `forecast.best_available` says how the values are interpolated between the steps.

    Parameters
    ----------
    output
        The output of a pipeline that has `weather`, as a path or a URL.
    variables
        The names of the variables to give, such as `["temp_air", "wind_speed"]`. By default they are all that
        `weather.zarr` has.
    storage_options
        Options for fsspec, such as the credentials of a bucket.

    Returns
    -------
    xarray.Dataset
        The variables over `(time, y, x)`, lazily, in the units of `weather.zarr`. The times are those of the output's
        irradiance. If it has none, they are all that the runs reach, at the pipeline's step.

    Raises
    ------
    HeliocubeError
        If the output has no weather, or the weather lacks one of the variables.

    Examples
    --------
    >>> import heliocube
    >>> bounds, day = [-121.0, 37.2, -120.8, 37.3], {"start": "2019-10-01", "end": "2019-10-02"}
    >>> files = heliocube.simulate.write_runs("one-run", bounds, **day, cycles=[6])
    >>> summary = heliocube.run({"region": {"bounds": bounds}, "period": day, "weather": "one-run", "output": "valley"})
    >>> temperature = heliocube.products.weather_series("valley", ["temp_air"])["temp_air"]
    >>> temperature.dims, temperature.attrs["units"]
    (('time', 'y', 'x'), 'degC')
    """
    import dask.array

    from heliocube._util.xarray import xr

    cube = weather_cube(output, storage_options)
    times, held = time_axis(Cube.open(output_of(cube) / schema.IRRADIANCE_CUBE) or cube), runs.of_cube(cube)
    held.require(variables := as_list(variables or ()), "the series")
    blocks, tiles = np.split(times, range(_SLOTS_PER_BLOCK, len(times), _SLOTS_PER_BLOCK)), cube.tiles()
    reaches = [np.searchsorted(held.references, [block[0] - held.steps[-1] - DAY, block[-1] + DAY]) for block in blocks]
    parts = [held.part(*reach) for reach in reaches]
    heights = tuple(tile.shape[0] for tile in tiles if tile.left == 0)
    widths = tuple(tile.shape[1] for tile in tiles if tile.top == 0)
    chunks, fields = (tuple(map(len, blocks)), heights, widths), {}
    for name in variables or held.available:
        key = f"{name}-{uuid.uuid4().hex}"
        graph = {
            (key, at, *cube[name].tile_index(tile)): (functools.partial(_block, parts[at], name, block, tile),)
            for at, block in enumerate(blocks)
            for tile in tiles
        }
        array = dask.array.Array(graph, key, chunks, np.float32)
        fields[name] = xr.Variable(
            schema.SPACE_TIME, array, weather.VARIABLES[name].attrs, {"grid_mapping": "spatial_ref"}
        )
    return xr.Dataset(fields, cube.grid.coordinates() | {"time": to_datetime64(times)}, {"source": held.source})


def _block(held: runs.Runs, name: str, times: np.ndarray, tile: Box) -> np.ndarray:
    cells = runs.cells_of(tile, held.shape)
    return series.best(held, [name], times, cells, held.locate(cells))[name].astype(np.float32).reshape(-1, *tile.shape)
