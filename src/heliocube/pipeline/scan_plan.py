"""What is decided about the scans, and refused, before a run writes anything."""

import functools
import json
import math
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from heliocube._util import archives, catalog
from heliocube._util.errors import BadFileError, InputError
from heliocube.abi import sources
from heliocube.abi.names import ScanFile
from heliocube.clearsky import horizons
from heliocube.cube import Cube, Folder, Status, schema, store
from heliocube.engine import records
from heliocube.engine.fingerprints import STALE, digest, fingerprint, identity
from heliocube.estimators import Estimator
from heliocube.geometry import Box, Grid, daylight, resample
from heliocube.geometry.images import CellSize
from heliocube.geometry.slots import DAY, HOUR, ISO, Slots, round_up, stamp, to_seconds
from heliocube.pipeline import scan_bands, scan_files, scan_sectors
from heliocube.pipeline.grids import check_elevation, choose_chunks, grid_of, with_mask
from heliocube.pipeline.loading import Pipeline
from heliocube.pipeline.settings import Settings
from heliocube.pipeline.tile import Tile

TITLE = "ABI radiance"
# No estimator reads further around a cell than these two together.
_NEAR_KM, _NEAR_CELLS = 100, 24


@dataclass(frozen=True)
class ScanPlan:
    """The layout of the cubes that come from scans, and the files that can fill them.

    `scanned` is the axis of radiance.zarr: the period, and whole days of history before it. `lit` and `filled` are
    over that axis. `candidates` leaves out what night makes needless. With `is_guess`, a bucket was not listed.
    """

    pipeline: Pipeline
    grid: Grid
    period: Slots
    scanned: Slots
    chunks: dict[str, int]
    candidates: scan_files.Candidates
    unreadable: list[BadFileError]
    lit: np.ndarray
    filled: np.ndarray
    is_simulated: bool
    is_guess: bool
    notes: tuple[str, ...] = ()

    @property
    def settings(self) -> Settings:
        return self.pipeline.settings

    @property
    def estimator(self) -> Estimator:
        return self.settings.estimator

    @property
    def output(self) -> Folder:
        return self.settings.folder

    @property
    def history(self) -> int:
        """The number of slots before the period."""
        return (self.period.start - self.scanned.start) // self.period.step

    @property
    def sample_file(self) -> str | None:
        return next((archives.on_disk(files[0].path) for files in self.candidates.values()), None)

    @functools.cached_property
    def resampling(self) -> dict[str, str]:
        """Of each band. A trained estimator fixes that of its own."""
        trained = self.estimator.trained_on.resampling if self.estimator.trained_on else {}
        usual = {band: resample.suitable_method(self.grid, catalog.band(band).pixel_km) for band in self.settings.bands}
        return {band: self.settings.satellite.resampling or trained.get(band) or usual[band] for band in usual}

    @functools.cached_property
    def cell_size(self) -> CellSize | None:
        return CellSize.of_grid(self.grid)

    @property
    def has_horizons(self) -> bool:
        return self.estimator.takes_horizons and horizons.are_given(self.settings.clearsky.elevation, self.cell_size)

    @functools.cached_property
    def masked_grid(self) -> Grid:
        """That of irradiance.zarr."""
        return with_mask(self.grid, self.settings.region)

    def near_region(self, tiles: list[Box]) -> list[Box]:
        """Those from which a cloud may bear on a cell of the region, with whichever estimator."""
        if not self.masked_grid.mask:
            return tiles
        margin = np.add(self.cell_size.covering(_NEAR_KM) if self.cell_size else 0, (_NEAR_CELLS, _NEAR_CELLS))
        return [tile for tile in tiles if self.masked_grid.has_cells_in(tile.widened(margin.tolist(), self.grid.shape))]

    def tile(self, box: Box) -> Tile:
        return Tile.of(self.grid, box, self.settings.clearsky.choice, self.pipeline.is_followed)

    def fingerprints(self) -> np.ndarray:
        """Of the files for each slot and band. NOAA's name for a file says when it was made."""
        bands = self.settings.bands
        found = np.zeros((len(self.scanned), len(bands)), np.uint64)
        for (slot, band), files in self.candidates.items():
            found[slot, bands.index(band)] = fingerprint(*(scan.label for scan in files))
        return found

    @property
    def provenance(self) -> records.Record:
        """What the catalog decides about radiance. Its constants matter only to files that hold none."""
        record: records.Record = {"the resampling": self.resampling}
        if any(files[0].product != "Rad" for files in self.candidates.values()):
            bands = map(catalog.band, self.settings.bands)
            record |= {f"the constants of {band.name}": fingerprint(band.esun, band.planck) for band in bands}
        return record

    @property
    def estimator_provenance(self) -> records.Record:
        entries = {
            f"the catalog's entry for {band}": fingerprint(
                json.dumps(catalog.entries("bands")[band], sort_keys=True, default=str)
            )
            for band in self.estimator.bands
        }
        return {records.VERSION + self.estimator.name: self.estimator.version} | entries

    @functools.cached_property
    def precision(self) -> float:
        """Unless the pipeline gives one, an output keeps its own."""
        if self.settings.precision:
            return self.settings.precision
        packing = (store.read_metadata(self.output / schema.IRRADIANCE_CUBE) or {}).get("ghi/.zattrs", {})
        return schema.FINE_STEP if packing.get("scale_factor") == schema.FINE_STEP else schema.USUAL_STEP

    @property
    def derived_settings(self) -> records.Record:
        """Those that every cube after radiance.zarr depends on."""
        return {
            "clearsky.elevation": identity(self.settings.clearsky.elevation),
            "period.start": stamp(self.period.start, ISO),
            "radiance": digest([self.grid, self.chunks, self.resampling, self.period.step, self.estimator.bands[0]]),
        }

    def attrs(self, title: str, is_simulated: bool) -> dict[str, Any]:
        """The root attributes that these cubes share."""
        resolved, methods = self.settings.model_dump(mode="json"), set(self.resampling.values())
        resolved["period"] |= {"start": stamp(self.period.start, ISO), "end": stamp(self.period.end, ISO)}
        resolved["region"]["resolution"] = self.grid.resolution
        resolved["satellite"] |= {
            "bands": self.settings.bands,
            "resampling": methods.pop() if len(methods) == 1 else None,
        }
        resolved["chunks"] = {dim: self.chunks[dim] for dim in schema.SPACE_TIME}
        return {
            "title": f"{title} (simulated)" if is_simulated else title,
            "source": schema.source(is_simulated),
            "pipeline": json.dumps(resolved),
            "resampling": json.dumps(self.resampling),
        }


