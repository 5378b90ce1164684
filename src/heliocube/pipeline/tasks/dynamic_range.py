"""Ranking one tile's scans into the bounds of dynamic_range.zarr."""

from dataclasses import dataclass

import numpy as np

from heliocube.cube import Array
from heliocube.cube.store import CODEC
from heliocube.dynamic_range import ranks
from heliocube.dynamic_range.normalisation import ranked_counts
from heliocube.dynamic_range.periods import ReferencePeriod, span_of
from heliocube.dynamic_range.strategies import LOWEST_ELEVATION, Strategy
from heliocube.engine.lock import Claim
from heliocube.geometry.scans import ScanGeometry
from heliocube.geometry.slots import DAY
from heliocube.pipeline.work import Place

_VALUES_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Target:
    """A window, its place in the cube, and what of it is out of date."""

    number: int
    window: ReferencePeriod
    times_of_day: np.ndarray
    needs_high: bool


@dataclass(frozen=True)
class Rank:
    """The targets are of one epoch. `slots`, `looks` and `marks` (fingerprints) describe its scans."""

    claim: Claim
    place: Place
    strategy: Strategy
    radiance: Array
    low: Array
    high: Array
    targets: list[Target]
    slots: np.ndarray
    time_of_day: np.ndarray
    geometry: ScanGeometry
    marks: np.ndarray

    def __call__(self) -> None:
        if self.strategy.days:
            self._lower_bounds(None)
            self._moving_upper_bounds()
        else:
            # A month's peaks are gathered in the same pass over its scans.
            peaks = self._no_peaks()
            self._lower_bounds(peaks)
            self._write_high(self.targets[0], peaks)

    def _no_peaks(self) -> np.ndarray:
        return np.zeros((self.strategy.high_count, self.place.site.size), np.uint16)

    def _counts(self, scans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those of the scans that may have a high sun over this tile, and their counts."""
        site = self.place.site
        scans = scans[self.geometry[scans].elevation_range(site)[1] >= LOWEST_ELEVATION]
        stored = self.radiance.read_rows(self.slots[scans], self.place.tile)
        counts = stored.view(np.uint16)
        # A few rows at a time keeps the runs of cells long, which NumPy needs to be fast.
        step = max(8, 40_000 // site.size)
        for start in range(0, len(scans), step):
            rows = slice(start, start + step)
            counts[rows] = ranked_counts(stored[rows], self.geometry[scans[rows]], site, self.radiance.variable.unpack)
        return scans, counts

    def _lower_bounds(self, peaks: np.ndarray | None) -> None:
        """One chunk of times of day after the other, so that each chunk of radiance is read once."""
        length, cells = self.low.chunks[1], self.place.site.size
        stale = np.unique(np.concatenate([target.times_of_day for target in self.targets]))
        wanted = np.unique(self.time_of_day) if peaks is not None else stale
        for chunk in np.unique(wanted // length):
            times = wanted[wanted // length == chunk]
            scans, counts = self._counts(np.flatnonzero(np.isin(self.time_of_day, times)))
            if peaks is not None:
                ranks.keep_highest(peaks, counts)
            times = np.intersect1d(times, stale)
            low = np.zeros((len(self.targets), len(times), cells), np.uint16)
            for column, time in enumerate(times):
                own = self.time_of_day[scans] == time
                if own.any():
                    days = self.geometry.seconds[scans[own]] // DAY
                    spans = [span_of(target.window, days) for target in self.targets]
                    low[:, column] = ranks.means_of_lowest(counts[own], spans, self.strategy.low_ranks)
            self.claim.check()
            for target, bounds in zip(self.targets, low, strict=True):
                own = np.isin(times, target.times_of_day)
                self.low.write_rows(times[own], self.place.tile, bounds[own], before=[target.number])

    def _moving_upper_bounds(self) -> None:
        gathered = {target.number: self._no_peaks() for target in self.targets if target.needs_high}
        days = self.geometry.seconds // DAY
        for day in np.unique(days).tolist():
            takers = [t for t in self.targets if t.needs_high and day in t.window.high_days]
            # Today's peaks are kept up as its scans come, so that midnight does not have a whole day to read.
            if takers or day == self.targets[-1].window.first_day:
                peaks = self._peaks_of_day(day, np.flatnonzero(days == day))
                for target in takers:
                    ranks.keep_highest(gathered[target.number], peaks, descending=True)
        for target in self.targets:
            if target.needs_high:
                self._write_high(target, gathered[target.number])

    def _peaks_of_day(self, day: int, scans: np.ndarray) -> np.ndarray:
        """They are stored with the fingerprint of the scans that went into them, and only later scans are added."""
        tile = self.place.tile
        key = f"peaks/{day}-{self.targets[0].window.epoch}/{tile.top}-{tile.left}"
        marks = np.cumsum(np.insert(self.marks[scans], 0, self.place.revision))
        peaks, covered = self._no_peaks(), 0
        stored = self.claim.state.read(key) or b""
        if (matches := np.flatnonzero(marks == int.from_bytes(stored[:8]))).size:
            CODEC.decode(stored[8:], out=peaks)
            covered = int(matches[0])
        if covered < len(scans):
            length = self.radiance.chunks[0]
            groups = self.slots[scans[covered:]] // (length * max(1, _VALUES_AT_ONCE // (length * peaks.shape[1])))
            for group in np.unique(groups):
                ranks.keep_highest(peaks, self._counts(scans[covered:][groups == group])[1])
            self.claim.state.write(key, int(marks[-1]).to_bytes(8) + CODEC.encode(peaks))
        return peaks

    def _write_high(self, target: Target, peaks: np.ndarray) -> None:
        self.claim.check()
        self.high.write_rows(np.array([target.number]), self.place.tile, ranks.mean_of_highest(peaks)[None])
