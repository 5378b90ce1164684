"""A scan's file on disk, in an archive or in a bucket. Of a plain netCDF-4 file, only the needed bytes are read."""

import contextlib
import functools
import io
import mmap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, TypeVar

import deflate
import h5py
import numpy as np

from heliocube._util import archives
from heliocube._util.errors import BadFileError
from heliocube.abi import classic, formats, geotiff, heaps
from heliocube.abi.content import Content
from heliocube.abi.layout import Layout
from heliocube.abi.remote import RemoteBytes
from heliocube.cube.folder import is_url
from heliocube.geometry import Box

T = TypeVar("T")

_DAMAGE = (
    *(OSError, LookupError, ValueError, TypeError, RuntimeError, ArithmeticError, AttributeError, MemoryError),
    deflate.DeflateError,
)


class File(contextlib.AbstractContextManager["File"]):
    """Damage raises BadFileError, and a failed request StorageError. It opens again if it is used after `close`."""

    def __init__(self, path: str, options: dict[str, Any] | None = None, size: int | None = None) -> None:
        self.path = path
        self._remote = RemoteBytes(path, options or {}, size) if is_url(path) else None
        self._content: Content | None = None
        self._opened = contextlib.ExitStack()
        self.is_in_memory = False

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._opened.close()
        self._content = None

    def inspect(self, parse: Callable[[Content], T]) -> T:
        """Call `parse` on the file. On a remote file it is repeated until all that it reads has arrived."""
        try:
            if self._content is None:
                self._content = self._open()
            if self._content is not None:
                return parse(self._content)
            assert self._remote
            while True:
                self._remote.fetch_wanted()
                try:
                    with _Hdf5(self._remote) as file:
                        found = parse(file)
                    if not self._remote.wanted:
                        return found
                except _DAMAGE:
                    if not self._remote.wanted:
                        raise
        except BadFileError:
            raise
        except _DAMAGE as error:
            raise BadFileError(self.path, *_explain(error)) from error

    def read(self, layouts: Sequence[Layout], box: Box) -> list[np.ndarray]:
        """The stored values of images in a box, from only the tiles that it touches."""
        decoders = self.inspect(lambda content: [layout.gather(content, box) for layout in layouts])
        try:
            return [decode() for decode in decoders]
        except _DAMAGE as error:
            raise BadFileError(self.path, "a tile of the image is damaged") from error

    def _open(self) -> Content | None:
        """None for a remote file that can be read in parts."""
        if self._remote:
            head = self._remote.head()
            if not (archives.is_compressed(head) or head.startswith(classic.SIGNATURES + geotiff.SIGNATURES)):
                formats.refuse_foreign(self.path, head)
                return None
            return self._in_memory(_Source(self.path, (self._remote.size, head), self._remote))
        with contextlib.suppress(NotADirectoryError, FileNotFoundError):  # it may lie in an archive
            stream = self._opened.enter_context(Path(self.path).open("rb"))  # noqa: SIM115
            if not archives.is_compressed(head := stream.read(archives.HEAD)):
                return self._parse(head, stream, None)
        return self._in_memory(_Source(self.path, archives.stamp(self.path), None))

    def _in_memory(self, source: "_Source") -> Content:
        data, self.is_in_memory = _whole(source), True
        return self._parse(data[: archives.HEAD], io.BytesIO(data), data)

    def _parse(self, head: bytes, stream: IO[bytes], data: bytes | None) -> Content:
        formats.refuse_foreign(self.path, head)
        if head.startswith(classic.SIGNATURES):
            return classic.read(data or mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ))
        if head.startswith(geotiff.SIGNATURES):
            return geotiff.read(self.path, data)
        return self._opened.enter_context(_Hdf5(stream))


class _Hdf5(h5py.File):
    """It keeps its variables open, since opening one takes as long as inflating a tile."""

    def __init__(self, stream: Any) -> None:
        super().__init__(heaps.Checked(stream), "r", rdcc_nbytes=1 << 20)
        self._variables: dict[str, Any] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._variables or super().__contains__(name)

    def __getitem__(self, name: str) -> Any:
        if name not in self._variables:
            found = h5py.h5o.open(self.id, name.encode())
            is_variable = isinstance(found, h5py.h5d.DatasetID)
            self._variables[name] = h5py.Dataset(found, readonly=True) if is_variable else h5py.Group(found)
        return self._variables[name]


@dataclass(frozen=True)
class _Source:
    path: str
    version: tuple[object, ...]
    remote: RemoteBytes | None = field(compare=False)


@functools.lru_cache(2)  # one file may hold many scans, and is read for each
def _whole(source: _Source) -> bytes:
    if not source.remote:
        return archives.read(source.path)
    if source.remote.size > archives.LARGEST_FILE:
        raise BadFileError(source.path, "it is too large to be fetched whole", "Download it, and unpack it")
    return archives.decompressed(source.path, source.remote.fetch(0, source.remote.size))


def _explain(error: Exception) -> tuple[str, ...]:
    if isinstance(error, FileNotFoundError):
        return ("it does not exist",)
    if isinstance(error, PermissionError):
        return "there is no permission to read it", "Correct the permissions"
    if "truncated file" in str(error):
        return ("it is truncated",)
    if "signature not found" in str(error):
        return ("it is not a netCDF-4 file, nor one of netCDF-3",)
    return (f"it is damaged ({error})",)
