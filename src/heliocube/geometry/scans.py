"""When and from where each slot was seen, and so where the sun stood for each cell."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from heliocube._util.catalog import Band
from heliocube._util.kernels import fused
from heliocube.geometry import sun
from heliocube.geometry.cells import Cells
from heliocube.geometry.slots import to_seconds
from heliocube.geometry.sun import Position, Vector

# Values in a block of work. Fewer would spend the time in Python, and more would leave the caches.
BLOCK_SIZE = 300_000
# Covers refraction, and rounding, when a whole tile is judged by the sun at its centre.
_MARGIN = 0.25
_LEAST_COS_VIEW = 0.05


class Sweep(NamedTuple):
    """What decides the sun at the moment when a cell was seen. All broadcast to (slots, cells).

    `angle` is the cell's scan angle to the north, and `south` and `north` are those of the scan's edges.
    """

    vertical: Vector
    relative_pressure: np.ndarray
    sun_at_start: Vector
    sun_change: Vector
    has_satellite: np.ndarray
    angle: np.ndarray
    south: np.ndarray
    north: np.ndarray


@fused
def sun_when_seen(sweep: Sweep) -> Position:
    """ABI scans from north to south at an even pace."""
    # Unlike clip, these also give a number to cells that the satellite cannot see.
    progress = np.fmin(np.fmax((sweep.north - sweep.angle) / (sweep.north - sweep.south), 0), 1)
    change = np.where(sweep.has_satellite, progress, 0.5) * sun.dot(sweep.sun_change, sweep.vertical)
    return sun.position(sun.dot(sweep.sun_at_start, sweep.vertical) + change, sweep.relative_pressure)


class Directions(NamedTuple):
    """The ways from a cell upwards, to the sun and to the satellite."""

    vertical: Vector
    to_sun: Vector
    to_satellite: Vector
    has_satellite: np.ndarray


def cosines_of(ways: Directions) -> tuple[np.ndarray, np.ndarray]:
    """Of the satellite's zenith angle, and of the angle between it and the sun. NaN where it is unknown or hidden."""
    cos_view = np.maximum(sun.dot(ways.to_satellite, ways.vertical), _LEAST_COS_VIEW)
    cos_phase = sun.dot(ways.to_satellite, ways.to_sun)
    return np.where(ways.has_satellite, cos_view, np.nan), np.where(ways.has_satellite, cos_phase, np.nan)


