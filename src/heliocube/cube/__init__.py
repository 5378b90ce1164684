"""The Zarr cubes and their flags. A cube is opened with `xarray.open_zarr`."""

from heliocube.cube.chunks import Array as Array
from heliocube.cube.folder import Folder as Folder
from heliocube.cube.schema import Quality, Status
from heliocube.cube.schema import Variable as Variable
from heliocube.cube.store import Cube as Cube

__all__ = ["Quality", "Status"]
