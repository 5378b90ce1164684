"""The forecasts at sites, issue by issue, from a cube or a Dataset over `(reference_time, step)`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube.clearsky.site import Site, positions_of
from heliocube.cube import Cube, intraday, quantiles, weather
from heliocube.cube.locating import Location, find_cubes
from heliocube.forecast import runs
from heliocube.forecast.dayahead.arrays import runs_of
from heliocube.forecast.intraday import station
from heliocube.geometry.slots import HOUR, parse_time, stamp, to_datetime64, to_seconds
from heliocube.products.cells import holding, nearest, outside
from heliocube.stations.record import Place, positions

if TYPE_CHECKING:
    import xarray as xr

LATEST = "latest"
ISSUE, STEP = DIMS = weather.DIMS[:2]
_KEPT_ATTRS = ("source", "method", "trained", "intraday", "pipeline")


def site_forecast(
    cube: Location,
    latitude: float,
    longitude: float,
    *,
    name: str = "site",
    issued: Any = None,
    storage_options: dict[str, Any] | None = None,
) -> "xr.Dataset":
    """Read the forecasts of the cell that holds a site, issue by issue, as they are stored.

    For one series over time, with the site's own horizon and altitude, use `point`.

    Parameters
    ----------
    cube
        The path or URL of `forecast.zarr`, `day_ahead.zarr` or `weather.zarr`. A pipeline's output stands for the
        first of these that it has.
    latitude
        The site's latitude in degrees north.
    longitude
        The site's longitude in degrees east.
    name
        The site's name, which is kept as an attribute.
    issued
        `"latest"` for the last forecast, or a time in UTC for the one that was the newest then. By default all
        forecasts are read.
    storage_options
        Options for fsspec, such as the credentials of a bucket.

    Returns
    -------
    xarray.Dataset
        Every variable of the cube over `(reference_time, step)`, such as `ghi` and its quantiles in W/m². A step that
        was not made is NaN. The coordinates include `valid_time` and the site's position. If the steps are means,
        `ghi_interval` gives their lengths in hours.

    Raises
    ------
    HeliocubeError
        If there is no forecast, the site lies outside the cube, or no forecast reaches the time `issued`.

    Examples
    --------
    >>> from heliocube import pipeline, products
    >>> summary = pipeline.run_intraday("demo/output", target="latest.zarr")
    >>> products.site_forecast("latest.zarr", 37.25, -120.91)["ghi_p90"].sizes
    Frozen({'reference_time': 1, 'step': 12})
    """
    source, place = cube_at(cube, storage_options), Place(name, latitude, longitude, math.nan).checked(name)
    holding(source.grid, [place])
    return Forecasts.of(source, [place]).read(issued)[0]


def cube_at(location: Location, options: dict[str, Any] | None) -> Cube:
    """Of an output, its intra-day forecasts, or else those of the day ahead, or else its weather."""
    found = [cube for cube in find_cubes(location, options) if "valid_time" in cube.variables and has_runs(cube)]
    if not found:
        raise InputError(
            f"There is no forecast at {location}. Make one with `heliocube forecast`; `heliocube map` draws irradiance."
        )
    return found[-1]


def has_runs(source: "Cube | xr.Dataset") -> bool:
    return set(DIMS) <= set(source.sizes)


def with_issue_axis(dataset: Any) -> Any:
    """One forecast that was picked from several gets its dimension back. All else stays as it is."""
    is_picked = ISSUE in getattr(dataset, "coords", ()) and STEP in dataset.dims and not dataset[ISSUE].ndim
    return dataset.expand_dims(ISSUE) if is_picked else dataset


def is_intraday(source: "Cube | xr.Dataset") -> bool:
    """What `next_hours` gives lacks the cube's attribute, but has its flags."""
    return has_runs(source) and ("intraday" in source.attrs or "quality" in source.variables)


