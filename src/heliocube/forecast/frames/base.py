"""What every series of images tells a forecaster: its times, its cells and its clear sky."""

import abc
import copy
import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube.abi.imagery import Geometry
from heliocube.clearsky.site import ClearSky, Site
from heliocube.cube import Cube
from heliocube.engine.fingerprints import fingerprint, identity
from heliocube.forecast.issued_sky import IssuedSky, as_issued, ghi_as_issued, sky_during
from heliocube.forecast.own_sky import warn_of_defaults
from heliocube.forecast.sky import LARGEST_INDEX, LEAST_CLEAR
from heliocube.geometry import Box
from heliocube.geometry.slots import slots_between

# The usual lead times, in seconds.
STEPS = np.arange(15, 181, 15) * 60
# Where a slot has no scan yet, one that is up to this many seconds older serves.
RECENT = 1200
_CELLS_AT_ONCE = (512, 512)
# In W/m². Anything lower stands for a gap.
_FILL_VALUES = -50


class Frames(abc.ABC):
    """`times` are regular, `step` seconds apart. `seen` is when each became known, and infinite if it never did.

    A forecast of a slot is issued `lag` seconds after its time. Cells up to `margin` beyond `shape` can be read.
    `looks_ahead` says in words what in the images depends on later ones. A cube has `revisions`, the fingerprints
    of its slots, and the first of `times` is its slot number `offset`. `sky` is the pipeline's own clear sky.
    """

    name: str
    source: str
    times: np.ndarray
    seen: np.ndarray
    step: int
    shape: tuple[int, int]
    tile: tuple[int, int]
    cell_km: float
    looks_ahead: list[str]
    inputs, lag, margin, offset = "index", 0, 0, 0
    revisions = np.zeros(0, np.uint64)
    channels: Sequence[str] = ("index",)
    geometry: Geometry | None = None
    cube: Cube | None = None
    # The clear sky without its files and its weather.
    _base: ClearSky

    @functools.cached_property
    def sky(self) -> ClearSky:
        """It is made when first needed, so that frames `with_ineichen` miss no file."""
        warn_of_defaults(found := self._own_sky(), self.name)
        return found

    @abc.abstractmethod
    def _own_sky(self) -> ClearSky: ...

    @abc.abstractmethod
    def positions(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Latitude and longitude."""

    @abc.abstractmethod
    def cell_at(self, latitude: float, longitude: float) -> tuple[int, int] | None:
        """Row and column."""

    @abc.abstractmethod
    def read(self, slots: np.ndarray, windows: Sequence[Box]) -> np.ndarray:
        """(slots, windows, channels, y, x), for ascending slots. Unknown is NaN."""

    def uncertainty(self, slot: int, patch: Box) -> np.ndarray:
        """(y, x): the stated deviation of one image's index, and NaN where none is stated."""
        return np.full(patch.shape, np.nan, np.float32)

    @abc.abstractmethod
    def _content(self) -> object:
        """What changes whenever an image does."""

    def fingerprint(self) -> int:
        sky: tuple[object, ...] = identity(self.sky.elevation), self.sky.turbidity
        if isinstance(self.sky, IssuedSky):
            sky += ("own", self.sky.fingerprint())
        return fingerprint(self.inputs, self.channels, self.times, self.seen, self.lag, sky, self._content())

    @property
    def extent(self) -> Box:
        return Box(-self.margin, self.shape[0] + self.margin, -self.margin, self.shape[1] + self.margin)

    def has_room(self, side: int, rows: Any, columns: Any) -> Any:
        """Whether the window around each cell can be read whole."""
        (top, bottom, left, right), reach = self.extent, side // 2
        return (rows - reach >= top) & (rows + reach < bottom) & (columns - reach >= left) & (columns + reach < right)

    def in_region(self, box: Box) -> np.ndarray:
        """Which cells of a box within the grid belong to the region's shape."""
        mask = self.cube and self.cube.grid.mask
        return mask.cells(box) if mask else np.ones(box.shape, bool)

    def site(self, windows: Sequence[Box], slot: int | None = None) -> Site:
        """With the clear sky as it was known at that slot.

        Without one, `Sky.of` takes the last slot that lies the first of `STEPS` before the times that it is given.
        """
        site = Site(*self.positions(*np.stack([np.mgrid[each.slices] for each in windows], axis=1)), self.sky)
        return site if slot is None else as_issued(site, self.times[slot] + self.lag)

    def with_own_sky(self) -> "Frames":
        """With that made now, so that a lost file is reported here and not by each worker."""
        own = copy.copy(self)
        own.sky = self.sky
        return own

    def with_ineichen(self) -> "Frames":
        """With Ineichen-Perez whatever the pipeline's clear sky is, as the networks of format 1 have it."""
        own = copy.copy(self)
        own.sky = replace(self._base, is_auto=False)
        return own

    def between(self, start: Any, end: Any) -> np.ndarray:
        return slots_between(self.times + self.lag, start, end, self.name)

    def part(self, first: int, stop: int) -> "Frames":
        """Some of the slots, so that a task carries small tables."""
        own = copy.copy(self)
        own.times, own.seen, own.revisions = (each[first:stop] for each in (self.times, self.seen, self.revisions))
        own.offset += first
        own.sky = sky_during(self.sky, *own.times[[0, -1]] + self.lag)
        return own

    def require_causal(self, is_allowed: bool) -> None:
        if self.looks_ahead and not is_allowed:
            raise InputError(
                f"{self.name} looks ahead: {'; '.join(self.looks_ahead)}. Forecasts from it would score too well. Make "
                "it anew without that, as with `estimator: {method: allsky, dynamic_range: 30-day}`, or insist "
                "with --allow-look-ahead (allow_look_ahead=True in Python)."
            )

    def history(self, slots: np.ndarray, count: int) -> np.ndarray:
        """(slots, count) of the slots up to each, oldest first; -1 where one was not known when it was issued."""
        earlier = slots[:, None] + np.arange(1 - count, 1)
        is_known = self.seen[np.maximum(earlier, 0)] <= self.times[slots, None] + self.lag
        return np.where((earlier >= 0) & is_known, earlier, -1)

    def _index(
        self, ghi: np.ndarray, clear: np.ndarray | None, slots: np.ndarray, windows: Sequence[Box]
    ) -> np.ndarray:
        """Without a clear sky, it is of the one that a forecast from each slot has."""
        if clear is None:
            times, clear = self.times[slots], np.empty(ghi.shape, np.float32)
            # Part by part, since a day's weather at all cells of a large region would fill the memory.
            for part in Box(0, ghi.shape[2], 0, ghi.shape[3]).split(_CELLS_AT_ONCE):
                own = [Box(*np.add(part, np.repeat([each.top, each.left], 2)).tolist()) for each in windows]
                found = ghi_as_issued(self.site(own), times + self.lag, times[:, None])
                clear[:, :, *part.slices] = found.reshape(*ghi.shape[:2], *part.shape)
        index = ghi / np.where((clear > LEAST_CLEAR) & (ghi > _FILL_VALUES), clear, np.nan)
        return np.clip(index, 0, LARGEST_INDEX, dtype=np.float32)[:, :, None]