@dataclass(frozen=True)
class ScanGeometry:
    """One entry for each slot, along the last axis. What is not known of a scan is NaN."""

    seconds: np.ndarray
    middle: np.ndarray  # of the scan, in seconds
    absence: np.ndarray  # the quality flag of a slot without a scan, else 0
    sun_at_start: np.ndarray
    sun_change: np.ndarray  # until the end of the scan
    distance: np.ndarray
    orbit_factor: np.ndarray
    gain: np.ndarray
    satellite_longitude: np.ndarray
    extent: np.ndarray  # scan angles of the image's west, south, east and north edge
    swept: np.ndarray  # those of the south and north edge of the whole scan
    sun_at_stamp: np.ndarray

    @classmethod
    def of(
        cls, seconds: np.ndarray, absence: np.ndarray, scans: Mapping[str, np.ndarray], band: Band
    ) -> "ScanGeometry":
        """`scans` holds any of the variables in `schema.SCAN`, with times as seconds."""

        def known(name: str) -> np.ndarray:
            return np.where(absence == 0, scans.get(name, np.nan), np.nan).astype(float)

        start, end = (np.where(np.isnan(at), seconds, at) for at in (known("scan_start"), known("scan_end")))
        at_start, at_end, at_stamp = np.split(sun.direction(np.concatenate([start, end, seconds])), 3, axis=1)
        gain = np.ones(len(seconds))
        for change in band.recalibrations:
            before = (scans.get("platform", "") == change["platform"]) & (end < to_seconds(str(change["at"])))
            gain[before & (known("reprocessed") != 1)] *= change["factor"]
        factors = at_start, at_end - at_start, sun.distance(end), sun.orbit_factor(seconds), gain
        extent = np.array([known(f"scan_{edge}") for edge in ("west", "south", "east", "north")], np.float32)
        fields = [*(factor.astype(np.float32) for factor in factors), known("satellite_longitude"), extent]
        sector = np.array([known("sector_south"), known("sector_north")], np.float32)
        fields += [np.where(np.isnan(sector), extent[1::2], sector), at_stamp.astype(np.float32)]
        return cls(seconds, (start + end) / 2, absence.astype(np.uint8), *fields)

    def __len__(self) -> int:
        return len(self.seconds)

    def __getitem__(self, rows: np.ndarray | slice) -> "ScanGeometry":
        return ScanGeometry(*(field[..., rows] for field in vars(self).values()))

    def without_gain(self) -> "ScanGeometry":
        """For another band than its own, which has never been recalibrated."""
        return replace(self, gain=np.ones_like(self.gain))

    def at_stamps(self) -> "ScanGeometry":
        """As if every cell had been seen at its slot's own time."""
        return replace(self, sun_at_start=self.sun_at_stamp, sun_change=np.zeros_like(self.sun_change))

    @property
    def sun_at_middle(self) -> np.ndarray:
        return self.sun_at_start + self.sun_change / 2

    def satellites(self) -> Iterator[tuple[float, np.ndarray | slice]]:
        """Each known satellite longitude, and its rows."""
        for longitude in set(self.satellite_longitude[~np.isnan(self.satellite_longitude)].tolist()):
            rows = self.satellite_longitude == longitude
            yield longitude, slice(None) if rows.all() else np.flatnonzero(rows)

    @property
    def has_satellite(self) -> np.ndarray:
        """Over (slots, 1)."""
        return ~np.isnan(self.satellite_longitude)[:, None]

    def of_satellites(self, values_at: Callable[[float], np.ndarray]) -> np.ndarray:
        """Over (…, slots or 1, cells): a function's values for each slot's satellite, or for any if it has none."""
        (first, _), *others = list(self.satellites()) or [(0.0, slice(None))]
        found = values_at(first)[..., None, :]
        if others:
            found = found.repeat(len(self), axis=-2)
        for longitude, rows in others:
            found[..., rows, :] = values_at(longitude)[..., None, :]
        return found

    def sweep(self, site: Cells, cells: slice) -> Sweep:
        angle = self.of_satellites(lambda longitude: site.scan_angles(longitude)[1][cells])
        suns = tuple(self.sun_at_start[:, :, None]), tuple(self.sun_change[:, :, None])
        place = tuple(site.vertical[:, cells]), site.relative_pressure[cells]
        return Sweep(*place, *suns, self.has_satellite, angle, *self.swept[:, :, None])

    def directions(self, site: Cells, cells: slice) -> "Directions":
        to_satellite = tuple(self.of_satellites(lambda longitude: site.to_satellite(longitude)[:, cells]))
        return Directions(
            tuple(site.vertical[:, cells]), tuple(self.sun_at_start[:, :, None]), to_satellite, self.has_satellite
        )

    def sun(self, site: Cells, cells: slice) -> Position:
        """The sun at the time each cell was seen."""
        return sun_when_seen(self.sweep(site, cells))

    def sun_by_strips(self, site: Cells) -> Iterator[tuple[slice, Position]]:
        """Runs of cells that fit the cache, and the sun at each."""
        return ((cells, self.sun(site, cells)) for cells in strips(len(self), site.size))

    def outside(self, site: Cells, cells: slice) -> np.ndarray:
        """Where a cell lies outside the slot's image."""
        outside = np.repeat(site.off_earth[None, cells], len(self), axis=0)
        for longitude, rows in self.satellites():
            x, y = (angle[cells] for angle in site.scan_angles(longitude))
            west, south, east, north = self.extent[:, rows, None]
            outside[rows] |= (x < west) | (x > east) | (y < south) | (y > north) | np.isnan(x)
        return outside

    def elevation_range(self, site: Cells) -> tuple[np.ndarray, np.ndarray]:
        """Limits in degrees, for each slot, that the sun's elevation passes at no cell, in its scan or at its stamp."""
        centre, radius = site.cap
        ends = centre @ np.stack([self.sun_at_start, self.sun_at_start + self.sun_change, self.sun_at_stamp])
        elevation = sun.elevation(ends)
        return elevation.min(axis=0) - radius - _MARGIN, elevation.max(axis=0) + radius + _MARGIN

    def is_lit(self, site: Cells) -> np.ndarray:
        """The slots that are not night throughout. Cells off the earth have no night."""
        return (self.elevation_range(site)[1] > sun.SET_ELEVATION) | site.off_earth.any()


def strips(rows: int, cells: int) -> Iterator[slice]:
    """Runs of cells that make, with this many rows, a block that fits the cache."""
    count = max(1, round(rows * cells / BLOCK_SIZE))
    width = max(1, -(-cells // count))
    return (slice(start, min(start + width, cells)) for start in range(0, cells, width))
