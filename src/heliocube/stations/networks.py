"""The networks' own file formats, read through pvlib."""

import contextlib
import io
import re
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from heliocube._util.errors import BadFileError, InputError
from heliocube.geometry.slots import to_seconds
from heliocube.stations.options import Options
from heliocube.stations.record import UNITS, Part, Place, centred, intervals
from heliocube.stations.tables import columns, units

NO_ROWS = "its rows are missing or incomplete"
_PASCALS_PER_HECTOPASCAL = 100
Reading = tuple[pd.DataFrame, Place]


def iotools() -> Any:
    from pvlib import iotools

    return iotools


def by_name(reader: Callable[[Path], Any], text: str) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Some of pvlib's readers take only a file's name, and the file may have been compressed."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "day.dat")
        path.write_text(text, encoding="ascii", errors="replace")
        return reader(path)


def _noaa(reader: Callable[[Path], Any], text: str) -> tuple[pd.DataFrame, dict[str, Any]]:
    values, about = by_name(reader, text)
    for name in UNITS.keys() & set(values):
        values[name] = values[name].where(values[f"{name}_flag"] == 0)
    # Every station lies west of Greenwich, but some headers leave the sign out.
    return values, about | {"longitude": -abs(about["longitude"])}


def _surfrad(text: str, _: Options) -> Reading:
    values, about = _noaa(iotools().read_surfrad, text)
    values["pressure"] *= _PASCALS_PER_HECTOPASCAL
    return values, Place(about["name"], about["latitude"], about["longitude"], about["elevation"])


def _solrad(text: str, _: Options) -> Reading:
    values, about = _noaa(iotools().read_solrad, text)
    return values, Place(about["station_name"], about["latitude"], about["longitude"], about["altitude"])


def _bsrn(text: str, _: Options) -> Reading:
    values, about = iotools().read_bsrn(io.StringIO(text))
    values["pressure"] *= _PASCALS_PER_HECTOPASCAL
    name = f"BSRN {about['station identification number']}"
    return values, Place(name, round(about["latitude"], 3), round(about["longitude"], 3), about["altitude"])


def _midc(text: str, options: Options) -> Reading:
    table = iotools().read_midc(io.StringIO(text), raw_data=not text.startswith("DATE"), index_col=False)
    header = list(table)
    chosen = columns.variables(header, options.columns, "The MIDC file", is_midc=True)
    interval = intervals(_seconds(table))
    values = {
        name: units.convert(name, table.iloc[:, at].to_numpy(float), header[at], interval)
        for name, at in chosen.items()
    }
    return pd.DataFrame(values, table.index), Place()


def _nsrdb(text: str, _: Options) -> Reading:
    values, about = iotools().read_nsrdb_psm4(io.StringIO(text))
    if "pressure" in values:
        values["pressure"] *= _PASCALS_PER_HECTOPASCAL
    values = values.rename(columns={"alpha": "angstrom", "Alpha": "angstrom", "AOD": "aod", "Ozone": "ozone"})
    return values, Place(f"NSRDB {about['Location ID']}", about["latitude"], about["longitude"], about["altitude"])


def _cams(text: str, _: Options) -> Reading:
    if "\n# Observation period" not in text:  # pvlib would wait for that line for ever
        raise ValueError("it ends within its header")
    values, about = iotools().read_cams(io.StringIO(text))
    if "UT" not in about["Time reference"]:
        raise ValueError("its times are solar, and only universal time (UT) can be read")
    start, end = (to_seconds(values["Observation period"].str.split("/").str[side].tolist()) for side in (0, 1))
    values = values.assign(interval=end - start).set_axis(pd.to_datetime(start, unit="s", utc=True))
    if "tco3" in values:
        values = values.assign(ozone=values["tco3"] / 1000, aod=values.filter(like="AOD ").sum(axis=1, min_count=1))
    if "tcwv" in values:
        values["precipitable_water"] = values["tcwv"] / 10
    return values, Place("CAMS", about["latitude"], about["longitude"], about["altitude"])


@dataclass(frozen=True)
class Network:
    """`head` matches the start of its files. A table whose reader fails may have been saved again by a spreadsheet."""

    name: str
    head: str
    stamp: str
    reader: Callable[[str, Options], Reading]
    is_table: bool = False


_POSITION = r".*\n\s*-?\d+\.\d+ +-?\d+\.\d+ +-?\d+"
NETWORKS = (
    Network("SURFRAD", _POSITION + r" +m +version", "end", _surfrad),
    Network("SOLRAD", _POSITION + r" +-?\d+ +version", "end", _solrad),
    Network("BSRN", r"\*[CU]0001", "start", _bsrn),
    Network("MIDC", r"(DATE \(MM/DD/YYYY\)|[^,\n]*,Year,DOY),[A-Z]ST,.*\[W/m\^2]", "end", _midc, is_table=True),
    Network("NSRDB", r"Source,Location ID,.*\nNSRDB,", "middle", _nsrdb, is_table=True),
    Network("CAMS", r"(#.*\n){0,5}# Title: CAMS", "start", _cams),
)


def read(path: str, text: str, options: Options) -> Part | None:
    """None if this is no network's file as the network writes it."""
    text = text.lstrip("\n")
    network = next((each for each in NETWORKS if re.match(each.head, text[:20_000])), None)
    if network is None:
        return None
    try:
        with reading_as(network.name, path):
            values, place = network.reader(text.rstrip() + "\n", options)
            seconds = _seconds(values)
            interval = values["interval"].to_numpy() if "interval" in values else intervals(seconds)
            if values.empty or np.isnan(seconds).any():
                raise ValueError(NO_ROWS)
            table, ahead = centred(values, seconds, network.stamp, interval), values.index[0].utcoffset()
            return Part(path, network.name, place, table, ahead=ahead.total_seconds())
    except BadFileError:
        if network.is_table:
            return None
        raise


@contextlib.contextmanager
def reading_as(name: str, path: str) -> Iterator[None]:
    """Whatever goes wrong in pvlib's reader becomes a message about the file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
        cause = re.split(r"\n|\. ", str(error))[0][:120]
        raise BadFileError(path, f"it starts like a file of {name}, but cannot be read as one ({cause})") from error


def _seconds(values: pd.DataFrame) -> np.ndarray:
    return to_seconds(values.index.tz_convert(None))
