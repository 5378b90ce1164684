"""Any station files into one record for each station."""

import dataclasses
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heliocube._util.errors import HeliocubeWarning, InputError
from heliocube._util.text import first_few
from heliocube.stations import files, networks, positional, typical
from heliocube.stations.foreign import ForeignFileError
from heliocube.stations.options import Options
from heliocube.stations.record import GIVE_POSITION, Part, Place, to_dataset
from heliocube.stations.tables import documents, measurements
from heliocube.stations.tables.cells import Contents

if TYPE_CHECKING:
    import xarray as xr


def read(path: files.Paths, **options: Any) -> "xr.Dataset":
    """One station's record over `time` (UTC, the middle of each interval), in pvlib's names and units.

    The files of networks, loggers and data services are known by their content, from SURFRAD and USCRN to EPW and
    NASA POWER; anything else is read as a user's table. Missing and flagged values are NaN.

    Args:
        path: Files, folders or patterns, which may be compressed or in archives.
        **options: What a file does not say, such as `timezone="UTC-7"` or `columns={"ghi": "Pyranometer 2"}`.
            `heliocube station --help` lists them all. A position or a name replaces the file's.
    """
    records = read_all(path, **options)
    if len(records) > 1:
        names = ", ".join(record.attrs["name"] for record in records[:8])
        raise InputError(
            f"The files hold {len(records)} stations ({names}). Name the files of one, or use `stations.read_all`."
        )
    return records[0]


def read_all(paths: files.Paths, **options: Any) -> list["xr.Dataset"]:
    """Like `read`, with a record for each station. Of several, only those without a position take the given one."""
    chosen = Options.of(options)
    groups: list[list[Part]] = []
    for part in _parts(paths, chosen):
        group = next((group for group in groups if _same_station(group[0], part)), None)
        if group is None:
            groups.append([part])
        else:
            group.append(part)
    if not groups:
        raise InputError(f"There is no station file in {paths}. Check the folder.")
    return [to_dataset(group, _place(group, chosen, is_alone=len(groups) == 1)) for group in groups]


def _parts(paths: files.Paths, options: Options) -> list[Part]:
    parts, foreign = [], {}
    for source in files.sources(paths):
        try:
            parts += _read(source, options)
        except ForeignFileError as error:
            if source.is_named:
                raise
            foreign[source.path] = str(error)
    if foreign and not parts:
        raise InputError(f"There is no station file in {paths}. {first_few(list(foreign.values()), 3, ' ')}")
    if foreign:
        warnings.warn(f"Passed over, as no station files: {first_few(list(foreign), 3)}.", HeliocubeWarning, 3)
    return typical.dated(parts, options.typical_year)


def _read(source: files.Source, options: Options) -> list[Part]:
    if source.is_workbook:
        contents = Contents.of(source, options)
    else:
        text = source.text(options.encoding)
        if native := networks.read(source.path, text, options):
            return [native]
        if re.match(r'\s*(\[\s*)?\{\s*"', text[:1000]):
            text = documents.as_table(source.path, text)
        contents = Contents.of_text(source.path, text)
    part = positional.read(contents, options)
    return [part] if part else measurements.read(contents, options)


def _same_station(one: Part, other: Part) -> bool:
    # Only a name or a network tells that two positions a few hundred metres apart are one, rounded.
    is_near = one.place.is_near(other.place) if one.place.name else str(one.place) == str(other.place)
    return (one.format, one.place.name) == (other.format, other.place.name) and is_near


def _place(parts: list[Part], options: Options, is_alone: bool) -> Place:
    first, place = parts[0], max(parts, key=lambda part: part.values.index.max()).place
    if is_alone or not place.is_known:
        given = {key: value for key in vars(place) if (value := getattr(options, key)) is not None}
        place = dataclasses.replace(place, **given)
    if not place.is_known:
        message = f"{first.path} does not say where it was measured. {GIVE_POSITION}."
        if first.format != "MIDC":
            raise InputError(message)
        warnings.warn(message, HeliocubeWarning, 3)  # no MIDC file does, and it can still be looked at
    return dataclasses.replace(place, name=place.name or Path(first.path).name.split(".")[0]).checked(first.path)
