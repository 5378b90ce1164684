"""Names and positions in the columns of a table."""

import math
import re
from collections.abc import Callable, Sequence

from heliocube._util.errors import InputError
from heliocube._util.text import words
from heliocube.stations.record import Place
from heliocube.stations.tables import columns, numbers

# A spreadsheet would run a cell that starts so as a formula. Our own files put an apostrophe before it.
FORMULA = r"'*\s*[=+\-@\t\r]"


def find(header: Sequence[str], path: str) -> dict[str, int]:
    if any(re.match(r"(lat|lon)[a-z]* (min|sec)", words(label)) for label in header):
        raise InputError(f"{path} has degrees and minutes in columns of their own. Write them in one, as -116.02.")
    found = {part: at for part in vars(Place()) if (at := columns.having(header, part))}
    # Of "ID" and "Name", the latter.
    return {part: min(at, key=lambda each: "name" not in words(header[each])) for part, at in found.items()}


def parse(cells: dict[str, str], labels: dict[str, str], where: Callable[[], str]) -> Place:
    """One row's place. Both dicts have the keys that `find` gave."""
    values = {}
    for part in ("latitude", "longitude"):
        angle = math.nan if numbers.is_missing(cells.get(part, "")) else numbers.angle(cells[part])
        if angle is None:
            raise InputError(f"{where()}: '{cells[part][:40]}' is not a {part}. Write it in degrees, as -116.02.")
        values[part] = numbers.as_labelled(angle, labels.get(part, ""))
    if height := cells.get("altitude", "").removesuffix("m").strip():
        grouped = re.fullmatch(r"\d\d?[.,]\d{3}", height)  # no height is given to the millimetre
        metres = numbers.parse([re.sub("[.,]", "", height) if grouped else height], "", lambda _: where())[0]
        values["altitude"] = numbers.metres(metres, labels["altitude"])
    name = re.sub(rf"^'(?={FORMULA})", "", cells.get("name", ""))
    return Place(name, **values).checked(where())
