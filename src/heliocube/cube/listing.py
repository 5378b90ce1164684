"""Finding files: in folders, by patterns and under URLs."""

import glob
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NoReturn

from heliocube._util import catalog
from heliocube._util.errors import InputError, StorageError, suggest
from heliocube.cube.folder import Folder, filesystem, is_url, retrying

_NOAA_OPTIONS = {"anon": True, "client_kwargs": {"region_name": "us-east-1"}}


def public_options(source: str, given: dict[str, Any], is_listed: bool = False) -> dict[str, Any]:
    """NOAA's buckets are open to all, and need no credentials."""
    return _NOAA_OPTIONS | given if is_listed or source.startswith("s3://noaa-") else given


def find_files(location: str, options: dict[str, Any], names: str) -> Iterable[tuple[str, int | None]]:
    """Every file at any depth, with its size if the listing tells.

    `names` is the catalog that a typo may have meant.
    """
    return _remote_files(location, options) if is_url(location) else _local_files(location, names)


def _local_files(location: str, names: str) -> Iterator[tuple[str, None]]:
    matches = [location] if Path(location).exists() else glob.glob(location, recursive=True)  # noqa: PTH207
    if not matches:
        if location in (known := catalog.entries(names)):
            raise InputError(f"Only a pipeline can read '{location}' by name. Give files, a folder or a URL.")
        remedy = "Give a folder, a pattern or a URL, or in a pipeline a catalog entry."
        raise InputError(f"Nothing is at {location}. {remedy} {suggest(Path(location).name, known)}")
    visited: set[str] = set()
    for match in sorted(matches):
        if not Path(match).is_dir():
            yield match, None
            continue
        for folder, subfolders, files in os.walk(match, onerror=_unreadable, followlinks=True):
            # Links may lead in a circle, and a cube beside the scans has a great many files.
            real = os.path.realpath(folder)
            seen = real in visited
            visited.add(real)
            subfolders[:] = [] if seen else sorted(n for n in subfolders if n[0] != "." and not n.endswith(".zarr"))
            if not seen:
                yield from ((f"{folder}{os.sep}{name}", None) for name in files)


def _unreadable(error: OSError) -> NoReturn:
    raise StorageError(f"Cannot list {error.filename}: {error.strerror}. Correct the permissions.") from error


def _remote_files(url: str, options: dict[str, Any]) -> list[tuple[str, int]]:
    fs, path = filesystem(url, options)
    find = fs.glob if glob.has_magic(path) else fs.find
    try:
        found = retrying(lambda: find(path, detail=True), f"list {url}")
    except FileNotFoundError as error:
        raise InputError(f"Nothing is at {url}. Check the URL.") from error
    return [(fs.unstrip_protocol(key), about["size"]) for key, about in found.items() if about["type"] == "file"]


def entries(folder: Folder) -> tuple[list[str], list[str]]:
    """The names of the folders and of the files directly in a folder, sorted."""
    try:
        if folder.is_local:
            with os.scandir(folder.location) as listing:
                is_folder = {each.name: each.is_dir() for each in listing}
        else:
            found = folder.remote("list", "", lambda fs, path: fs.ls(path, detail=True))
            is_folder = {each["name"].rpartition("/")[2]: each["type"] == "directory" for each in found}
    except (FileNotFoundError, NotADirectoryError):
        return [], []
    except OSError as error:
        _unreadable(error)
    names = sorted(filter(None, is_folder))
    return [name for name in names if is_folder[name]], [name for name in names if not is_folder[name]]
