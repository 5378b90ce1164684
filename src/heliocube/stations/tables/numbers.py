"""Numbers and angles as people write them."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from heliocube._util.errors import InputError
from heliocube._util.text import words
from heliocube.stations.options import option

_MISSING = re.compile(r"[-–—?.*/]*|[-+]?(nan|inf(inity)?)|n\.?/?a\.?|n\.?d\.?|null|none|m|missing|no ?data|#\S+", re.I)
_GROUPING = re.compile(r"(?<=\d)[ '’](?=\d{3})")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_LAST_MARK = re.compile(r"([.,])\d*(e[-+]?\d+)?$", re.I)
_ANGLE = re.compile(
    r"(?P<before>[NSEW])?\s*(?P<sign>[-+])?\s*"
    r"(?:(?P<whole>\d+)(?:\s*(?:[°º:]|deg\w*)\s*| +)(?P<minutes>[0-5]?\d(?:[.,]\d+)?)(?!\d)"
    r"(?:(?:\s*['′’:]\s*| +)(?P<seconds>[0-5]?\d(?:[.,]\d+)?)(?!\d))?\s*['′’\"″”]*"
    r"|(?P<degrees>\d+(?:[.,]\d+)?(?:e[-+]\d\d?)?)\s*(?:[°º]|deg\w*)?)"
    r"(?:[\s,;]*(?P<after>[NSEW]|north|south|east|west)\b)?",
    re.I,
)
_COMPASS = {
    point: 22.5 * at
    for at, point in enumerate(
        ["N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW"]
    )
}


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def decimal_mark(cells: Iterable[str], separator: str, path: str) -> str:
    """The mark that the cells show. "1,234" shows none: it may be a little over one, or over a thousand."""
    marks, doubtful = set(), None
    for cell in cells:
        if _EITHER.fullmatch(cell):
            doubtful = cell
        elif (found := _LAST_MARK.search(cell)) and cell.count(found[1]) == 1 and not is_missing(cell):
            marks.add(found[1])
    if len(marks) > 1:
        if doubtful is None:
            return ""  # each cell speaks for itself
    elif marks:
        return marks.pop()
    elif doubtful is None or ("." in doubtful and separator != ";"):
        return "."
    raise InputError(f"{path}: '{doubtful}' may hold a decimal mark or group thousands. Give {option('decimal')}.")


def parse(cells: Sequence[str], mark: str, where: Callable[[int], str]) -> np.ndarray:
    """`where` names the place of a cell that is neither a number nor a word for "missing"."""
    known: dict[str, float] = {}
    for cell in dict.fromkeys(cells):
        try:
            known[cell] = _number(cell, mark)
        except ValueError:
            raise InputError(
                f"{where(cells.index(cell))}: '{cell[:40]}' is not a number. Correct it, or leave the cell empty."
            ) from None
    return np.array([known[cell] for cell in cells])


def _number(cell: str, mark: str) -> float:
    if is_missing(cell):
        return math.nan
    cell = _GROUPING.sub("", cell.removeprefix("'").removesuffix("%").replace("–", "-"))
    mark = mark or (found[1] if (found := _LAST_MARK.search(cell)) else ".")
    cell = re.sub(r"(?<=\d)" + ("," if mark == "." else r"\.") + r"(?=\d{3}(\D|$))", "", cell)
    if "_" in cell or ("." if mark == "," else ",") in cell:
        raise ValueError(cell)
    return float(cell.replace(",", "."))


def without_compass(cells: Sequence[str]) -> list[str]:
    """Points such as "NNW" as whole degrees."""
    return [f"{_COMPASS[cell.upper()]:.0f}" if cell.upper() in _COMPASS else cell for cell in cells]


def as_labelled(degrees: float, label: str) -> float:
    """A label such as "Longitude (°W)" turns the sign, but not one that names both sides."""
    sides = {word[0] for word in re.findall(r"\b([nsew]|north|south|east|west)\b", words(label))}
    return -abs(degrees) if sides in ({"s"}, {"w"}) and "negative" not in label.lower() else degrees


def metres(value: float, label: str) -> float:
    return value * (0.3048 if re.search(r"\b(ft|feet)\b", words(label)) else 1)


def angle(cell: str, whole: bool = True) -> float | None:
    """Degrees north or east from "-116.02", "116,02 W" or "116°1'10"W". Without `whole`, more text may follow."""
    found = (_ANGLE.fullmatch if whole else _ANGLE.match)(cell.strip())
    if not found:
        return None
    parts = [
        float((part or "0").replace(",", "."))
        for part in (found["whole"] or found["degrees"], *found.group("minutes", "seconds"))
    ]
    is_negative = found["sign"] == "-" or (found["before"] or found["after"] or "n")[0].lower() in "sw"
    return (parts[0] + parts[1] / 60 + parts[2] / 3600) * (-1 if is_negative else 1)
