"""A trained SAT-DL, and its file."""

import functools
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from heliocube._util import text
from heliocube._util.errors import InputError
from heliocube.abi.imagery import NORMALISATION, Geometry
from heliocube.learn import files
from heliocube.satdl.field import Field

KIND = "satdl"
LARGEST_INDEX = 1.6
SIMULATED = "The SAT-DL model was trained on simulated scenes, and has no real skill."
# The blend turns from the network to the clear sky over this much of the index.
_RAMP = 0.1


def load_model(path: str | os.PathLike[str]) -> "SatDL":
    """A file from `heliocube train satdl`."""
    with files.opened(path, KIND) as (about, weights):
        if about["normalisation"] != NORMALISATION:
            raise InputError(f"{path} takes its bands in a way that is not known here. Upgrade heliocube.")
        return SatDL(weights, about)


def clear_weight(indices: dict[str, np.ndarray], threshold: float) -> np.ndarray:
    """How surely the scene is clear, from 0 to 1. The beam shows thin cloud better than GHI does."""
    return np.clip((indices.get("dni", indices["ghi"]) - threshold) / _RAMP + 0.5, 0, 1)


@dataclass(frozen=True)
class SatDL:
    """`weights` are named as "ghi/…". `about` records the bands, the geometry, the data, `curves` and `scores`."""

    weights: dict[str, np.ndarray]
    about: dict[str, Any]

    def save(self, path: str | os.PathLike[str]) -> None:
        files.save(path, KIND, self.about, self.weights)

    @property
    def bands(self) -> list[str]:
        return self.about["bands"]

    @property
    def margin(self) -> int:
        """The cells that a window reaches beyond its middle."""
        return self.about["window"] // 2

    @property
    def geometry(self) -> Geometry:
        return Geometry(**self.about["geometry"])

    @functools.cached_property
    def _fields(self) -> dict[str, Field]:
        return {flux: Field(files.under(self.weights, flux), self.about["window"]) for flux in self.about["settings"]}

    def indices(self, images: np.ndarray) -> dict[str, np.ndarray]:
        """The clear-sky index of each flux from normalised (times, bands, y, x), without the margin.

        It is NaN where a window has a bad pixel in any band.
        """
        from scipy.ndimage import maximum_filter

        is_bad, side, inner = np.isnan(images).any(axis=1), self.about["window"], slice(self.margin, -self.margin)
        if is_bad.any():
            images, is_bad = np.nan_to_num(images), maximum_filter(is_bad, (1, side, side))
        found = {flux: field(images).clip(0, LARGEST_INDEX) for flux, field in self._fields.items()}
        return {flux: np.where(is_bad[:, inner, inner], np.float32("nan"), each) for flux, each in found.items()}

    def __str__(self) -> str:
        about = self.about
        side, stations = about["window"], about["stations"]
        rows = {
            "Network": f"{about['variant']}, on {side} × {side} cells of {', '.join(self.bands)}",
            "Trained": f"on {about['samples']:,} windows of {about['trained']}, at {len(stations)} of the stations",
        }
        for flux, settings in about["settings"].items():
            chosen = ", ".join(f"{key} {value:g}" for key, value in settings.items())
            rows[flux.upper()] = f"{chosen}; best at epoch {np.argmin(about['curves'][flux]['validation']) + 1}"
        rows["Tested"] = f"{about['tested']}, which it has not seen; zenith under 85°, in W/m²:"
        cells = [["", "", "Values", "RMSE", "nRMSE", "nMBE", "Blend nRMSE", "Blend nMBE"]]
        for each in about["scores"]:
            subset = each["variable"].upper(), each["subset"][:30], f"{each['count']:,}"
            plain = f"{each['rmse']:.1f}", f"{each['nrmse']:.1%}", f"{each['nmbe']:+.1%}"
            cells.append([*subset, *plain, f"{each['blend_nrmse']:.1%}", f"{each['blend_nmbe']:+.1%}"])
        return text.summary(rows, text.table(cells, 2), about["is_simulated"])
