"""Downloading the daily files of SURFRAD and SOLRAD stations."""

import os
import urllib.error
import urllib.request
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any

from heliocube._util import catalog
from heliocube._util.errors import InputError, pick
from heliocube._util.progress import Progress, reported
from heliocube._util.text import first_few
from heliocube.cube.folder import Folder, retrying
from heliocube.geometry.slots import parse_time

_LARGEST_DAY = 5_000_000
_FIRST_DAY = date(1995, 1, 1)


@dataclass
class Downloads:
    """`absent` lists the files that the network does not have."""

    folder: Path
    downloaded: int = 0
    kept: int = 0
    absent: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        absent = f"\nNot on NOAA's server: {first_few(self.absent, 5)}" if self.absent else ""
        return f"{self.downloaded:,} days downloaded, {self.kept:,} already there, in {self.folder}{absent}"


def fetch(
    stations: str | Iterable[str],
    start: Any,
    end: Any,
    folder: str | os.PathLike[str],
    *,
    progress: Progress | None = None,
) -> Downloads:
    """Download the UTC days from `start` up to `end`, which is excluded, into a folder for each station.

    `stations` are codes from catalogs/stations.yaml. Files that exist are kept.
    """
    codes = [code.strip().lower() for code in (stations.split(",") if isinstance(stations, str) else stations)]
    listed = {code: pick(catalog.entries("stations"), code, "station") for code in codes}
    first, stop = parse_time(start), parse_time(end)
    if stop <= first:
        raise InputError("The end is not after the start. The end is excluded: one day ends on the next date.")
    # Today's file is still growing, and would be kept as it is.
    last = min((stop - timedelta(seconds=1)).date(), datetime.now(UTC).date() - timedelta(days=1))
    begin = max(first.date(), _FIRST_DAY)
    days = [begin + timedelta(days=count) for count in range((last - begin).days + 1)]
    if not days:
        raise InputError(f"There are daily files from {_FIRST_DAY} to yesterday. Choose days within that.")
    result = Downloads(Path(folder).expanduser().absolute())
    wanted = [(code, day) for code in listed for day in days]
    for code, day in reported(wanted, "Downloading", progress):  # one at a time: the server turns eager clients away
        name = f"{code}{day:%y%j}.dat"
        if (result.folder / code / name).exists():
            result.kept += 1
        else:
            base = pick(catalog.entries("networks"), listed[code]["network"], "network")["url"]
            try:
                Folder(str(result.folder / code)).write(name, _download(f"{base}/{code}/{day.year}/{name}"))
                result.downloaded += 1
            except FileNotFoundError:
                result.absent.append(name)
    return result


def _download(url: str) -> bytes:
    def request() -> bytes:
        try:
            with urllib.request.urlopen(url, timeout=60) as answer:
                data, size = answer.read(_LARGEST_DAY), answer.headers["Content-Length"]
        except urllib.error.HTTPError as error:
            raise FileNotFoundError(url) if error.code == 404 else error from None
        if size and int(size) != len(data):
            raise OSError(f"got {len(data)} of {size} bytes")
        if b" version " not in data[:200]:
            raise OSError("the answer is no station file")
        return data

    return retrying(request, f"download {url}")
