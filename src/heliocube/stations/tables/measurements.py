"""A table of measurements, of one station or of several."""

import itertools
import math
import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from heliocube._util.errors import HeliocubeWarning, InputError, suggest
from heliocube._util.text import words
from heliocube.geometry.slots import DAY
from heliocube.stations.files import Source
from heliocube.stations.options import Options, option
from heliocube.stations.record import FLUXES, UNITS, Part, Place, centred, intervals
from heliocube.stations.tables import columns, dates, numbers, places, stamps, title, units, zones
from heliocube.stations.tables.sheet import Sheet, find

# Tables that name their network: a pattern over the title and the header, and what their stamps mark.
_NETWORKS = {
    "INMET": (r"(?i)CODIGO \(WMO\)", "end"),
    "NSRDB": (r"(?im)^source: NSRDB", "middle"),
    "SAM": (r"(?im)^location id: ", "middle"),
    "MIDC": (r"\b[A-Z]ST\b.*\[W/m\^2]", "end"),
    "heliocube": (r"ghi_clear dni_clear .*quality|time site latitude longitude altitude ghi source", "middle"),
}
_TOTAL = re.compile(r"(grand )?total|sum|mean|average", re.I)
_DIGIT = re.compile(r"\d")


def read(source: Source, options: Options) -> list[Part]:
    if unknown := options.columns.keys() - {"time", *UNITS}:
        raise InputError(
            f"Unknown variable '{min(unknown)}' among the columns. {suggest(min(unknown), ['time', *UNITS])}"
        )
    sheet = find(source, options, lambda cells: _fitness(cells, options), columns.NO_IRRADIANCE)
    return _Table(sheet, options).parts()


def _fitness(cells: Sequence[str], options: Options) -> int:
    roles = {columns.role(cell) for cell in cells}
    for name, label in options.columns.items():
        roles |= {name for cell in cells if f"{words(cell)} ".startswith(f"{words(label)} ")}
    has_time = bool(roles & {"time", "hour", "year"})
    return len(roles - {None}) + (100 if has_time else 0) if roles & set(FLUXES) else 0


