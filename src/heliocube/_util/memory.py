"""Help for glibc's allocator."""

import ctypes
import functools
import sys


@functools.cache
def keep_freed_memory() -> None:
    """By default glibc hands every freed block back to the system, and page faults then double the run time.

    It lasts, so it is only for processes that are ours or a cluster's.
    """
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, mmap_threshold = -1, -3
        mallopt(trim_threshold, 128 << 20)
        mallopt(mmap_threshold, 32 << 20)


def release_freed_memory() -> None:
    """Each thread's freed blocks are of no use to the others, and over a long job they add up."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
