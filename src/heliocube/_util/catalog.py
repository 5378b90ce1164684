"""Facts that a user may need to correct: sources, regions and bands."""

import functools
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from heliocube._util.errors import InputError

_PACKAGE = Path(__file__).parents[1]
_BUILT_IN = _PACKAGE / "catalogs" if (_PACKAGE / "catalogs").is_dir() else _PACKAGE.parents[1] / "catalogs"


def entries(name: str) -> dict[str, Any]:
    """A catalog, with the entries of a file of that name in $HELIOCUBE_CATALOGS laid over it."""
    return _load(name, os.environ.get("HELIOCUBE_CATALOGS"))


@functools.cache
def _load(name: str, own_folder: str | None) -> dict[str, Any]:
    found = _read(_BUILT_IN / f"{name}.yaml")
    if own_folder and (own := Path(own_folder) / f"{name}.yaml").exists():
        found |= _read(own)
    return found


def _read(path: Path) -> dict[str, Any]:
    try:
        return dict(yaml.safe_load(path.read_bytes()) or {})
    except (yaml.YAMLError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a catalog. Write it as `name: entry` lines of YAML.") from error


@dataclass(frozen=True)
class Band:
    """An ABI band. catalogs/bands.yaml explains the fields."""

    name: str
    wavelength_um: float
    pixel_km: float
    brightest: float
    esun: float = float("nan")
    planck: tuple[float, ...] = ()
    albedo: float | None = None
    recalibrations: tuple[dict[str, Any], ...] = ()

    @property
    def is_thermal(self) -> bool:
        return bool(self.planck)

    @property
    def rayleigh_depth(self) -> float:
        """The optical depth of clean air over the sea."""
        return 0.00877 * self.wavelength_um**-4.05

    @property
    def units(self) -> str:
        return "mW m-2 sr-1 (cm-1)-1" if self.is_thermal else "W m-2 sr-1 um-1"


def band(which: int | str) -> Band:
    """The band given as 1, "1" or "C01"."""
    name = f"C{str(which).upper().removeprefix('C'):0>2}"
    if name not in entries("bands"):
        raise InputError(f"ABI has no band '{which}'. Give a number from 1 to 16.")
    return Band(name, **entries("bands")[name])
