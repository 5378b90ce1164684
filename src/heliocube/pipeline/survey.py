"""Everything that is decided, and every refusal that is made, before a run writes anything."""

import json
import math
import shutil
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heliocube._util import catalog
from heliocube._util.errors import BadFileError, InputError
from heliocube.abi import sources
from heliocube.abi.imagery import Geometry
from heliocube.abi.names import ScanFile
from heliocube.clearsky import maps
from heliocube.cube import Cube, Folder, Status, schema, store
from heliocube.geometry import FixedGrid, Grid, Satellite
from heliocube.geometry.grid import LONGITUDE_LATITUDE, parse_crs
from heliocube.geometry.slots import DAY, HOUR, Slots, round_up
from heliocube.heliosat.method import Method
from heliocube.pipeline import daylight, inventory, records
from heliocube.pipeline.layout import Layout, choose_chunks, output_folder
from heliocube.pipeline.loading import Pipeline
from heliocube.pipeline.settings import NATIVE, Settings
from heliocube.pipeline.summary import Plan, size_in_words
from heliocube.satdl.model import SatDL, load_model

MOST_CELLS = 1_000_000_000
_DEFAULT_DEGREES, _DEFAULT_METRES = 0.02, 2000
# Stored bytes for each cell and slot, measured on real daytime scans.
_BYTES_PER_BAND, _BYTES_PER_SCAN, _BYTES_BY_DAY, _BYTES_BY_NIGHT = 1.9, 7.0, 1.5, 0.06


@dataclass(frozen=True)
class Survey:
    """`stored` is the radiance cube that exists already. `offers` leaves out what night makes needless."""

    layout: Layout
    method: Method | SatDL | None
    offers: inventory.Offers
    lit: np.ndarray
    strays: list[BadFileError]
    stored: Cube | None
    simulated: bool
    plan: Plan


def survey(pipeline: Pipeline, *, offline: bool = False, fresh: bool = False, only_scans: bool = False) -> Survey:
    """With `offline`, a bucket is not asked, and taken to hold every scan. With `fresh`, the output is ignored.

    With `only_scans`, so is the estimator.
    """
    settings = pipeline.settings
    estimator, source = settings.estimator, settings.satellite.source
    method = None if only_scans else _method(settings)
    network = method if isinstance(method, SatDL) else None
    margin = network.margin if network else 0
    stored = None if fresh else _stored_radiance(pipeline, margin)
    period, scanned = _extent(settings, method.strategy.days if isinstance(method, Method) else None, stored)
    if sources.is_catalog_entry(source):
        sources.require_service(source, period.end)
    # Until a file has told where its pixels lie, a native grid is known only roughly.
    grid = (stored.grid if stored else grid_of(settings, None).padded(margin)).padded(-margin)
    if network:
        network.geometry.require(Geometry.of(grid, {}), estimator.model)
    check_elevation(settings)
    filled = _filled(stored, scanned)
    guessing = offline and sources.is_catalog_entry(source)

    listing = (
        sources.Listing()
        if guessing
        else inventory.list_source(settings, grid, scanned, ~filled | _recent(filled, scanned))
    )
    scans = inventory.relevant(settings, listing.scans)
    if not guessing:
        period, scanned = _without_future(settings, period, scanned, scans, stored)
        filled = filled[: len(scanned)]
    offers = inventory.match(scans, scanned, settings.bands)
    inventory.require_one_satellite(offers, source)
    first_of_period = (period.start - scanned.start) // period.step
    own = [
        files for (slot, band), files in sorted(offers.items()) if band == estimator.band and slot >= first_of_period
    ]
    usable = [scan for files in own for scan in files if not scan.defect]

    lit = daylight.is_lit(grid, scanned.times)
    offers = _by_daylight(offers, grid, lit)
    simulated = bool(stored and stored.attrs["source"] == schema.source(simulated=True))
    longitude = math.nan
    is_dark_bucket = sources.is_catalog_entry(source) and not lit[first_of_period:].any()
    if not (guessing or is_dark_bucket or filled.any()):
        if not usable:
            raise inventory.explain_emptiness(settings, listing, period)
        # A bucket's night files are not opened, not even for their headers.
        by_day = [scan for files in offers.values() for scan in files if scan.band in (estimator.band, None)]
        header = inventory.first_covering(settings, grid, [scan for scan in by_day if not scan.defect] or usable)
        simulated = header.simulated
        grid = grid if stored else grid_of(settings, header.grid).padded(margin).padded(-margin)
        longitude = header.grid.satellite.longitude
    if not len(period):
        raise InputError(f"The period {period} holds no slot up to now. Check its start and end.")

    chunks = stored.chunks if stored else choose_chunks(grid, period, settings.chunks)
    layout = Layout(settings, grid, period, scanned, chunks, margin, network.geometry.resampling if network else {})
    if network:
        network.geometry.require(Geometry.of(grid, layout.resampling, longitude), estimator.model)
        if stored:
            network.geometry.require(Geometry.of(grid, json.loads(stored.attrs["resampling"])), estimator.model)
        if (
            not (guessing or filled.any())
            and lit.any()
            and (lacking := set(network.bands) - {band for _, band in offers})
        ):
            raise inventory.EmptySourceError(
                f"The source {source} has no {', '.join(sorted(lacking))} for the period. The model takes "
                f"{', '.join(network.bands)}, so add those files."
            )
    defective = {scan.path: scan.defect for files in offers.values() for scan in files if scan.defect}
    strays = listing.unrecognised + [BadFileError(path, cause) for path, cause in defective.items()]
    return Survey(layout, method, offers, lit, strays, stored, simulated, _plan(layout, offers, lit, filled, guessing))


