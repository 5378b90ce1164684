"""A tile of a grid, as tasks carry it."""

import functools
from dataclasses import dataclass, replace

from heliocube.clearsky.site import ClearSky, Site
from heliocube.engine.fingerprints import identity
from heliocube.geometry import Box, Grid


@dataclass(frozen=True)
class Tile:
    """A worker keeps the `site` of its last tiles. `elevation` tells it when a raster's content has changed."""

    grid: Grid
    box: Box
    sky: ClearSky
    elevation: object

    @classmethod
    def of(cls, grid: Grid, box: Box, sky: ClearSky) -> "Tile":
        return cls(grid, box, sky, identity(sky.elevation))

    @property
    def site(self) -> Site:
        return _site(self)

    def with_halo(self, halo: int) -> "Tile":
        """In a grid that is wider by as much, like that of radiance.zarr."""
        top, bottom, left, right = self.box
        return replace(self, grid=self.grid.padded(halo), box=Box(top, bottom + 2 * halo, left, right + 2 * halo))


@functools.lru_cache(20)
def _site(tile: Tile) -> Site:
    return Site(*tile.grid.positions(tile.box), tile.sky)
