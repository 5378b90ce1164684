"""The files on the disk that a path, a folder or a pattern names."""

import glob
import os
from pathlib import Path

from heliocube._util import archives


def is_zarr(path: Path) -> bool:
    return any((path / name).exists() for name in ("zarr.json", ".zgroup"))


def matches(pattern: Path) -> list[Path]:
    """Of a path that does not exist. One that leads into an archive matches the archive."""
    base = next(parent for parent in pattern.parents if os.path.exists(parent))  # noqa: PTH110
    if base.is_file():
        return [base]
    # The folders that exist are meant as they are, even with brackets in their names.
    found = glob.glob(str(pattern.relative_to(base)), root_dir=base, recursive=True)  # noqa: PTH207
    return sorted(base / name for name in found)


def on_disk(path: Path) -> list[Path]:
    """A Zarr store counts as one file."""
    if not path.exists():
        return list(dict.fromkeys(each for match in matches(path) if match.exists() for each in on_disk(match)))
    if not path.is_dir() or is_zarr(path):
        return [path]
    # A link to a folder above would never end.
    inside = (each for each in sorted(path.iterdir()) if each.exists() and not _leads_up(each))
    return [file for each in inside if archives.is_shown(each.name) for file in on_disk(each)]


def _leads_up(path: Path) -> bool:
    return path.is_symlink() and path.parent.resolve().is_relative_to(path.resolve())
