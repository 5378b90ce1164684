"""Files packed by gzip, bzip2, xz, zip or tar, known by their content and not by their names.

A file in an archive has a path as if the archive were a folder, such as `order.zip/2019/scan.nc`. Archives are read on
the local disk only. Nothing is unpacked beside them, and an archive in an archive is not opened.
"""

import bz2
import contextlib
import errno
import functools
import gzip
import io
import lzma
import os
import re
import tarfile
import threading
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

from heliocube._util.errors import BadFileError

# Unpacked bytes: of one file, and of all in an archive.
LARGEST_FILE, LARGEST_ARCHIVE = 2_000_000_000, 200_000_000_000
MOST_MEMBERS = 500_000
# So many of its first bytes tell whether a file is packed.
HEAD = 512
ENDINGS = ".gz", ".gzip", ".bz2", ".xz", ".zip", ".tar", ".tgz", ".tbz2", ".txz"

_COMPRESSIONS: dict[bytes, Any] = {rb"\x1f\x8b\x08": gzip, rb"BZh[1-9]1AY&SY": bz2, rb"\xfd7zXZ\0": lzma}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError, RuntimeError, ValueError)
_PIECE = 1 << 24
# A compressed tar is quick only when it is read from front to back, so its one stream stays open and is shared.
_LOCK = threading.Lock()


def is_shown(path: str | os.PathLike[str]) -> bool:
    """Whether a relative path is a user's own, and not a hidden file or a program's leftover."""
    return not any(part.startswith((".", "~$", "__MACOSX")) for part in PurePosixPath(Path(path).as_posix()).parts)


def without_ending(name: str) -> str:
    """Without that of a compression."""
    return re.sub(r"(?i)\.(gz|gzip|bz2|xz)$", "", name)


def is_compressed(head: bytes) -> bool:
    return _compression(head) is not None


def is_packed(path: str) -> bool:
    """Whether only `read` can give its content: it is compressed, or lies in an archive."""
    return _split(path)[1] != "" or is_compressed(_head(path))


def on_disk(path: str) -> str:
    """The archive in which a file lies, or else the path itself."""
    return path if "://" in path else _split(path)[0]


def stamp(path: str | os.PathLike[str]) -> tuple[int, int, int]:
    """The inode, size and time of a local file, or of the archive that holds it. They change when it does."""
    about = Path(on_disk(os.fspath(path))).stat()
    return about.st_ino, about.st_size, about.st_mtime_ns


def expand(path: str) -> dict[str, int]:
    """The files in an archive with their sizes, in its own order. Any other file stands for itself."""
    with _reporting(path), _LOCK:
        if not (archive := _archive(path)):
            return {path: Path(path).stat().st_size}
        return {f"{path}/{name}": size for name, (_, size) in archive[1].items()}


def open_unpacked(path: str, limit: int = LARGEST_FILE) -> IO[bytes]:
    """A stream that can seek: of the file itself if it is plain, and else in memory."""
    return io.BytesIO(read(path, limit)) if is_packed(path) else Path(path).open("rb")


def read(path: str, limit: int = LARGEST_FILE, first: int | None = None) -> bytes:
    """The unpacked content, or only so many `first` bytes of it."""
    outer, name = _split(path)
    with _reporting(path), contextlib.ExitStack() as stack:
        stream: Any
        if name:
            stack.enter_context(_LOCK)
            if not (found := _archive(outer)) or name not in found[1]:
                raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), path)
            archive, members = found
            _require_size(path, members[name][1] if first is None else 0, limit)
            stream = (archive.open if isinstance(archive, zipfile.ZipFile) else archive.extractfile)(members[name][0])
        else:
            stream = Path(path).open("rb")  # noqa: SIM115
        stack.enter_context(stream)
        if module := _compression(stream.peek(HEAD)):
            stream = module.open(stream)
        return _within(path, stream, limit) if first is None else stream.read(first)


def decompressed(path: str, data: bytes, limit: int = LARGEST_FILE) -> bytes:
    """Bytes from anywhere, which need not be compressed. `path` names them in messages."""
    with _reporting(path):
        return _within(path, module.open(io.BytesIO(data)), limit) if (module := _compression(data)) else data


def _compression(head: bytes) -> Any:
    return next((module for magic, module in _COMPRESSIONS.items() if re.match(magic, head[:HEAD])), None)


def _head(path: str) -> bytes:
    with Path(path).open("rb") as file:
        return file.read(HEAD)


def _split(path: str) -> tuple[str, str]:
    """The file on the disk, and the name within it if it is an archive."""
    if not Path(path).exists():
        for parent in Path(path).parents:
            if parent.is_file():
                return str(parent), Path(path).relative_to(parent).as_posix()
    return path, ""


def _archive(path: str) -> tuple[Any, dict[str, tuple[Any, int]]] | None:
    return _opened(path, os.getpid(), *stamp(path))


@functools.lru_cache(4)
def _opened(path: str, *_: int) -> tuple[Any, dict[str, tuple[Any, int]]] | None:
    """The archive, and the entry and size of each of its files by name."""
    head = _head(path)
    archive: Any
    if module := _compression(head):
        with module.open(path) as stream:
            head = stream.read(HEAD)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        archive = zipfile.ZipFile(io.BytesIO(read(path)) if module else path)
        entries: Any = ((each.filename, each, each.file_size) for each in archive.infolist() if not each.is_dir())
    else:
        if head[257:262] != b"ustar":
            return None
        archive = tarfile.open(path)  # noqa: SIM115
        entries = ((each.name, each, each.size if each.isfile() else -1) for each in archive)
    members, total = {}, 0
    for count, (name, entry, size) in enumerate(entries):
        _require_size(path, total := total + max(size, 0), LARGEST_ARCHIVE)
        if count == MOST_MEMBERS:
            raise BadFileError(path, f"it holds more than the limit of {MOST_MEMBERS:,} files", "Unpack it first")
        if size >= 0 and is_shown(name := PurePosixPath(name.lstrip("/")).as_posix()):
            members[name] = entry, size
    return archive, members


def _within(path: str, stream: IO[bytes], limit: int) -> bytes:
    found = io.BytesIO()
    while piece := stream.read(_PIECE):
        _require_size(path, found.tell() + len(piece), limit)
        found.write(piece)
    return found.getvalue()


def _require_size(path: str, size: int, limit: int) -> None:
    if size > limit:
        raise BadFileError(path, f"it unpacks to more than the limit of {limit / 1e6:,.0f} MB", "Unpack it first")


@contextlib.contextmanager
def _reporting(path: str) -> Iterator[None]:
    """Damage becomes a `BadFileError`. A failure of the disk, which has an error number, passes."""
    try:
        yield
    except (OSError, *_DAMAGE) as error:
        if isinstance(error, BadFileError) or getattr(error, "errno", None) not in (None, errno.EINVAL):
            raise
        raise BadFileError(path, f"it cannot be unpacked ({error})") from error
