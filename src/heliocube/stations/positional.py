"""Files whose columns have no names, read through pvlib: EPW, TMY2 and SRML."""

import io
import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from heliocube._util.errors import InputError
from heliocube.geometry.slots import HOUR, to_seconds
from heliocube.stations import listed, networks, typical
from heliocube.stations.options import Options, option
from heliocube.stations.record import COMPONENTS, FLUXES, UNITS, Part, Place, centred, intervals
from heliocube.stations.tables import columns, zones
from heliocube.stations.tables.cells import Contents

# These values and higher ones mean "missing".
_EPW_CODES = dict.fromkeys(COMPONENTS, 9999.0) | {"temp_air": 99.9, "temp_dew": 99.9, "pressure": 999_999}
_EPW_CODES |= dict.fromkeys(("relative_humidity", "wind_speed", "wind_direction"), 999)
_EPW_FIELDS, _EPW_LAST_USED = 35, 22
# The name of each column, and its unit in ours.
_TMY2_COLUMNS = {name: (name.upper(), 1.0) for name in COMPONENTS} | {
    "temp_air": ("DryBulb", 0.1),
    "temp_dew": ("DewPoint", 0.1),
    "relative_humidity": ("RHum", 1),
    "pressure": ("Pressure", 100),
    "wind_speed": ("Wspd", 0.1),
    "wind_direction": ("Wdir", 1),
}


@dataclass(frozen=True)
class _Reading:
    """`local` is in seconds on the clock of `zone`."""

    values: pd.DataFrame
    local: np.ndarray
    stamp: str
    zone: str
    place: Place
    is_typical: bool = False
    notes: list[str] = field(default_factory=list)


def _rows(contents: Contents, start: str) -> list[list[str]]:
    """From the row whose first cells fit `start`, however a spreadsheet has saved them."""
    for grid in contents.grids:
        for at, cells in enumerate(grid.head):
            if re.match(start, "\t".join(cells), re.I):
                rows = [own for _, own in grid.filled()][at:]
                return [[re.sub(r'"|\.0$', "", cell.strip().replace(",", ".")) for cell in row] for row in rows]
    raise ValueError("its first line is incomplete")


def _stream(rows: list[list[str]], separator: str) -> io.StringIO:
    return io.StringIO("\n".join(map(separator.join, rows)))


def _dated(year: pd.Series, parts: pd.DataFrame) -> np.ndarray:
    return to_seconds(pd.to_datetime(parts[["month", "day"]].assign(year=year))) + parts["hour"].to_numpy(float) * HOUR


def _epw(contents: Contents, _: Options) -> _Reading:
    rows = _rows(contents, r"LOCATION(\t[^\t]*){9}")
    title = [row for row in rows[:20] if not row[0][:1].isdigit()]
    body = [row[:_EPW_FIELDS] for row in rows if row[0][:1].isdigit()]
    if not body or min(map(len, body)) < _EPW_LAST_USED:
        raise ValueError(networks.NO_ROWS)
    table, about = networks.iotools().read_epw(_stream([rows[0], *[["-"]] * 7, *body], ","))
    table = table.rename(columns={"atmospheric_pressure": "pressure"})
    values = pd.DataFrame(
        {name: table[name].where(table[name].astype(float) < code) for name, code in _EPW_CODES.items()}
    )
    # Hourly files give any minute. Finer ones give that which ends the interval.
    minutes = table["minute"].to_numpy(float) if table.index.has_duplicates and table["minute"].nunique() > 1 else 60.0
    ends = _dated(table["year"], table) - HOUR + np.where(minutes == 0, 60, minutes) * 60
    name = "" if about["city"].lower() in ("unknown", "-") else about["city"]
    place = Place(name, about["latitude"], about["longitude"], about["altitude"])
    offset = re.search(r"Irradiance Time Offset \(h\): ?(-?[\d.]+)", " ".join(map(".".join, title)), re.I)
    if offset or (not name and about["data_type"] == "ECMWF/ERA"):
        note = "PVGIS wrote this file, so its hours are taken as UTC, whatever zone its header names."
        return _Reading(
            values,
            ends + round(float(offset[1].rstrip(".")) * HOUR if offset else -HOUR),
            "middle",
            "UTC",
            place,
            True,
            [note],
        )
    return _Reading(values, ends, "end", f"{about['TZ']:+g}", place, bool(re.search(typical.TITLE, about["data_type"])))


