"""Fitting, with a randomised search of settings on folds that follow time."""

import pkgutil
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from heliocube._util.errors import pick
from heliocube._util.progress import Progress, reported
from heliocube.learn.predictors import Arrays, Predictor, scaling_of, standardise
from heliocube.learn.tries import candidates

_FOLDS = 3
# The arrays of each form, whose values add up to the prediction.
Parts = dict[str, Arrays]


@dataclass(frozen=True)
class Learner:
    """`choices` are the settings that a search draws from; the first of each is the default."""

    estimator: str
    fixed: dict[str, Any]
    choices: dict[str, list[Any]]
    export: Callable[[Any, np.ndarray, np.ndarray], Parts]
    most_samples: int = 400_000

    def fit(
        self, settings: dict[str, Any], inputs: np.ndarray, target: np.ndarray, weight: np.ndarray, seed: int
    ) -> Any:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.utils.validation import has_fit_parameter

        model = pkgutil.resolve_name(self.estimator)(**self.fixed, **settings)
        if "random_state" in model.get_params():
            model.set_params(random_state=seed)
        weighted = {"sample_weight": weight / weight.mean()} if has_fit_parameter(model, "sample_weight") else {}
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return model.fit(inputs, target, **weighted)


def _export_linear(model: Any, *_: np.ndarray) -> Parts:
    return {"linear": {"weights": model.coef_, "constant": np.asarray(model.intercept_)}}


def _export_neighbours(model: Any, inputs: np.ndarray, target: np.ndarray) -> Parts:
    return {"neighbours": {"samples": inputs, "targets": target, "count": np.asarray(model.n_neighbors)}}


def _export_kernel(model: Any, *_: np.ndarray) -> Parts:
    parts = {"samples": model.support_vectors_, "weights": model.dual_coef_[0], "constant": model.intercept_[0]}
    return {"kernel": {name: np.asarray(part, np.float32) for name, part in (parts | {"gamma": model.gamma}).items()}}


def _export_layers(model: Any, *_: np.ndarray) -> Parts:
    hidden = {"hidden": model.coefs_[0], "offsets": model.intercepts_[0]}
    return {"layers": hidden | {"weights": model.coefs_[1][:, 0], "constant": model.intercepts_[1][0]}}


def _export_forest(model: Any, *_: np.ndarray) -> Parts:
    trees = [each.tree_ for each in getattr(model, "estimators_", [model])]
    roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
    children = [
        np.where(tree.children_left < 0, np.arange(tree.node_count), [tree.children_left, tree.children_right]).T + root
        for tree, root in zip(trees, roots, strict=True)
    ]
    arrays = {
        name: np.concatenate([getattr(tree, name).ravel() for tree in trees])
        for name in ("feature", "threshold", "value")
    }
    arrays |= {"feature": np.maximum(arrays["feature"], 0), "value": arrays["value"] / len(trees)}
    arrays |= {"children": np.concatenate(children).ravel(), "roots": roots, "constant": np.asarray(0)}
    return {"trees": arrays | {"depths": np.array([tree.max_depth for tree in trees])}}


def _export_boosting(model: Any, *_: np.ndarray) -> Parts:
    return {"trees": model.arrays}


def _export_ensemble(model: Any, *_: np.ndarray) -> Parts:
    weights = model.kernel.normalization_.T @ model.smooth.coef_
    kernel = {"samples": model.kernel.components_, "gamma": np.asarray(model.kernel.gamma), "weights": weights}
    kernel["constant"] = np.asarray(model.smooth.intercept_)
    parts = _export_linear(model.linear) | _export_boosting(model.trees) | {"kernel": kernel}
    summed = ("weights", "value", "constant")
    return {
        form: {name: each / 2 if name in summed else each for name, each in own.items()} for form, own in parts.items()
    }


