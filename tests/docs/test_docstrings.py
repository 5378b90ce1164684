"""Everything public has a whole docstring in NumPy style, and its examples give what they show."""

import doctest
import importlib
import inspect
import re

import pytest
from support import manual

import heliocube

PACKAGES = ["heliocube", "heliocube.accessor"] + [
    f"heliocube.{name}" for name in heliocube.__all__ if (manual.ROOT / "src/heliocube" / name).is_dir()
]
_SECTION = re.compile(r"^(\w[\w ]+)\n-{3,}\n(.*?)(?=^\w[\w ]+\n-{3,}\n|\Z)", re.MULTILINE | re.DOTALL)


def public(package):
    """Its functions and classes by name. A name that two packages export counts for the first."""
    module = importlib.import_module(package)
    found = {name: getattr(module, name) for name in module.__all__ if (package, name) != ("heliocube.pipeline", "run")}
    return {name: each for name, each in found.items() if callable(each)}


def lacks(thing):
    sections = dict(_SECTION.findall(inspect.getdoc(thing) or ""))
    missing = [] if ">>>" in sections.get("Examples", "") else ["an example"]
    if inspect.isclass(thing):
        return missing
    signature = inspect.signature(thing)
    entries = re.findall(r"^\**(\w+)(?: :.*)?$", sections.get("Parameters", ""), re.MULTILINE)
    missing += [f"the parameter {name}" for name in signature.parameters if name not in entries]
    if signature.return_annotation is not None and not {"Returns", "Yields"} & set(sections):
        missing.append("what it returns")
    return missing


@pytest.mark.parametrize("package", PACKAGES)
def test_docstrings_are_whole(package):
    assert not {name: missing for name, each in public(package).items() if (missing := lacks(each))}


@pytest.mark.parametrize("package", PACKAGES)
def test_their_examples_run(package, finished_demo, tmp_path, request):
    given = manual.inputs(f"api_{package.split('.')[-1]}")
    runner, report = (
        doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE),
        [],
    )
    with manual.workspace(tmp_path, finished_demo, given, request):
        for name, each in public(package).items():
            if manual.WHOLE or name not in given.get("SLOW", ()):
                for example in doctest.DocTestFinder().find(each, name, module=False, globs={}):
                    runner.run(example, out=report.append)
    assert not report, "".join(report)
