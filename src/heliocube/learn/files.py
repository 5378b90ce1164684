"""Model files: a zip of one JSON document and NumPy arrays. Nothing in one is ever run."""

import contextlib
import hashlib
import io
import json
import lzma
import math
import os
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from heliocube._util.errors import HeliocubeWarning, InputError, suggest
from heliocube._util.version import __version__
from heliocube.cube import Folder

# The newest that can be read. A file has the oldest format whose readers give its results.
FORMAT_VERSION = 2
_DOCUMENT = "heliocube.json"
_DIGEST = "heliocube_digest"
_LARGEST = 2_000_000_000
_BAD_ARCHIVE = OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError
_BAD_ARRAY_HEADER = SyntaxError, tokenize.TokenError
_BAD_CONTENT = LookupError, ValueError, TypeError, AttributeError, ArithmeticError
_DAMAGE = (*_BAD_ARCHIVE, *_BAD_ARRAY_HEADER, *_BAD_CONTENT)


def is_ours(path: str | os.PathLike[str]) -> bool:
    try:
        return Path(path).is_file() and zipfile.is_zipfile(path) and zipfile.Path(path, _DOCUMENT).exists()
    except (zipfile.BadZipFile, OSError, ValueError, RuntimeError):
        return False


def require_free(path: str | os.PathLike[str]) -> None:
    """Called before training too, so that its result is not lost."""
    if Path(path).exists() and not is_ours(path):
        raise InputError(f"{path} exists and is no model of heliocube's. Choose another name.")


def save(path: str | os.PathLike[str], kind: str, about: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    """The format is 1, unless `about` has another as `heliocube_format`."""
    require_free(path)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        document = {"heliocube_format": 1, "heliocube_version": __version__, "kind": kind, **about}
        document[_DIGEST] = _digest(json.loads(json.dumps(document)), arrays)
        archive.writestr(_DOCUMENT, json.dumps(document, indent=1))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, array, allow_pickle=False)
    target = Path(path).absolute()
    Folder(str(target.parent)).write(target.name, buffer.getvalue())


@contextlib.contextmanager
def opened(path: str | os.PathLike[str], *kinds: str) -> Iterator[tuple[dict[str, Any], dict[str, np.ndarray]]]:
    """The document and the arrays. If the model cannot be made from them, the file is refused."""
    try:
        yield _load(path, kinds)
    except _DAMAGE as error:
        if isinstance(error, InputError) and str(error).startswith(str(path)):
            raise
        cause = f"it lacks {error}" if isinstance(error, KeyError) else getattr(error, "strerror", None) or error
        raise InputError(
            f"{path} cannot be read as a model: {str(cause).rstrip('.')}. Give a file from `heliocube train`."
        ) from error


def _load(path: str | os.PathLike[str], kinds: Sequence[str]) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > _LARGEST:
            raise ValueError("it unpacks to more than the limit of 2 GB")
        if _DOCUMENT not in archive.namelist():
            raise KeyError(_DOCUMENT)
        about = json.loads(archive.read(_DOCUMENT))
        if (version := about["heliocube_format"]) > FORMAT_VERSION:
            raise InputError(f"{path} has format {version}, which is newer. Upgrade heliocube.")
        arrays = {name[:-4]: _array(archive.read(name)) for name in archive.namelist() if name.endswith(".npy")}
    if about["kind"] not in kinds:
        raise InputError(f"{path} is a {about['kind']} model. Give one from `heliocube train {kinds[0]}`.")
    if _DIGEST in about and about[_DIGEST] != _digest(about, arrays):
        raise ValueError("its arrays or its keys have been changed since it was saved")
    return {key: value for key, value in about.items() if key != _DIGEST}, arrays


def _array(content: bytes) -> np.ndarray:
    """NumPy would set aside as much memory as the header asks for."""
    stream = io.BytesIO(content)
    is_first = np.lib.format.read_magic(stream) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0)(stream)
    if math.prod(shape) * dtype.itemsize > len(content):
        raise ValueError("an array is cut short")
    return np.load(io.BytesIO(content), allow_pickle=False)


def _digest(about: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> str:
    """Of the arrays, and of the document's keys and kinds of value. Its numbers and words may be edited."""

    def outline(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: outline(each) for key, each in value.items() if key != _DIGEST}
        if isinstance(value, list):
            return list(map(outline, value))
        return "number" if isinstance(value, int | float) else type(value).__name__

    digest = hashlib.sha256(json.dumps(outline(dict(about)), sort_keys=True).encode())
    for name, array in sorted(arrays.items()):
        array = np.asarray(array)
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode() + array.tobytes())
    return digest.hexdigest()


def require_file(method: Any, methods: Iterable[str]) -> None:
    """For a method that is none of the named ones, and so must be a model file."""
    if not Path(str(method)).exists():
        raise InputError(f"'{method}' is neither a method nor a model file. {suggest(method, methods)}")


def warn_if_simulated(about: Mapping[str, Any], model: str) -> None:
    if about["is_simulated"]:
        warnings.warn(f"The {model} was trained on simulated input, and has no real skill.", HeliocubeWarning, 4)


def under(arrays: Mapping[str, np.ndarray], owner: str) -> dict[str, np.ndarray]:
    """Those that are named as "owner/…", by the rest of their names."""
    return {name.removeprefix(f"{owner}/"): each for name, each in arrays.items() if name.startswith(f"{owner}/")}
