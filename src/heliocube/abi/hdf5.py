"""HDF5 files on disk or in a bucket, of which only the needed bytes are read."""

import contextlib
import io
import itertools
from collections.abc import Callable
from typing import Any, TypeVar

import deflate
import h5py
import numpy as np

from heliocube._util.errors import BadFileError, StorageError
from heliocube.cube.folder import filesystem, is_url, retrying
from heliocube.geometry import Box

T = TypeVar("T")

_BLOCK = 4096
_HEAD_BLOCKS = 4
# netCDF scatters its metadata in clusters, so a request takes a little more than was asked for.
_BLOCKS_BEHIND, _BLOCKS_AHEAD = 1, 3
# It costs less to fetch a gap of this many blocks than to make another request.
_BRIDGED_GAP = 4
_DAMAGE = (OSError, KeyError, ValueError, TypeError, RuntimeError, IndexError, deflate.DeflateError)


class _RemoteBytes(io.RawIOBase):
    """The blocks of a remote file that were fetched so far. Others read as zeros, and are noted.

    HDF5 holds one global lock while it reads. Waiting for the network in there would let a process make only
    one request at a time, and would turn a failed request into what looks like a damaged file.
    """

    def __init__(self, url: str, options: dict[str, Any], size: int | None) -> None:
        self._url = url
        self._fs, self._path = filesystem(url, options)
        self._size = self._request(lambda: self._fs.size(self._path)) if size is None else size
        self._blocks: dict[int, bytes] = {}
        self._position = 0
        # Without its signature at hand, HDF5 would search the whole file for it.
        self.wanted = set(range(_HEAD_BLOCKS))

    def _request(self, request: Callable[[], T]) -> T:
        try:
            return retrying(request, f"read {self._url}")
        except FileNotFoundError as error:
            raise StorageError(f"{self._url} is not there. Check the URL, then run the command again.") from error

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        start, stop = self._position, min(self._position + len(buffer), self._size)
        if stop <= start:
            return 0
        numbers = range(start // _BLOCK, (stop - 1) // _BLOCK + 1)
        self.wanted.update(number for number in numbers if number not in self._blocks)
        data = b"".join(self._blocks.get(number) or bytes(_BLOCK) for number in numbers)
        memoryview(buffer)[: stop - start] = data[start % _BLOCK :][: stop - start]
        self._position = stop
        return stop - start

    def fetch_wanted(self) -> None:
        near = {number + by for number in self.wanted for by in range(-_BLOCKS_BEHIND, _BLOCKS_AHEAD + 1)}
        numbers = np.array(sorted(n for n in near - self._blocks.keys() if 0 <= n * _BLOCK < self._size))
        for run in np.split(numbers, np.flatnonzero(np.diff(numbers) > _BRIDGED_GAP + 1) + 1) if numbers.size else ():
            data = self._fetch(int(run[0]) * _BLOCK, min((int(run[-1]) + 1) * _BLOCK, self._size))
            for number, start in enumerate(range(0, len(data), _BLOCK), int(run[0])):
                self._blocks[number] = data[start : start + _BLOCK]
        self.wanted.clear()

    def _fetch(self, start: int, stop: int) -> bytes:
        def request() -> bytes:
            data = self._fs.cat_file(self._path, start=start, end=stop)
            if len(data) != stop - start:
                raise OSError(f"got {len(data)} of {stop - start} bytes")
            return data

        return self._request(request)


class File(contextlib.AbstractContextManager["File"]):
    """An HDF5 file. Damage raises BadFileError, and a failed request StorageError."""

    def __init__(self, path: str, options: dict[str, Any] | None = None, size: int | None = None) -> None:
        self.path = path
        self._remote = _RemoteBytes(path, options or {}, size) if is_url(path) else None
        self._local: h5py.File | None = None

    def __exit__(self, *_: object) -> None:
        if self._local:
            self._local.close()

    def inspect(self, parse: Callable[[h5py.File], T]) -> T:
        """Call `parse` on the file. On a remote file it is repeated until all that it reads has arrived."""
        try:
            if self._remote is None:
                self._local = self._local or h5py.File(self.path, "r")
                return parse(self._local)
            while True:
                self._remote.fetch_wanted()
                try:
                    with h5py.File(self._remote, "r") as file:
                        found = parse(file)
                    if not self._remote.wanted:
                        return found
                except _DAMAGE:
                    if not self._remote.wanted:
                        raise
        except BadFileError:
            raise
        except _DAMAGE as error:
            raise BadFileError(self.path, _explain(error)) from error

    def read(self, names: list[str], box: Box) -> list[np.ndarray]:
        """The stored values of 2-D variables in a box, from only the tiles that it touches."""
        decoders = self.inspect(lambda file: [_gather(file[name], box) for name in names])
        try:
            return [decode() for decode in decoders]
        except _DAMAGE as error:
            raise BadFileError(self.path, "a tile of the image is damaged") from error


def _explain(error: Exception) -> str:
    if isinstance(error, FileNotFoundError):
        return "it does not exist"
    if isinstance(error, PermissionError):
        return "there is no permission to read it"
    if "truncated file" in str(error):
        return "it is truncated"
    if "signature not found" in str(error):
        return "it is not a netCDF-4 file"
    return f"it is damaged ({error})"


def _gather(dataset: h5py.Dataset, box: Box) -> Callable[[], np.ndarray]:
    """Take the raw tiles now, and leave inflating them, which needs no lock, to the returned function."""
    properties = dataset.id.get_create_plist()
    filters = [properties.get_filter(i)[0] for i in range(properties.get_nfilters())]
    shuffled = filters == [h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE]
    if shuffled or filters == [h5py.h5z.FILTER_DEFLATE]:
        (height, width), dtype = dataset.chunks, dataset.dtype
        tops = range(box.top // height * height, box.bottom, height)
        lefts = range(box.left // width * width, box.right, width)
        # Raised for a tile that was never written; HDF5 knows what to fill it with.
        with contextlib.suppress(RuntimeError, OSError, ValueError):
            tiles = {corner: dataset.id.read_direct_chunk(corner) for corner in itertools.product(tops, lefts)}
            if not any(skipped_filters for skipped_filters, _ in tiles.values()):
                return lambda: _assemble(tiles, (height, width), dtype, shuffled, box)
    values = dataset[box.slices]
    return lambda: values


def _assemble(
    tiles: dict[tuple[int, int], tuple[int, bytes]],
    shape: tuple[int, int],
    dtype: np.dtype,
    shuffled: bool,
    box: Box,
) -> np.ndarray:
    image = np.empty(box.shape, dtype)
    for (top, left), (_, data) in tiles.items():
        raw = np.frombuffer(deflate.zlib_decompress(data, shape[0] * shape[1] * dtype.itemsize), np.uint8)
        if shuffled:
            raw = np.stack(list(raw.reshape(dtype.itemsize, -1)), axis=1)
        tile = Box(top, top + shape[0], left, left + shape[1])
        shared = box.overlap(tile)
        image[shared.within(box).slices] = raw.view(dtype).reshape(shape)[shared.within(tile).slices]
    return image