class _Table:
    def __init__(self, sheet: Sheet, options: Options) -> None:
        self._sheet, self._options, self._title = sheet, options, title.read(sheet)
        heading = f"{self._title.text}\n{' '.join(sheet.header)}"
        known = ((name, kind) for name, (pattern, kind) in _NETWORKS.items() if re.search(pattern, heading))
        self._format, self._kind = next(known, ("table", ""))
        self._values = columns.variables(sheet.header, options.columns, sheet.path, is_midc=self._format == "MIDC")
        self._place = places.find(sheet.header, sheet.path)
        self._time = stamps.find(sheet, options, [*self._values.values(), *self._place.values()])
        wanted = [*self._time.values(), *self._values.values(), *self._place.values()]
        self._lines, cells = sheet.take(wanted)
        self._cells = dict(zip(wanted, cells, strict=True))

    def parts(self) -> list[Part]:
        rows = self._measured_rows()
        spellings = itertools.chain(*(set(self._pick(at, rows)) for at in self._values.values()))
        mark = self._options.decimal or numbers.decimal_mark(spellings, self._sheet.separator, self._sheet.path)
        return [self._part(place, own, mark) for place, own in self._stations(rows).items()]

    def _pick(self, column: int, rows: Sequence[int]) -> list[str]:
        cells = self._cells[column]
        return cells if len(rows) == len(cells) else [cells[row] for row in rows]

    def _labels(self, parts: dict[str, int]) -> dict[str, str]:
        return {part: self._sheet.header[at] for part, at in parts.items()}

    def _measured_rows(self) -> list[int]:
        """Remarks are left out, and so are totals below the last measurement."""
        times = self._cells[next(iter(self._time.values()))]

        def has_values(row: int) -> bool:
            return any(_DIGIT.search(self._cells[at][row]) for at in self._values.values())

        rows = [row for row, cell in enumerate(times) if cell[:1].isdigit() or has_values(row)]
        while rows and (not _DIGIT.search(times[rows[-1]]) or _TOTAL.match(times[rows[-1]])):
            rows.pop()
        if not rows:
            raise InputError(f"{self._sheet.path} has no rows with a time. Check that it is the right file.")
        if (lost := next((row for row in rows if not times[row]), None)) is not None:
            raise InputError(
                f"{self._sheet.where(self._lines[lost])} has values but no time. Add it, or remove the row."
            )
        return rows

    def _stations(self, rows: list[int]) -> dict[Place, list[int]]:
        above = self._title.place
        if not self._place:
            return {above: rows}
        groups: dict[tuple[str, ...], list[int]] = {}
        key = ("",) * len(self._place)
        for row, cells in zip(
            rows, zip(*(self._pick(at, rows) for at in self._place.values()), strict=True), strict=True
        ):
            if cells != key:  # a place may be given only where it changes
                key = tuple(old if numbers.is_missing(cell) else cell for cell, old in zip(cells, key, strict=True))
            groups.setdefault(key, []).append(row)
        if len(groups) > max(len(rows) // 2, 1):  # the rows' own numbers, or the sun's elevation
            fixed = {part: at for part, at in self._place.items() if len(set(self._cells[at])) <= len(rows) // 2}
            self._place = fixed if fixed != self._place else {}
            return self._stations(rows)
        found: dict[Place, list[int]] = {}
        for cells, own in groups.items():
            line = self._sheet.where(self._lines[own[0]])
            place = places.parse(dict(zip(self._place, cells, strict=True)), self._labels(self._place), line.__str__)
            known = {key: value for key, value in vars(place).items() if value == value and value != ""}
            found.setdefault(Place(**vars(above) | known), []).extend(own)
        return {place: sorted(own) for place, own in found.items()}

    def _part(self, place: Place, rows: list[int], mark: str) -> Part:
        sheet, options = self._sheet, self._options

        def where(at: int) -> str:
            return sheet.where(self._lines[rows[at]])

        cells = {part: self._pick(at, rows) for part, at in self._time.items()}
        found = stamps.parse(cells, self._labels(self._time), options, where)
        seconds = self._utc(found, place, where)
        known = ~np.isnan(seconds)
        if not known.all():
            message = (
                f"{where(int(known.argmin()))}: the hour that the clocks repeat is there only once, and is left out."
            )
            warnings.warn(message, HeliocubeWarning, 2)
        interval = np.full(known.sum(), float(DAY)) if found.is_daily else intervals(seconds[known])
        values = {name: self._converted(name, rows, mark, known, interval, where) for name in self._values}
        kind = "start" if found.is_daily else options.stamp or found.kind or self._kind
        labels = ", ".join(
            f"{name} from '{sheet.header[at]}'"
            for name, at in self._values.items()
            if name in FLUXES and sheet.header[at].lower() != name
        )
        notes = [f"Read {labels}."] if labels else []
        if not kind:
            notes.append(f"Stamps are taken as the end of each interval; if they are not, give {option('stamp')}.")
        stated = [
            *self._title.text.splitlines(),
            options.unit or "",
            *(sheet.header[at] for at in self._values.values()),
        ]
        lacks_unit = found.is_daily and not any(map(units.is_flux_unit, stated))
        if lacks_unit:
            notes.append(f"The daily values have no unit, and are taken as means in W/m²; or give {option('unit')}.")
        table = centred(pd.DataFrame(values), seconds[known], kind or "end", interval)
        is_simulated = "simulated" in " ".join([self._title.text, *(cells[0] for cells in sheet.sample)]).lower()
        return Part(sheet.path, self._format, place, table, notes, is_simulated, lacks_unit)

    def _converted(
        self, name: str, rows: list[int], mark: str, known: np.ndarray, interval: np.ndarray, where: dates.Where
    ) -> np.ndarray:
        label, cells = self._sheet.header[self._values[name]], self._pick(self._values[name], rows)
        values = numbers.parse(numbers.without_compass(cells) if name == "wind_direction" else cells, mark, where)
        if name in FLUXES and not units.is_flux_unit(label):  # then a line of the title may give it
            stated = (line for line in self._title.text.splitlines() if units.is_flux_unit(line))
            label = f"{label} {next(stated, '')}"
        try:
            return units.convert(name, values[known], label, interval, self._options.unit)
        except InputError as error:
            raise InputError(f"{self._sheet.path}: {error}") from None

    def _utc(self, found: stamps.Stamps, place: Place, where: dates.Where) -> np.ndarray:
        own = found.local - found.offsets
        if not np.isnan(own).any():
            return own
        zone = self._options.timezone
        zone = str(zone) if zone is not None else found.zone or self._title.zone
        longitude = place.longitude if self._options.longitude is None else self._options.longitude
        if zone is None and found.is_daily:  # a day's total is the same on any nearby clock
            zone = "UTC" if math.isnan(longitude) else f"{round(((longitude + 180) % 360 - 180) / 15):+d}"
        if zone is None:
            raise InputError(
                f"{where(int(np.isnan(own).argmax()))}: the time has no zone. Give {option('timezone')}: UTC, a fixed "
                "offset such as UTC-7, or a name such as America/Denver if the clock follows daylight saving."
            )
        return np.where(np.isnan(own), zones.to_utc(found.local, zone, where), own)
