"""The parts of pvlib that a run needs, without the second that importing all of it would cost each process."""

import functools
import importlib.util
from pathlib import Path
from types import ModuleType


def path(name: str) -> Path:
    package = importlib.util.find_spec("pvlib")
    assert package and package.origin
    return Path(package.origin).parent / name


@functools.cache
def spa() -> ModuleType:
    """`pvlib.spa`, which needs only NumPy."""
    spec = importlib.util.spec_from_file_location("pvlib.spa", path("spa.py"))
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
