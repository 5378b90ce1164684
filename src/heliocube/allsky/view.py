"""The pixels of a block and of its surroundings, with the heights of their clouds."""

import functools
from typing import NamedTuple

import numpy as np

from heliocube.allsky import heights
from heliocube.allsky.bands import Bands
from heliocube.allsky.coefficients import Coefficients
from heliocube.allsky.ground_map import GroundMap
from heliocube.allsky.pixels import Strip, thermal
from heliocube.allsky.placing import Placer
from heliocube.allsky.sight import SightReader
from heliocube.clearsky.scene import OF_WEATHER
from heliocube.cube.weather import PRESSURE_LEVELS
from heliocube.estimators.block import Block
from heliocube.geometry.images import CellSize, Slants

TEMPERATURES = ("temp_air", *PRESSURE_LEVELS)
# A fainter cloud index has no height worth giving.
LEAST_CLOUD = 0.05


class _Heat(NamedTuple):
    """What heights take of the pixels, over (slots, cells). They are the fields of `Pixels`."""

    kelvin: np.ndarray
    usual_kelvin: np.ndarray
    cirrus: np.ndarray
    cos_view: np.ndarray


class View:
    """Of some rows of a block. A `size` says that its cells form an image.

    Attributes:
        sight: Over those rows, and the cells of the block's `around` if it has that.
        box: The block's own among those cells.
    """

    def __init__(
        self,
        block: Block,
        rows: np.ndarray,
        bands: Bands,
        looks_ahead: bool,
        fitted: Coefficients,
        size: CellSize | None,
        with_heights: bool,
    ) -> None:
        self._block, self.box = (block.around.block, block.around.box) if block.around else (block, block.whole)
        self._bands, self._size, self._longitudes = bands, size, block.geometry.satellite_longitude[rows]
        read = SightReader(self._block, rows, bands, looks_ahead, fitted)
        self.sight = read.blank()
        self._heat = _Heat(*(np.empty_like(self.sight.doubt[: len(rows) * with_heights]) for _ in _Heat._fields))
        for strip in Strip.all_of(self._block, rows, bands):
            read.fill(self.sight, strip)
            pixels = strip.pixels
            parts = _Heat(pixels.kelvin, pixels.usual_kelvin, pixels.cirrus, pixels.angles.cos_view)
            for field, part in zip(self._heat, parts, strict=True) if with_heights else ():
                field[:, strip.cells] = part
        self.sight.cloud_index[:, self._block.site.off_earth] = np.nan
        self._scene, self.ground = read.scene, self._block.site.altitude.reshape(self._block.shape) / np.float32(1000)

    @functools.cached_property
    def placer(self) -> Placer:
        assert self._size
        return Placer(self._block.site.kept(Slants, self._block.shape), self.ground, self._size, self.box)

    def satellite(self, row: int) -> float:
        """Its longitude."""
        return float(self._longitudes[row])

    def index(self, row: int) -> np.ndarray:
        return self.sight.cloud_index[row].reshape(self.ground.shape)

    def rise(self, row: int) -> np.ndarray:
        """The km from the ground to the cloud tops in one row, as an image. Without the window band, they are low."""
        assert self._bands.window
        shape, index = self.ground.shape, self.index(row)
        heat = _Heat(*(field[row].reshape(shape) for field in self._heat))
        site, warmth = self._block.site, np.zeros_like(index)
        if self._size:
            is_water = GroundMap.of(site, self._bands.visible).water_share.reshape(shape) > 0.5
            warmth = heights.surface_warmth(index, heat.kelvin - heat.usual_kelvin, is_water, self._size)
        top = heights.top_kelvin(
            heat.kelvin, heat.usual_kelvin, warmth, index, heat.cos_view, thermal(self._bands.window)
        )
        celsius = {name: each[row].reshape(shape) for name, each in self._celsius.items()}
        rise = heights.above_ground(top, heat.usual_kelvin, warmth, self.ground, celsius)
        rise = heights.within_limits(rise, heat.cirrus, index, self.ground, site.vertical[2].reshape(shape))
        return heights.of_whole_clouds(rise, index, self.ground, self._size) if self._size else rise

    def metres(self, row: int, rise: np.ndarray, is_moved: bool) -> np.ndarray:
        """The height above the sea of the clouds in the block's own cells, NaN where it is clear or unknown."""
        index, kelvin = self.index(row), self._heat.kelvin[row].reshape(rise.shape)
        cloud, height = index[self.box.slices], (rise + self.ground)[self.box.slices]
        if is_moved:
            cloud, _, moved = self.placer.clouds(index, rise, self.satellite(row), self.box, True)
            height = height if moved is None else moved
        is_known = (cloud > LEAST_CLOUD) & ~np.isnan((index + kelvin)[self.box.slices])
        return np.where(is_known, 1000 * height, np.float32("nan")).ravel()

    @functools.cached_property
    def _celsius(self) -> dict[str, np.ndarray]:
        """Those temperatures that the weather has."""
        shape, scene = self.sight.cloud_index.shape, self._scene
        given = {name: scene.of_weather(name, np.nan) for name in TEMPERATURES if scene.has(OF_WEATHER + name)}
        return {name: np.broadcast_to(each[scene.at(slice(None))], shape) for name, each in given.items()}
