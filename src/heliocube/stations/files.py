"""Finding the files that a user means, and unpacking them within limits."""

import bz2
import glob
import gzip
import io
import lzma
import os
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from heliocube._util import text
from heliocube._util.errors import BadFileError, HeliocubeWarning, InputError
from heliocube.stations.options import option

LARGEST_FILE = 100_000_000
_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


class ForeignFileError(InputError):
    """A file of some other kind. In a folder or an archive it is passed over."""


@dataclass(frozen=True)
class Source:
    """A file's bytes, unpacked. `is_named` says that the user asked for this very file."""

    path: str
    data: bytes
    is_named: bool = True
    is_workbook: bool = False

    @property
    def stem(self) -> str:
        return Path(self.path).name.split(".")[0]

    def text(self, encoding: str | None = None) -> str:
        if not encoding and text.is_in_other_code_page(self.data):
            message = f"{self.path} is neither Unicode nor Western, so names are garbled. Give {option('encoding')}."
            warnings.warn(message, HeliocubeWarning, 1)
        try:
            return text.decode(self.data, encoding)
        except UnicodeError as error:
            raise InputError(
                f"{self.path} is not valid {getattr(error, 'encoding', 'text')}. Save it again as UTF-8, "
                f"or give {option('encoding')}."
            ) from error


def sources(paths: Paths, limit: int = LARGEST_FILE) -> Iterator[Source]:
    """The content of files, folders, patterns and archives, one file at a time."""
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        path = Path(given).expanduser()
        found = [path] if path.exists() else sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
        if not found:
            raise InputError(f"There is no file {path}. Check the name.")
        for top in found:
            inside = (file for file in sorted(top.rglob("*")) if file.is_file() and _is_shown(file.relative_to(top)))
            for file in inside if top.is_dir() else [top]:
                try:
                    with file.open("rb") as stream:
                        _require_size(str(file), file.stat().st_size, limit)
                        data = _read(str(file), stream, limit)
                except OSError as error:
                    raise InputError(f"Cannot read {file}: {error.strerror}. Check the permissions.") from error
                yield from _unpack(str(file), data, file == path, limit)


def _is_shown(path: Path | PurePosixPath) -> bool:
    return not any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)


def _unpack(path: str, data: bytes, is_named: bool, limit: int) -> Iterator[Source]:
    try:
        if module := next((module for magic, module in _COMPRESSIONS.items() if data.startswith(magic)), None):
            data = _read(path, module.open(io.BytesIO(data)), limit)
        if not data.startswith(_ZIP):
            yield Source(path, data, is_named, data.startswith(_OLD_EXCEL))
            return
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [each for each in archive.infolist() if not each.is_dir()]
            if _WORKBOOK_PARTS & {member.filename for member in members}:
                _require_size(path, sum(member.file_size for member in members), 2 * limit)
                yield Source(path, data, is_named, is_workbook=True)
                return
            members = [member for member in members if _is_shown(PurePosixPath(member.filename))]
            _require_size(path, sum(member.file_size for member in members), 10 * limit)
            for member in members:
                name = f"{path}/{member.filename}"
                _require_size(name, member.file_size, limit)
                content = archive.read(member)
                if not (content.startswith(_ZIP) and name.lower().endswith(".zip")):  # archives may nest without end
                    yield from _unpack(name, content, is_named and len(members) == 1, limit)
    except _DAMAGE as error:
        raise BadFileError(path, f"it cannot be unpacked ({error})") from error


def _read(path: str, stream: IO[bytes], limit: int) -> bytes:
    data = stream.read(limit + 1)
    _require_size(path, len(data), limit)
    return data


def _require_size(path: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{path} holds more than the limit of {limit / 1e6:,.0f} MB. Split it into several files.")
