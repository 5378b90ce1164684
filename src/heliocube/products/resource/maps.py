"""Resource maps: the cubes of totals, and their pictures and GeoTIFFs."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from heliocube._util.progress import Progress
from heliocube.cube import Cube, Folder
from heliocube.cube.locating import Location, folder_at, for_writing, irradiance_cube, output_of
from heliocube.engine import executors
from heliocube.engine.driver import Run, running
from heliocube.products.resource import drawing, layers, totals
from heliocube.products.resource.daily import Daily
from heliocube.products.resource.layers import FORMATS, MIN_COVERAGE, NAMES, PERIODS
from heliocube.products.resource.longer import Longer
from heliocube.products.stac import collection


@dataclass
class ResourceMaps:
    """What `resource_maps` has saved. Printing it gives a summary.

    Attributes
    ----------
    folder
        The absolute path or the URL of the folder with the four cubes.
    files
        The paths of the pictures and GeoTIFFs that were asked for.
    empty
        The days, months or years, in words, that had too little coverage for any map.
    """

    folder: str
    files: list[str] = field(default_factory=list)
    empty: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return drawing.in_words(self.folder, PERIODS, self.files, self.empty)


def resource_maps(
    cube: Location,
    folder: Location | None = None,
    *,
    periods: Sequence[str] = PERIODS[1:],
    formats: Sequence[str] = FORMATS,
    min_coverage: float = MIN_COVERAGE,
    client: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    storage_options: dict[str, Any] | None = None,
) -> ResourceMaps:
    """Sum GHI and DNI into maps of each day, each month, each year and the whole period.

    The totals go into `daily.zarr`, `monthly.zarr`, `annual.zarr` and `whole.zarr`, over `(time, y, x)`. Each has
    `ghi` and `dni` in kWh/m², their variability and the `coverage`. A second call computes only what has changed.

    Parameters
    ----------
    cube
        The path or URL of a pipeline's output, or of its irradiance cube. Its step must be two hours or less.
    folder
        Where the cubes and the maps go. The default is `resource` in the output.
    periods
        The periods that are also saved as files: any of `"daily"`, `"monthly"`, `"annual"` and `"whole"`. The default
        is all but the days. The four cubes are always written.
    formats
        The formats of those files: `"png"`, `"tif"` or both. An empty list, or `"zarr"`, gives only the cubes.
    min_coverage
        A total is NaN where less than this share of the clear-sky GHI falls in slots with an estimate.
    client
        A `dask.distributed.Client` to run on. By default the work runs on the cores of this machine.
    workers
        The number of workers of a local Dask cluster to start instead.
    scheduler
        The address of a Dask scheduler to run on instead.
    progress
        A function that is called with a stage's name, its finished tasks and the number of all its tasks.
    storage_options
        Options for fsspec, for both the cube and the folder.

    Returns
    -------
    ResourceMaps
        Its `folder` is the path of the cubes, `files` lists the pictures and GeoTIFFs, and `empty` names the periods
        that had too little coverage for any.

    Raises
    ------
    HeliocubeError
        If there is no irradiance cube, its step is too long, or a map would replace someone else's file.

    Notes
    -----
    A day runs from midnight to midnight in each cell's mean solar time. Gaps within a day are bridged by interpolating
    the clear-sky index, and a day without any estimate takes the index of its month.

    Examples
    --------
    >>> import xarray as xr
    >>> from heliocube import products
    >>> maps = products.resource_maps("demo/output", periods=["whole"], formats=["tif"])
    >>> maps.files
    ['/.../resource/whole/ghi_whole.tif', '/.../resource/whole/dni_whole.tif']
    >>> xr.open_zarr(f"{maps.folder}/daily.zarr")["ghi"].attrs["units"]
    'kW h m-2'
    """
    source = irradiance_cube(cube, storage_options)
    target = output_of(source) / layers.FOLDER if folder is None else folder_at(folder, storage_options)
    periods, formats = layers.chosen_periods(periods), layers.chosen_formats(formats)
    with (
        collection.renewed(output_of(source)),
        executors.choose(client, workers, scheduler) as executor,
        summed(source, target, min_coverage, executor, progress) as (found, run),
    ):
        return draw(found, periods, formats, target, run)


@contextlib.contextmanager
def summed(
    source: Cube, folder: Folder, min_coverage: float | None, executor: executors.Executor, progress: Progress | None
) -> Iterator[tuple[dict[str, totals.Totals], Run]]:
    """The cubes of totals, up to date and locked. Without a minimum coverage, they keep the one that they have."""
    if min_coverage is None:
        min_coverage = totals.min_coverage_of(Cube.open(folder / "daily.zarr"))
    layers.require_coverage(min_coverage)
    folder = for_writing(folder)
    daily = Daily(source, folder, min_coverage)  # refuses before anything is written
    with running(folder, executor, progress) as run:
        stages = [daily, *(Longer(daily, period) for period in PERIODS[1:])]
        yield {stage.period: run.update(stage) for stage in stages}, run


@contextlib.contextmanager
def of_output(
    source: Cube, executor: executors.Executor, progress: Progress | None
) -> Iterator[tuple[dict[str, totals.Totals], Run]]:
    """As `summed`, for a product that builds on an output's own totals. Their maps and the collection follow suit."""
    folder = output_of(source) / layers.FOLDER
    with collection.renewed(output_of(source)), summed(source, folder, None, executor, progress) as (found, run):
        draw(found, (), (), folder, run)
        yield found, run


def draw(
    found: dict[str, totals.Totals], periods: Sequence[str], formats: Sequence[str], folder: Folder, run: Run
) -> ResourceMaps:
    """Draw the maps that are asked for and missing, and all that are out of date."""
    files = [file for period, stage in found.items() for file in drawing.files_of(stage, folder, _contents(period))]
    return ResourceMaps(str(folder), *drawing.update(files, periods, formats, run))


def _contents(period: str) -> list[tuple[list[str], str, str]]:
    """A picture leaves the daily mean out, which would look the same as the total."""
    found = []
    for name, ending in itertools.product(NAMES, FORMATS):
        mean = [] if ending == "png" or period == "daily" else [f"{name}_daily_mean"]
        found.append(([name, *mean, f"{name}_variability", "coverage"], ending, ""))
    return found
