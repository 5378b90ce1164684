"""Finding the files that a user means, and unpacking them within limits."""

import glob
import io
import os
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from heliocube._util import archives, text
from heliocube._util.errors import BadFileError, HeliocubeWarning, InputError
from heliocube.stations.foreign import require_text
from heliocube.stations.options import option

LARGEST_FILE = 100_000_000
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


@dataclass(frozen=True)
class Source:
    """A file's bytes, unpacked. `is_named` says that the user asked for this very file."""

    path: str
    data: bytes
    is_named: bool = True
    is_workbook: bool = False

    def text(self, encoding: str | None = None) -> str:
        require_text(self.path, self.data)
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
            for file in _files_in(top) if top.is_dir() else [top]:
                try:
                    yield from _unpack(str(file), file == path, limit)
                except OSError as error:
                    raise InputError(f"Cannot read {file}: {error.strerror}. Check the permissions.") from error


def _files_in(folder: Path) -> list[Path]:
    return [
        file for file in sorted(folder.rglob("*")) if file.is_file() and archives.is_shown(file.relative_to(folder))
    ]


def _unpack(path: str, is_named: bool, limit: int) -> Iterator[Source]:
    sizes = archives.expand(path) if Path(path).is_file() else {path: 0}  # a pipe can be read only once
    if any(f"{path}/{part}" in sizes for part in _WORKBOOK_PARTS):
        sizes = {path: 0}
    if path not in sizes:
        _require_size(path, sum(sizes.values()), 10 * limit)
    for name, size in sizes.items():
        _require_size(name, size, limit)
        data = archives.read(name, first=limit + 1)
        _require_size(name, len(data), limit)
        yield Source(name, data, is_named and len(sizes) == 1, _is_workbook(name, data, limit))


def _is_workbook(path: str, data: bytes, limit: int) -> bool:
    if not data.startswith(_ZIP):
        return data.startswith(_OLD_EXCEL)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            sizes = {part.filename: part.file_size for part in archive.infolist()}
    except (zipfile.BadZipFile, ValueError, RuntimeError) as error:
        raise BadFileError(path, f"it cannot be unpacked ({error})") from error
    if is_workbook := bool(_WORKBOOK_PARTS & sizes.keys()):
        _require_size(path, sum(sizes.values()), 2 * limit)
    return is_workbook


def _require_size(path: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{path} holds more than the limit of {limit / 1e6:,.0f} MB. Split it into several files.")
