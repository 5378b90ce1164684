"""A trained intra-day network, and its file."""

import functools
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heliocube._util import text
from heliocube._util.errors import InputError
from heliocube.abi.imagery import Geometry
from heliocube.cube.intraday import Caveat
from heliocube.forecast import band_check
from heliocube.forecast.frames import Frames
from heliocube.forecast.intraday import bands, planes
from heliocube.forecast.intraday.methods import IndexForecast
from heliocube.forecast.sky import LARGEST_INDEX
from heliocube.geometry import Box, sun
from heliocube.learn import deep, files
from heliocube.verify.horizons import COLUMNS

KIND = "intraday"
# The windows and the zenith of some rows of samples.
Inputs = Callable[[np.ndarray], Sequence[np.ndarray]]
_READ_AT_ONCE = (512, 512)


def build(about: dict[str, Any], settings: deep.Settings) -> Any:
    deep.require_torch()
    from heliocube.forecast.intraday.network import Network

    shape = len(about["channels"]), about["lags"], about["window"], len(about["horizons"])
    return Network(*shape, settings["width"], settings["activation"], len(about.get("levels", ())))


def outputs_of(network: Any, inputs: Inputs, rows: np.ndarray) -> np.ndarray:
    """(the index and then any quantiles, rows, steps)"""
    steps = inputs(rows[:1])[1].shape[1]
    return deep.predict(network, inputs, rows).reshape(len(rows), -1, steps).swapaxes(0, 1)


@dataclass
class Intraday:
    """A `methods.Forecaster`. `about` records its inputs, its data, its `curves` and its `scores`."""

    weights: dict[str, np.ndarray]
    about: dict[str, Any]
    name: str = "a trained network"
    is_whole: bool = False

    def __post_init__(self) -> None:
        self.inputs: str = self.about["inputs"]
        self.bands: list[str] | None = None if self.inputs == "index" else self.about["channels"]
        self.steps = np.array(self.about["horizons"]) * 60
        self.has_quantiles = "levels" in self.about

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Intraday":
        """Read a file that `save` wrote."""
        with files.opened(path, KIND) as (about, weights):
            return cls(weights, about)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model's file. An earlier model of that name is replaced, and any other file is refused."""
        files.save(path, KIND, self.about, self.weights)

    def lags(self, frames: Frames) -> int:
        return self.about["lags"]

    def check(self, frames: Frames) -> None:
        deep.require_torch()
        about = self.about
        if frames.step != about["step"]:
            raise InputError(
                f"The model was trained on slots of {about['step'] // 60} min, and {frames.name} has "
                f"{frames.step // 60}. Use the same, or train a model for these."
            )
        if about["window"] > 1 and about["geometry"] and frames.geometry:
            Geometry(**about["geometry"]).require(frames.geometry, "The model")
        elif about["window"] > 1 and not 0.8 < frames.cell_km / about["cell_km"] < 1.25:
            raise InputError(
                f"The model was trained on cells of {about['cell_km']:.3g} km, which {frames.name} does not have. "
                "Use the same, or train a model for these."
            )
        files.warn_if_simulated(about, "intra-day model")

    def _network(self) -> Any:
        return deep.with_weights(functools.partial(build, self.about, self.about["settings"]), self.weights)

    def on_samples(self, inputs: Inputs, rows: np.ndarray) -> np.ndarray:
        """(the index and then any quantiles, rows, steps), as on a grid."""
        found = outputs_of(self._network(), inputs, rows)
        if self.has_quantiles:
            found[1:] = bands.shifted(found[1:], np.array(self.about["shifts"])[:, None])
        return found.clip(0, LARGEST_INDEX)

    def __call__(self, frames: Frames, slot: int, patch: Box) -> IndexForecast:
        """Beyond the edge of the region, its last cells are repeated."""
        network = self._network()
        from heliocube.forecast.intraday import field

        directions = sun.direction(frames.times[slot] + self.steps)
        outputs = np.empty((network.outputs, *patch.shape), np.float32)
        for part in patch.split(_READ_AT_ONCE):
            zenith = 90 - sun.elevation(sun.cosine(directions, frames.site([part]).vertical))
            images = self._images(frames, slot, part)
            outputs[:, *part.within(patch).slices] = field.predict(network, images, zenith.reshape(-1, *part.shape))
        is_inside = frames.has_room(self.about["window"], *np.ogrid[patch.slices])
        flags = np.where(is_inside, np.uint8(0), np.uint8(Caveat.FROM_OUTSIDE))
        index, quantiles = np.split(outputs.reshape(-1, len(self.steps), *patch.shape), [1])

        def calibrated(tile: Box) -> np.ndarray:
            shifts = np.array(self.about["shifts"], np.float32)[..., None, None]
            return bands.shifted(quantiles[..., *tile.slices], shifts)

        flags = flags[None].repeat(len(self.steps), axis=0)
        return IndexForecast(index[0], flags, calibrated if self.has_quantiles else None)

    def _images(self, frames: Frames, slot: int, cells: Box) -> np.ndarray:
        """(lags, channels, y, x) under the windows of these cells."""
        side, history = self.about["window"], frames.history(np.array([slot]), self.about["lags"])[0]
        wanted = Box(*np.add(cells, np.array([-1, 1, -1, 1]) * (side // 2)).tolist())
        inside = wanted.overlap(frames.extent)
        pads = [
            (inside.top - wanted.top, wanted.bottom - inside.bottom),
            (inside.left - wanted.left, wanted.right - inside.right),
        ]
        images = np.full((len(history), len(frames.channels), *wanted.shape), np.nan, np.float32)
        found = frames.read(history[history >= 0], [inside])[:, 0]
        if self.inputs == "index" and (is_known := frames.in_region(inside)).any() and not is_known.all():
            found = planes.from_nearest(found, ~is_known)
        images[history >= 0] = np.pad(found, [(0, 0), (0, 0), *pads], "edge")
        return images

    def __str__(self) -> str:
        about = self.about
        side = about["window"]
        holding = "the clear-sky index" if self.inputs == "index" else ", ".join(about["channels"])
        rows = {
            "Inputs": f"{about['lags']} images of {side} × {side} cells of {holding}, from {about['source']}",
            "Network": text.listed_settings(about["settings"]),
            "Trained": f"on {about['samples']:,} samples of {about['trained']}",
            "Tested": f"{about['tested']}, which it has not seen; zenith under 85°, in W/m²:",
        }
        columns, verdict = COLUMNS, "Skill is over smart persistence of the target."
        if self.has_quantiles:
            columns = columns | {"coverage_80": band_check.COLUMN}
            coverage = float(np.nanmean([row["coverage_80"] for row in about["scores"]]))
            verdict += "\n" + band_check.verdict(coverage, "train on more days, or start from a station")
        scores = text.score_table("Minutes", {row["minutes"]: row for row in about["scores"]}, columns)
        return text.summary(rows, text.paragraphs(scores, verdict), about["is_simulated"])
