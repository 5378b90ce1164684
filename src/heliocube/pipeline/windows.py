"""Windows of radiance around stations, paired with their measurements: what SAT-DL learns from."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube._util.progress import Progress
from heliocube.cube import locating
from heliocube.cube.windows import WINDOWS_CUBE
from heliocube.engine import executors
from heliocube.engine.driver import running
from heliocube.geometry import Box
from heliocube.geometry.slots import CADENCE
from heliocube.pipeline import requested_products, scan_sectors, window_sources
from heliocube.pipeline.loading import load
from heliocube.pipeline.stages.windows import Windows
from heliocube.pipeline.window_sources import Source
from heliocube.stations.averaging import timing
from heliocube.stations.datasets import read_records
from heliocube.stations.record import Place, distinct, place_of

if TYPE_CHECKING:
    import xarray as xr

LARGEST_SIDE, MOST_STATIONS = 101, 1000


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
    """Cut windows of radiance around stations into `windows.zarr`, and pair them with the measurements.

    `satdl.train` learns from these. A second call adds what the cube lacks, and pairs all measurements anew.

    Parameters
    ----------
    source
        A pipeline, as its file or a dict, or a pipeline's output. A pipeline's scans are read straight from its source,
        and only under the windows. Its bands are `satellite.bands`, or else 1, 3, 4, 5, 6, 7, 9 and 11. Of an output,
        `radiance.zarr` is read.
    stations
        Files, folders or records of up to 1,000 stations, in steps of five minutes or finer. By default they are the
        `stations` of the pipeline that is given as the source.
    target
        The path or URL of the cube. By default it is `windows.zarr` in the pipeline's output.
    window
        The cells along a window's side, an odd number up to 101. Training can take any smaller window from them.
    client
        A `dask.distributed.Client` to run on. By default the work runs on the cores of this machine.
    workers
        Start a local Dask cluster with this many workers.
    scheduler
        The address of a Dask scheduler to run on.
    progress
        A function that is called with the stage's name, its tasks done and its tasks in all.
    storage_options
        They are passed to fsspec, for the target and for an output that is given as the source.
    **options
        What the stations' files do not say, as for `stations.read`: `latitude`, `longitude`, `altitude`, `name`,
        `station`, `timezone`, `stamp`, `date_order`, `decimal`, `unit`, `columns`, `typical_year`, `sheet` and
        `encoding`.

    Returns
    -------
    str
        A summary in words, which names the stations and files that were left out. The cube has each band's radiance
        over (time, station, y, x), and the measured `ghi` and `dni` in W/m² over (time, station).

    Raises
    ------
    HeliocubeError
        If a record is coarser than five minutes, no station lies within the region, or no file can be read.

    References
    ----------
    Chen (2024). Integrated Remote Sensing and Machine Learning Techniques for Solar Forecasting and Resource
    Assessment. PhD thesis, The Hong Kong Polytechnic University, chapter 5.

    Examples
    --------
    >>> import xarray as xr
    >>> from heliocube import pipeline
    >>> summary = pipeline.write_windows("demo/output", "demo/stations/coast.csv", "coast.zarr", window=5)  # simulated
    >>> xr.open_zarr("coast.zarr")["C01"].sel(time="2019-10-02T20:00").shape
    (1, 5, 5)
    """
    if window % 2 == 0 or not 1 <= window <= LARGEST_SIDE:
        raise InputError(f"Windows of {window} cells are not possible. Give an odd side, up to {LARGEST_SIDE}.")
    is_pipeline = isinstance(source, Mapping) or Path(source).is_file() or Path(source).suffix in (".yaml", ".yml")
    pipeline = load(source, with_model=False) if is_pipeline else None
    given = requested_products.read_stations(pipeline.settings) if pipeline and stations is None else None
    given = given or read_records([] if stations is None else stations, options)
    if pipeline:
        stored = locating.cube_folder(target, pipeline.settings.folder, WINDOWS_CUBE, storage_options)
        pipeline = scan_sectors.with_stored_step(pipeline, stored)
    scans = window_sources.of_files(pipeline) if pipeline else window_sources.of_cube(source, storage_options)
    kept, windows, notes = _placed(given, scans, window)
    folder = locating.cube_folder(target, scans.output, WINDOWS_CUBE, storage_options)
    with (
        executors.choose(client, workers, scheduler) as executor,
        running(folder.parent, executor, progress, scans.sample_file) as run,
    ):
        stage = run.update(Windows(scans, kept, windows, folder))
    if stage.rejected and not stage.tables["whole_bands"].any():
        raise InputError(f"No window could be cut. For one, {next(iter(stage.rejected.values()))}")
    skipped = [f"Skipped {error}" for error in [*scans.unreadable, *stage.rejected.values()][:50]]
    return "\n".join([str(stage), *notes, *run.notes, *skipped])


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
