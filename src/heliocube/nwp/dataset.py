"""Model runs as one lazy Dataset."""

import functools
import os
import uuid
import warnings
from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import HeliocubeWarning, InputError, pick
from heliocube.cube import Status, schema, weather
from heliocube.cube.listing import public_options
from heliocube.geometry.longitudes import wrapped
from heliocube.geometry.slots import HOUR, to_datetime64
from heliocube.nwp import files, models, pieces
from heliocube.nwp.fields import assumptions, variables_of
from heliocube.nwp.run import PREFERENCES, Run

if TYPE_CHECKING:
    import xarray as xr


def open_runs(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    prefer: str = "instant",
    storage_options: dict[str, Any] | None = None,
) -> "xr.Dataset":
    """Open the runs of a weather model as one lazy Dataset, on the model's own grid.

    Parameters
    ----------
    paths
        GRIB2 or netCDF files of one model, such as HRRR, RRFS or NAM. They may be compressed, and be named by files,
        folders, archives, patterns or URLs. The wanted parts of packed and remote files are kept in memory.
    prefer
        "instant" or "mean". It chooses for a field that the files hold both as a value of the moment and as a mean.
    storage_options
        Options for fsspec, such as the endpoint of a bucket. By default NOAA's buckets are read without credentials.

    Returns
    -------
    xarray.Dataset
        The variables that the files hold, over `(reference_time, step, y, x)`. They have pvlib's names and units, such
        as `ghi` in W/m², `temp_air` in °C, `pressure` in Pa and `precipitable_water` in cm. `wind_direction` is in
        degrees from true north. The coordinates include `valid_time`, `latitude` and `longitude`. `status` marks the
        steps that are missing between others, and `lacking` has a bit for each variable that a step does not have.
        A variable with means has the attribute `cell_methods`, and a coordinate such as `ghi_interval` with the hours
        before each step that its value covers.

    Raises
    ------
    HeliocubeError
        If the files hold none of the fields that are read, are on different grids, are damaged, or disagree.

    Notes
    -----
    Only whole hours are read. Running means are turned into means since the step before. Whatever has to be assumed
    of a netCDF file gives a warning, and so do values far outside the physical range, which become NaN.

    Examples
    --------
    >>> from heliocube import nwp, simulate
    >>> bounds = [-122.6, 37.2, -120.8, 37.7]
    >>> files = simulate.write_runs("runs", bounds, "2019-10-01", "2019-10-02", hours=6, cycles=[12])
    >>> runs = nwp.open_runs(files)
    >>> runs["ghi"].dims
    ('reference_time', 'step', 'y', 'x')
    >>> runs.sizes["step"], runs["temp_air"].attrs["units"]
    (7, 'degC')
    """
    import dask.array

    from heliocube._util.xarray import xr

    pick(dict.fromkeys(PREFERENCES), prefer, "preference")
    locations = [os.path.expanduser(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]  # noqa: PTH111
    options = public_options("".join(locations[:1]), storage_options or {})
    found = list(dict.fromkeys(path for location in locations for path in files.search(location, options)))
    entries = [entry for path in found for entry in files.read(path, options)]
    if not entries:
        raise InputError(f"{', '.join(locations)[:200]} {files.why_empty(found)}. Give other files.")
    grid, seen, by_run = pieces.one_grid(entries), {entry.step for entry in entries}, defaultdict(list)
    for entry in entries:
        by_run[entry.reference].append(entry)
    for repeated in (group for group in pieces.grouped(entries) if len(group) > 1):
        pieces.joined(repeated, grid).load()  # so that pieces which disagree are refused now
    runs = [Run(by_run[reference], grid, prefer) for reference in sorted(by_run)]
    if not (names := variables_of(entries)):
        raise InputError(f"{entries[0].path} holds only one component of the wind. Give the other too.")
    for note, path in assumptions(entries).items():
        warnings.warn(f"{path}: {note}", HeliocubeWarning, 2)
    steps = sorted(seen | {step for step in models.steps(entries[0].model) if min(seen) < step < max(seen)})

    def table(value: Any) -> np.ndarray:
        return np.array([[value(run, step) for step in steps] for run in runs])

    status = table(lambda run, step: Status.USED if step in run.steps else Status.MISSING)
    lacking = table(lambda run, step: weather.bits(name for name in names if not run.has(name, step)))
    x, y = grid.axes()
    latitude, longitude = grid.positions(grid.whole)
    dims = weather.DIMS
    coords: dict[str, Any] = {
        dims[0]: to_datetime64(sorted(by_run)),
        "step": np.array(steps, "timedelta64[s]").astype("timedelta64[ns]"),
        **{name: (name, axis, grid.cf_axes()[name]) for name, axis in (("y", y), ("x", x))},
        "latitude": (dims[2:], latitude, {"units": "degrees_north"}),
        "longitude": (dims[2:], wrapped(longitude), {"units": "degrees_east"}),
        "spatial_ref": ((), 0, grid.cf_mapping()),
        "status": (dims[:2], status.astype(np.uint8), schema.status().attrs),
        "lacking": (dims[:2], lacking, weather.LACKING.attrs),
    }
    variables, token = {}, uuid.uuid4().hex
    for name in names:
        attrs = dict(weather.VARIABLES[name].attrs)
        if (hours := table(lambda run, step, name=name: run.interval(name, step) // HOUR)).any():
            coords[f"{name}_interval"] = dims[:2], hours, weather.interval(name).attrs
            attrs |= weather.mean_attrs(name)
        key = f"{name}-{token}"
        graph = {
            (key, r, s, 0, 0): (functools.partial(_read, run, name, step, grid.shape),)
            for r, run in enumerate(runs)
            for s, step in enumerate(steps)
        }
        array = dask.array.Array(graph, key, ((1,) * len(runs), (1,) * len(steps), *zip(grid.shape)), np.float32)
        variables[name] = xr.Variable(dims, array, attrs, {"grid_mapping": "spatial_ref"})
    source = models.source(entries[0].model, any(entry.is_simulated for entry in entries))
    dataset = xr.Dataset(variables, coords, {"source": source})
    return dataset.assign_coords(valid_time=dataset[dims[0]] + dataset["step"])


def _read(run: Run, name: str, step: int, shape: tuple[int, int]) -> np.ndarray:
    if not run.has(name, step):
        return np.full((1, 1, *shape), np.nan, np.float32)
    values = run.read(name, step)
    for (path, field), count in list(run.out_of_range.items()):
        if run.out_of_range.pop((path, field), None):
            warnings.warn(weather.absurd(path, field, count), HeliocubeWarning, 1)
    return values[None, None]
