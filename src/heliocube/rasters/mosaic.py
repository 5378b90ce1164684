"""The heights of any number of tiles as one raster, which is read by windows."""

import functools
import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from heliocube._util import archives
from heliocube.geometry.grid import KM_PER_DEGREE, LONGITUDE_LATITUDE, Box, locate, parse_crs, transformer
from heliocube.rasters import formats, paths, places
from heliocube.rasters.sheets import Sheet, sheets_of

# A raster of the whole earth is repeated for so many degrees beyond its seam.
_OVERLAP = 10
# Codes for no data that files often fail to declare.
_CODES = (-32768, -32767, -9999, -999, 32767)
_HAIR = 1e-3


def open_mosaic(location: str) -> "Mosaic":
    """It keeps no file open, and is made anew when one has changed."""
    files = [] if formats.is_for_gdal(location) else paths.on_disk(Path(location).expanduser().absolute())
    return _opened(location, tuple((file, archives.stamp(file)) for file in files))


@functools.lru_cache(4)
def _opened(location: str, _: object) -> "Mosaic":
    return Mosaic(location, sheets_of(location))


class Mosaic:
    """Its pixels are those of the finest sheet in the commonest CRS. Where sheets overlap, the finer counts."""

    def __init__(self, name: str, sheets: Sequence[Sheet]) -> None:
        from rasterio.transform import Affine

        self.name, sheets = name, sorted(sheets, key=lambda sheet: float(f"{math.prod(_sides(sheet)):.4g}"))
        self.crs = Counter(sheet.crs for sheet in sheets).most_common(1)[0][0]
        self.is_geographic = parse_crs(self.crs).is_geographic
        finest = next(sheet for sheet in sheets if sheet.crs == self.crs)
        self.pixel_metres = max(_sides(finest))
        outlines = [_outline(sheet, self.crs) for sheet in sheets]
        self._middle, turns = 0.0, [0]
        if self.is_geographic:
            middles = places.ascending(np.array([x.mean() for x, _ in outlines]) % 360, True)[0]
            middles = places.near(middles, middles[0]) if len(middles) == 2 else middles
            self._middle = float(places.near((middles.min() + middles.max()) / 2, outlines[0][0].mean()))
            outlines = [(x + places.near(x.mean(), self._middle) - x.mean(), y) for x, y in outlines]
        x, y = np.concatenate(outlines, axis=1)
        if self.is_geographic:
            self._middle = (x.min() + x.max()) / 2
            if np.ptp(x) > 360 - abs(finest.transform.a) / 2:
                x, turns = np.where(x < self._middle, x - _OVERLAP, x + _OVERLAP), [0, -360, 360]
        whole = _covering(finest.transform, x, y)
        self.transform, self.shape = finest.transform * Affine.translation(whole.left, whole.top), whole.shape
        self._placed = [
            (sheet, (x + turn).mean(), _covering(self.transform, x + turn, y))
            for turn in turns
            for sheet, (x, y) in zip(sheets, outlines, strict=True)
        ]

    @property
    def undeclared(self) -> Box | None:
        """The pixels of one sheet that declares no unit."""
        return next((box for sheet, _, box in self._placed if sheet.metres is None), None)

    @property
    def horizontal_unit(self) -> float:
        return float(parse_crs(self.crs).axis_info[0].unit_conversion_factor)

    def pixels_at(self, latitude: np.ndarray, longitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fractional rows and columns. Pixel 0 reaches from 0 to 1."""
        x, y = transformer(LONGITUDE_LATITUDE, self.crs).transform(longitude, latitude)
        x, y = np.nan_to_num(x, posinf=1e30), np.nan_to_num(y, posinf=1e30)
        columns, rows = ~self.transform * (places.near(x, self._middle) if self.is_geographic else x, y)
        return rows, columns

    def locate(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The latitudes and longitudes of fractional pixels."""
        return locate(self.crs, *self.transform * (columns, rows))

    def read(self, box: Box, factor: int = 1, unit: float = 1) -> np.ndarray:
        """Metres, NaN where there are none. Each pixel is the mean of factor × factor, and `box` counts those.

        `unit` is the length of that of any sheet that declares none.
        """
        from rasterio.transform import Affine

        found = np.full(box.shape, np.nan, np.float32)
        for sheet, middle, (top, bottom, left, right) in self._placed:
            part = box.overlap(Box(top // factor, -(-bottom // factor), left // factor, -(-right // factor)))
            if min(part.shape) > 0 and np.isnan(held := found[part.within(box).slices]).any():
                target = self.transform * Affine.scale(factor) * Affine.translation(part.left, part.top)
                if self.is_geographic and parse_crs(sheet.crs).is_geographic:
                    own = (sheet.transform * (sheet.shape[1] / 2, sheet.shape[0] / 2))[0]
                    target = Affine.translation(round((own - middle) / 360) * 360, 0) * target
                values = _resampled(sheet, self.crs, target, part.shape) * (sheet.metres or unit)
                np.copyto(held, values, where=np.isnan(held))
        return found


def _sides(sheet: Sheet) -> tuple[float, float]:
    """Of a pixel, in metres."""
    crs, step = parse_crs(sheet.crs), sheet.transform
    unit = 1000 * KM_PER_DEGREE if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
    return math.hypot(step.a, step.d) * unit, math.hypot(step.b, step.e) * unit


def _edge(transform: Any, shape: tuple[int, int], source: str, target: str) -> tuple[np.ndarray, np.ndarray]:
    """Points all over a grid and on its edges, in another CRS."""
    x, y = transform * np.meshgrid(np.linspace(0, shape[1], 9), np.linspace(0, shape[0], 9))
    if source != target:
        x, y = transformer(source, target).transform(x, y)
    return x[np.isfinite(x + y)], y[np.isfinite(x + y)]


def _outline(sheet: Sheet, crs: str) -> tuple[np.ndarray, np.ndarray]:
    x, y = _edge(sheet.transform, sheet.shape, sheet.crs, crs)
    return places.near(x, x[0]) if sheet.crs != crs and parse_crs(crs).is_geographic else x, y


def _covering(transform: Any, x: np.ndarray, y: np.ndarray) -> Box:
    columns, rows = ~transform * (x, y)
    (top, left), (bottom, right) = (rows.min(), columns.min()), (rows.max(), columns.max())
    return Box(math.floor(top + _HAIR), math.ceil(bottom - _HAIR), math.floor(left + _HAIR), math.ceil(right - _HAIR))


def _resampled(sheet: Sheet, crs: str, target: Any, shape: tuple[int, int]) -> np.ndarray:
    from rasterio.transform import Affine
    from rasterio.warp import Resampling, reproject

    box = _covering(sheet.transform, *_edge(target, shape, crs, sheet.crs))
    whole, steps = Box(0, sheet.shape[0], 0, sheet.shape[1]), ~sheet.transform * target
    factors = [max(round(old / new), 1) for old, new in zip(box.shape, shape, strict=True)]
    lined_up = Affine(factors[1], 0, box.left, 0, factors[0], box.top)
    fits = box.shape == tuple(np.multiply(shape, factors)) and box.overlap(whole) == box
    if fits and sheet.crs == crs and steps.almost_equals(lined_up, _HAIR):
        return _without_codes(sheet.read(box, shape))
    found = np.full(shape, np.nan, np.float32)
    if min(box.overlap(whole).shape) > 0:
        box = box.widened([2 * each for each in factors], sheet.shape)
        rows, columns = (max(side // each, 1) for side, each in zip(box.shape, factors, strict=True))
        own = Affine.translation(box.left, box.top) * Affine.scale(box.shape[1] / columns, box.shape[0] / rows)
        source = {"src_transform": sheet.transform * own, "src_crs": sheet.crs, "src_nodata": np.nan}
        into = {"dst_transform": target, "dst_crs": crs, "dst_nodata": np.nan}
        values = _without_codes(sheet.read(box, (rows, columns)))
        reproject(values, found, **source, **into, resampling=Resampling.bilinear)
    return found


def _without_codes(values: np.ndarray) -> np.ndarray:
    is_code = abs(values) > 1e9
    for code in _CODES:
        # The floor of the sea may truly lie at -999 m, but then it also lies near that.
        if (is_equal := values == code).any() and not (abs(values[~is_equal] - code) < 100).any():
            is_code |= is_equal
    return np.where(is_code, np.float32(np.nan), values)
