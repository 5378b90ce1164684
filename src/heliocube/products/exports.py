"""Sites' series as CSV, Parquet and SAM or EPW weather files."""

import io
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from heliocube._util.errors import HeliocubeWarning, InputError, pick
from heliocube._util.text import words
from heliocube.cube import quantiles, saving
from heliocube.cube.locating import Location, folder_at
from heliocube.geometry.slots import to_datetime64
from heliocube.products.site_series import SiteSeries
from heliocube.products.weather_files import epw, sam
from heliocube.products.weather_files.rows import Rows, rows_of
from heliocube.products.weather_files.steps import checked_offset
from heliocube.stations.record import FLUXES, is_simulated
from heliocube.stations.tables.places import FORMULA

if TYPE_CHECKING:
    import xarray as xr

# Each with its usual ending.
FORMATS = {"csv": ".csv", "parquet": ".parquet", "sam": ".csv", "epw": ".epw"}
_WEATHER_FILES = {"sam": sam.encode, "epw": epw.encode}
_FLUXES = (*FLUXES, "poa_direct", "poa_diffuse", "ghi_uncertainty", "dni_uncertainty")
_ENDINGS = {".csv": "csv", ".parquet": "parquet", ".pq": "parquet", ".epw": "epw"}


def save_series(
    series: "xr.Dataset | Sequence[xr.Dataset | SiteSeries]",
    target: Location,
    format: str | None = None,
    *,
    utc_offset: float = 0,
    storage_options: dict[str, Any] | None = None,
) -> list[str]:
    """Save the series of sites as a table, or as weather files for SAM or EnergyPlus.

    Parameters
    ----------
    series
        The series of one site, or a list of several. Each is a Dataset over `time` with the scalar coordinates
        `latitude` and `longitude`, as `point`, `points` and `heliocube.stations.read` return it.
    target
        The path or URL of the file. A SAM or EPW file holds one site, so for several this names a folder. An existing
        file is replaced only if heliocube wrote it.
    format
        `"csv"`, `"parquet"`, `"sam"` or `"epw"`. By default the target's ending decides, and `.csv` means `"csv"`.
    utc_offset
        The hours by which the file's clock is ahead of UTC, such as -8. With the default of 0, a typical year keeps
        its own clock. EPW, which is in local standard time, then takes the longitude over 15, rounded, if that is two
        hours or more.
    storage_options
        Options for fsspec, such as the credentials of a bucket.

    Returns
    -------
    list of str
        The absolute paths or the URLs of the files. A table has a row for each site and time, and a column for each
        variable, in the units of the series.

    Raises
    ------
    HeliocubeError
        If the format does not fit the name, the target is someone else's file, or a weather file would have values
        for less than 70% of the daylight.

    Warns
    -----
    HeliocubeWarning
        SAM and EPW files take no gaps. A warning says what was filled in, and why SAM would refuse a file.

    Examples
    --------
    >>> from heliocube import products
    >>> series = products.point("demo/output", 37.5, -122)
    >>> products.save_series(series, "site.csv", utc_offset=-8)
    ['/.../site.csv']
    """
    sites = _sites(series if isinstance(series, Sequence) else [series])
    folder, name = saving.split(target, storage_options)
    format, ending = choose_format(name, format), PurePosixPath(name).suffix.lower()
    if format not in _WEATHER_FILES or (len(sites) == 1 and ending):
        file = saving.save(folder, name, lambda: encode(sites, format, utc_offset))
        if format in _WEATHER_FILES and ending != FORMATS[format]:
            message = f"SAM will refuse {name}, since it knows a format by its ending. End it in {FORMATS[format]}."
            warnings.warn(message, HeliocubeWarning, 2)
        return [file]
    if ending == FORMATS[format]:
        raise InputError(f"{_one_site(format, sites)} Name a folder in place of {name}.")
    folder, names = folder_at(target, storage_options), _file_names(sites, FORMATS[format])
    for name in names:
        saving.require_free(folder, name)
    for name, content in zip(names, [encode([site], format, utc_offset) for site in sites], strict=True):
        folder.write(name, content)
    return [str(folder / name) for name in names]


def _sites(given: "Sequence[xr.Dataset | SiteSeries]") -> list[SiteSeries]:
    if not given:
        raise InputError("There is no series to save. Give that of one site, or a list of several.")
    for each in given:
        if not isinstance(each, SiteSeries) and (dims := list(map(str, each.dims))) != ["time"]:
            raise InputError(
                f"A site's series is over time alone, and this is over ({', '.join(dims)}). Take one with "
                "`products.point`, which reads forecasts too."
            )
    return [SiteSeries.of(each) for each in given]


