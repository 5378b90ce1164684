"""A list of sites: a name and a position in each row."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from heliocube._util.errors import InputError
from heliocube.stations import files
from heliocube.stations.options import Options
from heliocube.stations.record import Place
from heliocube.stations.tables import columns, places
from heliocube.stations.tables.sheet import find

MOST_SITES, LARGEST_LIST = 10_000, 5_000_000
_LACK = "has no columns of latitude and longitude above rows of numbers. Give it the header name,latitude,longitude."


def read(path: str | os.PathLike[str], options: Options) -> list[Place]:
    """Sites without a name are numbered."""
    sources = list(files.sources(path, LARGEST_LIST))
    if len(sources) != 1:
        raise InputError(f"{path} holds {len(sources)} files. Name one list of sites.")
    sheet = find(sources[0], options, _fitness, _LACK)
    parts = places.find(sheet.header, sheet.path)
    unused = [at for at, label in enumerate(sheet.header) if not columns.role(label) and any(sheet.sample[at])]
    if "name" not in parts and unused:
        parts["name"] = unused[0]
    lines, cells = sheet.take(parts.values(), MOST_SITES + 1)
    if len(lines) > MOST_SITES:
        raise InputError(f"{path} has more than the limit of {MOST_SITES:,} sites. Split it into several lists.")
    labels, sites = {part: sheet.header[at] for part, at in parts.items()}, list[Place]()
    for line, row in zip(lines, zip(*cells, strict=True), strict=True):
        place = places.parse(dict(zip(parts, row, strict=True)), labels, sheet.where(line).__str__)
        if not place.is_known:
            raise InputError(f"{sheet.where(line)} lacks a latitude or a longitude. Add it, or remove the row.")
        sites.append(replace(place, name=place.name or f"site {len(sites) + 1}"))
    name, count = Counter(site.name for site in sites).most_common(1)[0]
    if count > 1:
        raise InputError(f"{path} has {count} sites called '{name}'. Give each a name of its own.")
    return sites


def _fitness(cells: Sequence[str]) -> int:
    roles = {columns.role(cell) for cell in cells}
    return len(roles - {None}) if {"latitude", "longitude"} <= roles else 0
