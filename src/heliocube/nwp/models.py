"""What the catalog says of each model."""

import re
from datetime import UTC, datetime
from typing import Any

from heliocube._util import catalog
from heliocube.geometry.slots import HOUR


def entry(name: str) -> dict[str, Any]:
    """Empty for a model that is not listed."""
    return catalog.entries("models").get(name, {})


def by_process(number: int) -> str:
    return next((name for name, model in catalog.entries("models").items() if model.get("process") == number), "")


def steps(name: str) -> list[int]:
    """In seconds. A model that is not listed may have any whole hour."""
    spans = entry(name).get("hours", [[0, 384, 1]])
    return [hour * HOUR for first, last, every in spans for hour in range(first, last + 1, every)]


def url(name: str, reference: int, step: int) -> str:
    model = entry(name)
    return f"{model['bucket']}/{model['key'].format(run=datetime.fromtimestamp(reference, UTC), hour=step // HOUR)}"


def parse(path: str) -> tuple[str, int, int] | None:
    """The model, reference time and step that a file's name gives."""
    for name, model in catalog.entries("models").items():
        for pattern in model.get("names", []):
            if found := re.search(pattern, path.replace("\\", "/")):
                try:
                    run = datetime.strptime(found["date"] + found["cycle"], "%Y%m%d%H").replace(tzinfo=UTC)
                except ValueError:
                    return None
                return name, int(run.timestamp()), int(found["hour"]) * HOUR
    return None


def source(name: str, is_simulated: bool) -> str:
    """The root attribute `source`."""
    title = entry(name).get("title", "weather model")
    return f"simulated {title} runs" if is_simulated else f"NOAA {title} runs" if name else f"{title} runs"
