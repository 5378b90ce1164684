"""Cutting the stations' windows of one band, for the slots of one chunk."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heliocube._util.errors import BadFileError
from heliocube.abi import hdf5, image
from heliocube.abi.names import ScanFile
from heliocube.cube import Array
from heliocube.cube.folder import is_url
from heliocube.engine.lock import Claim
from heliocube.geometry import Box, Grid, resample

_CONCURRENT_FILES = 12
# Those of a window are small, and there is one for each station and resolution.
_resampler = functools.lru_cache(2048)(resample.Resampler)


@dataclass
class Cut:
    """What one slot gave: packed (stations, y, x), or None."""

    values: np.ndarray | None = None
    start: float = np.nan
    end: float = np.nan
    longitude: float = np.nan
    is_simulated: bool = False
    is_whole: np.ndarray | bool = False
    rejected: list[BadFileError] = field(default_factory=list)


@dataclass(frozen=True)
class FromFiles:
    """Only the tiles under the windows are read. `offers` has each slot's files, best first."""

    grid: Grid
    windows: list[Box]
    resampling: str
    options: dict[str, Any]
    offers: list[list[ScanFile]]

    def __call__(self, array: Array) -> list[Cut]:
        with contextlib.ExitStack() as opened:
            each: Callable[..., Iterator[Cut]] = map
            if is_url(self.offers[0][0].path):
                each = opened.enter_context(ThreadPoolExecutor(_CONCURRENT_FILES)).map
            return list(each(functools.partial(self._cut, array), self.offers))

    def _cut(self, array: Array, files: list[ScanFile]) -> Cut:
        """From the best readable file of the sector that shows the most windows."""
        best, most, sectors, rejected = Cut(), 0, set(), []
        for scan in (scan for scan in files if not scan.defect):
            if scan.sector in sectors or most == len(self.windows):
                continue
            values = array.variable.blank((len(self.windows), *self.windows[0].shape))
            try:
                with hdf5.File(scan.path, self.options, scan.size) as file:
                    header = image.read_header(file, array.variable.name, scan.start)
                    resamplers = [_resampler(header.grid, self.grid, each, self.resampling) for each in self.windows]
                    for into, resampler in zip(values, resamplers, strict=True):
                        if resampler.needed:
                            into[:] = array.variable.pack(resampler(header.radiance(file, resampler.needed)))
            except BadFileError as error:
                rejected.append(error)
                continue
            sectors.add(scan.sector)
            if (count := sum(bool(resampler.needed) for resampler in resamplers)) > most:
                best, most = Cut(values, scan.start, scan.end, header.grid.satellite.longitude, header.simulated), count
        best.rejected = rejected
        return best


@dataclass(frozen=True)
class FromCube:
    """`scans` has the start, the end and the satellite's longitude of each slot."""

    source: Array
    windows: list[Box]
    slots: np.ndarray
    scans: np.ndarray

    def __call__(self, _: Array) -> list[Cut]:
        values = self.source.read_boxes(self.slots, self.windows)
        return [Cut(own, *scan) for own, scan in zip(values, self.scans.tolist(), strict=True)]


@dataclass(frozen=True)
class StoreWindows:
    claim: Claim
    array: Array
    slots: np.ndarray
    cut: FromFiles | FromCube

    def __call__(self) -> list[Cut]:
        """The windows go into the store, and only the scans' times return."""
        cuts, length = self.cut(self.array), self.array.chunks[0]
        chunk = self.array.read(index := (int(self.slots[0]) // length, 0, 0, 0))
        for slot, cut in zip(self.slots, cuts, strict=True):
            if cut.values is not None:
                cut.is_whole = (cut.values != self.array.variable.fill).all(axis=(1, 2))
                chunk[slot % length], cut.values = cut.values, None
        self.claim.check()
        self.array.write(index, chunk)
        return cuts
