"""The chunks of a Zarr array of format 2, read and written one at a time.

Workers come here and not to the zarr library: its event loop and its checks cost as much as compressing a
chunk. Users need only zarr and xarray, and the tests read every cube with them.
"""

import contextlib
import functools
import itertools
import math
import struct
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numcodecs import Blosc, blosc

from heliocube._util.errors import StorageError
from heliocube.cube import blosc_blocks
from heliocube.cube.folder import Folder
from heliocube.cube.schema import Variable
from heliocube.geometry import Box

CODEC = Blosc("lz4", clevel=5, shuffle=Blosc.SHUFFLE)
_BIT_CODEC = Blosc("lz4", clevel=5, shuffle=Blosc.BITSHUFFLE)


def codec_of(variable: Variable) -> Blosc:
    """Any of them decodes what another wrote."""
    return _BIT_CODEC if variable.shuffles_bits else CODEC


def compress(values: np.ndarray, codec: Blosc = CODEC) -> bytes:
    with _one_thread():
        return codec.encode(np.ascontiguousarray(values))


def decompress(data: bytes, into: np.ndarray) -> None:
    with _one_thread():
        CODEC.decode(data, out=into.reshape(-1).view(np.uint8))


@contextlib.contextmanager
def _one_thread() -> Iterator[None]:
    """Called from the main thread, Blosc starts threads, which would order a chunk's blocks by chance."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before, blosc.use_threads = blosc.use_threads, False
    try:
        yield
    finally:
        blosc.use_threads = before


@dataclass(frozen=True)
class Array:
    """The chunks of one variable. It needs no metadata from the store, so tasks carry it with them."""

    folder: Folder
    variable: Variable
    chunks: tuple[int, ...]

    def read(self, index: Sequence[int], rows: range | None = None) -> np.ndarray:
        """With `rows`, only those positions of the axis next to y are sure to hold their values."""
        data = self.folder.read(self._key(index))
        if data is None:
            return self.variable.blank(self.chunks)
        try:
            chunk = np.empty(self.chunks, self.variable.dtype)
            if int.from_bytes(data[12:16], "little") != len(data):  # the length in Blosc's header
                raise ValueError("cut short")
            flat = chunk.reshape(-1).view(np.uint8)
            if (
                rows is not None
                and math.prod(self.chunks[:-3]) == 1
                and int.from_bytes(data[4:8], "little") == flat.size
            ):
                row = flat.size // self.chunks[-3]
                data, start, stop = blosc_blocks.covering(data, rows.start * row, rows.stop * row)
                flat = flat[start:stop]
            decompress(data, flat)
        except (RuntimeError, ValueError, struct.error) as error:
            raise StorageError(
                f"{self.folder / self._key(index)} is damaged. Restore it, or remove {self.folder} and run again."
            ) from error
        return chunk

    def write(self, index: Sequence[int], chunk: np.ndarray) -> None:
        assert chunk.shape == self.chunks and chunk.dtype == self.variable.dtype
        # Where Blosc would not shuffle the bits, it would shuffle nothing.
        self.folder.write(self._key(index), compress(chunk, CODEC if chunk.size % 8 else codec_of(self.variable)))

    def write_part(self, index: Sequence[int], values: np.ndarray) -> None:
        """A chunk at the array's end, which the values need not fill."""
        chunk = self.variable.blank(self.chunks)
        chunk[tuple(map(slice, values.shape))] = values
        self.write(index, chunk)

    def write_constant(self, index: Sequence[int], value: float) -> None:
        self.folder.write(self._key(index), _constant_chunk(self.chunks, self.variable.dtype, value))

    def write_if_lacking(self, index: Sequence[int]) -> None:
        """As zeros, or as empty text."""
        if self.folder.read(self._key(index)) is None:
            self.folder.write(self._key(index), _constant_chunk(self.chunks, self.variable.dtype, None))

    def _key(self, index: Sequence[int]) -> str:
        return "/".join([self.variable.name, *map(str, index or [0])])

    def tile_index(self, tile: Box) -> tuple[int, int]:
        return tile.top // self.chunks[-2], tile.left // self.chunks[-1]

    def read_rows(self, rows: np.ndarray, box: Box, before: Sequence[int] = ()) -> np.ndarray:
        """Positions of the axis next to y: shape (rows, cells). `before` indexes earlier axes."""
        return self.read_boxes(rows, [box], before).reshape(len(rows), math.prod(box.shape))

    def read_boxes(self, rows: np.ndarray, boxes: Sequence[Box], before: Sequence[int] = ()) -> np.ndarray:
        """(rows, boxes, y, x) of boxes of one shape, which may cross tiles. Each chunk is read once."""
        found = np.empty((len(rows), len(boxes), *boxes[0].shape), self.variable.dtype)
        (height, width) = self.chunks[-2:]
        touched: dict[Box, list[int]] = {}
        for at, each in enumerate(boxes):
            for top in range(each.top // height * height, each.bottom, height):
                for left in range(each.left // width * width, each.right, width):
                    touched.setdefault(Box(top, top + height, left, left + width), []).append(at)
        for (number, chosen, inner), tile in itertools.product(self._by_chunk(rows), touched):
            span = range(rows[chosen][0] % self.chunks[-3], rows[chosen][-1] % self.chunks[-3] + 1)
            chunk = self.read((*before, number, *self.tile_index(tile)), span).reshape(self.chunks[-3:])
            for at in touched[tile]:
                shared = boxes[at].overlap(tile)
                found[chosen, at, *shared.within(boxes[at]).slices] = chunk[inner, *shared.within(tile).slices]
        return found

    def write_rows(self, rows: np.ndarray, tile: Box, values: np.ndarray, before: Sequence[int] = ()) -> None:
        """The reverse of `read_rows`, for one tile. The other rows of each chunk are kept."""
        for number, chosen, inner in self._by_chunk(rows):
            index = (*before, number, *self.tile_index(tile))
            part = values[chosen].reshape(-1, *tile.shape)
            if part.shape == self.chunks[-3:]:
                chunk = part.reshape(self.chunks)
            else:
                chunk = self.variable.blank(self.chunks) if len(part) == self.chunks[-3] else self.read(index)
                chunk.reshape(self.chunks[-3:])[inner, : tile.shape[0], : tile.shape[1]] = part
            self.write(index, chunk)

    def _by_chunk(self, rows: np.ndarray) -> Iterator[tuple[int, slice, slice | np.ndarray]]:
        """For ascending rows: each chunk's number, its part of `rows`, and those rows' places in it."""
        numbers, inner = np.divmod(rows, self.chunks[-3])
        starts = np.flatnonzero(np.diff(numbers, prepend=-1))
        for start, stop in itertools.pairwise([*starts, len(rows)]):
            first, last = inner[start], inner[stop - 1]
            unbroken = last - first == stop - start - 1
            yield int(numbers[start]), slice(start, stop), slice(first, last + 1) if unbroken else inner[start:stop]


@functools.lru_cache(8)
def _constant_chunk(shape: tuple[int, ...], dtype: str, value: float | None) -> bytes:
    return compress(np.zeros(shape, dtype) if value is None else np.full(shape, value, dtype))
