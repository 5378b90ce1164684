"""The highest and the lowest few values of each cell, kept up to date one row at a time.

Values are uint16 counts, in which 0 means none. Ranking them is exact, so no order of work can change it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from heliocube._util.kernels import compiled

# So many cells are ranked at a time, so that their ranks stay in the fastest cache.
_RUN = 1024
_CACHED_VALUES = 200_000


@compiled
def _insert(ranked: np.ndarray, rows: np.ndarray) -> None:
    """Put rows into descending columns, and drop the last of each."""
    for start in range(0, rows.shape[1], _RUN):
        for row in range(len(rows)):
            new = rows[row, start : start + _RUN]
            for rank in range(len(ranked) - 1, 0, -1):
                own, higher = ranked[rank, start : start + _RUN], ranked[rank - 1, start : start + _RUN]
                for cell in range(len(new)):
                    own[cell] = max(own[cell], min(higher[cell], new[cell]))
            own = ranked[0, start : start + _RUN]
            for cell in range(len(new)):
                own[cell] = max(own[cell], new[cell])


def _remove(ranked: np.ndarray, row: np.ndarray) -> None:
    """Take a row out of descending columns again."""
    np.maximum(ranked[:-1] * (ranked[:-1] > row), ranked[1:], out=ranked[:-1])
    ranked[-1] *= ranked[-1] > row


def _strips(depth: int, cells: int) -> Iterator[slice]:
    width = _CACHED_VALUES // depth
    return (slice(start, start + width) for start in range(0, cells, width))


def keep_highest(peaks: np.ndarray, rows: np.ndarray) -> None:
    """Merge rows into `peaks`, whose columns descend."""
    assert rows.shape[1] == peaks.shape[1]
    _insert(peaks, np.ascontiguousarray(rows))


def highest(depth: int, cells: int, peaks: Sequence[np.ndarray], *rows: np.ndarray) -> np.ndarray:
    """The `depth` highest of each column, descending, among earlier such peaks and any further rows."""
    found = np.zeros((depth, cells), np.uint16)
    for each in (*peaks, *rows):
        keep_highest(found, each)
    return found


def mean_of_highest(peaks: np.ndarray) -> np.ndarray:
    return _mean(peaks, accept_fewer=False)


def _mean(values: np.ndarray, accept_fewer: bool) -> np.ndarray:
    """The rounded mean of each column, whose empty places come last."""
    count = (values > 0).sum(axis=0, dtype=np.uint16) if accept_fewer else len(values)
    mean = np.rint(values.sum(axis=0, dtype=np.float32) / np.maximum(count, np.float32(1))).astype(np.uint16)
    return mean if accept_fewer else np.where(values[-1] > 0, mean, np.uint16(0))


def means_of_lowest(rows: np.ndarray, spans: Sequence[tuple[int, int, bool]], ranks: tuple[int, int]) -> np.ndarray:
    """For each (start, stop, accept_fewer), the mean of those ranks among rows[start:stop]; 0 if there are too few.

    Starts and stops must not decrease. Overlapping spans slide: rows are added and removed, not ranked again.
    """
    first, last = ranks
    # A row that leaves frees a place, so the list must be deeper than the ranks by as many rows as leave.
    leaving = spans[-1][0] - spans[0][0]
    depth = max(last, min(last + leaving, max(stop - start for start, stop, _ in spans)))
    means = np.empty((len(spans), rows.shape[1]), np.uint16)
    for cells in _strips(depth, rows.shape[1]):
        # Negating an unsigned count turns the order round and leaves 0 last.
        reverse = -rows[:, cells]
        ranked = np.zeros((depth, reverse.shape[1]), np.uint16)
        oldest = newest = spans[0][0]
        for number, (start, stop, accept_fewer) in enumerate(spans):
            if start >= newest:
                ranked[:], oldest, newest = 0, start, start
            for row in reverse[oldest:start]:
                _remove(ranked, row)
            keep_highest(ranked, reverse[newest:stop])
            oldest, newest = start, stop
            means[number, cells] = _mean(-ranked[first - 1 : last], accept_fewer)
    return means
