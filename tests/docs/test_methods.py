"""The manual's links lead somewhere, and the pages of methods name only code and works that exist."""

import pkgutil
import re
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"
METHODS = [*(DOCS / f"{name}.md" for name in ("methods", "papers", "glossary")), *sorted(DOCS.glob("methods/*.md"))]

_SURNAME = r"(?:De )?[A-Z][^\W\d]+(?:-[A-Z]\w+)?"
_AUTHORS = rf"{_SURNAME}(?: and {_SURNAME}| et al\.)?"
_YEAR = r"(?:19|20)\d\d[a-z]?"
# "Chen (2024, ch. 3)" and "(Seed 2003)", but not "of April 2019".
_CITATION = re.compile(rf"({_AUTHORS}) \(({_YEAR})[,)]|\(({_AUTHORS}) ({_YEAR})[,)]")


def prose(page: Path) -> str:
    """Without blocks of code and equations, in which brackets and # mean something else."""
    return re.sub(r"^ *(```|\$\$).*?\1", "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors(page: Path) -> set[str]:
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def citations(text: str) -> set[tuple[str, ...]]:
    return {tuple(filter(None, groups)) for groups in _CITATION.findall(" ".join(text.split()))}


def test_named_code_imports():
    names = {name for page in METHODS for name in re.findall(r"`(heliocube(?:\.\w+)+)`", prose(page))}
    assert "heliocube.geometry.sun.position" in names
    for name in sorted(names):
        pkgutil.resolve_name(name)


def test_links_and_anchors_resolve():
    links = [(page, link) for page in DOCS.rglob("*.md") for link in re.findall(r"\]\(([^\s:)]+)\)", prose(page))]
    assert (DOCS / "methods.md", "glossary.md#symbols") in links
    broken = []
    for page, link in links:
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{page.relative_to(DOCS)}: {link}")
    assert not broken


def test_cited_works_are_in_the_bibliography():
    listed = citations(" ".join(re.findall(r"^- \*\*(.+?)\*\*", prose(DOCS / "bibliography.md"), re.MULTILINE)))
    cited = citations(" ".join(map(prose, METHODS)))
    assert {("Chen", "2024"), ("Reda and Andreas", "2004"), ("Seed", "2003"), ("Ineichen", "2008b")} <= cited
    assert not cited - listed
