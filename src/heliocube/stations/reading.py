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
    """Read the files of one station into a record.

    The files of networks, loggers and data services, from SURFRAD and USCRN to EPW and NASA POWER, are recognised by
    their content. Any other text file or workbook is read as a table with a header.

    Parameters
    ----------
    path : path-like or iterable of path-like
        Files, folders or patterns on a local disk. A file may be compressed, or be a zip or tar archive.
    **options
        What the files do not say themselves. A position or a name replaces that of the files.

        - `latitude`, `longitude`: the position in degrees north and east.
        - `altitude`: the height above sea level in metres.
        - `name`: the station's name.
        - `station`: a code from the catalog of stations, such as `"dra"`, which gives those four.
        - `timezone`: the zone of times that state none, such as `"UTC-7"` or `"America/Denver"`.
        - `stamp`: `"start"`, `"middle"` or `"end"`, for the part of its interval that a row's time marks. A table
          that does not say is taken to mark the end.
        - `date_order`: `"dmy"`, `"mdy"` or `"ymd"`.
        - `decimal`: the decimal mark, `"."` or `","`.
        - `unit`: the unit of the irradiance, such as `"kW/m2"` or `"kJ/m2"`.
        - `columns`: the column of each variable or of `time`, as in `{"ghi": "Pyranometer 2"}`. The name `"none"`
          leaves a variable out.
        - `typical_year`: the calendar year to which the months of a typical year are moved.
        - `sheet`: the sheet of a workbook.
        - `encoding`: the text's encoding, if it is neither Unicode nor Windows-1252.

    Returns
    -------
    xarray.Dataset
        The record over `time`, which is the middle of each interval in UTC. It has those of these variables that the
        files hold: `ghi`, `dni`, `dhi`, `ghi_clear`, `dni_clear`, `dhi_clear` and `poa_global` (W/m²), `temp_air` and
        `temp_dew` (°C), `relative_humidity` (%), `pressure` (Pa), `wind_speed` (m/s), `wind_direction` (degrees),
        `precipitable_water` (cm), `ozone` (atm-cm), `albedo`, `aod` and `angstrom`. Values that are missing, or that
        the network flags as bad, are NaN. The coordinates are `latitude`, `longitude`, `altitude` (NaN if unknown)
        and `interval`, the seconds that each value stands for. The attributes include the `name`, the `format`, and
        `notes` on what was assumed.

    Raises
    ------
    HeliocubeError
        If the files hold several stations, or leave something open, such as the time zone. The message names the
        option that settles it.

    Examples
    --------
    >>> from heliocube import stations
    >>> record = stations.read("demo/stations/coast.csv")
    >>> record.attrs["name"], list(record), float(record["interval"][0])
    ('Simulated coast', ['ghi', 'dni'], 300.0)
    """
    records = read_all(path, **options)
    if len(records) > 1:
        names = ", ".join(record.attrs["name"] for record in records[:8])
        raise InputError(
            f"The files hold {len(records)} stations ({names}). Name the files of one, or use `stations.read_all`."
        )
    return records[0]


def read_all(paths: files.Paths, **options: Any) -> list["xr.Dataset"]:
    """Read the files of any number of stations, into one record for each.

    Files belong to one station if they agree in their format, name and position.

    Parameters
    ----------
    paths : path-like or iterable of path-like
        Files, folders or patterns on a local disk. Files in a folder or an archive that are no station's are passed
        over with a warning.
    **options
        The options of `read`: `latitude`, `longitude`, `altitude`, `name`, `station`, `timezone`, `stamp`,
        `date_order`, `decimal`, `unit`, `columns`, `typical_year`, `sheet` and `encoding`. If there are several
        stations, only those without a position of their own take the given position and name.

    Returns
    -------
    list of xarray.Dataset
        The records as `read` returns them, in the order in which the stations were found.

    Examples
    --------
    >>> from heliocube import stations
    >>> [record.attrs["name"] for record in stations.read_all("demo/stations")]
    ['Simulated coast', 'Simulated valley']
    """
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
