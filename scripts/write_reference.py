"""Write the pipeline file's JSON Schema, and the manual's references of its keys and of the commands.

    python scripts/write_reference.py

Run it after changing a key, a command, the text of either, or the title of a page that they link to. A test fails
while a file is out of date.
"""

import inspect
import json
import os
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer.main

from heliocube import pipeline
from heliocube.cli import app

DOCS = Path(__file__).parents[1] / "docs"
_NOTICE = "<!-- Written by scripts/write_reference.py. Change the descriptions in the code, and run it again. -->"
_KEYS = """\
This page lists every key of a pipeline file. [Write and run a pipeline](../pipeline.md) shows how they are used, and
how an editor can check them with the [JSON Schema](../pipeline.schema.json).

A key such as `period.start` is written as `start` under `period`. A key with nothing after it counts as absent. The
[glossary](../glossary.md) explains the terms."""
_COMMANDS = """\
This page lists every command, with the same text that its `--help` prints. Results go to standard output, and progress
and errors to standard error. heliocube replaces only files that it wrote itself.

An *output* is the folder that holds a pipeline's cubes, and the [glossary](../glossary.md) explains the other terms.
A `LIST` is written with commas and without spaces. An option whose default is not listed is off, unless its
text says what is chosen in its place."""
# The pages that explain a section of the keys, or a command.
_PAGES = {
    "region": ["regions"],
    "satellite": ["scan-files", "buckets"],
    "weather": ["weather", "weather-sources", "weather-files"],
    "day_ahead": ["day-ahead"],
    "intraday": ["intraday"],
    "clearsky": ["clear-sky", "clear-sky-files", "rasters"],
    "estimator": ["estimators", "extending"],
    "allsky": ["allsky", "geometry"],
    "heliosat": ["estimators", "methods/heliosat"],
    "satdl": ["satdl"],
    "precision": ["cubes"],
    "map": ["first-map"],
    "resource": ["products"],
    "report": ["report"],
    "stations": ["stations"],
    "run": ["pipeline", "restarts", "clusters"],
    "info": ["cubes"],
    "fetch": ["buckets", "station-formats"],
    "downscale": ["downscaling", "daily-totals"],
    "forecast": ["intraday", "day-ahead"],
    "samples": ["feeds", "satdl"],
    "station": ["stations", "clear-periods", "real-time-dni"],
    "long-term": ["long-term"],
    "zones": ["zones"],
    "yield": ["yield", "site-yield"],
    "point": ["site-series", "site-forecasts"],
    "typical-year": ["typical-year"],
    "validate": ["validation", "forecast-validation"],
    "export": ["hand-over"],
    "stac": ["stac"],
    "schema": ["pipeline"],
    "train intraday": ["intraday-network"],
    "train day-ahead": ["day-ahead-training"],
    "train turbidity": ["learn-clear-sky"],
    "train clearsky": ["learn-clear-sky"],
}


def files() -> dict[str, str]:
    """Their texts, by their paths in docs/."""
    schema = pipeline.json_schema()
    return {
        "pipeline.schema.json": json.dumps(schema, indent=2) + "\n",
        "reference/pipeline-keys.md": _page("Pipeline keys", _KEYS, _wrapped(schema["description"]), *_keys(schema)),
        "reference/commands.md": _page("Commands", _COMMANDS, *_commands(typer.main.get_command(app))),
    }


def _page(title: str, *paragraphs: str) -> str:
    return "\n\n".join(filter(None, [f"# {title}", _NOTICE, *paragraphs])) + "\n"


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(text, 120, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False)


def _listed(items: list[str], word: str) -> str:
    return f"{', '.join(items[:-1])} {word} {items[-1]}" if len(items) > 1 else "".join(items)


def _further_reading(name: str) -> str:
    pages = _PAGES.get(name) or _PAGES.get(name.removeprefix("train "), [])
    links = [f"[{_title(page)}](../{page}.md)" for page in pages if (DOCS / f"{page}.md").exists()]
    return f"See {_listed(links, 'and')}." if links else ""


def _title(page: str) -> str:
    return (DOCS / f"{page}.md").read_text("utf-8").partition("\n")[0].removeprefix("# ")


def _keys(schema: dict[str, Any]) -> Iterator[str]:
    for name, key in schema["properties"].items():
        yield from _key(f"## {name}", key, name in schema["required"])
        yield _further_reading(name)
        for section in (each for each in _usual(key) if "properties" in each):
            yield from _keys_of(section, f"### {name}.")
            for case in section.get("allOf", ()):
                if method := case["then"].get("$comment"):
                    yield from (f"## estimator: {method}", f"These keys go under `estimator`, with `method: {method}`.")
                    yield _further_reading(method)
                    yield from _keys_of(case["then"], "### estimator.")


