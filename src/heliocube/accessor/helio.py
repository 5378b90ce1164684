"""The accessor: the steps as methods, and three products of data that is not stored yet."""

import functools
import inspect
import re
import tempfile
import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from heliocube import products, steps
from heliocube._util.errors import InputError, pick
from heliocube._util.xarray import xr
from heliocube.clearsky.fields import usual_step
from heliocube.clearsky.site import seconds_of
from heliocube.cube import Variable, schema
from heliocube.geometry.slots import stamp, to_datetime64, to_seconds
from heliocube.products import cells
from heliocube.products.maps import Layer
from heliocube.products.resource.layers import MIN_COVERAGE, PERIODS
from heliocube.products.site_series import SiteSeries
from heliocube.products.site_terrain import Horizon, SiteTerrain
from heliocube.stations.record import Place
from heliocube.steps.axes import grid_of, settings_of, with_time

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# In a docstring: the heading of the parameters, the first one's name and text, and the empty line if it is the last.
_FIRST_PARAMETER = re.compile(r"(Parameters\n-+\n)(\w+)\n((?:    .*\n)+)(\n?)")


def _method(step: Callable[..., Any]) -> Callable[..., Any]:
    """Its help is the step's, in which the first parameter has become a paragraph on the object itself."""

    @functools.wraps(step)
    def method(self: "Helio", *arguments: Any, **options: Any) -> Any:
        return step(self._data, *arguments, **options)

    def as_paragraph(match: re.Match[str]) -> str:
        heading, name, text, is_last = match.groups()
        paragraph = f"This is `steps.{step.__name__}`, with this object as `{name}`:\n{textwrap.dedent(text)}\n"
        return paragraph if is_last else paragraph + heading

    method.__doc__ = _FIRST_PARAMETER.sub(as_paragraph, inspect.getdoc(step) or "", count=1)
    return method


