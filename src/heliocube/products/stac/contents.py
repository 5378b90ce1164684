"""Finding what an output holds, without listing a chunk."""

from collections.abc import Callable, Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from heliocube._util.errors import InputError
from heliocube.cube import Folder, listing, saving, schema
from heliocube.cube.stored import StoredCube
from heliocube.products.stac.datacube import Description, describe

T = TypeVar("T")

FILE = "collection.json"
# The media type and the role of each kind of file that is listed.
KINDS = {
    **dict.fromkeys(["tif", "tiff"], ("image/tiff; application=geotiff; profile=cloud-optimized", "data")),
    "png": ("image/png", "overview"),
    "html": ("text/html", "overview"),
    "csv": ("text/csv", "data"),
    "epw": ("text/plain", "data"),
}
_DEEPEST, _HEAD_BYTES, _REMOTE_THREADS = 3, 65_536, 16
# So many files, and so many subfolders, tell whether a folder is worth searching.
_SAMPLE = 3


def find(output: Folder, known: Collection[str]) -> tuple[dict[str, Description], list[str]]:
    """heliocube's cubes and its other files, by their paths in an output. The `known` files are not read again."""
    stores, files = _walk(output, {path.partition("/")[0] + "/" for path in known})
    described = _each(output, lambda path: _description(output / path), stores)
    are_ours = _each(output, lambda path: _is_ours(output, path), [path for path in files if path not in known])
    cubes = {path: each for path, each in described.items() if each}
    return cubes, [path for path in files if are_ours.get(path, True)]


def ending(path: str) -> str:
    return path.rpartition(".")[2].lower()


def _each(output: Folder, request: Callable[[str], T], paths: Iterable[str]) -> dict[str, T]:
    """A bucket is asked side by side, since its time goes into waiting."""
    if output.is_local:
        return {path: request(path) for path in paths}
    with ThreadPoolExecutor(_REMOTE_THREADS) as threads:
        return dict(zip(paths, threads.map(request, paths), strict=True))


def _walk(output: Folder, known_folders: Collection[str]) -> tuple[list[str], list[str]]:
    """The paths of the Zarr stores and of the other files that may be assets."""
    stores, files, level = list[str](), list[str](), [""]
    for depth in range(_DEEPEST + 1):
        listed, level = _each(output, lambda path: listing.entries(output / path[:-1] if path else output), level), []
        for path, (folders, names) in listed.items():
            is_other_output, is_new = depth > 0 and FILE in names, depth == 1 and path not in known_folders
            if is_other_output or (is_new and not _holds_products(output / path[:-1], folders, names, depth)):
                continue
            for name in _visible(folders):
                if ending(name) == "zarr":
                    stores.append(path + name)
                else:
                    level.append(f"{path}{name}/")
            files += [path + name for name in _candidates(names)]
    return stores, files


def _holds_products(folder: Folder, folders: list[str], names: list[str], depth: int) -> bool:
    """Judged by a sample, which keeps the search out of the scans or records that a user may have put in the output."""
    if any(name == schema.STATE_FOLDER or ending(name) in ("zarr", "png") for name in (*folders, *names)):
        return True
    below = [folder / name for name in _visible(folders)[:_SAMPLE]] if depth < _DEEPEST else []
    return any(_is_ours(folder, name) for name in _candidates(names)[:_SAMPLE]) or any(
        _holds_products(each, *listing.entries(each), depth + 1) for each in below
    )


def _visible(names: list[str]) -> list[str]:
    return [name for name in names if not name.startswith(".")]


def _candidates(names: list[str]) -> list[str]:
    return [name for name in _visible(names) if ending(name) in KINDS]


def _is_ours(folder: Folder, name: str) -> bool:
    return saving.is_ours(saving.peek(folder, name, _HEAD_BYTES) or b"")


def _description(folder: Folder) -> Description | None:
    try:
        cube = StoredCube.open(folder)
    except InputError:  # it is someone else's
        return None
    return describe(cube) if cube and cube.fields else None
