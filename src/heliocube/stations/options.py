"""What a user can tell us about a file that does not say it."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from heliocube._util.errors import InputError, pick, suggest

# How many intervals lie from a stamp to the middle of its interval.
STAMPS = {"start": 0.5, "middle": 0.0, "end": -0.5}
DATE_ORDERS = ("dmy", "mdy", "ymd")


def _described(placeholder: str, help: str, *aliases: str, default: Callable[[], Any] = lambda: None) -> Any:
    return field(default_factory=default, metadata={"placeholder": placeholder, "help": help, "aliases": aliases})


@dataclass(frozen=True)
class Options:
    """The options of `stations.read`. The command line's flags and the pipeline file's keys are made from these."""

    latitude: float | None = _described("DEGREES", "The site's latitude, with north positive.", "--lat")
    longitude: float | None = _described("DEGREES", "The site's longitude, with east positive.", "--lon")
    altitude: float | None = _described("METRES", "The site's height above sea level.")
    name: str | None = _described("TEXT", "The site's name in tables and pictures.")
    station: str | None = _described("CODE", "Take the name and position of a station in the catalog, such as dra.")
    timezone: str | None = _described("ZONE", "The time zone of the file, such as UTC, UTC-7 or America/Denver.")
    stamp: str | None = _described(
        "WHERE", "Whether a table's times mark the start, middle or end of each interval; by default the end."
    )
    date_order: str | None = _described("ORDER", "The order of day, month and year in the file: dmy, mdy or ymd.")
    decimal: str | None = _described("MARK", "The file's decimal mark, which is a point (.) or a comma (,).")
    unit: str | None = _described("UNIT", "The unit of the file's irradiance, such as kW/m2, Wh/m2 or kJ/m2.")
    columns: dict[str, str] = _described(
        "VARIABLE=NAME",
        'The column that holds a variable, such as ghi="Pyranometer 2". Give one for each.',
        default=dict,
    )
    typical_year: int | None = _described("YEAR", "Move all months of a typical year's file to this calendar year.")
    sheet: str | None = _described("NAME", "The sheet to read, if a workbook has tables on several.")
    encoding: str | None = _described("NAME", "The file's text encoding, if it is neither Unicode nor Windows-1252.")

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        known = [each.name for each in fields(cls)]
        for key in given:
            if key not in known:
                raise InputError(f"Unknown option '{key}'. {suggest(key, known)}")
        values = {key: value for key, value in given.items() if value is not None}
        if code := values.get("station"):
            from heliocube.stations import listed  # not at the top, for the sake of `--help`

            entry = listed.station(str(code))
            values = {key: entry[key] for key in listed.PLACE_KEYS if key in entry} | values
        if "typical_year" in values and not re.fullmatch(r"(19|20)\d\d", str(values["typical_year"])):
            raise InputError(
                f"'{values['typical_year']}' is no year. Give one such as 2019 in {option('typical_year')}."
            )
        for key, choices in (("stamp", STAMPS), ("date_order", DATE_ORDERS), ("decimal", ".,")):
            if key in values:
                values[key] = pick({choice: choice for choice in choices}, str(values[key]).lower(), key)
        return cls(**values)


def flag(name: str) -> str:
    return f"--{name.replace('_', '-').removesuffix('s')}"


def option(name: str) -> str:
    """An option as a message names it."""
    return f"{flag(name)} ({name}= in Python)"
