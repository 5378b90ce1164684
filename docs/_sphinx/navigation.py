"""Takes the site's navigation from plain lists of links, so that the pages need no directives of Sphinx's."""

import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

# These pages list others. Each link to a page that stands in one of their lists becomes a child.
_PARENTS = ("index", "methods")
_ITEM = re.compile(r"^- \[[^\]]+\]\(([\w/-]+)\.md\)", re.MULTILINE)
_OUTSIDE = re.compile(r"\[([^\]]+)\]\(((?:\.\./)+[^\s)#]*)[^\s)]*\)")


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("source-read", _adapt)
    return {"parallel_read_safe": True}


def toctree(pages: list[str], caption: str = "") -> str:
    return "\n".join(
        ["", "```{toctree}", ":hidden:", *([f":caption: {caption}"] if caption else []), *pages, "```", ""]
    )


def _adapt(app: Sphinx, name: str, source: list[str]) -> None:
    def outside(link: re.Match[str]) -> str:
        """A file of the repository becomes a download. A folder cannot, and keeps only its name."""
        target = (Path(app.srcdir, name).parent / link[2]).resolve()
        if target.is_relative_to(app.srcdir):
            return link[0]
        return link[1] if target.is_dir() else f"[{link[1]}](path:{link[2]})"

    if name in _PARENTS:
        for section in re.split(r"^## ", source[0], flags=re.MULTILINE)[1:]:
            source[0] += toctree(_ITEM.findall(section), section.splitlines()[0] if name == "index" else "")
    source[0] = _OUTSIDE.sub(outside, source[0])
