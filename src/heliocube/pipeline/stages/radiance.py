"""The first stage: from files to radiance.zarr."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heliocube._util.errors import BadFileError
from heliocube.abi import names
from heliocube.cube import Cube, Status, schema
from heliocube.pipeline import inventory
from heliocube.pipeline.survey import Survey
from heliocube.pipeline.tasks.radiance import Outcome, ReadScans, Request
from heliocube.pipeline.work import Work, fingerprint

STAGE = "Reading scans"
# In the order of saving: a slot counts as settled only when its `offer` is stored.
TABLES = (*(variable.name for variable in schema.SCAN), "status", "file", "offer")


@dataclass
class Scans:
    """The tables of radiance.zarr, and what this run did to them."""

    tables: dict[str, np.ndarray]
    simulated: bool
    read: set[str] = field(default_factory=set)
    rejected: dict[str, BadFileError] = field(default_factory=dict)


def update(survey: Survey, cube: Cube, work: Work) -> Scans:
    layout = survey.layout
    bands = layout.settings.bands
    scans = Scans({name: cube.load(name) for name in TABLES}, survey.simulated)
    status, files, offered = (scans.tables[name] for name in ("status", "file", "offer"))

    offers = np.zeros_like(offered)
    for (slot, band), found in survey.offers.items():
        offers[slot, bands.index(band)] = fingerprint(*(scan.label for scan in found))
    # A scan stays in the cube when its file has gone.
    empty = (offers == 0) & (status != Status.USED)
    matters = survey.lit[:, None] | np.array([inventory.reads_at_night(band) for band in bands])
    status[empty] = np.where(matters, Status.MISSING, Status.NIGHT)[empty]
    offered[empty] = 0
    stale = (offers != 0) & (offers != offered)

    def requests(column: int, slots: Iterator[int]) -> list[Request]:
        found = (_request(survey, slot, bands[column], files[slot, column].decode()) for slot in slots)
        return [request for request in found if request.files]

    def record(column: int, outcomes: list[Outcome]) -> None:
        for outcome in outcomes:
            cell = outcome.slot, column
            scans.rejected |= {error.path: error for error in outcome.rejected}
            if outcome.status is not None:
                if bands[column] == layout.settings.estimator.band:
                    for variable in schema.SCAN:
                        found = outcome.record[variable.name] if outcome.label else variable.blank(())
                        scans.tables[variable.name][outcome.slot] = found
                status[cell], files[cell] = outcome.status, outcome.label
                scans.read.update(filter(None, [outcome.label]))
                scans.simulated |= outcome.simulated
            # A rejected file is tried again by every run, since it may have been repaired.
            offered[cell] = 0 if outcome.rejected else offers[cell]

    def save() -> None:
        for name in TABLES:
            cube.save(name, scans.tables[name])

    length, options = layout.chunks["time"], inventory.source_options(layout.settings)
    groups: list[tuple[int, Any]] = [
        (column, requests(column, slots))
        for column in range(len(bands))
        for _, slots in itertools.groupby(np.flatnonzero(stale[:, column]).tolist(), lambda slot: slot // length)
    ]
    groups = sorted((group for group in groups if group[1]), key=lambda group: group[1][0].slot)
    tasks = (
        (
            column,
            ReadScans(work.claim, cube[bands[column]], cube.grid, layout.resampling[bands[column]], options, group),
        )
        for column, group in groups
    )
    work.executor.expect(sum(len(group) for _, group in groups) * layout.grid.size)
    work.run(STAGE, tasks, len(groups), record, save)
    return scans


def _request(survey: Survey, slot: int, band: str, held: str) -> Request:
    files = survey.offers[slot, band]
    if held and all(scan.label != held for scan in files) and (gone := names.parse(held)):
        time = survey.layout.scanned.start + slot * survey.layout.scanned.step
        files = [scan for scan in files if inventory.preference(scan, time) < inventory.preference(gone, time)]
    return Request(slot, files, held)