def _tmy2(contents: Contents, _: Options) -> _Reading:
    # Its columns are fixed, and a file cut at tabs keeps its lines whole but for the first space.
    first, *body = (row[0].strip() for _, row in contents.grids[0].filled())
    if not body:
        raise ValueError(networks.NO_ROWS)
    station, *city, state, zone, north, a, b, east, c, d, height = first.split()
    header = " ".join([station, "_".join(city), state, zone, north, a, b, east, c, d, height])
    table, about = networks.by_name(networks.iotools().read_tmy2, "\n ".join([header, *body]) + "\n")
    values = pd.DataFrame(
        {name: table[own].where(table[own] < 9999) * unit for name, (own, unit) in _TMY2_COLUMNS.items()}
    )
    place = Place(" ".join(city), about["latitude"], about["longitude"], about["altitude"])
    return _Reading(values, _dated(table["year"] + 1900, table), "end", f"{about['TZ']:+g}", place, True)


def _srml(contents: Contents, options: Options) -> _Reading:
    header, *body = _rows(contents, r"\d{5}\t\d{4}\t\d{4}\t0")
    header = list(filter(None, header))
    # pvlib takes the interval from the first two rows, so two that are one minute apart go in front.
    spacers = [["1", minute, *["0"] * (len(header) - 2)] for minute in "12"]
    rows = [row[: len(header)] for row in body if row[: len(header)] != header]
    table = networks.iotools().read_srml(_stream([header, *spacers, *rows], "\t")).iloc[2:]
    names = [name for name in table if not name.endswith("_flag")]
    first = {name.rpartition("_")[0]: name for name in reversed(names)}
    given = {name: label.lower() for name, label in options.columns.items() if name in UNITS}
    first |= {
        name: label not in columns.LEAVE_OUT and names[columns.named(header[2::2], label, "It")]
        for name, label in given.items()
    }
    values = pd.DataFrame({name: table[own] for name, own in first.items() if own and name in UNITS})
    if not set(FLUXES) & set(values):
        raise InputError(
            f"this SRML file has no global, direct or diffuse irradiance. Choose an element with "
            f"{option('columns')}, as ghi=1000."
        )
    known = listed.entries().get(header[0], {"name": f"SRML {header[0]}"})
    place = Place(**{key: known[key] for key in listed.PLACE_KEYS if key in known})
    ends = to_seconds(table.index.tz_localize(None)) + 60
    return _Reading(values.where(values > -90), ends, "end", known.get("timezone", "PST"), place)


_FORMATS: dict[str, tuple[str, Callable[[Contents, Options], _Reading]]] = {
    "EPW": (r"(?im)^LOCATION .*\n(DESIGN CONDITIONS|(.*\n){0,7}DATA PERIODS)|\ALOCATION .*( -?[\d.]+){4}\n?\Z", _epw),
    "TMY2": (r"\A\d{5} .* -?\d+ [NS] \d+ \d+ [EW] \d+ \d+ -?\d+(\n|\Z)", _tmy2),
    "SRML": (r"(?m)\A(\D.*\n){0,5}\d{5} (19|20)\d\d( \d{4} 0)+$", _srml),
}


def read(contents: Contents, options: Options) -> Part | None:
    """None if it is of none of these formats."""
    name = next((name for name, (sign, _) in _FORMATS.items() if re.search(sign, contents.heading)), None)
    if name is None:
        return None
    with networks.reading_as(name, contents.path):
        found = _FORMATS[name][1](contents, options)
        if found.values.empty or not np.isfinite(found.local).all():
            raise ValueError(networks.NO_ROWS)
        ahead = zones.standard_offset(found.zone if options.timezone is None else str(options.timezone), found.local[0])
        seconds = found.local - ahead
        interval = intervals(seconds) if len(seconds) > 1 else HOUR
        values = centred(found.values, seconds, options.stamp or found.stamp, interval)
    return Part(contents.path, name, found.place, values, found.notes, is_typical=found.is_typical, ahead=ahead)