def plan_scans(
    pipeline: Pipeline, *, is_offline: bool = False, is_fresh: bool = False, reads_all: bool = False
) -> ScanPlan:
    """With `is_offline`, a bucket is taken to hold every scan. With `is_fresh`, the output is ignored, and with
    `reads_all` a bucket is listed for filled slots too.
    """
    pipeline = scan_sectors.with_stored_step(pipeline, pipeline.settings.folder / schema.RADIANCE_CUBE)
    stored, asked = None if is_fresh else _stored_radiance(pipeline.settings), pipeline.settings
    is_bucket = sources.is_catalog_entry(asked.satellite.source)
    # A new output's bands depend on what a folder holds. An old one is checked before the long listing.
    listing = None if is_bucket or stored else sources.search(asked.satellite.source, scan_files.source_options(asked))
    held = stored.load("band").tolist() if stored else None
    pipeline = scan_bands.with_estimator(pipeline, scan_bands.choose(asked, held, listing))
    if stored:
        pipeline = replace(pipeline, settings=pipeline.settings.holding(held or ()))
        _require_same(stored, pipeline)
    else:
        pipeline = scan_sectors.with_default_step(pipeline, listing)
    settings, estimator, source = pipeline.settings, pipeline.settings.estimator, pipeline.settings.satellite.source
    period, scanned = _extent(settings, estimator.history.days if estimator.history else None, stored)
    if is_bucket:
        sources.require_service(source, period.end)
    # Until a file has told where its pixels lie, a native grid is known only roughly.
    grid = (stored.grid if stored else grid_of(settings, None).padded(estimator.halo)).padded(-estimator.halo)
    estimator.require_cells(grid, {})
    check_elevation(settings)

    filled, is_guess = _filled(stored, scanned), is_offline and is_bucket
    if is_guess:
        listing = sources.Listing()
    elif listing is None:
        outdated = stored.load("time")[(stored.load("offer") == STALE).any(axis=1)] if stored else []
        is_open = reads_all | ~filled | _recent(filled, scanned) | np.isin(scanned.times, outdated)
        listing = scan_files.list_source(settings, grid, scanned, is_open)
    scans = scan_files.relevant(settings, listing.scans)
    if not is_guess:
        period, scanned = _without_future(settings, period, scanned, scans, stored)
    candidates = scan_files.match(scans, scanned, settings.bands)
    scan_files.require_one_satellite(candidates, source)

    lit = daylight.is_lit(grid, scanned.times)
    by_day = _by_daylight(candidates, grid, lit, settings.night_bands)
    defective = {scan.path: scan.refusal for files in by_day.values() for scan in files if scan.defect}
    unreadable = listing.unrecognised + list(defective.values())
    is_simulated = bool(stored and stored.attrs["source"] == schema.source(simulated=True))
    filled = filled[: len(scanned)]
    plan = ScanPlan(pipeline, grid, period, scanned, {}, by_day, unreadable, lit, filled, is_simulated, is_guess)

    is_empty = not (is_guess or (stored and (stored.load("status") == Status.USED).any()))
    if is_empty and (lit[plan.history :].any() or not is_bucket):
        plan = _with_first_header(plan, candidates, listing, keeps_grid=bool(stored))
    if is_guess and scan_files.bucket_sector(settings) == "C":
        plan = replace(plan, notes=scan_sectors.notes(settings, grid, None))
    if not len(period):
        raise InputError(f"The period {period} holds no slot up to now. Check its start and end.")
    plan.estimator.require_cells(plan.grid, plan.resampling)
    if stored:
        plan.estimator.require_cells(plan.grid, json.loads(stored.attrs["resampling"]))
    if is_empty and lit.any() and estimator.needs_all_bands and len(estimator.bands) > 1:
        _require_bands(plan)
    if stored and not (is_bucket or asked.estimator.bands):
        plan = replace(plan, notes=plan.notes + scan_bands.unused(asked, estimator, listing))
    pipeline = scan_bands.with_estimator(pipeline, estimator.for_cells(plan.cell_size, plan.has_horizons))
    chunks = stored.chunks if stored else choose_chunks(plan.grid, period, settings.chunks)
    return replace(plan, pipeline=pipeline, chunks=chunks)


