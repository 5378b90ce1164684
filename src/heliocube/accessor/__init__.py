"""`.helio` on xarray's Datasets and DataArrays. Importing this registers it, as does any call that returns one."""

from heliocube.accessor.helio import Helio

__all__ = ["Helio"]
