"""Windows of radiance around stations, paired with their measurements: what SAT-DL learns from."""

import contextlib
import itertools
import json
import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import BadFileError, InputError
from heliocube._util.progress import Progress
from heliocube._util.version import __version__
from heliocube.abi.imagery import Geometry, is_one_scan
from heliocube.calibrate.indices import measured_indices
from heliocube.cube import Cube, locating, saving, schema
from heliocube.cube.windows import WINDOWS_CUBE, windows_cube
from heliocube.engine import executors, lock
from heliocube.geometry import Box
from heliocube.geometry.slots import CADENCE, round_up, stamp
from heliocube.pipeline import daylight, deliveries, records, window_sources
from heliocube.pipeline.loading import load
from heliocube.pipeline.tasks.windows import Cut, StoreWindows
from heliocube.pipeline.window_sources import Source
from heliocube.pipeline.work import Work
from heliocube.stations.averaging import timing
from heliocube.stations.datasets import read_records
from heliocube.stations.record import Place, distinct, place_of

if TYPE_CHECKING:
    import xarray as xr

STAGE = "Windows"
LARGEST_SIDE, MOST_STATIONS = 101, 1000
_SCAN_TABLES = ("scan_start", "scan_end", "satellite_longitude", "whole_bands", "revision")


def write_windows(
    source: Any,
    stations: Any = None,
    target: str | os.PathLike[str] | None = None,
    *,
    window: int = 21,
    client: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    storage_options: dict[str, Any] | None = None,
    **options: Any,
) -> str:
    """Write `windows.zarr`, or add what it lacks. Returns a summary in words.

    Args:
        source: A pipeline (its file, or a dict), whose scans are read straight from its source, and only under the
            windows. Or a pipeline's output, whose `radiance.zarr` is read.
        stations: Files, folders or records. By default the pipeline's `stations`.
        target: By default `windows.zarr` in the pipeline's output.
        window: The odd side of the windows. Training can take any smaller one from them, so 21 serves 11 too.
        client: As for `run`, like `workers`, `scheduler` and `progress`.
        storage_options: Passed to fsspec, for an output that is given as the source, and for the target.
        **options: As for `stations.read`.
    """
    if window % 2 == 0 or not 1 <= window <= LARGEST_SIDE:
        raise InputError(f"Windows of {window} cells are not possible. Give an odd side, up to {LARGEST_SIDE}.")
    is_pipeline = isinstance(source, Mapping) or Path(source).is_file() or Path(source).suffix in (".yaml", ".yml")
    pipeline = load(source, with_network=False) if is_pipeline else None
    given = deliveries.read_stations(pipeline.settings) if pipeline and stations is None else None
    given = given or read_records([] if stations is None else stations, options)
    scans = window_sources.of_files(pipeline) if pipeline else window_sources.of_cube(source, storage_options)
    kept, windows, notes = _placed(given, scans, window)
    parent, name = (scans.output, WINDOWS_CUBE) if target is None else saving.split(target, storage_options)
    locating.require_own_name(name, WINDOWS_CUBE)
    cube = windows_cube(parent / name, scans.grid, window, scans.bands, len(scans.times), len(kept))
    with (
        contextlib.closing(executors.choose(client, workers, scheduler)) as executor,
        lock.claim(parent / schema.STATE_FOLDER) as claim,
    ):
        executor.check(claim, scans.sample_file)
        cube = _publish(cube, scans, kept, windows, scans.is_simulated)
        count, rejected, is_simulated = _cut(cube, scans, windows, Work(executor, claim, progress))
        if is_simulated:
            _publish(cube, scans, kept, windows, True)
        paired = _pair(cube, kept)
    if lacking := [band for band, marks in zip(scans.bands, scans.marks.T, strict=True) if not marks.any()]:
        notes.append(
            f"The source has no {', '.join(lacking)} in the period. Add those files, or change `satellite.bands`."
        )
    elif idle := [place.name for place, count in zip(kept, paired, strict=True) if not count]:
        notes.append(
            f"There is none at {', '.join(idle[:10])}: the scans do not show all of it, or it measured nothing then."
        )
    lines = [
        (
            f"{cube.folder}: {window} × {window} windows of {len(scans.bands)} bands at {len(kept)} stations, "
            f"from {cube.attrs['source']}"
        ),
        f"{count:,} images were cut in this run. {paired.sum():,} windows have all bands and a measurement.",
    ]
    return "\n".join(
        [*lines, *notes, *(f"Skipped {error.path}: {error.cause}" for error in [*scans.strays, *rejected][:50])]
    )


def _placed(
    given: list["xr.Dataset"], scans: Source, size: int
) -> tuple[dict[Place, "xr.Dataset"], list[Box], list[str]]:
    if len(given) > MOST_STATIONS:
        raise InputError(f"{len(given):,} stations are more than the limit of {MOST_STATIONS:,}. Give fewer.")
    kept, windows, notes, reach = {}, [], [], size // 2
    for place, record in zip(distinct([place_of(record) for record in given]), given, strict=True):
        if (interval := float(np.median(timing(record)[1]))) > CADENCE:
            raise InputError(
                f"{place.name} has steps of {interval / 60:g} min, and a scan shows one moment. Give records of "
                "five minutes or finer."
            )
        row, column = (
            int(each[0]) for each in scans.grid.cells_at(np.array([place.latitude]), np.array([place.longitude]))
        )
        window = Box(row - reach, row + reach + 1, column - reach, column + reach + 1)
        (height, width) = scans.grid.shape
        if row < 0 or (scans.is_bounded and (min(window) < 0 or window.bottom > height or window.right > width)):
            notes.append(
                f"'{place.name}' at {place} is left out: it lies "
                f"{'outside' if row < 0 else 'too near the edge of'} the region."
            )
        else:
            kept[place] = record
            windows.append(window)
    if not kept:
        raise InputError(f"{' '.join(notes[:5])} Widen the region, or give other stations.")
    return kept, windows, notes


