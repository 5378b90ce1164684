"""Totals and time series for each of a user's zones."""

import itertools
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from heliocube._util import text
from heliocube._util.errors import InputError
from heliocube._util.progress import Progress
from heliocube._util.xarray import xr
from heliocube.cube import Cube, Folder, saving, schema
from heliocube.cube.locating import Location, folder_at, for_writing, irradiance_cube, output_of
from heliocube.engine import executors, records
from heliocube.engine.driver import Run, running
from heliocube.engine.fingerprints import fingerprint
from heliocube.products.layer import Layer
from heliocube.products.resource import layers, maps
from heliocube.products.resource.totals import Totals, dates
from heliocube.products.zones import tables
from heliocube.products.zones.means import AREA_SHARE, TITLE, Means
from heliocube.products.zones.weights import Weights
from heliocube.regions import choosing, on_grid
from heliocube.regions.zone import Zone
from heliocube.stations.record import is_simulated

MOST_ZONES, MOST_CSV_ROWS = 20_000, 2_000_000
_TABLE, _SERIES, _MAP = "totals.csv", "series.csv", "{}.png"
_SUMMED = "ghi", "dni", "ghi_daily_mean", "dni_daily_mean", "coverage"
_WHOLE_AREA, _MOST_PRINTED = 0.99, 20


@dataclass
class ZoneTotals:
    """The totals that `zone_totals` has found. Printing it gives those of the whole period.

    Attributes
    ----------
    table
        A row for each zone in each month, each year and the whole period, as `totals.csv` has them.
    files
        The paths of the tables, the maps and the Zarr store of the series.
    is_simulated
        Whether the cube was made from simulated input.
    notes
        Sentences that name the zones that were left out, or that lack values in a part of their area.
    """

    table: pd.DataFrame
    files: list[str]
    is_simulated: bool
    notes: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        whole = self.table[self.table["period"] == "whole"]
        forms = {"ghi": ",.1f", "dni": ",.1f", "area_km2": ",.2f", AREA_SHARE: ".0%"}
        cells = [["Zone", "GHI", "DNI", "km²", "With values"]]
        cells += [
            [row["zone"][:40], *(text.figure(row[name], form) for name, form in forms.items())]
            for _, row in whole[:_MOST_PRINTED].iterrows()
        ]
        head = f"kWh/m² in {text.counted(whole['days'].iloc[0], 'day')} from {whole['first_date'].iloc[0]:%Y-%m-%d}"
        more = f"\nand {len(whole) - _MOST_PRINTED:,} more" if len(whole) > _MOST_PRINTED else ""
        rows = [*(("Wrote", file) for file in self.files), *(("Note", note) for note in self.notes)]
        return text.paragraphs(
            text.if_simulated(head, self.is_simulated), text.table(cells) + more, text.labelled(rows)
        )


def zone_totals(
    cube: Location,
    shapes: str | os.PathLike[str],
    folder: Location | None = None,
    *,
    layer: str | None = None,
    name_column: str | None = None,
    client: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    storage_options: dict[str, Any] | None = None,
) -> ZoneTotals:
    """Average the irradiance and its totals over zones, such as counties or the fields of a farm.

    Each cell counts by the area that it shares with the zone. The function saves the totals as `totals.csv` and as
    maps, and the series of each zone in W/m² as `series.zarr` and `series.csv`. The totals in the output's folder
    `resource` are brought up to date first.

    Parameters
    ----------
    cube
        The path or URL of a pipeline's output, or of its irradiance cube. Its step must be two hours or less.
    shapes
        The path of a GeoJSON, GeoPackage, KML or zipped shapefile, in which each feature is a zone. It may also be the
        name of one US state or country, or `"states"` or `"countries"` for all that the cube reaches.
    folder
        Where the files go. The default is a folder in `zones` in the output, which is named after the shapes.
    layer
        The layer to take from a file that has areas in several.
    name_column
        The column with the zones' names. By default a likely one is chosen.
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
    ZoneTotals
        Its `table` is a DataFrame with a row for each zone in each month, each year and the whole period. The columns
        are `zone`, `period`, `first_date`, `days`, `ghi` and `dni` in kWh/m², their daily means, `coverage`,
        `area_share` (the share of the zone that has a value) and `area_km2`. `files` lists what was saved, and `notes`
        names the zones that were left out or lack values.

    Raises
    ------
    HeliocubeError
        If no zone reaches the cube's region, more than 20,000 do, or a result would replace someone else's file.

    Examples
    --------
    >>> from heliocube import products
    >>> table = products.zone_totals("demo/output", "states").table
    >>> table.loc[table["period"] == "whole", ["zone", "days"]]
             zone  days
    0  California    12
    """
    source = irradiance_cube(cube, storage_options)
    zones, in_cells, others = _zones_on(source, shapes, layer, name_column)
    usual = output_of(source) / "zones" / _folder_name(shapes, layer)
    target = for_writing(usual if folder is None else folder_at(folder, storage_options))
    dates(source)  # refuses a step that is too long
    for name in (_TABLE, _SERIES, *map(_MAP.format, layers.NAMES)):
        saving.require_free(target, name)
    for name in ("series", *layers.PERIODS):
        records.stored_attrs(target / f"{name}.zarr", TITLE)

    with (
        executors.choose(client, workers, scheduler) as executor,
        maps.of_output(source, executor, progress) as (sums, _),
        running(target, executor, progress) as run,
    ):
        means = _update(run, source, sums, zones, in_cells, target)
        found = _save(means, sums["whole"], in_cells, target)
    if others and choosing.is_file(shapes):
        found.notes.append(f"Outside the region, and left out: {text.first_few(others, 5)}.")
    return found