class Helio:
    """The accessor `.helio` of xarray's Datasets and DataArrays.

    Any call of heliocube that returns xarray objects registers it, and so does `import heliocube.accessor`.

    Every function of `heliocube.steps` is a method here, with this object as its first argument: `reproject`,
    `to_slots`, `estimate`, `normalise`, `dynamic_range`, `cloud_index`, `clear_sky`, `irradiance`, `horizons`, `shade`,
    `to_stamps`, `windows` and `to_zarr`. The methods `point`, `totals` and `plot` are its own, and compute what they
    need.

    Parameters
    ----------
    data
        The object whose accessor it is. xarray passes it.

    Examples
    --------
    >>> from heliocube import abi
    >>> scan = abi.open_scans("demo/scans/*_s20192751959*")  # simulated
    >>> scan.helio.reproject([-122.6, 37.3, -122.2, 37.7]).helio.estimate()["ghi"].shape
    (1, 20, 20)
    """

    def __init__(self, data: xr.DataArray | xr.Dataset) -> None:
        self._data: Any = data

    reproject = _method(steps.reproject)
    to_slots = _method(steps.to_slots)
    estimate = _method(steps.estimate)
    normalise = _method(steps.normalise)
    dynamic_range = _method(steps.dynamic_range)
    cloud_index = _method(steps.cloud_index)
    clear_sky = _method(steps.clear_sky)
    irradiance = _method(steps.irradiance)
    horizons = _method(steps.horizons)
    shade = _method(steps.shade)
    to_stamps = _method(steps.to_stamps)
    windows = _method(steps.windows)
    to_zarr = _method(steps.to_zarr)

    def point(
        self,
        latitude: float,
        longitude: float,
        *,
        altitude: float | None = None,
        name: str = "site",
        horizon: Horizon = None,
    ) -> xr.Dataset:
        """Compute the series of the cell that holds a site. This object must be over (time, y, x) with a CRS.

        Parameters
        ----------
        latitude
            Degrees north.
        longitude
            Degrees east.
        altitude
            The site's altitude in metres. By default it comes from the `elevation` of the earlier steps, or else from
            pvlib's map.
        name
            The site's name in exported files.
        horizon
            A horizon file or an elevation raster that shades the site, or "none" for an open horizon. By default it is
            the raster of the earlier steps, if their estimator shades by terrain.

        Returns
        -------
        xarray.Dataset
            This object's variables over its own times, in memory and in the form that `products.point` gives.

        Examples
        --------
        >>> import xarray as xr
        >>> import heliocube.accessor
        >>> cube = xr.open_zarr("demo/output/irradiance.zarr", decode_coords="all")  # simulated
        >>> site = cube[["ghi", "dni"]].helio.point(37.51, -122.45, name="Coast")
        >>> site["ghi"].dims, site.attrs["name"]
        (('time',), 'Coast')
        """
        cube, place = self._data, Place.given(name, latitude, longitude, altitude)
        (row,), (column,) = cells.holding(grid := grid_of(cube), [place])
        given = cube.to_dataset(name=cube.name or "values") if isinstance(cube, xr.DataArray) else cube
        cell = with_time(given.isel(y=row, x=column)).compute()
        seconds, settings = seconds_of(cell), settings_of(cube)
        can_be_shaded = {"ghi", "dni"} <= given.keys()
        terrain = SiteTerrain.of([place], settings if can_be_shaded else settings | {"estimator": {}}, horizon)
        values = {str(key): array.values[:, None] for key, array in cell.items() if array.dims == ("time",)}
        columns = {key: each[:, 0] for key, each in terrain.at_sites(values, seconds, grid).items()}
        table = pd.DataFrame(columns, pd.DatetimeIndex(to_datetime64(seconds), name="time"))
        attrs = {key: cube.attrs[key] for key in ("source", "trained") if key in cube.attrs} | terrain.attrs
        return SiteSeries(terrain.places[0], table, np.full(len(seconds), usual_step(seconds)), attrs).to_dataset()

    def totals(self, period: str = "monthly", *, min_coverage: float = MIN_COVERAGE) -> xr.Dataset:
        """Sum irradiance to irradiation, as `products.resource_maps` does.

        This object must be a Dataset like `irradiance.zarr` on a grid. It passes through a temporary folder, so for a
        large one call `to_zarr` and `products.resource_maps` yourself.

        Parameters
        ----------
        period
            "daily", "monthly", "annual", or "whole" for one total of all times.
        min_coverage
            A total is NaN where less than this share of the clear sky's energy has estimates.

        Returns
        -------
        xarray.Dataset
            The layers of the resource maps over (time, y, x), in memory. The totals `ghi` and `dni` are in kWh/m².
            `time` is the first local date of each span, and `days` is its length.

        Examples
        --------
        >>> import xarray as xr
        >>> import heliocube.accessor
        >>> cube = xr.open_zarr("demo/output/irradiance.zarr", decode_coords="all")  # simulated
        >>> day = cube.sel(time=slice("2019-10-02T08:00", "2019-10-03T07:59")).helio.totals("daily")
        >>> day["ghi"].attrs["units"]
        'kW h m-2'
        """
        pick(dict.fromkeys(PERIODS), period, "period")
        with tempfile.TemporaryDirectory() as folder:
            stored = steps.to_zarr(self._data, f"{folder}/irradiance.zarr", precision=schema.FINE_STEP)
            found = products.resource_maps(stored, periods=(), formats=(), min_coverage=min_coverage)
            with xr.open_zarr(f"{found.folder}/{period}.zarr", chunks=None, decode_coords="all") as sums:
                return sums.drop_vars(["revision", "status"]).load()

    def plot(self) -> "Figure":
        """Draw a map as `heliocube map` does. This object must be a DataArray of one image over (y, x) with a CRS.

        Returns
        -------
        matplotlib.figure.Figure
            A figure of pyplot, which a notebook shows and `savefig` saves.

        Examples
        --------
        >>> import xarray as xr
        >>> import heliocube.accessor
        >>> cube = xr.open_zarr("demo/output/irradiance.zarr", decode_coords="all")  # simulated
        >>> figure = cube["dni"].sel(time="2019-10-02T20:00").helio.plot()
        """
        from matplotlib import pyplot

        from heliocube.products import picture

        if not isinstance(image := self._data, xr.DataArray):
            raise InputError("plot draws one variable. Pick it first, as in cube.ghi.")
        if more := [dim for dim, size in image.sizes.items() if size > 1 and dim not in ("y", "x")]:
            raise InputError(f"plot draws one image. Pick it first, as with .isel({more[0]}=0).")
        image = image.squeeze([dim for dim in image.dims if dim not in ("y", "x")])
        grid, name = grid_of(image), str(image.name or "values")
        variable = Variable(name, (), "<f4", {"long_name": name, "units": "1"} | image.attrs)
        when = "all times"
        if "days" in image.coords:
            when = f"{image['days'].item()} days from {stamp(float(to_seconds(image['time'].values)), '%Y-%m-%d')}"
        elif "time" in image.coords:
            when = f"{stamp(float(to_seconds(image['time'].values)))} UTC"
        credit = f"From {image.attrs.get('source', 'heliocube')}"
        return picture.draw(pyplot.figure, Layer(image.transpose("y", "x").values, grid, variable, when, credit))
