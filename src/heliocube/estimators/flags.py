"""The quality flags that estimators share."""

from collections.abc import Mapping

import numpy as np

from heliocube._util.kernels import fused
from heliocube.cube.schema import OFF_EARTH, Quality
from heliocube.dynamic_range.strategies import LOWEST_ELEVATION
from heliocube.geometry.cells import Cells
from heliocube.geometry.scans import ScanGeometry
from heliocube.geometry.sun import Position


@fused
def flags_of_sun(position: Position) -> np.ndarray:
    is_low = position.is_up & (position.elevation < LOWEST_ELEVATION)
    return flag(~position.is_up, Quality.NIGHT) | flag(is_low, Quality.LOW_SUN)


def add_reasons(quality: np.ndarray, geometry: ScanGeometry, site: Cells, cells: slice, is_unseen: np.ndarray) -> None:
    """Set the flag that says why each of these pixels is lacking."""
    rows = np.flatnonzero(is_unseen.any(axis=1))
    if rows.size:
        own = geometry[rows]
        reason = np.where(own.outside(site, cells), np.uint8(Quality.OUTSIDE_SCAN), np.uint8(Quality.BAD_PIXEL))
        reason[own.absence > 0] = own.absence[own.absence > 0, None]
        quality[rows] |= reason * is_unseen[rows]


def blank_off_earth(fields: Mapping[str, np.ndarray], off_earth: np.ndarray) -> None:
    """Give cells that lie off the earth no value, and the flag that says so. The fields are over (slots, cells)."""
    if off_earth.any():
        for name, field in fields.items():
            field[:, off_earth] = OFF_EARTH.get(name, np.nan if field.dtype.kind == "f" else 0)


def flag(where: np.ndarray, which: Quality) -> np.ndarray:
    return where * np.uint16(which)
