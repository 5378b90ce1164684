"""Zarr cubes, maps and forecasts of surface solar irradiance from GOES ABI scans and weather grids.

`run` carries out a pipeline file. The subpackages hold the readers, methods and products, and each is imported when
it is first used, so `import heliocube` is all that a script needs.
"""

from typing import TYPE_CHECKING

from heliocube._util.errors import HeliocubeError, HeliocubeWarning
from heliocube._util.lazy import loader
from heliocube._util.version import __version__

if TYPE_CHECKING:
    from heliocube import (
        abi,
        allsky,
        clearsky,
        cube,
        downscale,
        estimators,
        forecast,
        heliosat,
        nwp,
        pipeline,
        products,
        satdl,
        simulate,
        stations,
        steps,
        verify,
    )
    from heliocube.pipeline import run

__all__ = [
    "HeliocubeError",
    "HeliocubeWarning",
    "__version__",
    "abi",
    "allsky",
    "clearsky",
    "cube",
    "downscale",
    "estimators",
    "forecast",
    "heliosat",
    "nwp",
    "pipeline",
    "products",
    "run",
    "satdl",
    "simulate",
    "stations",
    "steps",
    "verify",
]

__getattr__, __dir__ = loader(__name__, {".pipeline": ["run"]})
