"""Hourly GHI from daily totals (Cumbicos 2024)."""

from typing import TYPE_CHECKING

from heliocube._util.lazy import loader

if TYPE_CHECKING:
    from heliocube.downscale.arrays import estimate
    from heliocube.downscale.learned import load_model
    from heliocube.downscale.training import train

__all__ = ["estimate", "load_model", "train"]

__getattr__, __dir__ = loader(__name__, {".arrays": ["estimate"], ".learned": ["load_model"], ".training": ["train"]})
