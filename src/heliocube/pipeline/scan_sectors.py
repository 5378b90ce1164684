"""What follows from the sector: the default step, and advice where a region lies beyond it."""

import json

from heliocube._util.errors import InputError
from heliocube.abi import names, sectors, sources
from heliocube.cube import Folder, store
from heliocube.geometry import FixedGrid, Grid, Satellite, resample
from heliocube.geometry.slots import HOUR, to_seconds
from heliocube.pipeline import scan_files
from heliocube.pipeline.grids import grid_of, nominal_longitude
from heliocube.pipeline.loading import Pipeline
from heliocube.pipeline.settings import Settings

# Between full disks, in each scan mode. The other sectors come every five minutes or oftener.
_MINUTES = {3: 15, 4: 5, 6: 10}
_MODE_6_SINCE = float(to_seconds("2019-04-02T16:00"))
# A smaller part of a region that only a full disk shows is not worth a note.
_NOTABLE_SHARE = 0.05


def with_stored_step(pipeline: Pipeline, cube: Folder) -> Pipeline:
    """Where the pipeline names no step, an existing cube keeps its own."""
    if _has_step(pipeline.settings):
        return pipeline
    attrs = store.read_attrs(cube) or {}
    settings = json.loads(attrs.get("depends_on", "{}"))
    step = settings.get("period.step") if isinstance(settings, dict) else None
    return _with_step(pipeline, step) if step else pipeline


def with_default_step(pipeline: Pipeline, listing: sources.Listing | None) -> Pipeline:
    """The cadence of the full disks, if only they show the region. `listing` is None for a bucket."""
    settings = pipeline.settings
    if _has_step(settings):
        return pipeline
    if listing is None:
        is_disk = scan_files.bucket_sector(settings) == "F"
        return _with_step(pipeline, f"{_minutes('', settings.period.start.timestamp())}min") if is_disk else pipeline
    scans = scan_files.sound_near(settings.period, scan_files.relevant(settings, listing.scans), HOUR)
    disks = [scan for scan in scans if scan.sector == "F"]
    others = [scan for scan in scans if scan.sector != "F" and scan.band in (settings.estimator.bands[0], None)]
    if not disks or (others and _show_region(settings, others)):
        return pipeline
    return _with_step(pipeline, f"{max(_minutes(scan.path, scan.start) for scan in disks)}min")


def notes(settings: Settings, grid: Grid, seen: FixedGrid | None) -> tuple[str, ...]:
    """Of a region that reaches beyond a CONUS scan. Without one that was `seen`, the bucket's is assumed."""
    seen = seen or sectors.conus(Satellite(nominal_longitude(settings)))
    beyond = resample.coverage(sectors.full_disk(seen.satellite), grid) - resample.coverage(seen, grid)
    if beyond < _NOTABLE_SHARE or not sectors.is_whole("C", seen):
        return ()
    return (f"About {beyond:.0%} of the region lies outside the CONUS sector. {scan_files.full_disk_advice(settings)}",)


def _has_step(settings: Settings) -> bool:
    return "step" in settings.period.model_fields_set


def _with_step(pipeline: Pipeline, step: str) -> Pipeline:
    return pipeline.with_keys(period=pipeline.settings.period.model_copy(update={"step": step}))


def _minutes(path: str, start: float) -> int:
    return _MINUTES.get(names.mode_of(path) or 0) or _MINUTES[6 if start >= _MODE_6_SINCE else 3]


def _show_region(settings: Settings, scans: list[names.ScanFile]) -> bool:
    try:
        scan_files.first_covering(settings, grid_of(settings, None), scans)
    except InputError:
        return False
    return True
