"""Numbers that change whenever an input does. Stored cubes hold them, so none of these formulas may change."""

import functools
import hashlib
import os
from pathlib import Path
from typing import Any

import numpy as np

from heliocube._util import archives
from heliocube.rasters import paths

# In place of a fingerprint: a row that holds nothing to rely on, and one whose values are being replaced.
NONE, STALE = 0, 1


def fingerprint(*parts: object) -> int:
    """64 bits that differ whenever the parts do."""
    data = b"\0".join(part.tobytes() if isinstance(part, np.ndarray) else str(part).encode() for part in parts)
    return int.from_bytes(hashlib.blake2b(data, digest_size=8).digest())


def of_rows(table: Any) -> np.ndarray:
    """A fingerprint of each row."""
    return np.array([fingerprint(row) for row in table], np.uint64)


def mix(values: np.ndarray) -> np.ndarray:
    """Scramble uint64 values (SplitMix64), so that sums of them serve as fingerprints. Never 0."""
    values = (values ^ values >> 30) * 0xBF58476D1CE4E5B9
    values = (values ^ values >> 27) * 0x94D049BB133111EB
    return (values ^ values >> 31) | 1


def of_numbered_rows(count: int) -> np.ndarray:
    """For a cube whose settings say all."""
    return mix(np.arange(1, count + 1, dtype=np.uint64))


def sums(values: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Of each values[start:stop]."""
    totals = np.cumsum(np.insert(values, 0, 0))
    return totals[stops] - totals[starts]


def digest(value: object) -> str:
    return hashlib.sha1(repr(value).encode()).hexdigest()[:12]


def identity(value: Any) -> Any:
    """What stands for a setting that may be an absolute path.

    A file counts as changed when its content has, wherever it lies. A folder, and a pattern, is judged by its files'
    stamps.
    """
    if not (isinstance(value, str) and (path := Path(value)).is_absolute()):
        return value
    if not os.path.exists(path):  # noqa: PTH110
        return _of_pattern(path) or value
    if path.is_file():
        return _content(path, *archives.stamp(path))
    files = sorted(each for each in path.rglob("*") if each.is_file())
    return f"folder {digest([(str(f.relative_to(path)), f.stat().st_size, f.stat().st_mtime_ns) for f in files])}"


def _of_pattern(pattern: Path) -> str | None:
    """It may also name a file in an archive."""
    files = paths.on_disk(pattern)
    found = [(each.name, identity(str(each)) if each.is_dir() else archives.stamp(each)[1:]) for each in files]
    return f"files {digest([pattern.name, found])}" if found else None


@functools.lru_cache(32)
def _content(path: Path, *_: int) -> str:
    with path.open("rb") as file:
        return f"file {hashlib.file_digest(file, 'sha1').hexdigest()[:12]}"
