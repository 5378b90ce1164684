"""A setting of the allocator, for the processes that are ours alone."""

import ctypes
import functools
import sys


@functools.cache
def keep_freed_memory() -> None:
    """By default glibc hands every freed block back to the system, and page faults then double the run time."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, mmap_threshold = -1, -3
        mallopt(trim_threshold, 128 << 20)
        mallopt(mmap_threshold, 32 << 20)
