"""Moving the clouds of one image. A cell's result has the same bits in every tile that holds its surroundings."""

import math
from typing import NamedTuple

import numpy as np

from heliocube._util.curves import ramp
from heliocube._util.kernels import compiled
from heliocube.allsky.smoothing import smoothed
from heliocube.geometry import Box

# The cells beyond its shift from which a cloud can bear on another.
MARGIN = 5
# A fainter cloud index stays where it is.
_FAINT = 0.01
# With a cloud index over the first, a cloud hides the ground. Under the second, none has come in its place.
_HIDING, _VACANT = 0.2, 0.1
# In cells. It keeps an unknown shift from becoming a wild index.
_FURTHEST = 30_000
# What is summed over the clouds that land in a cell: their index, and that times each of the others.
_AMOUNT, _DOWN, _ACROSS, _HEIGHT, _OWN_INDEX, _IS_BEYOND = range(_SUMS := 6)


class Moved(NamedTuple):
    """Over the cells of a box.

    Attributes:
        cloud_index: Of what has come there.
        is_filled: The satellite did not see what lies there, so the index is that of neighbours.
        height: Of the clouds that have come there, if it was asked for.
    """

    cloud_index: np.ndarray
    is_filled: np.ndarray
    height: np.ndarray | None


def move(index: np.ndarray, shift: np.ndarray, box: Box, height: np.ndarray | None = None) -> Moved:
    """Each pixel's cloud goes its own `shift` of rows and columns, and is shared among the four cells that it meets.

    Clouds that meet add up, as far as the thickest of them. Where nothing was seen, the edge of what was seen
    is taken to go on.
    """
    seen = index = np.ascontiguousarray(index, np.float32)
    shift, heights = np.ascontiguousarray(shift, np.float32), index if height is None else np.ascontiguousarray(height)
    if np.isnan(index).any():
        stand_ins = _stand_ins(index, shift)
        index, heights, shift = index.take(stand_ins), heights.take(stand_ins), shift.reshape(2, -1).take(stand_ins, 1)
    wider = box.widened((2, 2), index.shape)
    landed, inner = np.zeros((wider.shape[0] + 2, wider.shape[1] + 2, _SUMS), np.float32), box.within(wider).slices
    _land(seen, index, shift, heights, wider.top - 1, wider.left - 1, landed)

    sums = landed[1:-1, 1:-1].transpose(2, 0, 1)
    near = np.stack([smoothed(each, (1, 1))[inner] for each in sums[: _HEIGHT + (height is not None)]])
    found, is_filled = np.empty(box.shape, np.float32), np.empty(box.shape, bool)
    _settle(seen, index, shift, landed, near, box.top, box.left, wider.top - 1, wider.left - 1, found, is_filled)
    if height is not None:
        arrived = near[_HEIGHT] / np.maximum(near[_AMOUNT], _FAINT)
        height = np.where(near[_AMOUNT] > _FAINT, arrived, heights[box.slices])
    return Moved(found, is_filled, height)


@compiled
def _land(
    seen: np.ndarray, index: np.ndarray, shift: np.ndarray, heights: np.ndarray, top: int, left: int, sums: np.ndarray
) -> None:
    """Add each cloud to the four cells of `sums` that it meets. Its first cell is at `top` and `left` in the image."""
    (height, width), (rows, columns, _) = index.shape, sums.shape
    up, down, back, on = 0.0, 0.0, 0.0, 0.0
    for y in range(height):
        for x in range(width):
            if index[y, x] > _FAINT:
                up, down = min(up, shift[0, y, x]), max(down, shift[0, y, x])
                back, on = min(back, shift[1, y, x]), max(on, shift[1, y, x])
    for row in range(top - int(down) - 1, top + rows - int(up) + 1):
        y = min(max(row, 0), height - 1)
        for column in range(left - int(on) - 1, left + columns - int(back) + 1):
            x = min(max(column, 0), width - 1)
            amount = index[y, x]
            if not amount > _FAINT:
                continue
            (whole_down, part_down), (whole_across, part_across) = _split(shift[0, y, x]), _split(shift[1, y, x])
            first_row, first_column = row + whole_down - top, column + whole_across - left
            if not (0 <= first_row < rows - 1 and 0 <= first_column < columns - 1):
                continue
            is_beyond = np.float32(y != row or x != column or np.isnan(seen[y, x]))
            factors = 1.0, shift[0, y, x], shift[1, y, x], heights[y, x], amount, is_beyond
            for below in range(2):
                for right in range(2):
                    share = amount * _share(part_down, below) * _share(part_across, right)
                    cell = sums[first_row + below, first_column + right]
                    for number in range(_SUMS):
                        cell[number] += share * factors[number]


