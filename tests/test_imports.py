"""What the contracts in pyproject.toml cannot say."""

import graphlib
from pathlib import Path

import grimp

import heliocube


def test_no_files_form_a_circle():
    """Imports inside functions, and those for type checkers, count too."""
    graph = grimp.build_graph("heliocube", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    # These public names load on first use.
    imports["heliocube.clearsky"] -= graph.find_descendants("heliocube.calibrate")
    # Where there is a circle, this raises an error that lists its files.
    order = list(graphlib.TopologicalSorter(imports).static_order())
    assert order.index("heliocube.geometry.sun") < order.index("heliocube.clearsky.models")


def test_no_module_lies_loose_at_the_top():
    assert {file.name for file in Path(heliocube.__file__).parent.glob("*.py")} == {"__init__.py", "__main__.py"}
