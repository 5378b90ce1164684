"""A trained day-ahead forecaster, and its file."""

import os
import warnings
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from heliocube._util import text
from heliocube._util.errors import HeliocubeWarning, InputError
from heliocube.cube import quantiles, weather
from heliocube.cube.schema import Variable
from heliocube.forecast.dayahead import scoring
from heliocube.forecast.dayahead.context import RecipeInContext
from heliocube.forecast.dayahead.distribution import USUAL_LEVELS, Distribution, levels_with
from heliocube.forecast.dayahead.features import Recipe
from heliocube.forecast.dayahead.regressions import Regressions
from heliocube.forecast.runs import Runs
from heliocube.forecast.sky import LARGEST_INDEX, LEAST_CLEAR, Sky
from heliocube.learn import files
from heliocube.learn.predictors import Arrays, Predictor

KIND = "day-ahead"
_VALUES_AT_ONCE = 20_000_000


@dataclass(frozen=True)
class Learned:
    """`about` records the learner, its data, the `ranking` of its inputs, and its `scores` with their `breakdown`.

    It gives quantiles at the `levels`, unless it is of format 1, which has no `distribution`.
    """

    recipe: Recipe
    kept: np.ndarray
    regressions: Regressions
    about: dict[str, Any]
    distribution: Distribution | None = None
    levels: tuple[float, ...] = USUAL_LEVELS

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Learned":
        """Read a file that `save` wrote."""
        with files.opened(path, KIND) as (about, arrays):
            fields, kept = about.pop("recipe"), arrays.pop("kept")
            if about["heliocube_format"] == 1:
                return cls(Recipe.from_dict(fields), kept, Regressions.from_arrays(arrays), about)
            distribution = Distribution.from_arrays(arrays)
            others = {name: each for name, each in arrays.items() if name not in distribution.arrays}
            return cls(RecipeInContext.from_dict(fields), kept, Regressions.from_arrays(others), about, distribution)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model's file. An earlier model of that name is replaced, and any other file is refused."""
        about = self.about | {"recipe": asdict(self.recipe)}
        further = self.distribution.arrays if self.distribution else {}
        files.save(path, KIND, about, self.regressions.arrays | {"kept": self.kept} | further)

    def with_levels(self, levels: Any) -> "Learned":
        if not self.distribution:
            raise InputError("The model is of format 1, which has no quantiles. Train it again, or leave them out.")
        return replace(self, levels=levels_with(levels))

    @property
    def identity(self) -> tuple[Any, ...]:
        """All that decides its forecasts. Stored cubes of format 1 hold a fingerprint of the first parts."""
        parts = self.recipe, *self.regressions.arrays.values()
        if not self.distribution:
            return parts
        return *parts, self.kept, self.levels, *self.distribution.arrays.values()

    @property
    def has_own_sky(self) -> bool:
        """Whether its `ghi_clear` is the pipeline's."""
        return self.distribution is not None

    @property
    def _quantiles(self) -> list[Variable]:
        flux = "poa_global" if self.recipe.plane else "ghi"
        return [quantiles.variable(level, flux) for level in self.levels] if self.distribution else []

    @property
    def variables(self) -> list[Variable]:
        names = ("poa_global", "ghi_clear") if self.recipe.plane else ("ghi", "dni", "dhi", "ghi_clear")
        return [*(weather.FORECAST[name] for name in names), *self._quantiles]

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.variables)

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
        files.warn_if_simulated(self.about, "day-ahead model")
        if not self.about["is_simulated"] and runs.source != self.about["source"]:
            message = f"The model was trained on {self.about['source']}, and is given {runs.source}."
            warnings.warn(message, HeliocubeWarning, 3)

    def steps(self, runs: Runs) -> np.ndarray:
        return self.recipe.steps(runs)

    def covered(self, runs: Runs, run: int) -> np.ndarray:
        """Which steps have their GHI, and no long gap in the hours around them."""
        around = [self.recipe.projections(runs, run, name, np.zeros((len(runs.steps), 1))) for name in self.needs]
        return np.isfinite(around).all(axis=(0, 2, 3)) & runs.available["ghi"][run, self.steps(runs)]

    @property
    def predictor(self) -> Predictor:
        """The regression. Of several, it is that of the station with the most days."""
        return self.regressions.predictors[0]

    def correct(self, inputs: np.ndarray, raw: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """By the `predictor` alone, which is all that format 1 has."""
        return np.clip(raw + scale * self.predictor(inputs[:, self.kept]), 0, LARGEST_INDEX * scale)

    def with_quantiles(self, rows: Arrays) -> np.ndarray:
        """In W/m² for a table of samples: the forecast in the first column, and its quantiles in the others."""
        inputs, raw, scale = rows["inputs"], rows["raw"], rows["scale"]
        if not self.distribution:
            return self.correct(inputs, raw, scale)[:, None]
        wide = inputs[:, self.recipe.with_summaries(self.kept)]
        mean, spread, nearness = self.distribution(wide, rows["vertical"], self.levels)
        error = self.regressions.blended(inputs[:, self.kept], mean, nearness)
        return np.clip(raw[:, None] + scale[:, None] * np.column_stack([error, spread]), 0, rows["ceiling"][:, None])

    def __call__(self, runs: Runs, run: int, cells: np.ndarray) -> dict[str, np.ndarray]:
        """(step, cells) of each output."""
        count = len(cells) * len(self.steps(runs)) * (self.recipe.width + len(self.levels)) // _VALUES_AT_ONCE + 1
        parts = [self._forecast(runs, run, part) for part in np.array_split(cells, count)]
        found = {name: np.concatenate([part[name] for part in parts], axis=1) for name in parts[0]}
        is_missing = ~self.covered(runs, run)
        for name in found.keys() - {"ghi_clear"}:
            found[name][is_missing] = np.nan
        return found

    def _forecast(self, runs: Runs, run: int, cells: np.ndarray) -> dict[str, np.ndarray]:
        """At dusk the model's own value stands, for each quantile too. In format 1 it stands by night as well."""
        site = runs.locate(cells, run)
        samples = self.recipe.samples(runs, run, cells, *self.recipe.skies(runs, np.array([run]), site))
        sky, dusk, names = samples.sky, samples.raw, [each.name for each in self._quantiles]
        clear = sky.ghi
        if self.distribution:
            dusk = dusk.clip(0, np.where(sky.ghi > 0, samples.ceiling, 0))
            clear = Sky.of(site, runs.references[run] + runs.steps, runs.interval(run)).ghi[self.steps(runs)]
        values = np.array([np.where(sky.ghi > LEAST_CLEAR, np.nan, dusk)] * (1 + len(names)), np.float32)
        own = samples.is_usable
        values[:, own] = self.with_quantiles(samples.rows(own)).T
        fields = {"poa_global": values[0]} if self.recipe.plane else sky.split(values[0])
        return fields | {"ghi_clear": clear} | dict(zip(names, values[1:], strict=True))

    def __str__(self) -> str:
        about = self.about
        ranking = ", ".join(f"{name} {nats:.2f}" for name, nats in about["ranking"].items())
        first, last = self.recipe.hours
        count = about["scores"]["learned"]["count"]
        rows = {
            "Target": f"{about['target']}, from {about['source']}, hours {first} to {last}",
            "Learner": f"{about['learner']} ({text.listed_settings(about['settings'])}), on {len(self.kept):,} inputs",
            "Trained": f"on {about['samples']:,} values of {about['trained']}",
            "Ranking": f"{ranking} (mutual information)",
            "Tested": f"on {count:,.0f} values of {about['tested']} with a zenith under 85°, in W/m²:",
        }
        return text.summary(rows, scoring.described(about), about["is_simulated"])
