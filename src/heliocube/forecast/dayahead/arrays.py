"""Forecasts and series from runs in xarray."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube._util.text import as_list
from heliocube.clearsky.fields import clear_sky
from heliocube.clearsky.site import sky_of
from heliocube.cube import weather
from heliocube.forecast import series
from heliocube.forecast.dayahead.learned import Learned
from heliocube.forecast.dayahead.physical import METHODS, Physical
from heliocube.forecast.own_sky import warn_of_defaults
from heliocube.forecast.runs import Runs, of_dataset
from heliocube.geometry.slots import to_datetime64, to_seconds
from heliocube.learn import files

if TYPE_CHECKING:
    import xarray as xr

Forecaster = Physical | Learned


def runs_of(dataset: "xr.Dataset", elevation: Any = None) -> tuple[Runs, "xr.DataArray"]:
    sky = sky_of(getattr(dataset, "attrs", {})) if elevation is None else clear_sky(elevation, None)
    return of_dataset(dataset, sky)


def forecaster_of(
    method: Any, threshold: float | None = None, overcast_share: float = 0.35, quantiles: Sequence[float] | None = None
) -> Forecaster:
    if isinstance(method, str) and method in METHODS:
        if quantiles is not None:
            raise InputError(f"The method {method} gives no quantiles. Leave them out, or give a trained model.")
        return Physical(method, threshold, overcast_share)
    if threshold is not None:
        raise InputError("A trained model has no threshold. Leave it out.")
    if not isinstance(method, Learned):
        files.require_file(method, METHODS)
        method = Learned.load(method)
    return method if quantiles is None else method.with_levels(quantiles)


def day_ahead(
    runs: "xr.Dataset",
    method: "str | os.PathLike[str] | Learned" = "model",
    *,
    threshold: float | None = None,
    overcast_share: float = 0.35,
    quantiles: Sequence[float] | None = None,
) -> "xr.Dataset":
    """Forecast irradiance from each run of a weather model.

    To store the forecasts as a cube, use `pipeline.run_day_ahead`.

    Parameters
    ----------
    runs
        Weather over `reference_time`, `step` and any dimensions of space, from `nwp.open_runs` or as `weather.zarr`
        in xarray. The methods take its `ghi` in W/m² and its `cloud_cover` in percent.
    method
        `"model"` takes the weather model's own GHI. `"cloud-scaling"` and `"liu-jordan"` work from its cloud cover.
        `"blend-cloud-scaling"` and `"blend-liu-jordan"` average one of those with its GHI where that is bright. A
        model from `train_day_ahead`, or the path of its file, corrects the GHI and adds quantiles.
    threshold
        For a blend, the index of the weather model's GHI above which it acts. By default it is a clear-sky index of
        0.85 with cloud scaling, and a clearness index of 0.35 with Liu-Jordan.
    overcast_share
        The share of the clear sky, from 0 to 1, that cloud scaling leaves under a full cover.
    quantiles
        For a trained model, levels from 0.01 to 0.99 besides 0.1, 0.5 and 0.9. The level 0.025 gives `ghi_p2_5`.

    Returns
    -------
    xarray.Dataset
        Irradiance in W/m² over `reference_time`, `step` and the runs' cells. It is lazy, run by run, if the runs are.

        - `ghi`, `dni`, `dhi` and `ghi_clear` come from every method.
        - A trained model gives only the steps that it was trained for. It adds `ghi_p10`, `ghi_p50` and `ghi_p90`,
          unless its file is of format 1.
        - A model that was trained on a mount gives `poa_global`, `poa_global_p10` and so on, with `ghi_clear`.

    Raises
    ------
    HeliocubeError
        If the runs lack a variable that the method needs, or if `threshold` or `quantiles` does not suit the method.

    Notes
    -----
    The thesis blends only the runs of 18 UTC. Here all runs are blended.

    References
    ----------
    Yadavally (2020). An Exploration of Machine Learning Based Day-Ahead Solar Irradiance Forecasting Methodologies.
    Master's thesis, University of Georgia, chapter 4.

    Larson, Nonnenmacher and Coimbra (2016). Day-ahead forecasting of solar power output from photovoltaic plants in the
    American Southwest. Renewable Energy.

    Liu and Jordan (1960). The interrelationship and characteristic distribution of direct, diffuse and total solar
    radiation. Solar Energy.

    Examples
    --------
    Under half a cover of cloud, cloud scaling leaves 67.5% of the clear sky.

    >>> import pandas as pd, xarray as xr
    >>> from heliocube import forecast
    >>> times = {"reference_time": pd.to_datetime(["2019-10-01"]), "step": pd.to_timedelta([19, 20, 21], "h")}
    >>> cover = xr.DataArray([[0.0, 50.0, 100.0]], times).assign_coords(latitude=37.25, longitude=-120.91)
    >>> ahead = forecast.day_ahead(cover.to_dataset(name="cloud_cover"), "cloud-scaling")
    >>> (ahead["ghi"] / ahead["ghi_clear"]).values.astype(float).round(3).tolist()
    [[1.0, 0.675, 0.35]]
    """
    from heliocube._util.xarray import xr

    chosen = forecaster_of(method, threshold, overcast_share, quantiles)
    held, like = runs_of(runs)
    chosen.check(held)
    steps = chosen.steps(held)
    names = [name for name in (*chosen.needs, "dni") if name in runs]
    if held.sky and chosen.has_own_sky:
        warn_of_defaults(held.sky, "the runs")
        names += held.sky.variables

    def block(part: "xr.Dataset") -> "xr.Dataset":
        own = runs_of(part)[0]
        found = [chosen(own, run, np.arange(like.size)) for run in range(len(own.references))]
        dims, shape = (*weather.DIMS[:2], *like.dims), (len(found), len(steps), *like.shape)
        fields = {name: np.array([each[name] for each in found], np.float32) for name in chosen.outputs}
        variables = {name: (dims, values.reshape(shape)) for name, values in fields.items()}
        return xr.Dataset(variables, part.isel(step=steps).coords)

    inputs = runs[list(dict.fromkeys(names))]
    if inputs[names[0]].chunks:
        loaded = {name: each.variable.compute() for name, each in inputs.coords.items() if each.chunks}
        by_run = dict.fromkeys(inputs.dims, -1) | {weather.DIMS[0]: 1}
        inputs = inputs.assign_coords(loaded).assign({name: inputs[name].variable.chunk(by_run) for name in inputs})
        shape = inputs[names[0]].isel(step=steps).transpose(*weather.DIMS[:2], *like.dims).astype(np.float32)
        result = xr.map_blocks(block, inputs, template=xr.Dataset(dict.fromkeys(chosen.outputs, shape)))
    else:
        result = block(inputs)
    for variable in chosen.variables:
        result[variable.name].attrs = dict(variable.attrs)
    return result.drop_vars("lacking", errors="ignore").assign_attrs(source=held.source)


def best_available(
    runs: "xr.Dataset",
    times: Any,
    variables: Sequence[str] | None = None,
    *,
    elevation: float | str | os.PathLike[str] | None = None,
) -> "xr.Dataset":
    """Make one series of weather from many runs, by taking each time from the newest run that has it.

    Values are interpolated between the steps, and irradiance through the clear-sky index. If the runs have `terrain`,
    temperature and pressure are moved from that to each cell's altitude. For a pipeline's output,
    `products.weather_series` gives the same lazily.

    Parameters
    ----------
    runs
        Weather over `reference_time`, `step` and any dimensions of space, from `nwp.open_runs` or as `weather.zarr`
        in xarray.
    times
        One time or many, in UTC.
    variables
        The names of the variables to give. By default they are all that the runs have.
    elevation
        The altitude of the cells in metres, or the path of a raster of it. By default it is the elevation of the
        runs' pipeline, or else their `altitude` coordinate, or else pvlib's map.

    Returns
    -------
    xarray.Dataset
        The variables in their own units, in memory, over `time` and the runs' cells. A time is NaN if it lies outside
        the runs, or between steps that are more than three hours apart.

    Raises
    ------
    HeliocubeError
        If the runs lack one of the variables.

    Examples
    --------
    Both of these runs reach 06:00, and the later one is taken.

    >>> import pandas as pd, xarray as xr
    >>> from heliocube import forecast
    >>> starts, steps = pd.to_datetime(["2019-10-01T00:00", "2019-10-01T06:00"]), pd.to_timedelta([0, 3, 6], "h")
    >>> wind = xr.DataArray([[1.0, 2.0, 3.0], [7.0, 8.0, 9.0]], {"reference_time": starts, "step": steps})
    >>> runs = wind.to_dataset(name="wind_speed").assign_coords(latitude=37.25, longitude=-120.91)
    >>> times = pd.to_datetime(["2019-10-01T01:30", "2019-10-01T06:00"])
    >>> forecast.best_available(runs, times)["wind_speed"].values.tolist()
    [1.5, 7.0]
    """
    from heliocube._util.xarray import xr

    (held, like), seconds = runs_of(runs, elevation), np.atleast_1d(to_seconds(np.asarray(times)))
    held.require(names := as_list(variables or held.available), "the series")
    cells = np.arange(like.size)
    found = series.best(held, names, seconds, cells, held.locate(cells))
    fields = {}
    for name, values in found.items():
        attrs = {key: runs[name].attrs[key] for key in ("long_name", "units") if key in runs[name].attrs}
        fields[name] = ("time", *like.dims), values.reshape(-1, *like.shape), attrs
    coords = {name: each.variable for name, each in runs.coords.items() if not set(each.dims) & set(weather.DIMS[:2])}
    return xr.Dataset(fields, coords | {"time": to_datetime64(seconds)}, {"source": held.source})
