"""The highest and the lowest few values of each cell, kept up to date one row at a time.

Values are uint16 counts, in which 0 means none. Ranking them is exact, so no order of work can change it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

_CACHED_VALUES = 200_000
# With fewer, a call of NumPy for each row takes longer than sorting.
_FEW_CELLS = 100


def _insert(ranked: np.ndarray, row: np.ndarray) -> None:
    """Put a row into descending columns, and drop the last of each."""
    np.maximum(ranked[1:], np.minimum(ranked[:-1], row), out=ranked[1:])
    np.maximum(ranked[0], row, out=ranked[0])


def _remove(ranked: np.ndarray, row: np.ndarray) -> None:
    """Take a row out of descending columns again."""
    np.maximum(ranked[:-1] * (ranked[:-1] > row), ranked[1:], out=ranked[:-1])
    ranked[-1] *= ranked[-1] > row


def _strips(depth: int, cells: int) -> Iterator[slice]:
    width = _CACHED_VALUES // depth
    return (slice(start, start + width) for start in range(0, cells, width))


def keep_highest(peaks: np.ndarray, rows: np.ndarray, descending: bool = False) -> None:
    """Merge rows into `peaks`, whose columns descend. It is quicker if the new rows descend too."""
    for cells in _strips(*peaks.shape):
        for number, row in enumerate(rows[:, cells]):
            _insert(peaks[number * descending :, cells], row)


def highest(depth: int, cells: int, peaks: Sequence[np.ndarray], *rows: np.ndarray) -> np.ndarray:
    """The `depth` highest of each column, descending, among earlier such peaks and any further rows."""
    found = np.zeros((depth, cells), np.uint16)
    if cells < _FEW_CELLS:
        return np.sort(np.concatenate([found, *peaks, *rows]), axis=0)[: -depth - 1 : -1]
    for each in peaks:
        keep_highest(found, each, descending=True)
    for each in rows:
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
            for row in reverse[newest:stop]:
                _insert(ranked, row)
            oldest, newest = start, stop
            means[number, cells] = _mean(-ranked[first - 1 : last], accept_fewer)
    return means