def rough_size(settings: Settings) -> int:
    """Cells times slots, from the settings alone."""
    start, end = settings.period.start, settings.period.end
    seconds = (end.timestamp() if end else time.time()) - start.timestamp()
    return grid_of(settings, None).size * math.ceil(seconds / settings.period.step_seconds)


def require_space(plan: Plan) -> None:
    if not plan.fits:
        raise InputError(
            f"{plan.shape[0]:,} × {plan.shape[1]:,} cells over {plan.slots:,} slots need about "
            f"{size_in_words(plan.bytes_needed)}, and {size_in_words(plan.bytes_free or 0)} are free on the disk of "
            f"{plan.output}. Choose a coarser resolution or step, a smaller region or period, or another output."
        )


def _method(settings: Settings) -> Method | SatDL:
    keys = settings.estimator.own
    if keys.pop("method") == "heliosat":
        return Method.choose(**keys, step=settings.period.step_seconds)
    return load_model(keys["model"])


def _stored_radiance(pipeline: Pipeline, margin: int) -> Cube | None:
    settings, output = pipeline.settings, output_folder(pipeline.settings)
    if output.is_local and Path(output.location).is_file():
        raise InputError(f"The output {output} is a file. Name a folder.")
    for name in (schema.RANGE_CUBE, schema.IRRADIANCE_CUBE):
        store.read_attrs(output / name)
    stored = Cube.open(output / schema.RADIANCE_CUBE)
    if stored:
        changes = records.differences(stored.attrs, records.of_radiance(pipeline, margin))
        for dim, wish in settings.chunks.model_dump(exclude_none=True).items():
            if min(wish, stored.sizes[dim] - 2 * margin if dim != "time" else wish) != stored.chunks[dim]:
                changes.append(f"chunks.{dim}: {stored.chunks[dim]} → {wish}")
        records.require_same(output, changes)
    return stored


