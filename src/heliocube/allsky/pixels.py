"""What the bands show of some cells, in physical terms."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from heliocube._util import catalog
from heliocube._util.curves import ramp
from heliocube._util.kernels import fused, taken
from heliocube.abi.calibration import Thermal, brightness_temperature
from heliocube.allsky import air
from heliocube.allsky.angles import Angles, angles_of
from heliocube.allsky.bands import Bands, Signatures
from heliocube.allsky.ground_map import GroundMap
from heliocube.clearsky import climate
from heliocube.estimators.block import Block
from heliocube.geometry.scans import ScanGeometry, strips
from heliocube.geometry.slots import DAY

# For a kernel, these stand for an array of any slots and cells.
LACKING, ZERO = np.full((1, 1), np.nan, np.float32), np.zeros((1, 1), np.float32)
_kelvin = fused(brightness_temperature)


class Pixels(NamedTuple):
    """Arrays broadcast to (slots, cells). Those of a band are NaN where it is lacking, and so are all that need it.

    Attributes:
        visible, near_infrared, shortwave: Reflectances below the clear air.
        cirrus, midwave: The reflectances at 1.38 and 3.9 µm.
        kelvin: The brightness temperature.
        usual_kelvin: The temperature of the air near the ground that is usual at the place and season.
    """

    visible: np.ndarray
    near_infrared: np.ndarray
    shortwave: np.ndarray
    cirrus: np.ndarray
    midwave: np.ndarray
    kelvin: np.ndarray
    usual_kelvin: np.ndarray
    altitude: np.ndarray
    angles: Angles
    map: GroundMap
    signatures: Signatures


def warmth(pixels: Pixels) -> np.ndarray:
    """Kelvins over the usual."""
    return pixels.kelvin - pixels.usual_kelvin


def coldness(pixels: Pixels) -> np.ndarray:
    """From 0 for what may be the ground, or is unknown, to 1 for what can only be high cloud."""
    return np.nan_to_num(ramp(warmth(pixels), -12, -40))


class Strip:
    """The `pixels` of a run of `cells`, with their `sun` and the clear `air` of each reflective band."""

    def __init__(
        self,
        block: Block,
        geometry: ScanGeometry,
        cells: slice,
        bands: Bands,
        radiance: Mapping[str, np.ndarray],
        usual_kelvin: np.ndarray,
    ) -> None:
        site, pressure, distance = block.site, block.site.relative_pressure[cells], geometry.distance[:, None]
        self.geometry, self.cells, self.bands, self.radiance = geometry, cells, bands, radiance
        self.sun = geometry.sun(site, cells)
        angles = angles_of(self.sun, geometry.directions(site, cells), pressure)
        reflective = bands.visible, bands.near_infrared, bands.shortwave
        self.air = {name: air.Air.of(catalog.band(name), angles, pressure, distance) for name in reflective if name}
        visible, near_infrared, shortwave = (
            air.reflectance(radiance[name], self.gain(name), self.air[name]) if name else LACKING for name in reflective
        )
        cirrus = midwave = kelvin = LACKING
        if bands.cirrus:
            cirrus = air.top_reflectance(radiance[bands.cirrus], catalog.band(bands.cirrus).esun, angles, distance)
        if bands.window:
            kelvin = _kelvin(radiance[bands.window], thermal(bands.window))
        if bands.midwave:
            midwave = air.midwave_reflectance(radiance[bands.midwave], thermal(bands.midwave), kelvin, angles)
        place = site.altitude[cells], angles, taken(GroundMap.of(site, bands.visible), cells), bands.signatures
        self.pixels = Pixels(visible, near_infrared, shortwave, cirrus, midwave, kelvin, usual_kelvin, *place)

    @classmethod
    def all_of(cls, block: Block, rows: np.ndarray, bands: Bands) -> Iterator["Strip"]:
        """Those of some slots of a block. Each fits the cache."""
        radiance = {name: block.read_radiance(name, rows).reshape(len(rows), -1) for name in bands.names}
        geometry = block.geometry[rows]
        days, day_of_row = np.unique(geometry.seconds // DAY, return_inverse=True)
        usual = climate.temperature(block.site, days)
        for cells in strips(len(rows), block.site.size):
            own = {name: each[:, cells] for name, each in radiance.items()}
            yield cls(block, geometry, cells, bands, own, usual[day_of_row if len(days) > 1 else slice(1), cells])

    def gain(self, band: str) -> np.ndarray:
        """Over (slots, 1). Only the visible band has been recalibrated."""
        return self.geometry.gain[:, None] if band == self.bands.visible else np.ones((1, 1), np.float32)


def thermal(band: str) -> Thermal:
    return Thermal(*catalog.band(band).planck)
