"""Ground measurements: reading, checking, averaging and downloading them."""

from typing import TYPE_CHECKING

from heliocube._util.lazy import loader

if TYPE_CHECKING:
    from heliocube.stations.averaging import average
    from heliocube.stations.clock import shift
    from heliocube.stations.download import fetch
    from heliocube.stations.quality import Flag, check, clean
    from heliocube.stations.reading import read, read_all

__all__ = ["Flag", "average", "check", "clean", "fetch", "read", "read_all", "shift"]

__getattr__, __dir__ = loader(
    __name__,
    {
        ".averaging": ["average"],
        ".clock": ["shift"],
        ".download": ["fetch"],
        ".quality": ["Flag", "check", "clean"],
        ".reading": ["read", "read_all"],
    },
)
