"""What is fixed about a set of cells: where they are, how high, and how hazy through the year."""

import copy
import functools
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube.clearsky import blue_marble, maps, surface
from heliocube.clearsky.ineichen import relative_pressure
from heliocube.geometry.cells import Cells
from heliocube.geometry.grid import locate
from heliocube.geometry.slots import to_seconds

if TYPE_CHECKING:
    import xarray as xr

    from heliocube.stations.record import Place

# The model needs less than 1, a clean and dry atmosphere, to match some clear days over snow.
TURBIDITY_RANGE = (0.5, 15.0)
AUTO = "auto"


@dataclass(frozen=True)
class ClearSky:
    """Where altitude and turbidity come from. None means pvlib's map.

    `is_auto` says that the pipeline's model is "auto". `forecast.own_sky` adds the rest of its clear sky.
    """

    elevation: float | str | None = None
    turbidity: float | None = None
    is_auto: bool = False

    def __post_init__(self) -> None:
        for name, (lowest, highest) in {"elevation": maps.ALTITUDE_RANGE, "turbidity": TURBIDITY_RANGE}.items():
            value = getattr(self, name)
            if isinstance(value, int | float) and not lowest <= value <= highest:
                raise InputError(f"The {name} is {value}. Give a value from {lowest:g} to {highest:g}.")


def sky_of(attrs: Mapping[Any, Any]) -> ClearSky:
    """That of the pipeline in a cube's attributes, if they have one."""
    chosen = json.loads(attrs.get("pipeline", "{}")).get("clearsky", {})
    turbidity = chosen.get("turbidity")
    fixed = None if isinstance(turbidity, str) else turbidity
    return ClearSky(chosen.get("elevation"), fixed, chosen.get("model") == AUTO)


class Site(Cells):
    """Cells with their altitude and their usual turbidity."""

    def __init__(
        self, latitude: np.ndarray, longitude: np.ndarray, sky: ClearSky, altitude: np.ndarray | None = None
    ) -> None:
        super().__init__(latitude, longitude)
        given = np.full(self.size, np.nan) if altitude is None else np.ravel(altitude)
        if np.isnan(given).any():
            given = np.where(np.isnan(given), surface.altitude(self.place[0], self.place[1], sky.elevation), given)
        self.altitude = given.astype(np.float32)
        self.relative_pressure = relative_pressure(self.altitude)
        self.sky = sky

    @classmethod
    def at(cls, place: "Place") -> "Site":
        return cls(np.array([place.latitude]), np.array([place.longitude]), ClearSky(), np.array([place.altitude]))

    def at_altitude(self, metres: np.ndarray) -> "Site":
        return Site(self.place[0], self.place[1], self.sky, metres)

    def with_sky(self, sky: ClearSky) -> "Site":
        """For a sky that has the same elevation and turbidity."""
        own = copy.copy(self)
        own.sky = sky
        return own

    @property
    def pressure(self) -> np.ndarray:
        """In Pa, in a standard atmosphere."""
        return self.relative_pressure * 101_325

    @functools.cached_property
    def land_share(self) -> np.ndarray:
        return maps.land_share(*self.place)

    @functools.cached_property
    def regional_red(self) -> np.ndarray:
        return blue_marble.regional_red(*self.place)

    @functools.cached_property
    def _climatology(self) -> maps.MonthlyTurbidity:
        return maps.MonthlyTurbidity(*self.place)

    def turbidity(self, days: np.ndarray) -> np.ndarray:
        """Shape (days, cells), for days counted from 1970."""
        if self.sky.turbidity is not None:
            return np.full((len(days), self.size), self.sky.turbidity, np.float32)
        each, rows = np.unique(days, return_inverse=True)
        return np.stack([self._climatology.on(int(day)) for day in each])[rows]


def seconds_of(array: "xr.DataArray | xr.Dataset") -> np.ndarray:
    """An array's times as seconds. Times without a zone are UTC."""
    import pandas as pd

    index = array.indexes.get("time")
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans or index.empty:
        raise InputError("The array needs a `time` dimension of dates and times in UTC, with none missing.")
    return to_seconds(index.tz_convert(None) if index.tz else index)


def positions_of(array: "xr.DataArray | xr.Dataset") -> tuple["xr.DataArray", "xr.DataArray", "xr.DataArray"]:
    """Latitude, longitude and altitude (NaN where not given) of an array's cells, all of one shape."""
    from heliocube._util.xarray import xr

    coords = {str(name): coordinate.variable for name, coordinate in array.coords.items()}
    in_degrees = {re.sub("degrees?_", "", str(each.attrs.get("units"))): each for each in coords.values()}
    latitude = coords.get("latitude", coords.get("lat", in_degrees.get("north")))
    longitude = coords.get("longitude", coords.get("lon", in_degrees.get("east")))
    if latitude is None or longitude is None:
        latitude, longitude = _projected(array, coords)
    altitude = coords.get("altitude", xr.Variable((), np.nan))
    found = xr.broadcast(*(xr.DataArray(variable).astype(float) for variable in (latitude, longitude, altitude)))
    if "time" in found[0].dims:
        raise InputError("The position changes with time. Give each cell one latitude, longitude and altitude.")
    if (abs(found[0]) > 90).any():
        raise InputError("A latitude lies beyond 90°. Check that latitude and longitude are not swapped.")
    return found[0], found[1], found[2]


def _projected(array: "xr.DataArray | xr.Dataset", coords: dict[str, "xr.Variable"]) -> list["xr.Variable"]:
    import rioxarray  # noqa: F401  (provides .rio)

    from heliocube._util.xarray import xr

    # Arithmetic makes an array forget which of its coordinates is the CRS.
    if mapping := mapping_of(coords):
        array = array.rio.write_grid_mapping(mapping) if array.rio.crs is None else array
    if "x" not in coords or "y" not in coords or (crs := array.rio.crs) is None:
        raise InputError("The array has no position. Give it x, y and a CRS, or latitude and longitude coordinates.")
    is_in_km = re.fullmatch("km|kilomet(er|re)s?", str(coords["x"].attrs.get("units"))) and crs.is_projected
    scale = 1000 / crs.linear_units_factor[1] if is_in_km else 1
    y, x = xr.broadcast(xr.DataArray(coords["y"]), xr.DataArray(coords["x"]))
    return [xr.Variable(x.dims, axis) for axis in locate(crs.to_wkt(), x.values * scale, y.values * scale)]


def mapping_of(coords: Mapping[Any, Any]) -> str | None:
    """The name of the coordinate that holds CF's grid mapping."""
    keys = {"crs_wkt", "grid_mapping_name"}
    return next((name for name, each in coords.items() if keys & set(getattr(each, "attrs", ()))), None)
