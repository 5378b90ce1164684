"""What the catalog says of each model."""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Any

from heliocube._util import archives, catalog
from heliocube.geometry.slots import DAY, HOUR, parse_time

_RUN_IN_NAME = re.compile(r"(?<!\d)(?P<date>\d{8})(?:(?!\d).*?(?<![a-z])t(?=\d\dz)|[_T-]?)(?P<cycle>\d\d)(?:00)?(?!\d)")


def entry(name: str) -> dict[str, Any]:
    """Empty for a model that is not listed."""
    return catalog.entries("models").get(name, {})


def by_process(number: int) -> str:
    return next((name for name, model in catalog.entries("models").items() if model.get("process") == number), "")


def lattices() -> Iterator[tuple[str, tuple[str, float]]]:
    """Each model's projections and sides of a cell. A model's own grid comes before the others' further ones."""
    listed = catalog.entries("models").items()
    own = [(name, model) for name, model in listed if "crs" in model]
    further = [(name, grid) for name, model in listed for grid in model.get("other_grids", [])]
    return ((name, (grid["crs"], grid["metres"])) for name, grid in own + further)


def on_lattice(crs: str, metres: float) -> list[str]:
    return list(dict.fromkeys(name for name, lattice in lattices() if lattice == (crs, metres)))


def named_in(texts: Iterable[str], names: list[str]) -> str:
    """Of these models, the one in the first text that has any. The last word counts, since a path ends in its file."""
    pattern = rf"(?<![a-z])({'|'.join(map(re.escape, names))})(?![a-z])"
    return next((found[-1] for text in texts if names and (found := re.findall(pattern, text.lower()))), "")


def steps(name: str, reference: int | None = None) -> list[int]:
    """In seconds: those that any run may have, or that this one is said to. A model that is not listed has any hour."""
    spans, last = entry(name).get("hours", [[0, 384, 1]]), float("inf")
    for rule in entry(name).get("shorter", []):
        is_of_run = reference is not None and reference % DAY // HOUR not in rule.get("except_cycles", ())
        if is_of_run and _is_before(reference or 0, rule):
            last = min(last, rule["hour"])
    return [hour * HOUR for first, end, every in spans for hour in range(first, end + 1, every) if hour <= last]


def _midnight(date: object) -> float:
    return parse_time(date).timestamp()


def _is_before(reference: int, rule: dict[str, Any]) -> bool:
    return "before" not in rule or reference < _midnight(rule["before"])


def url(name: str, reference: int, step: int) -> str:
    model, run = entry(name), datetime.fromtimestamp(reference, UTC)
    key = next((each for each in model.get("older", []) if _is_before(reference, each)), model)["key"]
    return f"{model['bucket'].rstrip('/')}/{key.format(run=run, hour=step // HOUR)}"


def beyond_span(name: str, references: Iterable[int]) -> str:
    """If a source is not said to have all of these runs: what it has, and what serves in its place."""
    span, times = entry(name).get("span", {}), list(references)
    sentences = []
    if "first" in span and any(each < _midnight(span["first"]) for each in times):
        sentences += [f"{name} holds no runs before about {span['first']}.", span.get("earlier", "")]
    if "last" in span and any(each >= _midnight(span["last"]) + DAY for each in times):
        sentences += [f"{name} holds no runs after about {span['last']}.", span.get("later", "")]
    return " ".join(filter(None, sentences))


def parse(path: str) -> tuple[str, int, int] | None:
    """The model, reference time and step that a file's name gives."""
    for name, model in catalog.entries("models").items():
        for pattern in model.get("names", []):
            if found := re.search(pattern, archives.without_ending(path.replace("\\", "/"))):
                return None if (run := _run(found)) is None else (name, run, int(found["hour"]) * HOUR)
    return None


def run_in_name(path: str) -> int | None:
    """By a date and an hour in the name of a file or of its folder, whatever the model."""
    parts = path.replace("\\", "/").split("/")
    found = _RUN_IN_NAME.search(parts[-1]) or _RUN_IN_NAME.search("/".join(parts[-3:]))
    return _run(found) if found else None


def _run(found: re.Match[str]) -> int | None:
    try:
        return int(datetime.strptime(found["date"] + found["cycle"], "%Y%m%d%H").replace(tzinfo=UTC).timestamp())
    except ValueError:
        return None


def source(name: str, is_simulated: bool) -> str:
    """The root attribute `source`."""
    title = entry(name).get("title", "weather model")
    return f"simulated {title} runs" if is_simulated else f"NOAA {title} runs" if name else f"{title} runs"
