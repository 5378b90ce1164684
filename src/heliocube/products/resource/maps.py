"""Resource maps: the cubes of totals, and their pictures and GeoTIFFs."""

import contextlib
import itertools
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heliocube._util.errors import InputError, pick
from heliocube._util.progress import Progress
from heliocube.cube import Cube, Folder, saving
from heliocube.cube.locating import Location, folder_at, for_writing, irradiance_cube, output_of
from heliocube.engine import executors
from heliocube.engine.driver import Run, running
from heliocube.engine.fingerprints import fingerprint
from heliocube.products.maps import Layer, encoder, read_layer
from heliocube.products.resource import layers, totals
from heliocube.products.resource.daily import Daily
from heliocube.products.resource.layers import FORMATS, MIN_COVERAGE, NAMES, PERIODS, Span
from heliocube.products.resource.longer import Longer


@dataclass
class ResourceMaps:
    """`files` are the pictures and GeoTIFFs. `empty` names the spans that had too little coverage for any."""

    folder: str
    files: list[str] = field(default_factory=list)
    empty: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        text = f"{self.folder}: {', '.join(PERIODS)} as Zarr, and {len(self.files):,} maps"
        if self.empty:
            text += f"; too little coverage for {', '.join(self.empty[:4])}"
        return f"{text} and {len(self.empty) - 4:,} more" if len(self.empty) > 4 else text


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
    """Sum GHI and DNI into daily.zarr, monthly.zarr, annual.zarr and whole.zarr, or compute what those lack.

    Args:
        cube: An irradiance cube, or a pipeline's output.
        folder: By default `resource` beside the cube.
        periods: Those to save in `formats` as well: any of "daily", "monthly", "annual" and "whole".
        formats: Any of "png" and "tif".
        min_coverage: A total is NaN where less than this share of the clear-sky energy has estimates.
        client: As for `heliocube.run`, and so are `workers`, `scheduler` and `progress`.
        storage_options: Passed to fsspec.
    """
    source = irradiance_cube(cube, storage_options)
    target = output_of(source) / layers.FOLDER if folder is None else folder_at(folder, storage_options)
    periods, formats = (
        _chosen(given, known, what)
        for given, known, what in ((periods, PERIODS, "period"), (formats, (*FORMATS, "zarr"), "format"))
    )
    with (
        executors.choose(client, workers, scheduler) as executor,
        summed(source, target, min_coverage, executor, progress) as (found, run),
    ):
        return draw(found, periods, formats, target, run)


def _chosen(given: Sequence[str], known: Sequence[str], what: str) -> list[str]:
    table = {each: each for each in known}
    return [pick(table, each.strip().lower(), what) for each in ([given] if isinstance(given, str) else given)]


@contextlib.contextmanager
def summed(
    source: Cube, folder: Folder, min_coverage: float | None, executor: executors.Executor, progress: Progress | None
) -> Iterator[tuple[dict[str, totals.Totals], Run]]:
    """The cubes of totals, up to date and locked. Without a minimum coverage, they keep the one that they have."""
    if min_coverage is None:
        min_coverage = totals.min_coverage_of(Cube.open(folder / "daily.zarr"))
    if not 0 <= min_coverage <= 1:
        raise InputError(f"The minimum coverage is {min_coverage:g}. Give a share from 0 to 1.")
    folder = for_writing(folder)
    daily = Daily(source, folder, min_coverage)  # refuses before anything is written
    with running(folder, executor, progress) as run:
        stages = [daily, *(Longer(daily, period) for period in PERIODS[1:])]
        yield {stage.period: run.update(stage) for stage in stages}, run


def draw(
    found: dict[str, totals.Totals], periods: Sequence[str], formats: Sequence[str], folder: Folder, run: Run
) -> ResourceMaps:
    """Draw the maps that are asked for and missing, and all that are out of date."""
    drawn, tasks, wanted = json.loads(run.state.read(totals.DRAWN) or "{}"), [], {}
    present = {f"{period}/{name}" for period in found for name in (folder / period).files()}
    for period, each in found.items():
        for row, (span, revision) in enumerate(zip(each.spans, each.cube.load("revision").tolist(), strict=True)):
            current = fingerprint(revision, each.cube.attrs["depends_on"])
            for name, ending in itertools.product(NAMES, FORMATS):
                key = f"{period}/{name}_{span.name}.{ending}"
                if period in periods and ending in formats:
                    wanted[key] = span
                if (key in wanted or (key in present and key in drawn)) and drawn.get(key) != [current, key in present]:
                    tasks.append(((key, current), _Draw(each.cube, row, span, name, folder, key)))

    def record(job: tuple[str, int], has_values: bool) -> None:
        drawn[job[0]] = [job[1], has_values]

    run.executor.expect(len(tasks) * 200_000)
    run.each("Maps", tasks, len(tasks), record, lambda: run.state.write(totals.DRAWN, json.dumps(drawn).encode()))
    empty = dict.fromkeys(span.label for key, span in wanted.items() if not drawn[key][1])
    return ResourceMaps(str(folder), [str(folder / key) for key in wanted if drawn[key][1]], list(empty))


@dataclass(frozen=True)
class _Draw:
    cube: Cube
    row: int
    span: Span
    name: str
    folder: Folder
    key: str

    def __call__(self) -> bool:
        """Returns whether there was anything to draw."""
        names = [self.name, f"{self.name}_daily_mean", f"{self.name}_variability", "coverage"]
        if self.key.endswith(".png") or names[1] not in self.cube.variables:
            del names[1]

        def layer(name: str) -> Layer:
            return read_layer(self.cube, name, self.row, self.span.label)

        if np.isnan((total := layer(self.name)).values).all():
            if saving.is_ours(self.folder.read(self.key) or b""):  # of an earlier state of the cube
                self.folder.remove([self.key])
            return False
        saving.save(self.folder, self.key, lambda: encoder(self.key)(total, *map(layer, names[1:])))
        return True
