"""Computing some slots of one tile of irradiance.zarr with SAT-DL."""

from dataclasses import dataclass

import numpy as np

from heliocube.clearsky.models import Model
from heliocube.cube import Array
from heliocube.engine.lock import Claim
from heliocube.estimators import Block, Estimator
from heliocube.geometry.scans import ScanGeometry
from heliocube.pipeline.tasks.irradiance import write
from heliocube.pipeline.work import Place


@dataclass(frozen=True)
class Infer:
    """`around` is the tile with its halo, in the wider grid of radiance.zarr."""

    claim: Claim
    place: Place
    around: Place
    estimator: Estimator
    bands: list[Array]
    outputs: list[Array]
    slots: np.ndarray
    in_radiance: np.ndarray
    geometry: ScanGeometry
    sky: Model

    def __call__(self) -> None:
        site, bands = self.place.site, {band.variable.name: band for band in self.bands}
        lit = self.geometry.is_lit(site)

        def read(name: str, rows: np.ndarray) -> np.ndarray:
            return bands[name].variable.unpack(bands[name].read_boxes(self.in_radiance[rows], [self.around.tile])[:, 0])

        cells = site, self.place.tile.shape, self.around.site, self.estimator.halo
        block = Block(self.geometry, np.flatnonzero(lit), 300, *cells, self.sky, read, read)  # type: ignore[arg-type]
        fields = next(self.estimator.estimate(block))[1] if lit.any() else {}
        self.claim.check()
        for array in self.outputs:
            values = fields.get(array.variable.name, np.zeros((0, site.size), np.float32))
            write(array, self.place.tile, self.slots, array.variable.pack(values).astype(array.variable.dtype), lit)