LEARNERS = {
    "ensemble": Learner(
        "heliocube.learn.ensemble.Ensemble",
        {"boosting": {"max_iter": 120, "max_depth": 4, "min_samples_leaf": 100, "max_features": 0.2}},
        {"sharpness": [0.2, 0.1, 0.5], "alpha": [1, 3]},
        _export_ensemble,
        150_000,
    ),
    "linear": Learner("sklearn.linear_model.Ridge", {}, {"alpha": [10, 1, 100, 1000]}, _export_linear),
    "knn": Learner(
        "sklearn.neighbors.KNeighborsRegressor", {}, {"n_neighbors": [40, 10, 20, 80, 160]}, _export_neighbours, 30_000
    ),
    "svr": Learner(
        "sklearn.svm.SVR",
        {},
        {"C": [0.3, 0.1, 1], "epsilon": [0.08, 0.04, 0.15], "gamma": [0.003, 0.001, 0.01]},
        _export_kernel,
        8000,
    ),
    "tree": Learner(
        "sklearn.tree.DecisionTreeRegressor",
        {},
        {"max_depth": [5, 3, 4, 7], "min_samples_leaf": [100, 30, 300]},
        _export_forest,
    ),
    "random-forest": Learner(
        "sklearn.ensemble.RandomForestRegressor",
        {"n_estimators": 100, "max_samples": 0.5, "n_jobs": -1},
        {"min_samples_leaf": [10, 5, 20, 40], "max_features": [0.15, 0.08, 0.3], "max_depth": [12, 8, 16]},
        _export_forest,
        100_000,
    ),
    "gradient-boosting": Learner(
        "heliocube.learn.boosting.Boosting",
        {},
        {
            "max_iter": [120, 60, 240],
            "max_depth": [4, 3, 6],
            "min_samples_leaf": [100, 30, 300],
            "max_features": [0.2, 0.1, 0.5],
        },
        _export_boosting,
    ),
    "mlp": Learner(
        "sklearn.neural_network.MLPRegressor",
        {"hidden_layer_sizes": (16,), "activation": "tanh", "solver": "lbfgs", "max_iter": 150},
        {"alpha": [10, 1, 3, 30, 100]},
        _export_layers,
        20_000,
    ),
}


def fit(
    learner: str | Learner,
    inputs: np.ndarray,
    target: np.ndarray,
    weight: np.ndarray,
    days: np.ndarray,
    tries: int,
    seed: int,
    progress: Progress | None = None,
    split: Callable[[np.ndarray], Iterable[tuple[np.ndarray, np.ndarray]]] | None = None,
) -> tuple[Predictor, dict[str, Any]]:
    """The predictor, and the settings that did best on days later than those they were fitted on.

    `split` may give other folds of the days.
    """
    learner = pick(LEARNERS, learner, "learner") if isinstance(learner, str) else learner
    random = np.random.default_rng(seed)
    kept = np.sort(random.permutation(len(target))[: learner.most_samples])
    inputs, target, weight, days = inputs[kept], target[kept], weight[kept], days[kept]
    scaling = scaling_of(inputs)
    inputs = standardise(inputs, scaling)

    tried = candidates(dict(sorted(learner.choices.items())), max(tries, 1), random)
    errors, splits = np.zeros(len(tried)), list((split or folds)(days)) if len(tried) > 1 else []
    for at, settings in enumerate(reported(tried if splits else [], "Searching", progress)):
        for past, future in splits:
            model = learner.fit(_possible(settings, past.sum()), inputs[past], target[past], weight[past], seed)
            errors[at] += weight[future] @ (model.predict(inputs[future]) - target[future]) ** 2
    best = _possible(tried[errors.argmin()], len(target))
    parts = learner.export(learner.fit(best, inputs, target, weight, seed), inputs, target)
    arrays = {f"{form}.{name}": array for form, own in parts.items() for name, array in own.items()}
    return Predictor(arrays | scaling), best


def _possible(settings: dict[str, Any], samples: int) -> dict[str, Any]:
    return {key: min(value, int(samples)) if key == "n_neighbors" else value for key, value in settings.items()}


def folds(days: np.ndarray) -> Iterable[tuple[np.ndarray, np.ndarray]]:
    """The samples to fit on and to score on. A day lies between them, since its weather is like its neighbours'."""
    for block in np.array_split(np.unique(days), _FOLDS + 2)[2:]:
        if block.size and (past := days < block[0] - 1).any():
            yield past, np.isin(days, block)


def mutual_information(inputs: np.ndarray, target: np.ndarray, seed: int) -> np.ndarray:
    """Of each column with the target, in nats, from a sample."""
    from sklearn.feature_selection import mutual_info_regression

    rows = np.random.default_rng(seed).permutation(len(target))[:2000]
    return mutual_info_regression(inputs[rows], target[rows], random_state=seed)
