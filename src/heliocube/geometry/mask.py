"""The cells of a grid that belong to a region. It is small enough for every task and every cube to carry."""

import base64
import functools
import zlib
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

# A `grid.Box`: top, bottom, left and right.
_Box = tuple[int, int, int, int]


@dataclass(frozen=True)
class Mask:
    """`runs` are the counts of cells outside and inside by turns, row after row: as uint32, deflated, in base 64."""

    runs: str
    width: int

    @classmethod
    def of(cls, strips: Iterable[np.ndarray], shape: tuple[int, int]) -> "Mask":
        """From booleans for whole rows, top first. Any further rows are outside."""
        edges, start = [np.zeros(1, int)], 0
        for strip in strips:
            edges.append(start + np.flatnonzero(np.diff(strip.ravel(), prepend=False, append=False)))
            start += strip.size
        runs = np.diff(np.concatenate(edges)).astype("<u4")
        return cls(base64.b64encode(zlib.compress(runs.tobytes())).decode(), shape[1])

    def cells(self, box: _Box) -> np.ndarray:
        """Booleans of the box's shape."""
        return self.holds(*np.ogrid[box[0] : box[1], box[2] : box[3]])

    def holds(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return self._run_at(rows * self.width + columns) % 2 == 1

    def count(self, box: _Box) -> int:
        top, bottom, left, right = box
        starts, before = _decoded(self.runs)
        ends = np.arange(top, bottom) * self.width + np.array([[left], [right]])
        run = self._run_at(ends)
        inside = before[run] + (ends - starts[run]) * (run % 2)
        return int((inside[1] - inside[0]).sum())

    def sample(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Rows and columns of up to so many cells, spread evenly."""
        starts, before = _decoded(self.runs)
        numbers = np.unique(np.linspace(0, before[-1] - 1, count).astype(int))
        run = np.searchsorted(before, numbers, "right") - 1
        return np.divmod(starts[run] + numbers - before[run], self.width)

    def _run_at(self, flat_cells: np.ndarray) -> np.ndarray:
        """The number of the run that holds each cell. The odd ones are inside."""
        return np.searchsorted(_decoded(self.runs)[0][1:], flat_cells, "right")


@functools.lru_cache(4)
def _decoded(runs: str) -> tuple[np.ndarray, np.ndarray]:
    """For each run, and for the cells after the last: where it starts, and how many cells before it are inside."""
    lengths = np.frombuffer(zlib.decompress(base64.b64decode(runs)), "<u4").astype(np.int64)
    inside = lengths * (np.arange(lengths.size) % 2)
    return np.insert(lengths, 0, 0).cumsum(), np.insert(inside, 0, 0).cumsum()
