"""Which files of a source can fill which slots."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from heliocube._util.errors import BadFileError, InputError
from heliocube.abi import hdf5, image, sectors, sources
from heliocube.abi.names import LONGEST_SCAN, RANKS, ScanFile
from heliocube.geometry import FixedGrid, Grid, daylight, resample
from heliocube.geometry.longitudes import wrapped
from heliocube.geometry.slots import CADENCE, HOUR, Slots, round_up, stamp
from heliocube.pipeline.grids import verticals_in_shape
from heliocube.pipeline.settings import SECTORS, Period, Settings

_SAMPLED_CELLS = 4000
_MOST_HEADERS = 500

# The files for each (slot, band), best first.
Candidates = dict[tuple[int, str], list[ScanFile]]


class EmptySourceError(InputError):
    """The source has no scan for the period, or none that gives a value."""


def source_options(settings: Settings) -> dict[str, object]:
    return sources.storage_options(settings.satellite.source, settings.satellite.storage_options)


def bucket_sector(settings: Settings) -> str:
    return SECTORS[settings.satellite.sector or "conus"][0]


def list_source(settings: Settings, grid: Grid, slots: Slots, open_slots: np.ndarray) -> sources.Listing:
    """All of a folder. Of a bucket, only the hours that could fill an open slot by daylight."""
    satellite, options = settings.satellite, source_options(settings)
    if not sources.is_catalog_entry(satellite.source):
        return sources.search(satellite.source, options)
    earliest, latest = slots.catchment
    times = slots.times[open_slots]
    if not settings.night_bands:
        times = times[
            np.any([daylight.is_lit(grid, times + shift) for shift in (earliest - CADENCE, 0, latest)], axis=0)
        ]
    firsts, lasts = (times + earliest - LONGEST_SCAN) // HOUR, (times + latest) // HOUR
    hours = {hour for first, last in set(zip(firsts, lasts, strict=True)) for hour in range(first, last + 1)}
    starts = [hour * HOUR for hour in sorted(hours)]
    return sources.list_hours(satellite.source, satellite.product or "Rad", bucket_sector(settings), starts, options)


def relevant(settings: Settings, scans: Iterable[ScanFile], of_any_band: bool = False) -> list[ScanFile]:
    """The files of the wanted bands, sector, product and platform."""
    satellite, bands = settings.satellite, {None, *settings.bands}
    return [
        scan
        for scan in scans
        if (of_any_band or scan.band in bands)
        and (not satellite.sector or scan.sector in SECTORS[satellite.sector])
        and satellite.product in (None, scan.product)
        and satellite.platform in (None, scan.platform)
    ]


def sound_near(period: Period, scans: Iterable[ScanFile], margin: float) -> list[ScanFile]:
    """Of those without a defect, the ones within so many seconds of the period, or else all."""
    (start, end), sound = period.span, [scan for scan in scans if not scan.defect]
    return [scan for scan in sound if start - margin < scan.end < end + margin] or sound


def preference(scan: ScanFile, slot_time: int) -> tuple[object, ...]:
    """Sorts the nearest scan first and, of repeated files, the one created last."""
    nearness = round(abs(scan.end - slot_time))
    return bool(scan.defect), nearness, RANKS.get(scan.product, 0), scan.sector, -scan.created, scan.path


def match(scans: Sequence[ScanFile], slots: Slots, bands: Sequence[str]) -> Candidates:
    # Repeats of one scan may end a few tenths apart. They are ranked as one, by the first end.
    ends: dict[tuple[str, str, float], float] = {}
    for scan in scans:
        if not scan.defect:
            key = scan.platform, scan.sector, scan.start
            ends[key] = min(ends.get(key, scan.end), scan.end)
    candidates: Candidates = defaultdict(list)
    count = len(slots)
    for scan, slot in zip(scans, slots.index_of_scan([scan.end for scan in scans]).tolist(), strict=True):
        if 0 <= slot < count:
            for band in [scan.band] if scan.band else bands:
                candidates[slot, band].append(scan)
    for (slot, _), files in candidates.items():
        if len(files) > 1:
            time = slots.start + slot * slots.step
            files.sort(key=lambda s: preference(s._replace(end=ends.get((s.platform, s.sector, s.start), s.end)), time))
    return dict(candidates)


def require_one_satellite(candidates: Candidates, source: str) -> None:
    """Satellites may follow one another, but which of two simultaneous ones is meant cannot be guessed."""
    for files in candidates.values():
        if len(files) > 1:
            seen: dict[int, str] = {}
            for scan in (scan for scan in files if not scan.defect):
                if (other := seen.setdefault(int(round_up(scan.end)), scan.platform)) != scan.platform:
                    raise InputError(
                        f"{source} holds scans of both {other} and {scan.platform} at {stamp(scan.end)}. "
                        "Choose one with `satellite.platform`."
                    )


def explain_emptiness(settings: Settings, listing: sources.Listing, slots: Slots) -> EmptySourceError:
    source, band = settings.satellite.source, settings.estimator.bands[0]
    readable = [scan for scan in listing.scans if not scan.defect]
    usable = [scan for scan in relevant(settings, readable) if scan.band in (band, None)]
    if usable:
        first, last = (stamp(extreme(round_up([scan.end for scan in usable]))) for extreme in (np.min, np.max))
        cause = f"has no scan for the period {slots}. Its scans fill slots from {first} to {last}; change the period"
    elif readable and listing.unrecognised and not relevant(settings, readable):
        cause = f"has no usable {band} file. For one, {str(listing.unrecognised[0])[:-1]}"
    elif readable:
        held = ", ".join(
            sorted({f"{scan.platform} {scan.product}{scan.sector} {scan.band or ''}".strip() for scan in readable})
        )
        cause = f"has no {band} file of the chosen kind. It holds {held}; change the band, the filters or the source"
    elif examples := [*listing.unrecognised, *(scan.refusal for scan in listing.scans[:1])]:
        cause = f"holds no usable ABI file. For one, {str(examples[0])[:-1]}"
    elif listing.foreign:
        example = min(listing.foreign, key=lambda error: "ABI-" not in error.path)
        cause = f"holds no ABI files. Of its other files, {str(example)[:-1]}"
    else:
        cause = f"holds no ABI files for {slots}. Check the source and the period"
    return EmptySourceError(f"The source {source} {cause}.")


def first_covering(settings: Settings, grid: Grid, scans: list[ScanFile]) -> image.Image:
    """The header of a scan that shows some of the region. Fixed sectors are asked once, others and crops often."""
    options, settled = source_options(settings), set()
    failure: BadFileError | None = None
    seen: image.Image | None = None
    some = set(sorted({scan.start for scan in scans})[:: max(1, len(scans) // _MOST_HEADERS)])
    for scan in scans:
        if scan.start not in some or (scan.platform, scan.sector) in settled:
            continue
        try:
            with hdf5.File(scan.path, options, scan.size) as file:
                seen = image.read_header(file, settings.estimator.bands[0], scan.start)
        except BadFileError as error:
            failure = failure or error
            continue
        if resample.coverage(seen.grid, grid) and _shows_shape(seen.grid, grid):
            return seen
        if scan.sector in ("C", "F") and sectors.is_whole(scan.sector, seen.grid):
            settled.add((scan.platform, scan.sector))
    if seen is None:
        assert failure
        raise EmptySourceError(f"No file in {settings.satellite.source} can be read. For one, {failure}")
    latitude, longitude = (whole := Grid.native(seen.grid, 50_000)).positions(whole.whole)
    longitude = wrapped(longitude, seen.grid.satellite.longitude)
    box = [round(float(extreme(axis)), 1) for extreme in (np.nanmin, np.nanmax) for axis in (longitude, latitude)]
    advice = "Check the bounds (west, south, east, north), or choose another source."
    if any(scan.sector != "F" for scan in scans) and resample.coverage(sectors.full_disk(seen.grid.satellite), grid):
        advice = f"{full_disk_advice(settings)} If the region is not the one meant, check its bounds."
    raise InputError(
        f"The region {settings.region} lies outside the scans of {settings.satellite.source}, "
        f"which reach over about {box}. {advice}"
    )


def _shows_shape(image: FixedGrid, grid: Grid) -> bool:
    """A scan may reach into the bounds, and yet miss the shape within them."""
    return not grid.mask or resample.share_inside(image, verticals_in_shape(grid, _SAMPLED_CELLS)) > 0


def full_disk_advice(settings: Settings) -> str:
    source = "" if sources.is_catalog_entry(settings.satellite.source) else ", with a source that holds full disks"
    return f"The full disk shows it: set `sector: full-disk` under `satellite`{source}."
