"""What the lines above a header say about the station."""

import itertools
import math
import re
from dataclasses import dataclass

from heliocube._util.text import words
from heliocube.stations.record import Place
from heliocube.stations.tables import numbers, zones
from heliocube.stations.tables.sheet import Sheet

_HEIGHT = re.compile(r"(-?\d+)(?:[.,](\d{3}\b)|[.,](\d+))?[\s,;]*([a-z]*)")
_GAP = r"""\b\.?\s*([(\[][^)\]\n]*[)\]])?[\s:=;,|"]*"""
_PAIR = re.compile(r"(\d[\d.,°'\"′″ ]*[NS])\b[\s,;/]+(\d[\d.,°'\"′″ ]*[EW])\b")


@dataclass(frozen=True)
class Title:
    text: str
    place: Place
    zone: str | None


def read(sheet: Sheet) -> Title:
    text = "\n".join(line[:2000] for line in _lines(sheet))

    def after(keys: str) -> list[tuple[str, str]]:
        """What stands in brackets behind a key, and the rest of its line."""
        return re.findall(rf"(?i)\b(?:{keys}){_GAP}(?=(.*))", text)

    def angle(keys: str, side: int) -> float:
        given = [*after(keys), *(("", pair[side]) for pair in _PAIR.findall(text))]
        found = ((numbers.angle(rest, whole=False), label) for label, rest in given)
        return next((numbers.as_labelled(degrees, label) for degrees, label in found if degrees is not None), math.nan)

    heights = ((_HEIGHT.match(rest), label) for label, rest in after("altitude|elevation|elev|alt"))
    altitude = next((_metres(found, label) for found, label in heights if found), math.nan)
    name = re.search(
        r"(?im)(?:^|[,;\t|#] ?)(?:(?:station|site)(?: name)?|name|esta..o|city) ?[:=,;\t|][ :;,\t|]*([^;,\t|\n]+)", text
    )
    stated = [
        zones.named_at_start(rest) for _, rest in after(r"(?<!local )time ?zone|tz|zeitzone|times? (?:is |are )?in")
    ]
    place = Place(name[1].strip(" -") if name else "", angle("latitude|lat", 0), angle("longitude|long?", 1), altitude)
    return Title(text, place, next(filter(None, stated), None))


def _metres(found: re.Match[str], label: str) -> float:
    # Nobody gives a station's height to the millimetre, so "1,007" is over a thousand.
    grouped = found[2] and len(found[1]) <= 2
    value = float(found[1] + found[2]) if grouped else float(f"{found[1]}.{found[2] or found[3] or 0}")
    return numbers.metres(value, f"{label} {found[4]}")


def _lines(sheet: Sheet) -> list[str]:
    """A row of keys above a row of values, as SAM has them, becomes a line for each key."""
    rows = sheet.title
    for at, (keys, values) in enumerate(itertools.pairwise(rows)):
        if {"latitude", "longitude"} <= set(map(words, keys)) and not any(map(numbers.angle, keys)):
            rows = [
                *rows[:at],
                *([f"{key}: {value}"] for key, value in zip(keys, values, strict=False)),
                *rows[at + 2 :],
            ]
            break
    return [(sheet.separator or "\t").join(cells) for cells in rows]
