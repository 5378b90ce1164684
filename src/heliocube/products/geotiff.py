"""Layers as the bands of a Cloud-Optimised GeoTIFF."""

import numpy as np

from heliocube.cube.saving import SIGNATURE
from heliocube.geometry.grid import parse_crs
from heliocube.products.layer import Layer


def encode(layer: Layer, *more: Layer) -> bytes:
    import rasterio

    grid = layer.grid
    is_flags = layer.values.dtype.kind != "f"
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="COG",
            height=grid.shape[0],
            width=grid.shape[1],
            count=1 + len(more),
            dtype=layer.values.dtype,
            crs=parse_crs(grid.crs).to_wkt(),
            transform=rasterio.Affine(grid.resolution, 0, grid.west, 0, -grid.resolution, grid.north),
            nodata=None if is_flags else np.nan,
            compress="deflate",
            predictor="yes",
            overview_resampling="nearest" if is_flags else "average",
        ) as raster:
            for band, each in enumerate([layer, *more], 1):
                raster.write(each.values, band)
                raster.set_band_description(band, each.variable.attrs["long_name"])
                raster.set_band_unit(band, each.variable.attrs.get("units", ""))
            raster.update_tags(TIFFTAG_SOFTWARE=SIGNATURE, time=layer.when, source=layer.credit)
        return memory.read()
