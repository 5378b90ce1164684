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
    """Read a trained SAT-DL model. This does not need PyTorch.

    Parameters
    ----------
    path
        A file from `heliocube train satdl`, or from the model's `save`.

    Returns
    -------
    SatDL
        The model, for `satdl.estimate`. It has `bands` and the dict `about`, and printing it shows its scores.

    Raises
    ------
    HeliocubeError
        If the file is not such a model, or needs a newer heliocube.

    Examples
    --------
    This takes the file that the example of `satdl.train` saves.

    >>> from heliocube import satdl
    >>> model = satdl.load_model("satdl.model")
    >>> model.bands, model.about["window"], model.about["is_simulated"]
    (['C01'], 9, True)
    """
    with files.opened(path, KIND) as (about, weights):
        if about["normalisation"] != NORMALISATION:
            raise InputError(f"{path} takes its bands in a way that is not known here. Upgrade heliocube.")
        return SatDL(weights, about)


def clear_weight(indices: dict[str, np.ndarray], threshold: float) -> np.ndarray:
    """How surely the scene is clear, from 0 to 1. The beam shows thin cloud better than GHI does."""
    return np.clip((indices.get("dni", indices["ghi"]) - threshold) / _RAMP + 0.5, 0, 1)


@dataclass(frozen=True)
class SatDL:
    """A trained SAT-DL model, as `satdl.train` and `satdl.load_model` give it. Printing it shows its scores.

    Attributes
    ----------
    weights : dict of numpy.ndarray
        Those of both networks, under names that begin with "ghi/" or "dni/".
    about : dict
        The `bands`, the `window`, the grid as `geometry`, the `stations`, the days that it was `trained` and `tested`
        on, the learning `curves` and the `scores`.
    """

    weights: dict[str, np.ndarray]
    about: dict[str, Any]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model's file to `path`."""
        files.save(path, KIND, self.about, self.weights)

    @property
    def bands(self) -> list[str]:
        """The names of the bands that it takes."""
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