@dataclass(frozen=True)
class Forecasts:
    """`places` are those that have a cell in `held`, and `left_out` says of each other one why it has none."""

    held: runs.Runs
    places: list[Place]
    cells: np.ndarray
    left_out: dict[str, str]
    attrs: dict[str, Any]

    @classmethod
    def of(cls, source: "Cube | xr.Dataset", places: Sequence[Place]) -> "Forecasts":
        found: list[int | str]
        if isinstance(source, Cube):
            grid, held = source.grid, runs.of_cube(source)
            found = [
                int(row * grid.shape[1] + column) if row >= 0 else outside(grid, [place])
                for place, row, column in zip(places, *grid.cells_at(*positions(places)), strict=True)
            ]
        else:
            held, found = _at_places(source, places)
        inside = [(place, cell) for place, cell in zip(places, found, strict=True) if isinstance(cell, int)]
        left_out = {place.name: why for place, why in zip(places, found, strict=True) if isinstance(why, str)}
        attrs = {key: source.attrs[key] for key in _KEPT_ATTRS if key in source.attrs}
        return cls(held, [place for place, _ in inside], np.array([cell for _, cell in inside], int), left_out, attrs)

    def site(self, at: int) -> Site:
        """The cell of one of the places."""
        return self.held.locate(self.cells[at : at + 1])

    def read(self, issued: Any = None) -> list["xr.Dataset"]:
        """For each place, a Dataset over `(reference_time, step)` with its position as scalar coordinates.

        It has every variable of the source, and every forecast that was issued, or the one that `issued` names as for
        `site_forecast`. A step that was not made is NaN. `ghi_interval` gives the hours of which a step is the mean.
        """
        return self._read(self._chosen(issued))

    def from_station(self, record: "xr.Dataset", issued: Any) -> list["xr.Dataset"]:
        """One forecast for each place, started from a station. Only the earlier ones that bear on it are read."""
        if "intraday" not in self.attrs:
            raise InputError(
                f"{self.held.name} holds no intra-day forecasts, which alone can start from a station. Give "
                "forecast.zarr, or leave the live measurements out."
            )
        made, (chosen,) = self._chosen(None), self._chosen(issued)
        earlier = made[station.earlier(self.held.references[made], self.held.references[chosen])]
        return [
            station.start_from_station(each, record).isel({ISSUE: [-1]})
            for each in self._read(np.append(earlier, chosen))
        ]

    def _read(self, chosen: np.ndarray) -> list["xr.Dataset"]:
        from heliocube._util.xarray import xr

        held, fields = self.held, {}
        for name, available in held.available.items():
            run, step = np.nonzero(available[chosen])
            values = held.read(name, chosen[run], step, self.cells)
            shape, blank = (len(self.cells), len(chosen), len(held.steps)), np.nan if values.dtype.kind == "f" else 0
            fields[name] = np.full(shape, blank, values.dtype)
            fields[name][:, run, step] = values.T
        references = held.references[chosen]
        coords: dict[str, Any] = {ISSUE: to_datetime64(references), STEP: (held.steps * 10**9).astype("m8[ns]")}
        coords["valid_time"] = DIMS, to_datetime64(references[:, None] + held.steps)
        if "ghi" in held.intervals and held.intervals["ghi"].any():
            coords["ghi_interval"] = DIMS, held.intervals["ghi"][chosen] // HOUR, weather.interval("ghi").attrs
        known = weather.VARIABLES | weather.FORECAST | intraday.VARIABLES
        known |= quantiles.variables_among(fields)
        about = {name: dict(known[name].attrs) if name in known else {} for name in fields}
        return [
            xr.Dataset(
                {name: (DIMS, values[at], about[name]) for name, values in fields.items()},
                coords | place.coords,
                self.attrs | {"name": place.name},
            )
            for at, place in enumerate(self.places)
        ]

    def as_runs(self, forecasts: Sequence["xr.Dataset"]) -> runs.Runs:
        """What `read` gave for one issue time, perhaps corrected since, to be interpolated at the places' cells."""
        run = int(np.searchsorted(self.held.references, to_seconds(forecasts[0][ISSUE].values[0])))

        def read(name: str, _: np.ndarray, steps: np.ndarray, __: np.ndarray) -> np.ndarray:
            return np.stack([each[name].transpose(*DIMS).values[0, steps] for each in forecasts], axis=1)

        return replace(self.held.part(run, run + 1), read=read)

    def _chosen(self, issued: Any) -> np.ndarray:
        held = self.held
        made = np.flatnonzero(np.any(list(held.available.values()), axis=(0, 2)))
        if not made.size:
            raise InputError(f"{held.name} has no finished forecast. Run `heliocube forecast` again.")
        if issued is None:
            return made
        if str(issued).strip().lower() == LATEST:
            return made[-1:]
        time, times = parse_time(issued).timestamp(), held.references[made]
        at = int(np.searchsorted(times, time, "right")) - 1
        if at < 0 or time > times[at] + held.steps[-1]:
            near = " and ".join(stamp(each) for each in times[max(at, 0) : at + 2])
            raise InputError(
                f"{held.name} has no forecast that was current at {stamp(time)} UTC. Give another time, or "
                f"'{LATEST}'; the nearest were issued at {near}."
            )
        return made[at : at + 1]


def _at_places(dataset: "xr.Dataset", places: Sequence[Place]) -> tuple[runs.Runs, list[int | str]]:
    """Only the places' cells are loaded, and at one go, since a lazy forecast is computed as it is read."""
    from heliocube._util.xarray import xr

    latitude, longitude, altitude = positions_of(dataset)
    found = [nearest(latitude, longitude, place) for place in places]
    cells = np.array([cell if isinstance(cell, int) else 0 for cell in found])
    indices = np.unravel_index(cells, latitude.shape) if latitude.ndim else ()
    names = [name for name, each in dataset.items() if set(each.dims) == {*DIMS, *latitude.dims}]
    if "ghi" not in names:
        raise InputError("The forecast has no `ghi` over reference_time, step and its cells alone. Select one that is.")
    own = dataset[names].isel({dim: xr.Variable("site", at) for dim, at in zip(latitude.dims, indices, strict=True)})
    own = own.drop_vars([name for name, each in own.coords.items() if not set(each.dims) & set(DIMS)])
    own = own if latitude.ndim else own.expand_dims(site=len(cells))
    where = {"latitude": latitude, "longitude": longitude, "altitude": altitude}
    own = own.assign_coords({name: ("site", each.values.ravel()[cells]) for name, each in where.items()})
    held = runs_of(own.sortby(list(DIMS)).compute())[0]
    return replace(held, name="The Dataset"), [at if isinstance(cell, int) else cell for at, cell in enumerate(found)]
