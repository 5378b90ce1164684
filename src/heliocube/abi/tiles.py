"""Reading a box of an HDF5 image from its raw tiles, which are inflated outside HDF5's global lock."""

import contextlib
from collections.abc import Callable

import deflate
import h5py
import numpy as np
from h5py._objects import phil

from heliocube.geometry import Box


def gather(dataset: h5py.Dataset, box: Box) -> Callable[[], np.ndarray]:
    """Take the raw tiles now, and leave inflating them, which needs no lock, to the returned function."""
    properties = dataset.id.get_create_plist()
    filters = [properties.get_filter(i)[0] for i in range(properties.get_nfilters())]
    shuffled = filters == [h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE]
    if shuffled or filters == [h5py.h5z.FILTER_DEFLATE]:
        touched, dtype = box.touched_tiles(dataset.chunks), dataset.dtype
        # Raised for a tile that was never written; HDF5 knows what to fill it with.
        # Older h5py does not take its own lock for raw tiles, and then crashes among threads.
        with contextlib.suppress(RuntimeError, OSError, ValueError), phil:
            tiles = {tile: dataset.id.read_direct_chunk((tile.top, tile.left)) for tile in touched}
            if not any(skipped_filters for skipped_filters, _ in tiles.values()):
                return lambda: _assemble(tiles, dtype, shuffled, box)
    values = dataset[box.slices]
    return lambda: values


def _assemble(tiles: dict[Box, tuple[int, bytes]], dtype: np.dtype, shuffled: bool, box: Box) -> np.ndarray:
    image = np.empty(box.shape, dtype)
    for tile, (_, data) in tiles.items():
        shape = tile.shape
        raw = np.frombuffer(deflate.zlib_decompress(data, shape[0] * shape[1] * dtype.itemsize), np.uint8)
        if shuffled:
            raw = np.stack(list(raw.reshape(dtype.itemsize, -1)), axis=1)
        shared = box.overlap(tile)
        image[shared.within(box).slices] = raw.view(dtype).reshape(shape)[shared.within(tile).slices]
    return image
