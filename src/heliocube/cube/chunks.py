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
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import IO, TypeVar

import numpy as np
from numcodecs import Blosc, blosc

from heliocube._util.errors import StorageError
from heliocube.cube.blosc_blocks import Blocks
from heliocube.cube.folder import Folder
from heliocube.cube.schema import Variable
from heliocube.geometry import Box

T = TypeVar("T")


@functools.lru_cache(16)
def _codec(shuffle: int, block: int = 0) -> Blosc:
    return Blosc("lz4", clevel=5, shuffle=shuffle, blocksize=block)


CODEC = _codec(Blosc.SHUFFLE)


def codec_of(variable: Variable) -> Blosc:
    """Any of them decodes what another wrote."""
    return _codec(Blosc.BITSHUFFLE) if variable.shuffles_bits else CODEC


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
        chunk = np.empty(self.chunks, self.variable.dtype)
        was_written = self._inspect(index, lambda stream: self._inflate(stream, rows, chunk))
        return chunk if was_written else self.variable.blank(self.chunks)

    def _inspect(self, index: Sequence[int], parse: Callable[[IO[bytes]], T]) -> T | None:
        try:
            return self.folder.inspect(self._key(index), parse)
        except (RuntimeError, ValueError, struct.error) as error:
            raise StorageError(
                f"{self.folder / self._key(index)} is damaged. Restore it, or remove {self.folder} and run again."
            ) from error

    def _inflate(self, stream: IO[bytes], rows: range | None, chunk: np.ndarray) -> Blocks:
        """Fill those parts of a chunk whose blocks hold the rows."""
        start, stop = 0, chunk.nbytes
        if rows is not None and math.prod(self.chunks[:-3]) == 1:
            start, stop = (row * chunk.nbytes // self.chunks[-3] for row in (rows.start, rows.stop))
        blocks = Blocks(stream, start, stop)
        if blocks.size != chunk.nbytes:
            raise ValueError("of another size")
        decompress(blocks.cut(), _held_by(blocks, chunk))
        return blocks

    def write(self, index: Sequence[int], chunk: np.ndarray) -> None:
        assert chunk.shape == self.chunks and chunk.dtype == self.variable.dtype
        self.folder.write(self._key(index), compress(chunk, self._codec))

    @property
    def _codec(self) -> Blosc:
        """A block is one image. Blosc takes its size in values, and shuffles the bits only of a multiple of eight."""
        shuffle = (CODEC if math.prod(self.chunks) % 8 else codec_of(self.variable)).shuffle
        return _codec(shuffle, -(-math.prod(self.chunks[-2:]) // 8) * 8 if len(self.chunks) > 2 else 0)

    def write_part(self, index: Sequence[int], values: np.ndarray) -> None:
        """A chunk at the array's end, which the values need not fill."""
        chunk = self.variable.blank(self.chunks)
        chunk[tuple(map(slice, values.shape))] = values
        self.write(index, chunk)

    def write_constant(self, index: Sequence[int], value: float) -> None:
        self.folder.write(self._key(index), self._constant(value))

    def write_if_lacking(self, index: Sequence[int]) -> None:
        """As zeros, or as empty text."""
        if self.folder.read(self._key(index)) is None:
            self.folder.write(self._key(index), self._constant(None))

    def _constant(self, value: float | None) -> bytes:
        return _constant_chunk(self.chunks, self.variable.dtype, value, self._codec.shuffle, self._codec.blocksize)

    def _key(self, index: Sequence[int]) -> str:
        return "/".join([self.variable.name, *map(str, index or [0])])

    def tile_index(self, tile: Box) -> tuple[int, int]:
        return tile.top // self.chunks[-2], tile.left // self.chunks[-1]

    def read_rows(self, rows: np.ndarray, box: Box, before: Sequence[int] = ()) -> np.ndarray:
        """Positions of the axis next to y: shape (rows, cells). `before` indexes earlier axes."""
        return self.read_boxes(rows, [box], before).reshape(len(rows), math.prod(box.shape))

    def read_boxes(self, rows: np.ndarray, boxes: Sequence[Box], before: Sequence[int] = ()) -> np.ndarray:
        """(rows, boxes, y, x) of boxes of one shape, which may cross tiles. Each chunk is read once."""
        if (np.diff(rows) <= 0).any():
            ascending, places = np.unique(rows, return_inverse=True)
            return self.read_boxes(ascending, boxes, before)[places]
        found = np.empty((len(rows), len(boxes), *boxes[0].shape), self.variable.dtype)
        touched: dict[Box, list[int]] = {}
        for at, each in enumerate(boxes):
            for tile in each.touched_tiles(self.chunks[-2:]):
                touched.setdefault(tile, []).append(at)
        for (number, chosen, inner), tile in itertools.product(parts_by_chunk(rows, self.chunks[-3]), touched):
            chunk = self.read((*before, number, *self.tile_index(tile)), _span(inner)).reshape(self.chunks[-3:])
            for at in touched[tile]:
                shared = boxes[at].overlap(tile)
                found[chosen, at, *shared.within(boxes[at]).slices] = chunk[inner, *shared.within(tile).slices]
        return found

    def write_rows(self, rows: np.ndarray, tile: Box, values: np.ndarray, before: Sequence[int] = ()) -> None:
        """The reverse of `read_rows`, for one tile. The other rows of each chunk are kept."""
        for number, chosen, inner in parts_by_chunk(rows, self.chunks[-3]):
            index = (*before, number, *self.tile_index(tile))
            part = values[chosen].reshape(-1, *tile.shape)
            if part.shape == self.chunks[-3:]:
                self.write(index, part.reshape(self.chunks))
            elif len(part) == self.chunks[-3]:
                self.write_part(index, part.reshape((1,) * len(before) + part.shape))
            else:
                self._write_among_others(index, inner, part)

    def _write_among_others(self, index: Sequence[int], rows: slice | np.ndarray, values: np.ndarray) -> None:
        """The blocks of the other rows are copied as they are, if they were compressed as ours are."""

        def changed(chunk: np.ndarray) -> np.ndarray:
            chunk.reshape(self.chunks[-3:])[rows, : values.shape[1], : values.shape[2]] = values
            return chunk

        def splice(stream: IO[bytes]) -> bytes:
            blocks = self._inflate(stream, _span(rows), chunk := np.empty(self.chunks, self.variable.dtype))
            if data := blocks.replaced(compress(_held_by(blocks, changed(chunk)), self._codec)):
                return data
            self._inflate(stream, None, chunk)
            return compress(changed(chunk), self._codec)

        data = self._inspect(index, splice) or compress(changed(self.variable.blank(self.chunks)), self._codec)
        self.folder.write(self._key(index), data)


def parts_by_chunk(rows: np.ndarray, length: int) -> Iterator[tuple[int, slice, slice | np.ndarray]]:
    """For ascending rows: each chunk's number, its part of `rows`, and those rows' places in it."""
    assert (np.diff(rows) > 0).all(), "the rows must ascend"
    numbers, inner = np.divmod(rows, length)
    starts = np.flatnonzero(np.diff(numbers, prepend=-1))
    for start, stop in itertools.pairwise([*starts, len(rows)]):
        first, last = inner[start], inner[stop - 1]
        unbroken = last - first == stop - start - 1
        yield int(numbers[start]), slice(start, stop), slice(first, last + 1) if unbroken else inner[start:stop]


def _span(rows: slice | np.ndarray) -> range:
    return range(rows.start, rows.stop) if isinstance(rows, slice) else range(rows[0], rows[-1] + 1)


def _held_by(blocks: Blocks, chunk: np.ndarray) -> np.ndarray:
    return chunk.reshape(-1).view(np.uint8)[blocks.start : blocks.stop].view(chunk.dtype)


@functools.lru_cache(16)
def _constant_chunk(shape: tuple[int, ...], dtype: str, value: float | None, shuffle: int, block: int) -> bytes:
    return compress(np.zeros(shape, dtype) if value is None else np.full(shape, value, dtype), _codec(shuffle, block))
