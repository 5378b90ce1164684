"""The floor of the timed job: inflating the tiles that it needs and compressing what it stores, nothing else."""

import json
import os
import time
from pathlib import Path

import deflate
import h5py
import numcodecs
import xarray as xr

from heliocube import abi
from heliosat.inputs import BOUNDS


def seconds(files: list[Path], output: Path) -> float:
    """The time on one core, divided by the number of cores."""
    return (inflating(files, BOUNDS) + _compressing(output)) / len(os.sched_getaffinity(0))


def inflating(files: list[Path], bounds: list[int] | None) -> float:
    """On one core. With bounds, all files must have one layout."""
    spans = None
    if bounds:
        whole, part = abi.open_scans(files[0]), abi.open_scans(files[0], bounds=bounds)
        spans = [_span(whole, part, axis) for axis in "yx"]
    spent = 0.0
    for path in files:
        with h5py.File(path) as file:
            for image in (file["Rad"], file["DQF"]):
                height, width = image.chunks
                (top, bottom), (left, right) = spans or [(0, side - 1) for side in image.shape]
                for row in range(top - top % height, bottom + 1, height):
                    for column in range(left - left % width, right + 1, width):
                        tile = image.id.read_direct_chunk((row, column))[1]
                        began = time.perf_counter()
                        deflate.zlib_decompress(tile, height * width * image.dtype.itemsize)
                        spent += time.perf_counter() - began
    return spent


def _span(whole: xr.Dataset, part: xr.Dataset, axis: str) -> list[int]:
    return whole.indexes[axis].get_indexer(part[axis].values[[0, -1]], "nearest").tolist()


def _compressing(output: Path) -> float:
    numcodecs.blosc.use_threads = False
    spent = 0.0
    for description in output.glob("*.zarr/*/.zarray"):
        array = json.loads(description.read_text())
        codec = numcodecs.get_codec(array["compressor"])
        for chunk in description.parent.rglob("[0-9]*"):
            if chunk.is_file():
                values = numcodecs.compat.ensure_ndarray(codec.decode(chunk.read_bytes())).view(array["dtype"])
                began = time.perf_counter()
                codec.encode(values)
                spent += time.perf_counter() - began
    return spent
