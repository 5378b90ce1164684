"""Heliosat on an xarray DataArray: a station's series, one image, or a cube."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube.clearsky.choice import choose
from heliocube.clearsky.fields import clear_sky, seconds_of, usual_step
from heliocube.clearsky.models import Model
from heliocube.clearsky.site import ClearSky, Site, positions_of
from heliocube.cube import schema
from heliocube.dynamic_range import ranks
from heliocube.dynamic_range.normalisation import ranked_counts
from heliocube.dynamic_range.periods import ReferencePeriods, epochs, span_of
from heliocube.geometry.scans import ScanGeometry
from heliocube.geometry.slots import CADENCE, DAY, round_up, to_seconds
from heliocube.heliosat import irradiance
from heliocube.heliosat.method import BANDS, Method

if TYPE_CHECKING:
    import xarray as xr

_VALUES_PER_BLOCK = 8_000_000
_CELLS_PER_SITE = 65_536
_SLOTS_PER_JOB = 288


def estimate(
    radiance: "xr.DataArray",
    dynamic_range: str = "monthly",
    conversion: str = "hammer",
    low_ranks: Sequence[int] = (2, 5),
    *,
    band: int | str | None = None,
    dni: str = "dirindex",
    prior_albedo: float | None = None,
    elevation: float | str | os.PathLike[str] | None = None,
    clearsky: Mapping[str, Any] | None = None,
) -> "xr.Dataset":
    """Irradiance from radiance, as a Dataset like `irradiance.zarr`. It is lazy if the radiance is.

    Args:
        radiance: In W m-2 sr-1 um-1, over `time` (UTC) and any other dimensions. It needs x, y and a CRS, or
            `latitude` and `longitude` coordinates; `altitude` is used if it is there. So are the scan
            coordinates that `open_scans` and `radiance.zarr` provide.
        dynamic_range: "monthly", "30-day", "60-day" or "90-day".
        conversion: "linear", "perez", "hammer" or "mueller": Chen's methods 1 to 4.
        low_ranks: The first and last of the lowest values that the monthly and 30-day lower bounds average.
        band: 1, 2 or 3. By default the array's name, such as "C02", or else 1.
        dni: "dirindex" or "dirint".
        prior_albedo: The ground's albedo where the history is too short to show it.
        elevation: Metres, or a raster of them, in place of `altitude` or pvlib's map.
        clearsky: The `model` and its inputs, as `clearsky.estimate` takes them, such as {"turbidity": 3}.
    """
    import xarray as xr

    if not isinstance(radiance, xr.DataArray):
        raise InputError("estimate takes one band as a DataArray. Pick it first, as in scans['C01'].")
    if radiance.attrs.get("units") in ("1", "%", "K"):
        raise InputError(f"The array is in '{radiance.attrs['units']}'. Heliosat needs radiance in W m-2 sr-1 um-1.")
    if "time" in radiance.coords and radiance["time"].ndim == 0:
        per_scan = {v.name: radiance[v.name].expand_dims("time") for v in schema.SCAN if v.name in radiance.coords}
        radiance = radiance.expand_dims("time").assign_coords({name: c.variable for name, c in per_scan.items()})
    seconds = seconds_of(radiance)
    if (np.diff(seconds) < 0).any():
        radiance, seconds = radiance.sortby("time"), np.sort(seconds)
    if (np.diff(seconds) == 0).any():
        raise InputError("A time occurs twice. Keep one value for each, as with drop_duplicates('time').")

    named = str(radiance.name)
    method = Method.choose(
        band=band or (named if named[0] == "C" and named[1:].isdigit() else BANDS[0]),
        dynamic_range=dynamic_range,
        conversion=conversion,
        low_ranks=low_ranks,
        dni=dni,
        prior_albedo=prior_albedo,
        step=usual_step(seconds),
    )
    series = _Series.of(radiance, seconds, method, clear_sky(elevation, None), choose(**(clearsky or {})))
    latitude, longitude, altitude = positions_of(radiance)
    values = radiance.variable if radiance.chunks is None else _whole_in_time(radiance.variable)
    fields = xr.apply_ufunc(
        series.estimate,
        values,
        *(place.variable for place in (latitude, longitude, altitude if elevation is None else altitude * np.nan)),
        input_core_dims=[["time"], [], [], []],
        output_core_dims=[["time"]] * len(schema.IRRADIANCE),
        dask="parallelized",
        output_dtypes=[_dtype(variable) for variable in schema.IRRADIANCE],
    )
    mapping = {"grid_mapping": "spatial_ref"} if "spatial_ref" in radiance.coords else {}
    variables = {
        variable.name: xr.Variable(radiance.dims, field.transpose(*radiance.dims).data, variable.attrs, mapping)
        for variable, field in zip(schema.IRRADIANCE, fields, strict=True)
    }
    return xr.Dataset(variables, radiance.coords, {"dynamic_range": dynamic_range, "conversion": conversion})


def _dtype(variable: schema.Variable) -> Any:
    return np.float32 if variable.scale else variable.dtype


def _whole_in_time(values: "xr.Variable") -> "xr.Variable":
    """Blocks that hold all times, of as few cells as keeps them small."""
    space = [dim for dim in values.dims if dim != "time"]
    side = max(1, int((_VALUES_PER_BLOCK / values.sizes["time"]) ** (1 / max(1, len(space)))))
    return values.chunk({"time": -1} | {dim: min(side, max(values.chunksizes[dim])) for dim in space})


@dataclass(frozen=True)
class _Series:
    """All that is known before a pixel is read."""

    geometry: ScanGeometry
    slot: np.ndarray
    epoch: np.ndarray
    windows: ReferencePeriods
    method: Method
    sky: ClearSky
    model: Model
    knows_its_gaps: bool

    @classmethod
    def of(
        cls, radiance: "xr.DataArray", seconds: np.ndarray, method: Method, sky: ClearSky, model: Model
    ) -> "_Series":
        scans = {
            variable.name: np.broadcast_to(radiance[variable.name].values, seconds.shape)
            for variable in schema.SCAN
            if variable.name in radiance.coords
        }
        scans |= {name: to_seconds(values) for name, values in scans.items() if values.dtype.kind == "M"}
        has_scan = ~np.isnan(scans.get("scan_end", seconds))
        geometry = ScanGeometry.of(seconds, ~has_scan * int(schema.Quality.MISSING_SCAN), scans, method.band)
        # Times that are not yet slots are scan times.
        slot = round_up(np.where(seconds % CADENCE == 0, seconds, np.fmax(scans.get("scan_end", seconds), seconds)))
        slot = np.maximum.accumulate(slot)
        epoch = epochs(scans, len(seconds))
        windows = ReferencePeriods(slot, epoch, has_scan, np.ones_like(has_scan), method.strategy)
        return cls(geometry, slot, epoch, windows, method, sky, model, "scan_end" in scans)

    def estimate(self, values: np.ndarray, *place: np.ndarray) -> tuple[np.ndarray, ...]:
        """For a block whose last axis is time."""
        shape = values.shape[:-1]
        radiance = np.ascontiguousarray(np.moveaxis(values, -1, 0), np.float32).reshape(len(self.geometry), -1)
        radiance = np.where(np.isfinite(radiance), radiance, np.float32("nan"))
        latitude, longitude, altitude = (np.broadcast_to(each, shape).ravel() for each in place)
        fields = {v.name: np.full(radiance.shape, schema.NIGHT[v.name], _dtype(v)) for v in schema.IRRADIANCE}
        for start in range(0, radiance.shape[1], _CELLS_PER_SITE):
            cells = slice(start, start + _CELLS_PER_SITE)
            site = Site(latitude[cells], longitude[cells], self.sky, altitude[cells])
            self._fill({name: field[:, cells] for name, field in fields.items()}, radiance[:, cells], site)
        if not self.knows_its_gaps:  # a bare series has NaN for a missing scan, and a fill value for a bad pixel
            gaps = np.isnan(radiance) & (fields["quality"] & int(schema.Quality.BAD_PIXEL) > 0)
            fields["quality"][gaps] ^= int(schema.Quality.BAD_PIXEL | schema.Quality.MISSING_SCAN)
        return tuple(np.moveaxis(field.reshape(-1, *shape), 0, -1) for field in fields.values())

    def _fill(self, fields: dict[str, np.ndarray], radiance: np.ndarray, site: Site) -> None:
        counts = ranked_counts(radiance, self.geometry, site)
        low, high = self._lower_bounds(counts), self._upper_bounds(counts)
        margin = self.method.reach + 2 * self.method.longest_step
        seconds = self.geometry.seconds
        for start in range(0, len(seconds), _SLOTS_PER_JOB):
            wanted = np.arange(start, min(start + _SLOTS_PER_JOB, len(seconds)))
            first, stop = np.searchsorted(seconds, [seconds[start] - margin, seconds[wanted[-1]] + margin + 1])
            job = irradiance.Job(self.geometry[first:stop], wanted - first, site, self.method, self.model)
            rows = job.rows + first

            def inputs(cells: slice, rows: np.ndarray = rows) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
                return radiance[rows, cells], low[rows, cells], high[self.windows.of_slot[rows], cells]

            for cells, results in job.run(inputs):
                for name, result in results.items():
                    fields[name][wanted[job.lit], cells] = result

    def _upper_bounds(self, counts: np.ndarray) -> np.ndarray:
        """One row for each window, and a last, empty one for slots that have none."""
        depth = self.method.strategy.high_count
        high = np.zeros((len(self.windows.all) + 1, counts.shape[1]), np.uint16)
        daily: dict[tuple[int, int], np.ndarray] = {}
        for number, window in enumerate(self.windows.all):
            daily = {key: peaks for key, peaks in daily.items() if key[1] >= window.high_days.start}
            for day in window.high_days:
                if (window.epoch, day) not in daily:
                    rows = self.windows.scans(window.epoch, range(day, day + 1))
                    daily[window.epoch, day] = np.sort(counts[rows], axis=0)[-depth:]
            candidates = [np.zeros((depth, counts.shape[1]), np.uint16)]
            candidates += [daily[window.epoch, day] for day in window.high_days]
            high[number] = ranks.mean_of_highest(np.sort(np.concatenate(candidates), axis=0)[: -depth - 1 : -1])
        return high

    def _lower_bounds(self, counts: np.ndarray) -> np.ndarray:
        strategy, windows = self.method.strategy, self.windows
        low = np.zeros_like(counts)
        served = np.flatnonzero(windows.of_slot >= 0)
        groups = self.epoch[served] * DAY + self.slot[served] % DAY
        for group in np.unique(groups):
            rows = served[groups == group]
            numbers, places = np.unique(windows.of_slot[rows], return_inverse=True)
            spans = [span_of(windows.all[number], windows.day[rows]) for number in numbers]
            if not strategy.looks_ahead:  # several scans may share a slot, and each sees only those before it
                spans = [(spans[place][0], own + 1, spans[place][2]) for own, place in enumerate(places)]
                places = np.arange(len(rows))
            low[rows] = ranks.means_of_lowest(counts[rows], spans, strategy.low_ranks)[places]
        return low
