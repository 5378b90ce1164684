"""Finding a model's files, and the fields in one."""

import contextlib
import filecmp
import os
import re
from collections import Counter
from collections.abc import Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from heliocube._util.errors import BadFileError, StorageError
from heliocube.cube.folder import Folder, filesystem, is_url, retrying
from heliocube.cube.listing import find_files
from heliocube.geometry.slots import HOUR
from heliocube.nwp import grib, index, models, netcdf
from heliocube.nwp.fields import FIELDS, Entry

_THREADS = 16
_ENDINGS = re.compile(r"\.(gri?b2?|nc4?|tm00|f\d{3})$", re.I)


def search(location: str, options: dict[str, Any]) -> dict[str, int]:
    """Each model file in a folder at any depth, or that matches a pattern, with a number that changes with it."""
    found = {}
    for path, size in find_files(location, options, "models"):
        name = path.replace("\\", "/").rpartition("/")[2]
        # Scans may lie in the same folder.
        if path == location or (_ENDINGS.search(name) and not name.startswith(".") and "_ABI-L" not in name):
            with contextlib.suppress(FileNotFoundError):
                found[path] = (about := Path(path).stat()).st_size + about.st_mtime_ns if size is None else size
    return found


def list_runs(model: str, references: Iterable[int], options: dict[str, Any]) -> dict[str, int]:
    """The size of each file that a model's bucket has of these runs."""

    def list_run(reference: int) -> dict[str, int]:
        urls = [models.url(model, reference, step) for step in models.steps(model)]
        folder, _, prefix = os.path.commonprefix(urls).rpartition("/")  # noqa: RUF071  (a prefix of keys)
        fs, path = filesystem(folder, options)
        try:
            found = retrying(lambda: fs.find(path, prefix=prefix, detail=True), f"list {folder}")
        except FileNotFoundError as error:  # a run that is missing gives an empty list
            raise StorageError(f"The bucket of {folder} does not exist. Check the endpoint and the catalog.") from error
        sizes = {fs.unstrip_protocol(key): about["size"] for key, about in found.items()}
        return {url: sizes[url] for url in urls if url in sizes}

    with ThreadPoolExecutor(_THREADS) as threads:
        return {url: size for run in threads.map(list_run, references) for url, size in run.items()}


def read(path: str, options: dict[str, Any], fields: Collection[str] = tuple(FIELDS)) -> list[Entry]:
    """These fields of a file, each at most once for a step and its kind."""
    data = _download(path, options, fields) if is_url(path) else None
    if data is None:
        try:
            with Path(path).open("rb") as file:
                magic = file.read(3)
        except OSError as error:
            raise BadFileError(path, f"it cannot be read ({error.strerror})") from error
        if not magic:
            raise BadFileError(path, "it is empty")
    engine = netcdf.ENGINES.get(magic if data is None else data[:3])
    held = netcdf.entries(path, engine, data) if engine else grib.entries(path, data)
    found = [entry for entry in held if entry.field in fields]
    for (field, _, step, _), count in Counter(entry[:4] for entry in found).items():
        if count > 1:
            raise BadFileError(
                path, f"it holds {field} {count} times for hour {step / HOUR:g}, and either may be meant"
            )
    return [entry for entry in found if not entry.step % HOUR]


def require_agreement(entries: Iterable[Entry]) -> None:
    """Two files may hold the same field of a step only if one is a copy of the other."""
    first: dict[tuple[Any, ...], str] = {}
    for entry in entries:
        other = first.setdefault(entry[:4], entry.path)
        if other != entry.path and (is_url(other) or not filecmp.cmp(other, entry.path, shallow=False)):
            raise BadFileError(
                entry.path, f"it holds {entry.field} for hour {entry.step / HOUR:g} of the same run as {other}"
            )


def _download(url: str, options: dict[str, Any], fields: Collection[str]) -> bytes:
    """Only the wanted messages, if the file has an inventory."""
    parent, _, name = url.rpartition("/")
    folder, spans = Folder(parent, options), [(0, None)]
    with contextlib.suppress(ValueError):
        spans = index.ranges((folder.read(f"{name}.idx") or b"").decode(), fields)  # type: ignore[assignment]

    def fetch(span: tuple[int, int | None]) -> bytes:
        return folder.remote("read", name, lambda fs, path: _cat(fs, path, *span))

    try:
        with ThreadPoolExecutor(_THREADS) as threads:
            parts = list(threads.map(fetch, spans))
    except FileNotFoundError as error:
        raise BadFileError(url, "it has gone from the bucket") from error
    if not all(parts):
        raise BadFileError(url, "it is truncated: its inventory lists messages beyond its end")
    return b"".join(parts)


def _cat(fs: Any, path: str, start: int, end: int | None) -> bytes:
    try:
        return fs.cat_file(path, start=start, end=end)
    except OSError as error:
        if "range is not satisfiable" in str(error):
            return b""
        raise
