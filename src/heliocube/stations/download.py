"""Downloading the files of NOAA's stations: the days of SURFRAD and SOLRAD, and the years of USCRN."""

import os
import re
import urllib.error
import urllib.request
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from pathlib import Path, PurePosixPath
from typing import Any

from heliocube._util import catalog
from heliocube._util.errors import InputError, pick
from heliocube._util.progress import Progress, reported
from heliocube._util.text import counted, first_few
from heliocube.cube.folder import Folder, retrying
from heliocube.geometry.slots import parse_time
from heliocube.stations import listed

_LARGEST_FILE = 30_000_000
_FIRST_DAY = date(1995, 1, 1)
_USCRN = "uscrn"
# A state, a place, and how far and in which direction the station lies from it.
_USCRN_CODE = re.compile(r"[A-Z]{2}_[\w.-]+_\d+_[NESW]{1,3}")
_USCRN_ROW = re.compile(rb"^\d{5} (\d{8} \d{4}) .*\n", re.M)


@dataclass
class Downloads:
    """What `fetch` did. Printing it gives a summary.

    Attributes
    ----------
    folder : pathlib.Path
        The folder that holds a subfolder for each station.
    downloaded : int
        The number of files that were written or extended.
    kept : int
        The number of files that were there already.
    absent : list of str
        The names of the files that the network does not have.
    noun : str
        What the summary calls a file: "day", or "file" if any is a year of USCRN.
    """

    folder: Path
    downloaded: int = 0
    kept: int = 0
    absent: list[str] = field(default_factory=list)
    noun: str = "day"

    def __str__(self) -> str:
        absent = f"\nNot on NOAA's server: {first_few(self.absent, 5)}" if self.absent else ""
        return (
            f"{counted(self.downloaded, self.noun)} downloaded, {self.kept:,} already there, in {self.folder}{absent}"
        )


@dataclass(frozen=True)
class _File:
    """A year's file has the stamp of the `last_row` that is wanted of it."""

    folder: str
    url: str
    last_row: bytes = b""

    @property
    def name(self) -> str:
        return PurePosixPath(self.url).name


def fetch(
    stations: str | Iterable[str],
    start: Any,
    end: Any,
    folder: str | os.PathLike[str],
    *,
    hourly: bool = False,
    progress: Progress | None = None,
) -> Downloads:
    """Download the files of SURFRAD, SOLRAD and USCRN stations from NOAA.

    SURFRAD and SOLRAD have a file for each day, and USCRN has one for each year. Files that exist are kept, except
    that a year's file which has grown gains its new rows. Nothing later than yesterday is asked for.

    Parameters
    ----------
    stations : str or iterable of str
        Codes from the catalog of stations, such as `"dra,hnx"` or `["dra", "hnx"]`. Any USCRN station may also be
        named as its files spell it, such as `"NV_Mercury_3_SSW"`.
    start : str or datetime
        The first day, in UTC.
    end : str or datetime
        The end of the period, in UTC. It is excluded.
    folder : path-like
        A local folder, in which each station gets a subfolder.
    hourly : bool, default False
        Whether to take USCRN's hourly means in place of its five-minute ones.
    progress : callable, optional
        Called with the name of the work, the number of files done and the number in all.

    Returns
    -------
    Downloads
        The `folder`, the counts of the files that were `downloaded` and `kept`, and the names of those that are
        `absent` from the server. Printing it gives a summary.

    Raises
    ------
    HeliocubeError
        If a station is unknown or belongs to another network, or a download keeps failing.

    Examples
    --------
    This needs the internet.

    >>> from heliocube import stations
    >>> downloads = stations.fetch("dra", "2019-10-01", "2019-10-11", "stations")  # doctest: +SKIP
    >>> record = stations.read(downloads.folder / "dra")  # doctest: +SKIP
    """
    codes = [code.strip() for code in (stations.split(",") if isinstance(stations, str) else stations)]
    chosen = {entry["code"]: entry["network"] for entry in map(_station, codes)}
    if hourly and _USCRN not in chosen.values():
        raise InputError("Only USCRN has hourly files. Leave --hourly out.")
    first, stop = parse_time(start), parse_time(end)
    if stop <= first:
        raise InputError("The end is not after the start. The end is excluded: one day ends on the next date.")
    # Today's file is still growing, and would be kept as it is.
    last = min((stop - timedelta(seconds=1)).date(), datetime.now(UTC).date() - timedelta(days=1))
    begin = max(first.date(), _FIRST_DAY)
    days = [begin + timedelta(days=count) for count in range((last - begin).days + 1)]
    if not days:
        raise InputError(f"There are daily files from {_FIRST_DAY} to yesterday. Choose days within that.")
    wanted = [file for code, network in chosen.items() for file in _files(code, network, days, hourly)]
    result = Downloads(Path(folder).expanduser().absolute(), noun="file" if _USCRN in chosen.values() else "day")
    for file in reported(wanted, "Downloading", progress):  # one at a time: the server turns eager clients away
        try:
            is_new = _update(Folder(str(result.folder / file.folder)), file)
        except FileNotFoundError:
            result.absent.append(file.name)
        else:
            result.downloaded += is_new
            result.kept += not is_new
    return result


def _station(code: str) -> dict[str, Any]:
    if _USCRN_CODE.fullmatch(code) and code.lower() not in listed.entries():
        return {"code": code, "network": _USCRN}
    entry = listed.station(code)
    if entry.get("network") not in catalog.entries("networks"):
        raise InputError(
            f"The network of station '{code}' is not one that can be fetched. Download its files yourself."
        )
    return entry


def _files(code: str, network: str, days: list[date], hourly: bool) -> list[_File]:
    base = pick(catalog.entries("networks"), network, "network")["url"]
    if network != _USCRN:
        code = code.lower()
        return [_File(code, f"{base}/{code}/{day.year}/{code}{day:%y%j}.dat") for day in days]
    path = catalog.entries("formats")["USCRN hourly" if hourly else "USCRN five-minute"]["path"]
    ends = {day.year: day + timedelta(days=1) for day in days}
    return [
        _File(
            code + "_hourly" * hourly, f"{base}/{path.format(year=year, station=code)}", f"{end:%Y%m%d} 0000".encode()
        )
        for year, end in ends.items()
    ]


def _update(folder: Folder, file: _File) -> bool:
    """Whether anything was written. What a file holds already is never changed."""
    if not Path(folder.location, file.name).exists():
        folder.write(file.name, _download(file))
        return True
    old = (folder.read(file.name) or b"") if file.last_row else b""
    last = _USCRN_ROW.fullmatch(old, old.rfind(b"\n", 0, -1) + 1)
    if not last or last[1] >= file.last_row:
        return False
    added = b"".join(row[0] for row in _USCRN_ROW.finditer(_download(file)) if row[1] > last[1])
    if added:
        folder.write(file.name, old + added)
    return bool(added)


def _download(file: _File) -> bytes:
    def request() -> bytes:
        try:
            with urllib.request.urlopen(file.url, timeout=60) as answer:
                data, size = answer.read(_LARGEST_FILE), answer.headers["Content-Length"]
        except urllib.error.HTTPError as error:
            raise FileNotFoundError(file.url) if error.code == 404 else error from None
        if size and int(size) != len(data):
            raise OSError(f"got {len(data)} of {size} bytes")
        if not (_USCRN_ROW.search(data[:10_000]) if file.last_row else b" version " in data[:200]):
            raise OSError("the answer is no station file")
        return data

    return retrying(request, f"download {file.url}")
