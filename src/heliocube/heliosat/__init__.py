"""The Heliosat method as Chen (2024, ch. 3) applies it to ABI: from radiance to cloud index and irradiance."""

from typing import TYPE_CHECKING

from heliocube._util.lazy import loader

if TYPE_CHECKING:
    from heliocube.heliosat.arrays import estimate

__all__ = ["estimate"]

__getattr__, __dir__ = loader(__name__, {".arrays": ["estimate"]})