def _zones_on(
    cube: Cube, shapes: str | os.PathLike[str], layer: str | None, name_column: str | None
) -> tuple[list[Zone], np.ndarray, list[str]]:
    """The zones that the cube reaches, their shapes in its cells, and the names of the others."""
    zones = choosing.zones_of(shapes, layer, name_column)
    in_cells = on_grid.in_cells(np.array([zone.shape for zone in zones], object), cube.grid)
    is_reached = on_grid.meet_region(in_cells, cube.grid)
    if not is_reached.any():
        own, other = (
            [round(float(edge), 2) for edge in bounds]
            for bounds in (cube.grid.bounds, shapely.total_bounds([zone.shape for zone in zones]))
        )
        raise InputError(
            f"{shapes} lies outside the cube's region. Its bounds are {other}, and the cube's are {own}, as west, "
            "south, east and north. Check the shapes' CRS, or choose another output."
        )
    if (count := is_reached.sum()) > MOST_ZONES:
        raise InputError(f"{shapes} has {count:,} zones in the region, over the limit of {MOST_ZONES:,}. Split it.")
    others = [zone.name for zone in itertools.compress(zones, ~is_reached)]
    return list(itertools.compress(zones, is_reached)), in_cells[is_reached], others


def _folder_name(shapes: str | os.PathLike[str], layer: str | None) -> str:
    name = Path(shapes).stem if choosing.is_file(shapes) else text.words(str(shapes))
    return re.sub(r"\W+", "-", f"{name} {layer or ''}").strip("-") or "zones"


def _update(
    run: Run, source: Cube, sums: dict[str, Totals], zones: Sequence[Zone], in_cells: np.ndarray, target: Folder
) -> dict[str, xr.Dataset]:
    labels, shapes = [zone.name for zone in zones], fingerprint(*(zone.shape.wkb for zone in zones))
    weights, found = Weights.store(run.state / "weights", zones, in_cells, source), {}
    for name, cube in ({"series": source} | {period: each.cube for period, each in sums.items()}).items():
        variables = [each for each in (schema.FLUXES if cube is source else _SUMMED) if each in cube.variables]
        run.update(Means(cube, variables, labels, shapes, weights, store := target / f"{name}.zarr"))
        means = xr.open_zarr(str(store), chunks=None, storage_options=store.options or None)
        found[name] = means[[*variables, AREA_SHARE]]
    return found


def _save(means: dict[str, xr.Dataset], whole: Totals, in_cells: np.ndarray, target: Folder) -> ZoneTotals:
    from heliocube.products.zones import picture

    source, series, labels = whole.cube.attrs["source"], means["series"], means["series"]["zone"].values.tolist()
    table = tables.totals({period: means[period] for period in ("whole", "annual", "monthly")})
    found = ZoneTotals(table, [], is_simulated(whole.cube), _notes(means["whole"]))
    files = {_TABLE: tables.encode_totals(table, found.is_simulated)}
    for name in layers.NAMES:
        if not np.isnan(values := means["whole"][name].values[0]).all():
            about = Layer(values, whole.cube.grid, whole.cube.variables[name], whole.spans[0].label, f"From {source}")
            files[_MAP.format(name)] = picture.encode(about, labels, in_cells)
    if series[AREA_SHARE].size <= MOST_CSV_ROWS:
        files[_SERIES] = tables.encode_series(series, found.is_simulated)
    else:
        found.notes.append(f"The series has over {MOST_CSV_ROWS:,} rows, and so is saved as Zarr alone.")
    # What an earlier state of the cube gave would pass for the present one.
    target.remove([name for name in (_SERIES, *map(_MAP.format, layers.NAMES)) if name not in files])
    for name, content in files.items():
        target.write(name, content)
    found.files = [str(target / name) for name in (*files, "series.zarr")]
    return found


def _notes(whole: xr.Dataset) -> list[str]:
    share, labels = whole[AREA_SHARE].values[0], whole["zone"].values
    cases = {
        "No total, for lack of scans": share == 0,
        "Averaged over only the part that has values": (share > 0) & (share < _WHOLE_AREA),
    }
    return [f"{case}: {text.first_few(labels[own].tolist(), 5)}." for case, own in cases.items() if own.any()]