@compiled
def _settle(
    seen: np.ndarray,
    index: np.ndarray,
    shift: np.ndarray,
    landed: np.ndarray,
    near: np.ndarray,
    top: int,
    left: int,
    landed_top: int,
    landed_left: int,
    found: np.ndarray,
    is_filled: np.ndarray,
) -> None:
    """The cloud index of each cell of a box, from the sums that `landed` in it and `near` it."""
    for row in range(found.shape[0]):
        for column in range(found.shape[1]):
            y, x = top + row, left + column
            sums, own = landed[y - landed_top, x - landed_left], np.nan_to_num(seen[y, x])
            value = min(sums[_AMOUNT], sums[_OWN_INDEX] / max(sums[_AMOUNT], 1e-6))
            # Where neighbours move apart, they leave gaps. Those take the cloud that lay between them.
            amount = near[_AMOUNT, row, column]
            if amount > _FAINT:
                down, across = near[_DOWN, row, column] / amount, near[_ACROSS, row, column] / amount
                between = _sampled(index, y, x, -down, -across)
                if between > value:
                    goes = _sampled(shift[0], y, x, -down, -across), _sampled(shift[1], y, x, -down, -across)
                    value = np.fmax(value, between * ramp(np.hypot(goes[0] - down, goes[1] - across), 3, 1.5))
            # What a cloud hid is like the pixel from which more of that cloud would come, and no thicker than itself.
            if own > value:
                beside = _sampled(index, y, x, -shift[0, y, x], -shift[1, y, x]) if own > _FAINT else own
                value = max(value, np.fmin(own, beside))
            found[row, column] = value
            is_filled[row, column] = (own > _HIDING and amount < _VACANT) or sums[_IS_BEYOND] > _VACANT


def _sampled(image: np.ndarray, row: int, column: int, down: float, across: float) -> float:
    """The bilinear value so far from a pixel."""
    (whole_down, part_down), (whole_across, part_across), total = _split(down), _split(across), 0.0
    for below in range(2):
        y = np.uint64(min(max(row + whole_down + below, 0), image.shape[0] - 1))
        for right in range(2):
            x = np.uint64(min(max(column + whole_across + right, 0), image.shape[1] - 1))
            total += _share(part_down, below) * _share(part_across, right) * image[y, x]
    return total


def _split(shift: float) -> tuple[int, float]:
    """Before a cell's own place is added, which would round the fraction differently in each tile."""
    whole = np.floor(shift)
    return int(np.fmin(np.fmax(whole, -_FURTHEST), _FURTHEST)), shift - whole


def _share(fraction: float, side: int) -> float:
    return fraction if side else 1 - fraction


def _stand_ins(index: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """The flat place of each pixel. An unseen one takes that of a cloud at the edge from which it would follow."""
    found, places = np.arange(index.size).reshape(index.shape), np.array(np.nonzero(index > _FAINT))
    length = np.hypot(*shift[:, *places])
    back = -shift[:, *places] / np.maximum(length, 1)
    # Only a cloud with nothing seen behind it goes on, one cell at a time.
    for count in range(1, math.ceil(length.max(initial=0)) + 1):
        behind = np.ravel_multi_index(tuple(places + np.rint(count * back).astype(np.intp)), index.shape, mode="clip")
        goes_on = np.isnan(index.take(behind)) & (count <= length + 1)
        places, back, length, behind = places[:, goes_on], back[:, goes_on], length[goes_on], behind[goes_on]
        is_free = found.take(behind) == behind
        found.put(behind[is_free], np.ravel_multi_index(tuple(places[:, is_free]), index.shape))
    return found


def nearest_places(shift: np.ndarray, box: Box) -> np.ndarray:
    """For each cell of a box, the flat place of the pixel that lies its `shift` away."""
    shape = shift.shape[1:]
    places = np.mgrid[box.slices] + np.rint(shift[:, *box.slices]).astype(np.intp)
    return np.ravel_multi_index(tuple(places), shape, mode="clip").ravel()