def _keys_of(section: dict[str, Any], prefix: str) -> Iterator[str]:
    for name, key in section["properties"].items():
        if key:
            yield from _key(prefix + name, key, name in section.get("required", ()))


def _key(heading: str, key: dict[str, Any], is_required: bool) -> Iterator[str]:
    facts = [f"Values: {_values(key)}."]
    if is_required or "default" in key:
        facts.append("It is required." if is_required else f"Default: {_as_yaml(key['default'])}.")
    yield from (heading, _wrapped(key["description"]), "\n".join(_wrapped(f"- {fact}", "  ") for fact in facts))


def _usual(key: dict[str, Any]) -> list[dict[str, Any]]:
    return [each for each in key["anyOf"] if not each.get("doNotSuggest")]


def _values(key: dict[str, Any]) -> str:
    forms = _usual(key)
    # Where a list's items may also stand alone, they are spelled out once.
    lists = [each for each in forms if isinstance(each.get("items"), dict) and _usual(each["items"])[0] in forms]
    phrases = [_in_words(each) for each in forms if each not in lists]
    if lists:
        phrases.insert(forms.index(_usual(lists[0]["items"])[-1]), "a list of those")
    return "; or ".join(phrases)


def _in_words(form: dict[str, Any]) -> str:
    if choices := form.get("enum"):
        is_count = len(choices) > 3 and choices == list(range(1, len(choices) + 1))
        return f"a whole number from 1 to {choices[-1]}" if is_count else _listed(list(map(_as_yaml, choices)), "or")
    if form["type"] in ("number", "integer"):
        words = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "to"}
        limits = "".join(f" {word} {form[limit]:g}" for limit, word in words.items() if limit in form)
        return f"a {'whole ' if form['type'] == 'integer' else ''}number{limits}"
    if form["type"] == "array":
        items = form["items"]
        if isinstance(items, dict):
            return f"a list, of which each is {_values(items)}"
        kinds = set(map(_values, items))
        return f"a list of {len(items)}" + (f", of which each is {kinds.pop()}" if len(kinds) == 1 else " numbers")
    if form["type"] == "object":
        return "the keys below" if "properties" in form else "names with their values"
    return "`true` or `false`" if form["type"] == "boolean" else form["$comment"]


def _as_yaml(value: Any) -> str:
    return "`" + json.dumps(value).replace('"', "").removesuffix(".0") + "`"


def _commands(root: Any) -> Iterator[str]:
    commands = dict(_leaves(root))
    rows = [(f"[`{name}`](#{name.replace(' ', '-')})", _help_of(each)[0]) for name, each in commands.items()]
    yield _table(["Command", "What it does"], rows)
    yield "These options come before the command, as in `heliocube --verbose run pipeline.yaml`."
    yield _options(root.params)
    for name, command in commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        options = [each for each in command.params if each not in arguments]
        usage = " ".join(["heliocube", name, *map(_placeholder, arguments), *(["[OPTIONS]"] if options else [])])
        yield from (f"## {name}", f"```text\n{usage}\n```", *_help_of(command), _further_reading(name))
        rows = [(f"`{_placeholder(each)}`", _default(each), each.help) for each in arguments]
        yield from (_table(["Argument", "Default", "Meaning"], rows), _options(options))


def _leaves(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, command in group.commands.items():
        yield from _leaves(command, f"{name} ") if hasattr(command, "commands") else [(prefix + name, command)]


def _help_of(command: Any) -> list[str]:
    """Its paragraphs. One that begins with \\b keeps its lines."""
    return [
        f"```text\n{textwrap.dedent(each[2:])}\n```" if each.startswith("\b") else _wrapped(" ".join(each.split()))
        for each in inspect.cleandoc(command.help).split("\n\n")
    ]


def _placeholder(argument: Any) -> str:
    return argument.metavar or (argument.name.upper() if argument.required else f"[{argument.name.upper()}]")


def _default(parameter: Any) -> str:
    if parameter.required or parameter.default is None or parameter.default is False:
        return ""
    return f"`{parameter.opts[0] if parameter.default is True else parameter.default}`"


def _options(options: list[Any]) -> str:
    def flags(option: Any) -> str:
        first, *others = *option.opts, *option.secondary_opts
        return ", ".join(f"`{each}`" for each in [f"{first} {option.metavar}" if option.metavar else first, *others])

    return _table(["Option", "Default", "Meaning"], [(flags(each), _default(each), each.help) for each in options])


def _table(headings: list[str], rows: list[tuple[str, ...]]) -> str:
    # In Markdown, a bar ends a cell even within code.
    lines = [[cell.replace("|", "` or `") for cell in row] for row in (headings, ["---"] * len(headings), *rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) if rows else ""


if __name__ == "__main__":
    os.environ.pop("HELIOCUBE_CATALOGS", None)
    for path, text in files().items():
        (DOCS / path).parent.mkdir(exist_ok=True)
        (DOCS / path).write_text(text, "utf-8")
