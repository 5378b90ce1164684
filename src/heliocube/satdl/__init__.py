"""SAT-DL (Chen 2024, ch. 5): irradiance from windows of several bands, by a small network. Training needs PyTorch."""

from typing import TYPE_CHECKING

from heliocube._util.lazy import loader

if TYPE_CHECKING:
    from heliocube.satdl.arrays import estimate
    from heliocube.satdl.bands import select_bands
    from heliocube.satdl.model import load_model
    from heliocube.satdl.training import train

__all__ = ["estimate", "load_model", "select_bands", "train"]

__getattr__, __dir__ = loader(
    __name__, {".arrays": ["estimate"], ".bands": ["select_bands"], ".model": ["load_model"], ".training": ["train"]}
)
