"""What a day-ahead forecaster is trained towards: stations, or a grid of irradiance."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube import clearsky, stations
from heliocube._util.errors import InputError
from heliocube.clearsky.plane import Plane, plane_of_array
from heliocube.clearsky.site import positions_of
from heliocube.forecast.runs import Runs, grid_in
from heliocube.geometry import sun
from heliocube.geometry.slots import HOUR, to_datetime64
from heliocube.stations.record import place_of

if TYPE_CHECKING:
    import xarray as xr

_FURTHEST_KM = 30


@dataclass(frozen=True)
class Target:
    """A series at one cell of the runs, as its variable `value`."""

    name: str
    cell: int
    record: "xr.Dataset"
    is_of_grid: bool


def means(series: "xr.DataArray", ends: np.ndarray, intervals: np.ndarray) -> np.ndarray:
    """Over a model's own intervals; for a moment, over the hour around it."""
    found, record = np.full(ends.shape, np.nan), series.to_dataset(name="value")
    for interval in np.unique(intervals).tolist():
        own = intervals == interval
        middles = to_datetime64(ends[own] - interval / 2)
        found[own] = stations.average(record, interval or HOUR, times=middles)["value"].values
    return found


def of(target: Any, runs: Runs, plane: Plane | None, most_cells: int, seed: int) -> list[Target]:
    """`target` is a station's record, several of them, or a Dataset over time and space."""
    from scipy.spatial import KDTree

    targets = target if isinstance(target, Sequence) else [target]
    records = [
        (each, bool(positions_of(given)[0].ndim)) for given in targets for each in _series(given, most_cells, seed)
    ]
    verticals = runs.locate(np.arange(runs.shape[0] * runs.shape[1])).vertical.T
    cells, found = KDTree(verticals), []
    for record, is_of_grid in records:
        place = place_of(record)
        distance, cell = cells.query(place.vertical[:, 0])
        # On a grid, no place lies further from a cell than its neighbour does.
        reach = cells.query(verticals[cell], 2)[0][1] if min(runs.shape) > 1 else _FURTHEST_KM / sun.EARTH_KM
        if distance > reach:
            raise InputError(
                f"'{place.name}' at {place} is {distance * sun.EARTH_KM:,.0f} km from the nearest cell of "
                f"{runs.name}. Give weather that covers it."
            )
        found.append(
            Target(place.name, int(cell), record.assign(value=_quantity(record, plane))[["value"]], is_of_grid)
        )
    return found


def _series(given: "xr.Dataset", most_cells: int, seed: int) -> list["xr.Dataset"]:
    from heliocube._util.xarray import xr

    latitude, longitude, _ = positions_of(given)
    if not latitude.ndim:
        return [given if "quality" in given else stations.clean(given)]
    usable = np.flatnonzero(np.isfinite(latitude.values))
    if (grid := grid_in(given.attrs)) and grid.mask:
        usable = usable[grid.cells_at(latitude.values.ravel()[usable], longitude.values.ravel()[usable])[0] >= 0]
    chosen = np.unravel_index(np.random.default_rng(seed).permutation(usable)[:most_cells], latitude.shape)
    points = {dim: xr.Variable("cell", each) for dim, each in zip(latitude.dims, chosen, strict=True)}
    names = [name for name in ("ghi", "dni", "dhi") if name in given]
    values = given[names].reset_coords(drop=True).isel(points).load()
    return [
        values.isel(cell=at, drop=True).assign_coords(latitude=north, longitude=east).assign_attrs(name="the cube")
        for at, (north, east) in enumerate(zip(latitude.values[chosen], longitude.values[chosen], strict=True))
    ]


def _quantity(record: "xr.Dataset", plane: Plane | None) -> "xr.DataArray":
    """Irradiance on a plane is the measured one if there is that, and is otherwise transposed."""
    if plane and "poa_global" in record:
        return record["poa_global"].clip(0)
    if "ghi" not in record:
        remedy = "Give its mount" if "poa_global" in record else "Give a record with it"
        raise InputError(f"{record.attrs.get('name', 'The target')} has no GHI. {remedy}.")
    if not plane:
        return record["ghi"]
    whole = record if "dni" in record and "dhi" in record else record.assign(clearsky.split(record["ghi"]))
    return plane_of_array(whole, **vars(plane))["poa_global"]