def choose_format(name: str, format: str | None, or_picture: bool = False) -> str:
    ending = PurePosixPath(name).suffix.lower()
    if format is None:
        return pick(_ENDINGS | ({".png": "png"} if or_picture else {}), ending, f"ending of {name}:")
    usual = pick(FORMATS, format := format.lower(), "format")
    if ending in (*_ENDINGS, ".xlsx", ".xls") and _ENDINGS.get(ending) != _ENDINGS[usual]:
        raise InputError(f"{name} is no name for the format {format}. End it in {usual}.")
    return format


def encode(sites: Sequence[SiteSeries], format: str, utc_offset: float = 0) -> bytes:
    utc_offset = _clock(sites[0], format, utc_offset)
    if format in _WEATHER_FILES:
        if len(sites) > 1:
            raise InputError(f"{_one_site(format, sites)} Name a folder for them.")
        rows = rows_of(sites[0], utc_offset, needs_hours=format == "epw")
        for note in rows.notes:
            warnings.warn(note, HeliocubeWarning, 1)
        return weather_file(rows, format)
    table = pd.concat([_table(site) for site in sites], ignore_index=True)
    minutes, times = round(utc_offset * 60), [name for name in ("time", "issued") if name in table]
    zone = f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
    if format == "parquet":
        for name in times:
            table[name] = table[name].dt.tz_localize("UTC").dt.tz_convert(zone if minutes else "UTC")
        return _parquet(table)
    for name in times:
        local = table[name].to_numpy() + np.timedelta64(minutes, "m")
        table[name] = np.char.add(np.datetime_as_string(local, "s"), zone if minutes else "Z")
    return to_csv(table, ["site"])


def _clock(site: SiteSeries, format: str, utc_offset: float) -> float:
    if "source_years" in site.attrs:
        return checked_offset(utc_offset or site.attrs["utc_offset"])
    if format == "epw" and not utc_offset and abs(site.meridian_offset) > 1:
        message = (
            f"EPW is in local standard time, taken as UTC{site.meridian_offset:+}. For another, give --utc-offset."
        )
        warnings.warn(message, HeliocubeWarning, 1)
        return site.meridian_offset
    return checked_offset(utc_offset)


def _one_site(format: str, sites: Sequence[SiteSeries]) -> str:
    return f"{'An EPW' if format == 'epw' else 'A SAM'} file holds one site, and there are {len(sites)}."


def weather_file(rows: Rows, format: str) -> bytes:
    return _WEATHER_FILES[format](rows, as_text(re.sub('[,"]', " ", rows.series.place.name)))


def _parquet(table: pd.DataFrame) -> bytes:
    import pyarrow
    from pyarrow import parquet

    # Not among the table's attributes, which pandas would carry into the files that a user makes from it.
    content, buffer = pyarrow.Table.from_pandas(table, preserve_index=False), io.BytesIO()
    with parquet.ParquetWriter(buffer, content.schema) as writer:
        writer.write_table(content)
        writer.add_key_value_metadata({"software": saving.SIGNATURE})
    return buffer.getvalue()


def to_csv(table: pd.DataFrame, text_columns: Sequence[str]) -> bytes:
    texts = {
        column: table[column].map({cell: as_text(cell) for cell in table[column].unique()}) for column in text_columns
    }
    content = table.assign(**texts).to_csv(index=False, lineterminator="\n")
    return content.encode("utf-8" if content.isascii() else "utf-8-sig")  # or Excel would garble the names


def as_text(cell: str) -> str:
    """A user's words in a form that no spreadsheet runs."""
    cell = " ".join(cell.splitlines())
    return f"'{cell}" if re.match(FORMULA, cell) else cell


def _table(site: SiteSeries) -> pd.DataFrame:
    place, fluxes = site.place, (*_FLUXES, *quantiles.variables_among(site.table))
    values = {str(name): _rounded(each.to_numpy(), 1 if name in fluxes else 3) for name, each in site.table.items()}
    values |= {} if site.issued is None else {"issued": to_datetime64(site.issued)[()]}
    where = {"latitude": place.latitude, "longitude": place.longitude, "altitude": place.altitude}
    source = saving.table_source(is_simulated(site))
    if "adapted" in site.attrs:
        source += f" adapted by {site.attrs['adapted']} fit"
    return pd.DataFrame({"time": site.table.index}).assign(site=place.name, **where, **values, source=source)


def _rounded(values: np.ndarray, digits: int) -> np.ndarray:
    return values.astype(float).round(digits) if values.dtype.kind == "f" else values


def _file_names(sites: Sequence[SiteSeries], ending: str) -> list[str]:
    """Plain and distinct, whatever the sites are called."""
    stems = [words(site.place.name).replace(" ", "-")[:80] or "site" for site in sites]
    counts = Counter(stems)
    return [stem + ending if counts[stem] == 1 else f"{stem}_{at}{ending}" for at, stem in enumerate(stems, 1)]
