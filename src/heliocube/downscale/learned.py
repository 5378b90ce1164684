"""A trained downscaler, and its file."""

import functools
import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from heliocube._util import text
from heliocube._util.errors import HeliocubeWarning
from heliocube.downscale.days import Days
from heliocube.downscale.physical import Physical
from heliocube.learn import deep, files
from heliocube.learn.predictors import Predictor
from heliocube.verify.tables import columns

KIND = "downscale"
# In W/m²: the unit in which a model gives its correction to Collares-Pereira.
SCALE = 500.0
# How far the sunset angle, in radians, and the daily mean, in W/m², may pass those of the training.
_MARGINS = np.array([0.1, 60.0])
_ROWS_AT_ONCE = 50_000
SCORES = {"count": ("Hours", ",.0f")} | columns("rmse", "mae", "r2")


def load_model(path: str | os.PathLike[str]) -> "Downscaler":
    """Load a trained downscaler.

    Parameters
    ----------
    path
        A file from `heliocube train downscale`, or from the `save` of a model that `train` returned.

    Returns
    -------
    Downscaler
        The model, which serves as the `method` of `estimate`. `about` holds its settings and its scores.

    Raises
    ------
    HeliocubeError
        If the file is missing or damaged, or holds another kind of model.

    Examples
    --------
    `downscale.model` stands for a model that you have trained.

    >>> from heliocube import downscale
    >>> downscale.load_model("downscale.model").about["learner"]
    'mlp'
    """
    with files.opened(path, KIND) as (about, weights):
        return Downscaler(weights, about)


def sequences_of(means: np.ndarray, days: Days, length: int) -> Callable[[np.ndarray], np.ndarray]:
    """For flat places in (days, 24, cells): the daily mean, sunset angle and hour angle of the hours up to each.

    Where an earlier day is unknown, the hour's own stands in.
    """
    cells, sunset, means = means.shape[1], days.sunset.ravel(), means.ravel()

    def sequences(places: np.ndarray) -> np.ndarray:
        hour, cell = np.divmod(places[:, None], cells)
        back = np.arange(1 - length, 1)
        day, own = np.maximum(hour + back, 0) // 24 * cells + cell, hour // 24 * cells + cell
        day = np.where(np.isnan(means[day]), own, day)
        angle = (days.angle.ravel()[places, None] + back * np.pi / 12 + np.pi) % (2 * np.pi) - np.pi
        return np.stack([means[day] / 100 - 2, (sunset[day] - np.pi / 2) * 5, angle], axis=-1, dtype=np.float32)

    return sequences


@dataclass(frozen=True)
class Downscaler:
    """A learned correction to Collares-Pereira's hours, as `train` gives it. Printing it shows its scores.

    Attributes
    ----------
    weights
        The arrays of the network.
    about
        What the model records of its training, such as its `learner`, its `settings`, the `range` of its days and its
        `scores`.
    """

    weights: dict[str, np.ndarray]
    about: dict[str, Any]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file, for `load_model` or for the `method` of `estimate`.

        Parameters
        ----------
        path
            The file to write. An existing one is replaced only if it is a model file of heliocube's.
        """
        files.save(path, KIND, self.about, self.weights)

    @property
    def name(self) -> str:
        return f"a trained {self.about['learner']}"

    @property
    def days_before(self) -> int:
        return -(-(self.about["settings"]["window"] - 1) // 24)

    def __call__(self, means: np.ndarray, days: Days) -> np.ndarray:
        """As `Physical`, whose hours it corrects. Days unlike those of the training stay as they are."""
        hours, (lowest, highest) = Physical()(means, days), np.array(self.about["range"])
        own = np.stack([days.sunset[:, 0], means], axis=-1)
        is_like = ((own >= lowest - _MARGINS) & (own <= highest + _MARGINS)).all(axis=-1)
        if (~is_like & (means > 0)).any():
            unlike = "Some days are longer, shorter, brighter or darker than any of the training."
            warnings.warn(f"{unlike} Collares-Pereira stands in for them.", HeliocubeWarning, 2)
        places = np.flatnonzero((hours > 0) & is_like[:, None])
        if places.size:
            sequences = sequences_of(means, days, self.about["settings"]["window"])
            hours.reshape(-1)[places] += SCALE * self.correction(sequences, places)
        return hours

    def correction(self, sequences: Callable[[np.ndarray], np.ndarray], places: np.ndarray) -> np.ndarray:
        if self.about["learner"] == "mlp":
            parts = np.array_split(places, len(places) // _ROWS_AT_ONCE + 1)
            return np.concatenate([Predictor(self.weights)(sequences(part).reshape(len(part), -1)) for part in parts])
        return deep.predict(self._network, lambda rows: [sequences(rows)], places)[:, 0]

    @functools.cached_property
    def _network(self) -> Any:
        deep.require_torch()
        from heliocube.downscale.networks import build

        return deep.with_weights(functools.partial(build, self.about["learner"], self.about["settings"]), self.weights)

    def __str__(self) -> str:
        about = self.about
        rows = {
            "Learner": f"{about['learner']} ({text.listed_settings(about['settings'])})",
            "Trained": f"on {about['days']:,} whole days of {about['trained']} at {', '.join(about['stations'])}",
            "Tested": f"{about['tested']}, which it has not seen; all hours, in W/m²:",
        }
        return text.summary(rows, text.score_table("", about["scores"], SCORES), about["is_simulated"])
