"""The fields of `irradiance.zarr` for some slots at a site. Stations, arrays and cubes all come through here."""

from collections.abc import Callable, Iterator

import numpy as np

from heliocube.clearsky import decomposition
from heliocube.clearsky.models import Model
from heliocube.clearsky.site import Site
from heliocube.cube.schema import NIGHT, OFF_EARTH, Quality
from heliocube.dynamic_range.strategies import LOWEST_ELEVATION
from heliocube.geometry.scans import ScanGeometry, strips
from heliocube.heliosat.cloud_index import cloud_index
from heliocube.heliosat.conversions import CONVERSIONS
from heliocube.heliosat.method import Method

# Radiance, packed lower bound and packed upper bound of `Job.rows`, for a run of cells.
Inputs = Callable[[slice], tuple[np.ndarray, np.ndarray, np.ndarray]]


class Job:
    """Works out the `wanted` rows of `geometry`.

    `lit` marks those of them that see the sun anywhere; the others are all `NIGHT`. `rows` are the inputs that
    this takes: the lit rows, their neighbours for DIRINT, and whatever may be carried into a low sun.
    """

    def __init__(self, geometry: ScanGeometry, wanted: np.ndarray, site: Site, method: Method, sky: Model) -> None:
        lowest, highest = geometry.elevation_range(site)
        sunny = geometry.is_lit(site)
        self.lit = sunny[wanted]
        ahead = method.strategy.looks_ahead
        core = np.zeros(len(geometry), bool)
        core[np.clip(wanted[self.lit, None] + np.arange(-1, 1 + ahead), 0, len(geometry) - 1)] = True
        core &= sunny
        takers = geometry.seconds[core & (lowest < LOWEST_ELEVATION)]
        first = np.searchsorted(takers, geometry.seconds - method.reach * ahead)
        near_taker = np.searchsorted(takers, geometry.seconds + method.reach, "right") > first
        self.rows = np.flatnonzero(core | near_taker & (highest >= LOWEST_ELEVATION) & (geometry.absence == 0))

        places = np.flatnonzero(core[self.rows])
        self._core = slice(places[0], places[-1] + 1) if places.size else slice(0)
        self._results = np.searchsorted(self.rows[self._core], wanted[self.lit])
        self._geometry, self._site, self._method, self._sky = geometry[self.rows], site, method, sky

    def run(self, inputs: Inputs) -> Iterator[tuple[slice, dict[str, np.ndarray]]]:
        """Runs of cells, and the fields of the lit rows for each."""
        if not self.rows.size:
            return
        geometry, site, method, core = self._geometry, self._site, self._method, self._core
        clear, scene = self._sky.prepare(site, geometry.seconds[core])
        follows = (np.diff(geometry.seconds[core]) <= method.longest_step) & (np.diff(self.rows[core]) == 1)
        first, last = self._results[[0, -1]]
        results = slice(first, last + 1) if last - first + 1 == len(self._results) else self._results

        for cells in strips(len(geometry), site.size):
            radiance, low, high = inputs(cells)
            position = geometry.sun(site, cells)
            index, flags = cloud_index(radiance, (low, high), position, geometry, site, cells, method)
            index, flags, position = index[core], flags[core], position[core]
            ghi_clear, dni_clear = clear(position, cells)
            if (fell_back := scene.fell_back(cells)) is not None:
                flags |= (fell_back & position.is_up) * np.uint8(Quality.DEFAULT_CLEAR_SKY)
            ghi = CONVERSIONS[method.conversion](index, ghi_clear)
            np.copyto(ghi, 0, where=~position.is_up)
            model = decomposition.Dirint(
                position,
                site.relative_pressure[cells],
                geometry.orbit_factor[core, None],
                follows,
                method.strategy.looks_ahead,
            )
            dni = decomposition.METHODS[method.decomposition](model, ghi, ghi_clear, dni_clear)
            dni, dhi = decomposition.close(ghi, dni, position.cos_apparent_zenith)
            fields = dict(zip(NIGHT, (ghi, dni, dhi, ghi_clear, dni_clear, index, flags), strict=True))
            if site.off_earth[cells].any():
                for name, field in fields.items():
                    field[:, site.off_earth[cells]] = OFF_EARTH[name]
            yield cells, {name: field[results] for name, field in fields.items()}
