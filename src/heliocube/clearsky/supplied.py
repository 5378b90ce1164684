"""A user's series or grid, sampled at any cells and times: an input of a model, or a whole clear sky."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import BadFileError, InputError
from heliocube.clearsky.models import clear_fields
from heliocube.clearsky.site import ClearSky, Site, positions_of, seconds_of
from heliocube.geometry import sun
from heliocube.geometry.grid import LONGITUDE_LATITUDE, transformer
from heliocube.geometry.slots import DAY, HOUR

if TYPE_CHECKING:
    import xarray as xr

# How far from its place a series stands for the air.
REACH_KM = 300.0
# Under a fainter clear sky, in W/m², the ratio of two models is noise.
_LEAST_CLEAR = 40.0
_POINTS = 6


@dataclass(frozen=True)
class Supplied:
    """A `scene.Source`. `factor` gives our unit. Values are held to `valid`, and those far beyond it are unknown.

    With a `flux`, "ghi" or "dni", the array is a clear sky, and its ratio to Ineichen-Perez is what is sampled.
    """

    array: "xr.DataArray"
    name: str
    valid: tuple[float, float]
    factor: float = 1.0
    flux: str = ""
    step: float = 0.0

    @classmethod
    def of(cls, array: "xr.DataArray", name: str, valid: tuple[float, float], **more: Any) -> "Supplied":
        if "time" not in array.dims:
            return cls(array, name, valid, **more)
        seconds = seconds_of(array)
        if (np.diff(seconds) <= 0).any():
            seconds, first = np.unique(seconds, return_index=True)
            array = array.isel(time=first)
        step = float(np.median(np.diff(seconds))) if len(seconds) > 1 else np.inf
        return cls(array.transpose("time", ...), name, valid, **more, step=step)

    @property
    def _reach(self) -> float:
        """How many seconds a value is carried over a gap, or into a low sun."""
        return max(1.05 * self.step, 3 * HOUR)

    def during(self, first: float, last: float) -> "Supplied":
        if "time" not in self.array.dims:
            return self
        start, stop = np.searchsorted(seconds_of(self.array), [first - self._reach, last + self._reach + 1])
        return replace(self, array=self.array.isel(time=slice(max(start - 1, 0), stop + 1)))

    def __call__(self, site: Site, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        part, corners, weights = _around(self.during(seconds.min(), seconds.max()).array, site)
        used, corners = np.unique(corners, return_inverse=True)
        values = load(part, self.name).reshape(part.sizes.get("time", 1), -1)[:, used] * self.factor
        values = self._ratio(values, part, used) if self.flux else values
        (lowest, highest), slack = self.valid, 0 if self.flux else np.ptp(self.valid)
        is_known = (values >= lowest - slack / 4) & (values <= highest + 3 * slack)
        values = np.where(is_known, values.clip(lowest, highest), np.nan)
        states = np.zeros(len(seconds), int)
        if "time" in part.dims:
            holds = "interval" in part.coords and not self.flux
            values, states = _in_time(values, seconds_of(part), seconds, self._reach, holds)
        total, weight = np.zeros((2, len(values), site.size), np.float32)
        for corner, share in zip(corners.reshape(weights.shape), weights, strict=True):
            total += np.nan_to_num(values)[:, corner] * share
            weight += np.where(np.isnan(values)[:, corner], 0, share)
        return total / np.where(weight > 0, weight, np.nan), states

    def _ratio(self, values: np.ndarray, part: "xr.DataArray", used: np.ndarray) -> np.ndarray:
        latitude, longitude, altitude = (
            each.transpose(*part.dims[1:]).values.ravel()[used] for each in positions_of(part)
        )
        interval = part["interval"].values if "interval" in part.coords else np.zeros(1)
        count = _POINTS if interval.max() > 300 else 1
        moments = seconds_of(part) + ((np.arange(count) + 0.5) / count - 0.5)[:, None] * interval
        ghi, dni = (
            each.reshape(count, *values.shape).mean(axis=0)
            for each in clear_fields(moments.ravel(), Site(latitude, longitude, ClearSky(), altitude))[2:]
        )
        return values / np.where(ghi > _LEAST_CLEAR, ghi if self.flux == "ghi" else dni, np.nan)


def load(array: "xr.DataArray", name: str) -> np.ndarray:
    try:
        return np.asarray(array.values, np.float32)
    except (OSError, ValueError, IndexError, RuntimeError) as error:
        raise BadFileError(name, f"its values cannot be read ({error})") from error


def lag_of(ghi: "xr.DataArray", name: str, step: float) -> float:
    """By how many seconds a clear sky's stamps are late, as the sun shows it: none, or half a step either way."""
    if step > HOUR:
        raise InputError(f"{name} has steps of {step / HOUR:g} h. Give a clear sky at steps of an hour or less.")
    seconds = seconds_of(ghi)
    one = ghi.isel({dim: size // 2 for dim, size in ghi.sizes.items() if dim != "time"})
    one = one.isel(time=np.flatnonzero(seconds < seconds[0] + 10 * DAY)[:: max(1, int(900 // step))])
    values, seconds = load(one, name), seconds_of(one)
    values, seconds = values[np.isfinite(values)], seconds[np.isfinite(values)]
    if len(values) < 12 or np.ptp(seconds) < 20 * HOUR or not np.ptp(values) > 100:
        return 0.0
    halves = [0, step / 2, -step / 2] if step >= 900 else [0]
    lags = np.array([*halves, *(hours * HOUR for hours in range(-12, 13) if hours)])
    latitude, longitude, altitude = (each.values for each in positions_of(one))
    curves = clear_fields((seconds - lags[:, None]).ravel(), Site(latitude, longitude, ClearSky(), altitude))[2]
    curves = curves.reshape(len(lags), -1)
    best = int(np.argmax(curves @ values / (np.linalg.norm(curves, axis=1) + 1e-9)))
    if best >= len(halves):
        raise InputError(
            f"{name} lies {lags[best] / HOUR:+g} h off the sun. Give its times in UTC, and check its longitude."
        )
    return float(lags[best])


def _in_time(
    values: np.ndarray, known: np.ndarray, wanted: np.ndarray, reach: float, holds: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Linear between each column's nearest values within reach. Means over intervals hold throughout them."""
    if holds:
        nearest = np.searchsorted((known[1:] + known[:-1]) / 2, wanted, "right")
        used, states = np.unique(np.where(abs(known[nearest] - wanted) <= reach / 2, nearest, -1), return_inverse=True)
        return np.where(used[:, None] < 0, np.nan, values[used]), states
    count, columns = len(known), np.arange(values.shape[1])
    # A row of nothing stands before and after, infinitely far away.
    values, times = np.pad(values, ((1, 1), (0, 0)), constant_values=np.nan), np.array([-1e18, *known, 1e18])
    rows, is_gap = np.arange(count + 2)[:, None], np.isnan(values)
    earlier = np.maximum.accumulate(np.where(is_gap, 0, rows))[np.searchsorted(known, wanted, "right")]
    later = np.minimum.accumulate(np.where(is_gap, count + 1, rows)[::-1])[::-1][np.searchsorted(known, wanted) + 1]
    since, until = wanted[:, None] - times[earlier], times[later] - wanted[:, None]
    first = np.where(since <= reach, values[earlier, columns], np.nan)
    last = np.where(until <= reach, values[later, columns], np.nan)
    blend = first + (last - first) * since / np.maximum(since + until, 1e-3)
    return np.where(np.isnan(blend), np.fmax(first, last), blend).astype(np.float32), np.arange(len(wanted))


def _around(array: "xr.DataArray", site: Site) -> tuple["xr.DataArray", np.ndarray, np.ndarray]:
    """The part of the array around the cells; and for each cell, flat positions in that part and their weights."""
    dims = [dim for dim in array.dims if dim != "time"]
    if not dims and not {"latitude", "lat"} & set(array.coords):
        return array, np.zeros((1, site.size), int), np.ones((1, site.size), np.float32)
    if (along := _on_axes(array, site)) is None:
        return array, *_nearest(array, dims, site)
    corners, weights, box = np.zeros((1, site.size), int), np.ones((1, site.size), np.float32), {}
    for dim in dims:
        axis = array[dim].values.astype(float)
        order = np.argsort(axis)
        # The outermost values reach as far beyond their cells as the next would lie.
        edges = np.pad(axis[order], 1, "reflect", reflect_type="odd")
        place = np.interp(along[dim], edges, np.pad(order, 1, "edge"))
        weights = weights * ((along[dim] >= edges[0]) & (along[dim] <= edges[-1]))
        lower = np.minimum(np.nan_to_num(place).astype(int), len(axis) - 2)
        box[dim], share = slice(lower.min(), lower.max() + 2), np.nan_to_num(place - lower).astype(np.float32)
        corners = corners * (np.ptp(lower) + 2) + lower - lower.min()
        corners = np.concatenate([corners, corners + 1])
        weights = np.concatenate([weights * (1 - share), weights * share])
    return array.isel(box), corners, weights


def _on_axes(array: "xr.DataArray", site: Site) -> dict[Any, np.ndarray] | None:
    """The cells' coordinates along the array's two axes, if it is a grid."""
    import rioxarray  # noqa: F401  (provides .rio)

    latitude, longitude = site.place
    for north, east in (("latitude", "longitude"), ("lat", "lon"), ("y", "x")):
        if {north, east} <= array.indexes.keys() and min(array.sizes[north], array.sizes[east]) > 1:
            if north == "y":
                if (crs := array.rio.crs) is None:
                    return None
                longitude, latitude = transformer(LONGITUDE_LATITUDE, crs.to_wkt()).transform(longitude, latitude)
            if north != "y" or crs.is_geographic:
                middle = float(array[east].mean())
                longitude = (longitude - middle + 180) % 360 + middle - 180
            return {north: latitude, east: longitude}
    return None


def _nearest(array: "xr.DataArray", dims: list[Any], site: Site) -> tuple[np.ndarray, np.ndarray]:
    from scipy.spatial import KDTree

    latitude, longitude = (each.transpose(*dims).values.ravel() for each in positions_of(array)[:2])
    places = np.nan_to_num(sun.vertical(latitude, longitude).T)
    distance, nearest = KDTree(places).query(site.vertical.T)
    return nearest[None], (distance[None] * sun.EARTH_KM <= REACH_KM).astype(np.float32)
