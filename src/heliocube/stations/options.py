"""What a user can tell us about a file that does not say it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from heliocube._util import catalog
from heliocube._util.errors import InputError, pick, suggest

# How many intervals lie from a stamp to the middle of its interval.
STAMPS = {"start": 0.5, "middle": 0.0, "end": -0.5}
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class Options:
    """`stations.read` explains the fields."""

    latitude: float | None = None
    longitude: float | None = None
    altitude: float | None = None
    name: str | None = None
    timezone: str | None = None
    stamp: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    unit: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        known = ["station", *(each.name for each in fields(cls))]
        for key in given:
            if key not in known:
                raise InputError(f"Unknown option '{key}'. {suggest(key, known)}")
        values = {key: value for key, value in given.items() if value is not None}
        if code := values.pop("station", None):
            listed = pick(catalog.entries("stations"), str(code).lower(), "station")
            values = {key: listed[key] for key in ("name", "latitude", "longitude", "altitude")} | values
        for key, choices in (("stamp", STAMPS), ("date_order", DATE_ORDERS), ("decimal", ".,")):
            if key in values:
                values[key] = pick({choice: choice for choice in choices}, str(values[key]).lower(), key)
        return cls(**values)


def option(name: str) -> str:
    """An option as a message names it."""
    return f"--{name.replace('_', '-').removesuffix('s')} ({name}= in Python)"
