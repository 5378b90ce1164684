import inspect
import re
import subprocess
import sys

import pytest
import xarray as xr

from heliocube import steps


@pytest.mark.parametrize(
    "code",
    [
        "import heliocube.accessor",
        "import heliocube; assert 'xarray' not in sys.modules; heliocube.verify.rmse([1.0, 2.0], [1.0, 3.0])",
    ],
)
def test_the_accessor_is_registered_by_its_import_or_by_a_call(code):
    check = "import xarray; assert xarray.Dataset().helio.reproject and xarray.DataArray().helio.plot"
    subprocess.run([sys.executable, "-c", f"import sys; {code}; {check}"], check=True)


@pytest.mark.parametrize("name", [*steps.__all__, "point", "totals", "plot"])
def test_a_methods_help_lists_just_the_arguments_that_it_takes(name):
    method = getattr(xr.Dataset().helio, name)
    text, arguments = inspect.getdoc(method), list(inspect.signature(method).parameters)
    section = re.search(r"^Parameters\n-+\n(.*?)\n\n", text, re.MULTILINE | re.DOTALL)
    assert (re.findall(r"^\**(\w+)$", section[1], re.MULTILINE) if section else []) == arguments
    assert "this object" in text.lower() and "\nReturns\n" in text and ">>>" in text
    assert name in type(xr.Dataset().helio).__doc__