def _extent(settings: Settings, history_days: int | None, stored: Cube | None) -> tuple[Slots, Slots]:
    """The period, and the same with its history. Neither is ever shorter than what is stored."""
    step = settings.period.step_seconds
    start = int(round_up(settings.period.start.timestamp()))
    end = math.ceil(settings.period.end.timestamp() if settings.period.end else time.time() + step)
    earliest = start
    if stored:
        times = stored.load("time")
        start = min(start, records.period_start(stored.attrs))
        earliest, end = min(start, int(times[0])), max(end, int(times[-1]) + step)
    if history_days:
        earliest = min(earliest, (start // DAY - history_days) * DAY)
    end = start + len(Slots(start, end, step)) * step
    return Slots(start, end, step), Slots(start + (earliest - start) // DAY * DAY, end, step)


def _without_future(
    settings: Settings, period: Slots, scanned: Slots, scans: list[ScanFile], stored: Cube | None
) -> tuple[Slots, Slots]:
    """A cube reaches to now at most. Without an end, it reaches to the newest scan."""
    count = int(period.index_of_scan(max((scan.end for scan in scans if not scan.defect), default=0))) + 1
    end = period.start + count * period.step
    if settings.period.end or (sources.is_catalog_entry(settings.satellite.source) and not scans):
        end = max(end, period.start + len(Slots(period.start, int(time.time()), period.step)) * period.step)
    if stored:
        end = max(end, int(stored.load("time")[-1]) + period.step)
    end = min(period.end, end) if end > period.start else period.end
    return Slots(period.start, end, period.step), Slots(scanned.start, end, period.step)


def _filled(stored: Cube | None, scanned: Slots) -> np.ndarray:
    """The slots that have a scan of every band."""
    if not stored:
        return np.zeros(len(scanned), bool)
    status = stored.load("status")
    done = (status == Status.USED).any(axis=1) & np.isin(status, (Status.USED, Status.NIGHT)).all(axis=1)
    return np.isin(scanned.times, stored.load("time")[done])


def _recent(filled: np.ndarray, scanned: Slots) -> np.ndarray:
    """The last hour that was filled, for which a nearer or a repeated scan may still arrive."""
    return scanned.times >= scanned.times[filled].max(initial=0) - HOUR


def grid_of(settings: Settings, scan: FixedGrid | None) -> Grid:
    region = settings.region
    if region.crs == NATIVE:
        if region.resolution and region.resolution < 400:
            raise InputError(
                f"A native resolution is in metres, not {region.resolution}. Give 500, 1000, 2000 or more."
            )
        metres = region.resolution or catalog.band(settings.estimator.band).pixel_km * 1000
        nominal = FixedGrid(Satellite(_nominal_longitude(settings)), 0, 0, 14e-6, (1, 1))
        grid = Grid.native(scan or nominal, metres, region.bounds)
    else:
        crs = parse_crs(region.crs)
        default = _DEFAULT_DEGREES if crs.is_geographic else _DEFAULT_METRES / crs.axis_info[0].unit_conversion_factor
        grid = Grid.covering(region.bounds, region.crs, region.resolution or default)
        if crs.is_geographic and grid.resolution > 5:
            raise InputError(
                f"The resolution of {region.crs} is in degrees, and {grid.resolution:g} is over the limit of 5."
            )
    if grid.size > MOST_CELLS:
        unit = parse_crs(grid.crs).axis_info[0].unit_name
        raise InputError(
            f"A grid of {grid.shape[0]:,} × {grid.shape[1]:,} cells is too large for any disk; the limit is "
            f"{MOST_CELLS:,} cells. Choose a coarser resolution: it is {grid.resolution:g}, and its unit is the {unit}."
        )
    return grid


def _nominal_longitude(settings: Settings) -> float:
    source, (west, _, east, _) = settings.satellite.source, settings.region.bounds
    if sources.is_catalog_entry(source):
        return float(sources.services(source)[-1][2].get("longitude", (west + east) / 2))
    return (west + east) / 2


def check_elevation(settings: Settings) -> None:
    if isinstance(raster := settings.clearsky.elevation, str):
        west, south, east, north = settings.region.bounds
        sample = Grid.covering(settings.region.bounds, LONGITUDE_LATITUDE, max(east - west, north - south) / 32)
        if np.isnan(maps.sample_raster(raster, *(axis.ravel() for axis in sample.positions(sample.whole)))).all():
            raise InputError(
                f"{raster} has no heights in the region. Check its CRS and extent, and that it is in metres."
            )


def _by_daylight(offers: inventory.Offers, grid: Grid, lit: np.ndarray) -> inventory.Offers:
    """Drop the offers of reflective bands for which it is dark both at the slot and during the best scan."""
    doubtful = [key for key in offers if not lit[key[0]] and not inventory.reads_at_night(key[1])]
    during = np.array([(offers[key][0].start, offers[key][0].end) for key in doubtful]).reshape(-1, 2)
    sunny = daylight.is_lit(grid, during[:, 0]) | daylight.is_lit(grid, during[:, 1])
    dark = {key for key, saw_sun in zip(doubtful, sunny, strict=True) if not saw_sun}
    return {key: files for key, files in offers.items() if key not in dark}


def _plan(layout: Layout, offers: inventory.Offers, lit: np.ndarray, filled: np.ndarray, guessing: bool) -> Plan:
    bands, output = layout.settings.bands, layout.output
    if guessing:
        images = sum(int((~filled & (lit | inventory.reads_at_night(band))).sum()) for band in bands)
        files, scanned = images, lit
    else:
        new = [files[0].path for (slot, _), files in offers.items() if not filled[slot] and not files[0].defect]
        images, files = len(new), len(set(new))
        scanned = np.isin(np.arange(len(lit)), [slot for slot, _ in offers])
    to_do = ~filled & (np.arange(len(lit)) >= layout.history)
    per_slot = np.where(lit, _BYTES_BY_DAY + _BYTES_PER_SCAN * scanned, _BYTES_BY_NIGHT)
    needed = layout.grid.size * (images * _BYTES_PER_BAND + per_slot[to_do].sum())
    # The lower bound is as large as a band: for each day of a moving range, or for one day a month.
    needed += layout.grid.size * scanned[to_do].sum() * _BYTES_PER_BAND * _windows_per_day(layout)
    return Plan(
        str(output), layout.grid, layout.period, int(filled.sum()), files, guessing, int(needed), free_bytes(output)
    )


def free_bytes(output: Folder) -> int | None:
    if not output.is_local:
        return None
    existing = next(path for path in (Path(output.location), *Path(output.location).parents) if path.exists())
    return shutil.disk_usage(existing).free


def _windows_per_day(layout: Layout) -> float:
    if layout.margin:
        return 0
    days = (layout.period.end - layout.period.start) / DAY
    return 1 / min(max(days, 1), 30) if layout.settings.estimator.dynamic_range == "monthly" else 1
