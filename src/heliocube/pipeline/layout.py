"""The shapes of the three cubes of an output."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from heliocube._util import catalog
from heliocube._util.errors import InputError
from heliocube.cube import Cube, Folder, Variable, schema
from heliocube.geometry import Grid, resample
from heliocube.geometry.slots import DAY, Slots
from heliocube.pipeline.settings import Chunks, Settings

_TILE_SIDE = 256
_CHUNK_VALUES = 800_000
_SHORTEST_CHUNK, _LONGEST_CHUNK = 12, 96


def output_folder(settings: Settings) -> Folder:
    return Folder(settings.output, settings.storage_options, f"{settings.output}/{schema.STATE_FOLDER}")


def choose_chunks(grid: Grid, slots: Slots, wish: Chunks) -> dict[str, int]:
    """Even tiles, and a time chunk that divides a day, so that one time of day is at one place in its chunks."""
    y, x = (math.ceil(side / math.ceil(side / _TILE_SIDE)) for side in grid.shape)
    y, x = min(wish.y or y, grid.shape[0]), min(wish.x or x, grid.shape[1])
    possible = [count for count in range(1, slots.per_day + 1) if slots.per_day % count == 0]
    if wish.time and wish.time not in possible:
        raise InputError(f"A time chunk of {wish.time} slots does not divide a day. Choose from {possible}.")
    longest = min(max(_CHUNK_VALUES // (y * x), _SHORTEST_CHUNK), _LONGEST_CHUNK)
    time = wish.time or max(count for count in possible if count <= longest)
    return {"time": time, "time_of_day": time, "y": y, "x": x}


@dataclass(frozen=True)
class Layout:
    """`scanned` is the axis of radiance.zarr: the period, and whole days of history before it.

    Its grid is wider by `margin` cells. A network fixes the resampling of its bands, in `trained`.
    """

    settings: Settings
    grid: Grid
    period: Slots
    scanned: Slots
    chunks: dict[str, int]
    margin: int = 0
    trained: Mapping[str, str] = field(default_factory=dict)

    @property
    def history(self) -> int:
        """The number of slots before the period."""
        return (self.period.start - self.scanned.start) // self.period.step

    @property
    def output(self) -> Folder:
        return output_folder(self.settings)

    @property
    def resampling(self) -> dict[str, str]:
        chosen = self.settings.satellite.resampling
        bands = map(catalog.band, self.settings.bands)
        return {
            band.name: chosen or self.trained.get(band.name) or resample.suitable_method(self.grid, band.pixel_km)
            for band in bands
        }

    def radiance(self, folder: Folder | None = None) -> Cube:
        bands = self.settings.bands
        variables = [
            *(schema.radiance(catalog.band(name)) for name in bands),
            schema.TIME,
            Variable("band", ("band",), "<U3"),
            *schema.SCAN,
            schema.status("time", "band"),
            Variable("file", ("time", "band"), "|S88", {"long_name": "NOAA's name for the file that was read"}),
            schema.fingerprint("offer", "time", "band"),
        ]
        sizes = {"time": len(self.scanned), "band": len(bands)}
        return Cube(
            folder or self.output / schema.RADIANCE_CUBE, self.grid.padded(self.margin), variables, sizes, self.chunks
        )

    def radiance_axes(self) -> dict[str, np.ndarray]:
        return {"time": self.scanned.times, "band": np.array(self.settings.bands)}

    def dynamic_range(self, windows: int) -> Cube:
        since_midnight = {"long_name": "Time of day in UTC", "units": "minutes"}
        variables = [
            schema.LOW,
            schema.HIGH,
            Variable("window_start", ("window",), "<i8", {"long_name": "First day served", **schema.TIME_ATTRS}),
            Variable("platform", ("window",), "<U3", {"long_name": "Satellite that made the scans"}),
            Variable("time_of_day", ("time_of_day",), "<i4", since_midnight),
            schema.fingerprint("low_revision", "window", "time_of_day"),
            schema.fingerprint("high_revision", "window"),
        ]
        sizes = {"window": windows, "time_of_day": self.period.per_day}
        return Cube(self.output / schema.RANGE_CUBE, self.grid, variables, sizes, self.chunks)

    def minutes_of_day(self) -> np.ndarray:
        return (self.period.start + self.period.step * np.arange(self.period.per_day)) % DAY // 60

    def irradiance(self) -> Cube:
        variables = [*schema.IRRADIANCE, schema.TIME, schema.status("time"), schema.fingerprint("revision", "time")]
        return Cube(self.output / schema.IRRADIANCE_CUBE, self.grid, variables, {"time": len(self.period)}, self.chunks)
