"""Writes a page for each public package, with the docstring of each name in its `__all__`."""

import importlib
import inspect
from pathlib import Path
from typing import Any

from navigation import toctree
from sphinx.application import Sphinx

import heliocube

_INDEX = "reference/python"
_PACKAGES = sorted(
    ["heliocube", "heliocube.accessor"]
    + [f"heliocube.{name}" for name in heliocube.__all__ if inspect.ismodule(getattr(heliocube, name))]
)


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("builder-inited", _write_pages)
    app.connect("source-read", _list_pages)
    return {"parallel_read_safe": True}


def _public(package: str) -> dict[str, Any]:
    module = importlib.import_module(package)
    found = {name: getattr(module, name) for name in module.__all__}
    return {name: each for name, each in found.items() if callable(each)}


def _write_pages(app: Sphinx) -> None:
    (folder := Path(app.srcdir, _INDEX).parent / "generated").mkdir(exist_ok=True)
    for package in _PACKAGES:
        lines = [package, "=" * len(package), "", f".. automodule:: {package}", ""]
        for name, each in _public(package).items():
            lines += (
                [f".. autoclass:: {name}", "   :members:"] if inspect.isclass(each) else [f".. autofunction:: {name}"]
            )
            lines.append("")
        (folder / f"{package}.rst").write_text("\n".join(lines), "utf-8")


def _list_pages(app: Sphinx, name: str, source: list[str]) -> None:
    if name == _INDEX:
        for package in _PACKAGES:
            names = "".join(f"   ~{package}.{each}\n" for each in _public(package))
            source[0] += f"\n## {package}\n\n```{{eval-rst}}\n.. autosummary::\n   :nosignatures:\n\n{names}```\n"
        source[0] += toctree([f"generated/{package}" for package in _PACKAGES])
