"""The fields of `irradiance.zarr` for some slots at a site. Stations, arrays and cubes all come through here."""

from collections.abc import Callable, Sequence

import numpy as np

from heliocube._util.kernels import taken
from heliocube.clearsky import decomposition
from heliocube.clearsky.models import Model
from heliocube.clearsky.site import Site
from heliocube.cube.schema import FLUXES, Quality
from heliocube.dynamic_range.normalisation import normalise
from heliocube.estimators.block import Fields, Runs
from heliocube.estimators.flags import blank_off_earth
from heliocube.estimators.neighbours import NeededRows
from heliocube.geometry.scans import ScanGeometry
from heliocube.geometry.sun import Position
from heliocube.heliosat.cloud_index import cloud_index
from heliocube.heliosat.conversions import CONVERSIONS
from heliocube.heliosat.method import Method

# Radiance, packed lower bound and packed upper bound of `Job.rows`, for a run of cells.
Inputs = Callable[[slice], tuple[np.ndarray, np.ndarray, np.ndarray]]


class Job:
    """Works out the `wanted` rows of `geometry`, from inputs for `rows`."""

    def __init__(self, geometry: ScanGeometry, wanted: np.ndarray, site: Site, method: Method, sky: Model) -> None:
        needed = NeededRows(geometry, wanted, site, method.step, method.strategy.looks_ahead)
        self.rows, self._core, self._follows, self._results = needed.rows, needed.core, needed.follows, needed.results
        self._geometry, self._site, self._method, self._sky = geometry[self.rows], site, method, sky

    def run(self, inputs: Inputs) -> Runs:
        """Runs of cells, and the fields of the wanted rows for each."""
        core = self._core
        clear, scene = self._sky.prepare(self._site, self._geometry.seconds[core])
        for cells, position in self._geometry.sun_by_strips(self._site):
            radiance, *bounds = inputs(cells)
            index, flags = self._index(normalise(radiance, position, self._geometry), bounds, position, cells)
            position = taken(position, core)
            if (fell_back := scene.fell_back(cells)) is not None:
                flags[fell_back & position.is_up] |= np.uint16(Quality.DEFAULT_CLEAR_SKY)
            fields = self._fluxes(index, *clear(position, cells), position, cells)
            yield cells, self._of_wanted_rows(fields | {"quality": flags}, cells)

    def cloud_indices(self, normalised: np.ndarray, *bounds: np.ndarray) -> Runs:
        """The first half of `run`. The arrays are of `rows` and all cells."""
        for cells, position in self._geometry.sun_by_strips(self._site):
            index, flags = self._index(normalised[:, cells], [each[:, cells] for each in bounds], position, cells)
            yield cells, self._of_wanted_rows({"cloud_index": index, "quality": flags}, cells)

    def fluxes(self, *index_and_clear_sky: np.ndarray) -> Runs:
        """The second half, from the cloud index and the clear GHI and DNI."""
        for cells, position in self._geometry[self._core].sun_by_strips(self._site):
            index, ghi_clear, dni_clear = (each[self._core, cells].astype(np.float32) for each in index_and_clear_sky)
            yield cells, self._of_wanted_rows(self._fluxes(index, ghi_clear, dni_clear, position, cells), cells)

    def _index(
        self, normalised: np.ndarray, bounds: Sequence[np.ndarray], position: Position, cells: slice
    ) -> tuple[np.ndarray, np.ndarray]:
        index, flags = cloud_index(normalised, bounds, position, self._geometry, self._site, cells, self._method)
        return index[self._core], flags[self._core]

    def _fluxes(
        self, index: np.ndarray, ghi_clear: np.ndarray, dni_clear: np.ndarray, position: Position, cells: slice
    ) -> Fields:
        method, core = self._method, self._core
        ghi = CONVERSIONS[method.conversion](index, ghi_clear)
        np.copyto(ghi, 0, where=~position.is_up)
        pressure, orbit = self._site.relative_pressure[cells], self._geometry.orbit_factor[core, None]
        model = decomposition.Dirint(position, pressure, orbit, self._follows, method.strategy.looks_ahead)
        dni = decomposition.METHODS[method.decomposition](model, ghi, ghi_clear, dni_clear)
        dni, dhi = decomposition.close(ghi, dni, position.cos_apparent_zenith)
        return dict(zip(FLUXES, (ghi, dni, dhi, ghi_clear, dni_clear), strict=True)) | {"cloud_index": index}

    def _of_wanted_rows(self, fields: Fields, cells: slice) -> Fields:
        blank_off_earth(fields, self._site.off_earth[cells])
        return {name: field[self._results] for name, field in fields.items()}
