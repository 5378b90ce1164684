"""Finding ABI files: in folders, by patterns, under URLs, and in NOAA's buckets by date."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from heliocube._util import catalog
from heliocube._util.errors import BadFileError, InputError, StorageError
from heliocube.abi import hdf5, image, names
from heliocube.cube.folder import filesystem, retrying
from heliocube.cube.listing import find_files, public_options
from heliocube.geometry.slots import HOUR, stamp, to_seconds

_SUFFIXES = (".nc", ".nc4")
_LISTING_THREADS = 16


@dataclass
class Listing:
    """`unrecognised` holds netCDF files that belong to no scan, with the reason."""

    scans: list[names.ScanFile] = field(default_factory=list)
    unrecognised: list[BadFileError] = field(default_factory=list)


def is_catalog_entry(source: str) -> bool:
    return source in catalog.entries("sources")


def storage_options(source: str, given: dict[str, Any]) -> dict[str, Any]:
    return public_options(source, given, is_catalog_entry(source))


def search(location: str, options: dict[str, Any]) -> Listing:
    """Every netCDF file in a folder at any depth, or that matches a pattern."""
    listing = Listing()
    for path, size in find_files(location, options, "sources"):
        name = names.base_name(path)
        if name.startswith(".") or not name.lower().endswith(_SUFFIXES):
            continue
        try:
            listing.scans.append(describe(path, options, size))
        except BadFileError as error:
            listing.unrecognised.append(error)
    return listing


def describe(path: str, options: dict[str, Any], size: int | None = None) -> names.ScanFile:
    if scan := names.parse(path, size):
        return scan
    with hdf5.File(path, options, size) as file:
        return image.identify(file)._replace(size=size)


def services(source: str) -> list[tuple[float, float, dict[str, str]]]:
    """From when until when each entry of a catalog source applies."""
    entries = catalog.entries("sources")[source]
    starts = [float(to_seconds(str(entry["since"]))) for entry in entries]
    return list(zip(starts, [*starts[1:], float("inf")], entries, strict=True))


def list_hours(source: str, product: str, sector: str, hours: Iterable[int], options: dict[str, Any]) -> Listing:
    """The scans of a catalog source that start in these hours, from whichever platform served it then."""
    spans = services(source)

    def list_hour(job: tuple[int, float, float, dict[str, str]]) -> list[names.ScanFile]:
        hour, since, until, entry = job
        url = f"{entry['bucket']}/{names.hour_folder(product, sector, hour)}/"
        fs, path = filesystem(url, options)
        try:
            found = retrying(lambda: fs.ls(path, detail=True), f"list {url}")
        except FileNotFoundError:
            found = []
        scans = (names.parse(url + names.base_name(about["name"]), about["size"]) for about in found)
        return [scan for scan in scans if scan and since <= scan.start < until]

    jobs = [(hour, *span) for hour in hours for span in spans if span[0] < hour + HOUR and hour < span[1]]
    for bucket in {job[3]["bucket"] for job in jobs}:
        _require_bucket(bucket, options)
    with ThreadPoolExecutor(_LISTING_THREADS) as threads:
        return Listing([scan for scans in threads.map(list_hour, jobs) for scan in scans])


def _require_bucket(url: str, options: dict[str, Any]) -> None:
    """An hour without scans and a wrong bucket both answer "not found". Only the first is a missing scan."""
    fs, path = filesystem(url, options)
    try:
        retrying(lambda: fs.ls(path), f"list {url}")
    except FileNotFoundError as error:
        raise StorageError(f"The bucket {url} does not exist. Check the endpoint and the catalog.") from error


def require_service(source: str, end: float) -> None:
    since = services(source)[0][0]
    if end <= since:
        raise InputError(f"{source} begins on {stamp(since, '%Y-%m-%d')}, after the period. Choose a later period.")