def _with_first_header(
    plan: ScanPlan, candidates: scan_files.Candidates, listing: sources.Listing, keeps_grid: bool
) -> ScanPlan:
    """For a new output: make sure that a file shows the region, and take from it where a native grid lies."""
    settings, band, halo = plan.settings, plan.estimator.bands[0], plan.estimator.halo

    def usable(among: scan_files.Candidates, first: int) -> list[ScanFile]:
        own = (files for key, files in sorted(among.items()) if key[1] == band and key[0] >= first)
        return [scan for files in own for scan in files if not scan.defect]

    if not (in_period := usable(candidates, plan.history)):
        raise scan_files.explain_emptiness(settings, listing, plan.period)
    # A bucket's night files are not opened, not even for their headers.
    header = scan_files.first_covering(settings, plan.masked_grid, usable(plan.candidates, 0) or in_period)
    grid = plan.grid if keeps_grid else grid_of(settings, header.grid).padded(halo).padded(-halo)
    plan = replace(
        plan, grid=grid, is_simulated=header.simulated, notes=scan_sectors.notes(settings, grid, header.grid)
    )
    plan.estimator.require_cells(plan.grid, plan.resampling, [header.grid.satellite.longitude])
    return plan


def _require_bands(plan: ScanPlan) -> None:
    bands = plan.estimator.bands
    if lacking := set(bands) - {band for _, band in plan.candidates}:
        raise scan_files.EmptySourceError(
            f"The source {plan.settings.satellite.source} has no {', '.join(sorted(lacking))} for the period. "
            f"The estimator takes {', '.join(bands)}, so add those files."
        )


def _stored_radiance(settings: Settings) -> Cube | None:
    output = settings.folder
    if output.is_local and Path(output.location).is_file():
        raise InputError(f"The output {output} is a file. Name a folder.")
    derived = [cube for name in (schema.IRRADIANCE_CUBE, schema.RANGE_CUBE) if (cube := Cube.open(output / name))]
    if not (stored := records.stored_cube(output / schema.RADIANCE_CUBE, TITLE)) and derived:
        raise InputError(
            f"{derived[0].folder} stands without its radiance.zarr, and would be replaced. Put radiance.zarr back, "
            "remove this cube yourself, or choose another output."
        )
    return stored


def _require_same(stored: Cube, pipeline: Pipeline) -> None:
    settings = pipeline.settings
    changes = records.changed_settings(stored.attrs, pipeline.scan_settings)
    for dim, asked in settings.chunks.model_dump(exclude_none=True).items():
        most = asked if dim == "time" else stored.sizes[dim] - 2 * settings.estimator.halo
        if min(asked, most) != stored.chunks[dim]:
            changes.append(f"chunks.{dim}: {stored.chunks[dim]} → {asked}")
    for band in stored.arrays:
        if stored.variables[band].scale != schema.radiance(catalog.band(band)).scale:
            changes.append(f"another `brightest` for {band} in the catalog, which sets its packing")
    records.require_same(settings.folder, changes)


def _extent(settings: Settings, history_days: int | None, stored: Cube | None) -> tuple[Slots, Slots]:
    """The period, and the same with its history. Neither is ever shorter than what is stored."""
    step = settings.period.step_seconds
    start = int(round_up(settings.period.start.timestamp()))
    end = math.ceil(settings.period.end.timestamp() if settings.period.end else time.time() + step)
    earliest = start
    if stored:
        times = stored.load("time")
        start = min(start, int(to_seconds(json.loads(stored.attrs["pipeline"])["period"]["start"].removesuffix("Z"))))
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


def _by_daylight(
    candidates: scan_files.Candidates, grid: Grid, lit: np.ndarray, night_bands: set[str]
) -> scan_files.Candidates:
    """Drop the candidates of other bands than these for which it is dark both at the slot and during the best scan."""
    doubtful = [key for key in candidates if not lit[key[0]] and key[1] not in night_bands]
    during = np.array([(candidates[key][0].start, candidates[key][0].end) for key in doubtful]).reshape(-1, 2)
    sunny = daylight.is_lit(grid, during[:, 0]) | daylight.is_lit(grid, during[:, 1])
    dark = {key for key, saw_sun in zip(doubtful, sunny, strict=True) if not saw_sun}
    return {key: files for key, files in candidates.items() if key not in dark}
