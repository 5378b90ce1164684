"""Where windows are cut from: a pipeline's files, or its radiance.zarr."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from heliocube._util import catalog
from heliocube._util.errors import BadFileError, InputError
from heliocube.abi.imagery import starts_of
from heliocube.cube import Cube, Folder, Status, locating, schema
from heliocube.geometry import Box, Grid
from heliocube.pipeline import inventory
from heliocube.pipeline.loading import Pipeline
from heliocube.pipeline.settings import Estimator
from heliocube.pipeline.survey import survey
from heliocube.pipeline.tasks.windows import FromCube, FromFiles
from heliocube.pipeline.work import fingerprint
from heliocube.satdl.bands import EIGHT


@dataclass(frozen=True)
class Source:
    """`marks` are fingerprints over (time, band), 0 where there is no scan. `cutter(band, slots, windows)` reads.

    With `is_bounded`, there is nothing beyond the grid's edge.
    """

    output: Folder
    grid: Grid
    times: np.ndarray
    step: int
    resampling: dict[str, str]
    marks: np.ndarray
    cutter: Callable[[str, np.ndarray, list[Box]], FromFiles | FromCube]
    is_bounded: bool
    is_simulated: bool
    sample_file: str | None = None
    strays: list[BadFileError] = field(default_factory=list)

    @property
    def bands(self) -> list[str]:
        return list(self.resampling)


def of_files(pipeline: Pipeline) -> Source:
    """The bands are those of `satellite.bands`, or else the thesis's eight. The estimator has no say."""
    settings = pipeline.settings
    if not settings.satellite.source:
        raise InputError("Windows are cut from scans. Add `satellite` to the pipeline.")
    bands = tuple(sorted(settings.satellite.bands or EIGHT))
    satellite = settings.satellite.model_copy(update={"bands": bands})
    settings = settings.model_copy(
        update={"satellite": satellite, "estimator": Estimator().model_copy(update={"band": bands[0]})}
    )
    found = survey(replace(pipeline, settings=settings), fresh=True, only_scans=True)
    layout, options = found.layout, inventory.source_options(settings)
    marks = np.zeros((len(layout.period), len(bands)), np.uint64)
    for (slot, band), files in found.offers.items():
        marks[slot, bands.index(band)] = fingerprint(*(scan.label for scan in files))

    def cutter(band: str, slots: np.ndarray, windows: list[Box]) -> FromFiles:
        offers = [found.offers[slot, band] for slot in slots.tolist()]
        return FromFiles(layout.grid, windows, layout.resampling[band], options, offers)

    sample = next((files[0].path for files in found.offers.values()), None)
    return Source(
        layout.output,
        layout.grid,
        layout.period.times,
        layout.period.step,
        layout.resampling,
        marks,
        cutter,
        False,
        found.simulated,
        sample,
        found.strays,
    )


def of_cube(location: Any, options: dict[str, Any] | None) -> Source:
    cube: Cube | None = next(
        (each for each in locating.find_cubes(location, options) if "offer" in each.variables), None
    )
    if cube is None:
        raise InputError(f"There is no {schema.RADIANCE_CUBE} at {location}. Give a pipeline's file or its output.")
    resampling = json.loads(cube.attrs["resampling"])
    labels = cube.load("file")
    used = cube.load("status") == Status.USED
    marks, starts = np.zeros(used.shape, np.uint64), np.full(used.shape, np.nan)
    marks[used], starts[used] = [fingerprint(label) for label in labels[used].tolist()], starts_of(labels[used])
    ends, longitudes, bands = cube.load("scan_end"), cube.load("satellite_longitude"), cube.load("band").tolist()

    def cutter(band: str, slots: np.ndarray, windows: list[Box]) -> FromCube:
        scans = np.column_stack([starts[slots, bands.index(band)], ends[slots], longitudes[slots]])
        return FromCube(cube[catalog.band(band).name], windows, slots, scans)

    output, is_simulated = locating.output_of(cube), "simulated" in cube.attrs["source"]
    return Source(
        output,
        cube.grid,
        cube.load("time"),
        locating.step_of(cube),
        {band: resampling[band] for band in bands},
        marks,
        cutter,
        True,
        is_simulated,
    )