def _publish(
    cube: Cube, scans: Source, kept: dict[Place, "xr.Dataset"], windows: list[Box], is_simulated: bool
) -> Cube:
    """A store never gets shorter, nor loses the mark of simulated input."""
    geometry = {
        key: value for key, value in asdict(Geometry.of(scans.grid, scans.resampling)).items() if key != "longitude"
    }
    step = scans.step
    record = {
        "grid and bands": geometry,
        "window": windows[0].shape[0],
        "stations": [f"{place.name} at {place}" for place in kept],
        "period.start": stamp(scans.times[0]),
        "period.step": f"{step // 60}min",
    }
    if stored := Cube.open(cube.folder):
        if "geometry" not in stored.attrs:
            raise InputError(f"{cube.folder} is another kind of cube, and is left alone. Choose another name.")
        records.require_same(cube.folder, records.differences(stored.attrs, record))
        cube.sizes["time"] = max(cube.sizes["time"], stored.sizes["time"])
        is_simulated |= "simulated ABI" in stored.attrs["source"]
    is_made_up = any("simulated" in each.attrs.get("source", "") for each in kept.values())
    cube.attrs = {
        "title": "Windows of radiance around stations",
        "source": schema.source(is_simulated) + " and simulated stations" * is_made_up,
        "heliocube_version": __version__,
        "geometry": json.dumps(geometry),
        "depends_on": json.dumps(record),
    }
    axes = {"time": scans.times[0] + step * np.arange(cube.sizes["time"]), "band": np.array(scans.bands)}
    axes |= {key: np.array([getattr(place, key) for place in kept]) for key in ("latitude", "longitude", "altitude")}
    cube.publish(cube.attrs, axes | {"station": np.array([place.name for place in kept])})
    positions = np.array([scans.grid.positions(window) for window in windows])
    for at, name in enumerate(("cell_latitude", "cell_longitude")):
        cube[name].write((0, 0, 0), positions[:, at].copy())
    return cube


def _cut(cube: Cube, scans: Source, windows: list[Box], work: Work) -> tuple[int, list[BadFileError], bool]:
    """Returns the images that were cut, the files that failed, and whether any was simulated."""
    tables, done = {name: cube.load(name) for name in _SCAN_TABLES}, list[Cut]()
    stale = (scans.marks != 0) & (scans.marks != tables["revision"][: len(scans.times)])
    stale &= daylight.is_lit(scans.grid, scans.times)[:, None]
    groups = [
        (column, np.array(list(slots)))
        for column in range(len(scans.bands))
        for _, slots in itertools.groupby(
            np.flatnonzero(stale[:, column]).tolist(), lambda at: at // cube.chunks["time"]
        )
    ]
    groups.sort(key=lambda group: group[1][0])

    def record(key: tuple[int, np.ndarray], cuts: list[Cut]) -> None:
        for slot, cut in zip(key[1], cuts, strict=True):
            if not np.isnan(cut.start):
                tables["scan_start"][slot, key[0]], tables["scan_end"][slot, key[0]] = cut.start, cut.end
                tables["satellite_longitude"][slot] = cut.longitude
                bit, whole = np.uint16(1 << key[0]), tables["whole_bands"]
                whole[slot] = whole[slot] & ~bit | cut.is_whole * bit
            # A rejected file is tried again by every run, since it may have been repaired.
            tables["revision"][slot, key[0]] = 0 if cut.rejected else scans.marks[slot, key[0]]
        done.extend(cuts)

    def save() -> None:
        for name, table in tables.items():
            cube.save(name, table)

    tasks = (
        (
            (column, slots),
            StoreWindows(
                work.claim, cube[scans.bands[column]], slots, scans.cutter(scans.bands[column], slots, windows)
            ),
        )
        for column, slots in groups
    )
    work.executor.expect(int(stale.sum()) * len(windows) * (100 if scans.is_bounded else 2000))
    work.run(STAGE, tasks, len(groups), record, save)
    rejected = list({error.path: error for cut in done for error in cut.rejected}.values())
    return sum(not np.isnan(cut.start) for cut in done), rejected, any(cut.is_simulated for cut in done)


def _pair(cube: Cube, kept: dict[Place, "xr.Dataset"]) -> np.ndarray:
    """Measurements are centred on each scan's end, rounded up to five minutes. They are paired anew by every run.

    Returns the number of usable windows at each station.
    """
    ends = cube.load("scan_end")[:, 0]
    moments = round_up(np.where(np.isnan(ends), cube.load("time"), ends))
    found = [measured_indices(record, moments) for record in kept.values()]
    tables = {name: np.column_stack([each[name] for each in found]) for name in found[0]}
    for name, table in tables.items():
        cube.save(name, table)
    is_whole = (cube.load("whole_bands") == (1 << cube.sizes["band"]) - 1) & is_one_scan(cube.load("scan_start"))[
        :, None
    ]
    return (np.isfinite(tables["ghi_index"]) & is_whole).sum(axis=0)
