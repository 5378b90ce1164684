"""Model files: a zip of one JSON document and NumPy arrays. Nothing in one is ever run."""

import io
import json
import os
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from heliocube._util.errors import HeliocubeWarning, InputError, suggest
from heliocube._util.version import __version__
from heliocube.cube import Folder

FORMAT_VERSION = 1
_DOCUMENT = "heliocube.json"
_LARGEST = 2_000_000_000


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
    require_free(path)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        document = {"heliocube_format": FORMAT_VERSION, "heliocube_version": __version__, "kind": kind, **about}
        archive.writestr(_DOCUMENT, json.dumps(document, indent=1))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, array, allow_pickle=False)
    target = Path(path).absolute()
    Folder(str(target.parent)).write(target.name, buffer.getvalue())


def load(path: str | os.PathLike[str], *kinds: str) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _LARGEST:
                raise ValueError("it unpacks to more than the limit of 2 GB")
            about = json.loads(archive.read(_DOCUMENT))
            version, found = about["heliocube_format"], about["kind"]
            members = [name for name in archive.namelist() if name.endswith(".npy")]
            arrays = {name[:-4]: np.load(io.BytesIO(archive.read(name)), allow_pickle=False) for name in members}
    except (OSError, zipfile.BadZipFile, KeyError, ValueError, TypeError, EOFError, zlib.error, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read as a model: {cause}. Give a file from `heliocube train`.") from error
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format {version}, which is newer. Upgrade heliocube.")
    if found not in kinds:
        raise InputError(f"{path} is a {found} model. Give one from `heliocube train {kinds[0]}`.")
    return about, arrays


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
