"""Public names that load on first use, so that `--help` and worker processes start quickly."""

import importlib
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any


def loader(package: str, homes: Mapping[str, Sequence[str]]) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`.

    `homes` lists the names in each module, which is given relative to the package. Any other name in the package's
    `__all__` is a subpackage.
    """

    def public() -> list[str]:
        return list(sys.modules[package].__all__)

    def find(name: str) -> Any:
        for module, names in homes.items():
            if name in names:
                return getattr(importlib.import_module(module, package), name)
        if name in public():
            return importlib.import_module(f".{name}", package)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find, public
