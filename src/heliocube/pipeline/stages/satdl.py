"""From radiance.zarr to irradiance.zarr with SAT-DL."""

from dataclasses import replace

import numpy as np

from heliocube._util import catalog
from heliocube.abi.imagery import Geometry, is_one_scan, starts_of
from heliocube.clearsky.models import Model
from heliocube.cube import Status, schema
from heliocube.geometry import Box
from heliocube.geometry.scans import ScanGeometry
from heliocube.pipeline.layout import Layout
from heliocube.pipeline.stages import irradiance
from heliocube.pipeline.stages.atmosphere import Days
from heliocube.pipeline.stages.series import absence_of
from heliocube.pipeline.tasks.satdl import Infer
from heliocube.pipeline.work import Place, Work, fingerprint, mix
from heliocube.satdl.estimator import SatDLEstimator
from heliocube.satdl.model import SatDL

# A network costs about as much as Heliosat does for this many cells.
_COST = 20


def fates(tables: dict[str, np.ndarray], columns: list[int]) -> np.ndarray:
    """A slot is used only if all of these bands are, and from one scan."""
    status = tables["status"][:, columns]
    fate = np.where((status == Status.NIGHT).any(axis=1), np.uint8(Status.NIGHT), status.max(axis=1))
    used = np.flatnonzero(fate == Status.USED)
    fate[used[~is_one_scan(starts_of(tables["file"][used][:, columns]))]] = Status.MISSING
    return fate


def update(
    layout: Layout,
    model: SatDL,
    tables: dict[str, np.ndarray],
    sky: Model,
    days: Days | None,
    revision: int,
    work: Work,
) -> tuple[int, np.ndarray]:
    """Returns the number of slots computed, and the fate of each."""
    wish, period = layout.settings.estimator, slice(layout.history, None)
    columns = [layout.settings.bands.index(band) for band in model.bands]
    tables = {k: v[period] for k, v in tables.items()}
    status, times = fates(tables, columns), layout.period.times
    for longitude in np.unique(tables["satellite_longitude"][status == Status.USED]).tolist():
        model.geometry.require(Geometry.of(layout.grid, layout.resampling, longitude), wish.model)
    marks = np.array([fingerprint(row) for row in tables["file"][:, columns]], np.uint64)
    geometry = ScanGeometry.of(times.astype(float), absence_of(status), tables, catalog.band(wish.band))
    cube, radiance = layout.irradiance(), layout.radiance()
    arrays = [radiance[band] for band in model.bands], [cube[variable.name] for variable in schema.IRRADIANCE]

    def task(slots: np.ndarray, tile: Box) -> Infer:
        own = sky.during(*times[slots[[0, -1]]])
        estimator, own = SatDLEstimator(model, wish.blend), days.feed(own, tile) if days else own
        place = Place(layout.grid, tile, layout.settings.clearsky.choice, revision)
        halo = Box(tile.top, tile.bottom + 2 * model.margin, tile.left, tile.right + 2 * model.margin)
        around = replace(place, grid=radiance.grid, tile=halo)
        return Infer(work.claim, place, around, estimator, *arrays, slots, slots + layout.history, geometry[slots], own)

    wanted = mix(marks + status + times.astype(np.uint64))
    return irradiance.fill(layout, wanted, status, days, task, _COST, work), status
