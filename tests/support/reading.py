"""Many tests read the same small scans, and parsing HDF5 would be half of their time."""

import os

from heliocube.abi import hdf5, image

_LARGEST = 200_000


def remember_small_files():
    """From now on, this process takes the header and the pixels of an unchanged local file from memory."""
    image.read_header = _remembering(image.read_header, lambda header: header)
    hdf5.File.read = _remembering(hdf5.File.read, lambda arrays: [array.copy() for array in arrays])


def _remembering(read, copy):
    results = {}

    def wrapper(file, *arguments, **options):
        try:
            about = os.stat(file.path)  # noqa: PTH116
        except OSError:
            about = None
        if not about or about.st_size > _LARGEST or "HELIOCUBE_CATALOGS" in os.environ:
            return read(file, *arguments, **options)
        key = about.st_ino, about.st_mtime_ns, about.st_size, about.st_mode, repr((arguments, options))
        if key not in results:
            results[key] = read(file, *arguments, **options)
        return copy(results[key])

    return wrapper
