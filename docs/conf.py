"""Sphinx's settings. `make docs` builds the site, and any warning fails it."""

import sys
from pathlib import Path

from heliocube import __version__

sys.path.insert(0, str(Path(__file__).parent / "_sphinx"))

project = "heliocube"
release = __version__
copyright = "The heliocube developers"

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "navigation",
    "python_reference",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # it would turn --dry-run into a dash

default_role = "code"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
autosummary_generate = False
napoleon_google_docstring = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

copybutton_prompt_text = r">>> |\.\.\. "
copybutton_prompt_is_regexp = True

html_theme = "furo"
html_title = "heliocube"
html_copy_source = False
