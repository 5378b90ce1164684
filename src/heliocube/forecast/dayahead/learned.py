"""A trained day-ahead forecaster, and its file."""

import os
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from heliocube._util import text
from heliocube._util.errors import HeliocubeWarning, InputError
from heliocube.forecast.dayahead.features import Recipe, Samples
from heliocube.forecast.runs import Runs
from heliocube.forecast.sky import LARGEST_INDEX, LEAST_CLEAR
from heliocube.learn import files
from heliocube.learn.predictors import Predictor

KIND = "day-ahead"
_VALUES_AT_ONCE = 20_000_000
_SCORES = {
    "rmse": ("RMSE", ".1f"),
    "mbe": ("MBE", "+.1f"),
    "mae": ("MAE", ".1f"),
    "nrmse": ("nRMSE", ".1%"),
    "r2": ("R²", ".3f"),
    "skill": ("Skill", ".3f"),
}
_BY_GROUP = {
    "count": ("Values", ",.0f"),
    "rmse": _SCORES["rmse"],
    "mbe": _SCORES["mbe"],
    "raw_rmse": ("Raw RMSE", ".1f"),
    "persistence_rmse": ("Persistence", ".1f"),
}


@dataclass(frozen=True)
class Learned:
    """`about` records the learner, its data, the `ranking` of its inputs, and its `scores` with their `breakdown`."""

    recipe: Recipe
    kept: np.ndarray
    predictor: Predictor
    about: dict[str, Any]

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Learned":
        about, arrays = files.load(path, KIND)
        return cls(Recipe.from_dict(about.pop("recipe")), arrays.pop("kept"), Predictor(arrays), about)

    def save(self, path: str | os.PathLike[str]) -> None:
        about = self.about | {"recipe": self.recipe.to_dict()}
        files.save(path, KIND, about, self.predictor.arrays | {"kept": self.kept})

    @property
    def outputs(self) -> tuple[str, ...]:
        return ("poa_global", "ghi_clear") if self.recipe.plane else ("ghi", "dni", "dhi", "ghi_clear")

    @property
    def needs(self) -> tuple[str, ...]:
        return self.recipe.variables

    def check(self, runs: Runs) -> None:
        runs.require(self.needs, "the trained model")
        if not self.steps(runs).size:
            raise InputError(
                f"{runs.name} has no step from hour {self.recipe.hours[0]} to {self.recipe.hours[1]}, "
                f"which the model forecasts. Train one for its steps."
            )
        if self.about["is_simulated"]:
            warnings.warn(
                "The day-ahead model was trained on simulated input, and has no real skill.", HeliocubeWarning, 3
            )
        elif runs.source != self.about["source"]:
            warnings.warn(
                f"The model was trained on {self.about['source']}, and is given {runs.source}.", HeliocubeWarning, 3
            )

    def steps(self, runs: Runs) -> np.ndarray:
        return self.recipe.steps(runs)

    def covered(self, runs: Runs, run: int) -> np.ndarray:
        """Which steps have their GHI, and no long gap in the hours around them."""
        windows = [self.recipe.projections(runs, run, name, np.zeros((len(runs.steps), 1))) for name in self.needs]
        return np.isfinite(windows).all(axis=(0, 2, 3)) & runs.available["ghi"][run, self.steps(runs)]

    def correct(self, inputs: np.ndarray, raw: np.ndarray, scale: np.ndarray) -> np.ndarray:
        return np.clip(raw + scale * self.predictor(inputs[:, self.kept]), 0, LARGEST_INDEX * scale)

    def __call__(self, runs: Runs, run: int, cells: np.ndarray) -> dict[str, np.ndarray]:
        """(step, cells) of each output."""
        count = len(cells) * len(self.steps(runs)) * len(self.recipe.columns) // _VALUES_AT_ONCE + 1
        parts = [
            self._forecast(self.recipe.samples(runs, run, part, runs.locate(part)))
            for part in np.array_split(cells, count)
        ]
        found = {name: np.concatenate([part[name] for part in parts], axis=1) for name in self.outputs}
        for name in found.keys() - {"ghi_clear"}:
            found[name][~self.covered(runs, run)] = np.nan
        return found

    def _forecast(self, samples: Samples) -> dict[str, np.ndarray]:
        """At dusk and by night, the model's own value stands."""
        own, values = samples.is_usable, np.where(samples.sky.ghi > LEAST_CLEAR, np.nan, samples.raw).astype(np.float32)
        values[own] = self.correct(samples.inputs[own], samples.raw[own], samples.scale[own])
        return ({"poa_global": values} if self.recipe.plane else samples.sky.split(values)) | {
            "ghi_clear": samples.sky.ghi
        }

    def __str__(self) -> str:
        about = self.about
        settings = ", ".join(f"{key} {value}" for key, value in about["settings"].items())
        ranking = ", ".join(f"{name} {nats:.2f}" for name, nats in about["ranking"].items())
        first, last = self.recipe.hours
        count = about["scores"]["learned"]["count"]
        rows = {
            "Target": f"{about['target']}, from {about['source']}, hours {first} to {last}",
            "Learner": f"{about['learner']} ({settings}), on {len(self.kept):,} inputs",
            "Trained": f"on {about['samples']:,} values of {about['trained']}",
            "Ranking": f"{ranking} (mutual information)",
            "Tested": f"on {count:,.0f} values of {about['tested']} with a zenith under 85°, in W/m²:",
        }
        tables = [text.score_table("", about["scores"], _SCORES)]
        tables += [text.score_table(split.capitalize(), own, _BY_GROUP) for split, own in about["breakdown"].items()]
        is_worse = about["scores"]["learned"]["rmse"] >= about["scores"]["raw model"]["rmse"]
        verdict = "Skill is over 24-hour persistence."
        verdict += " The raw model did better: prefer it, or train on more days." * is_worse
        return text.summary(rows, "\n\n".join([*tables, verdict]), about["is_simulated"])
