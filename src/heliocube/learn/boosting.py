"""Gradient-boosted trees for the weighted squared error, grown on histograms of binned inputs.

scikit-learn's HistGradientBoostingRegressor does the same, but has no public way to the trees that a model file holds.
"""

import math
from dataclasses import dataclass

import numpy as np
from sklearn.base import BaseEstimator

from heliocube.learn.predictors import sum_of_trees

_LEARNING_RATE, _BINS = 0.04, 63
# Halfway between two stored values often lies a third.
_NEARLY_HALF = 0.487


@dataclass
class Boosting(BaseEstimator):
    """The settings are named as in scikit-learn. `max_features` is the share of the inputs that each split may use."""

    max_iter: int
    max_depth: int
    min_samples_leaf: int
    max_features: float
    random_state: int = 0

    def fit(self, inputs: np.ndarray, target: np.ndarray, sample_weight: np.ndarray) -> "Boosting":
        edges = [_edges(column) for column in inputs.T]
        bins = np.array([own.searchsorted(column) for own, column in zip(edges, inputs.T, strict=True)], np.uint8)
        random, constant = np.random.default_rng(self.random_state), np.average(target, weights=sample_weight)
        residual = target.astype(float) - constant
        nodes: list[tuple[list[int], int, float, float]] = []

        def grow(rows: np.ndarray, depth: int) -> int:
            """Adds the nodes for these samples, and returns the number of the top one."""
            weight = sample_weight[rows]
            weighted = residual[rows] * weight
            features = random.permutation(len(bins))[: math.ceil(self.max_features * len(bins))]
            if depth < self.max_depth and (split := self._best_split(bins, features, rows, weighted, weight)):
                feature, last_bin = split
                goes_left = bins[feature].take(rows) <= last_bin
                children = [grow(rows.compress(side), depth + 1) for side in (goes_left, ~goes_left)]
                nodes.append((children, feature, edges[feature][last_bin], 0))
            else:
                residual[rows] -= (value := _LEARNING_RATE * weighted.sum() / weight.sum())
                nodes.append(([len(nodes)] * 2, 0, 0, value))
            return len(nodes) - 1

        roots = [grow(np.arange(len(target)), 0) for _ in range(self.max_iter)]
        names = ("children", "feature", "threshold", "value")
        self.arrays = {name: np.ravel(each) for name, each in zip(names, zip(*nodes, strict=True), strict=True)}
        self.arrays |= {"roots": np.array(roots), "depths": np.full(len(roots), self.max_depth)}
        self.arrays["constant"] = np.asarray(constant)
        return self

    def _best_split(
        self, bins: np.ndarray, features: np.ndarray, rows: np.ndarray, weighted: np.ndarray, weight: np.ndarray
    ) -> tuple[int, int] | None:
        """The feature, and its last bin on the left, that lower the squared error most. None if none does."""
        histograms = np.empty((3, len(features), _BINS))
        for at, feature in enumerate(features):
            own = bins[feature].take(rows).astype(np.intp)
            histograms[:, at] = [np.bincount(own, each, _BINS) for each in (weighted, weight, None)]
        left = histograms.cumsum(axis=2)
        whole = left[..., -1:]
        right = whole - left
        on_left, on_right, together = (side[0] ** 2 / np.maximum(side[1], 1e-12) for side in (left, right, whole))
        gain = np.where(np.minimum(left[2], right[2]) >= self.min_samples_leaf, on_left + on_right - together, 0)
        best, last_bin = divmod(int(gain.argmax()), _BINS)
        return (int(features[best]), last_bin) if gain.max() > 0 else None

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        return sum_of_trees(self.arrays, inputs)


def _edges(column: np.ndarray) -> np.ndarray:
    """Between all values if they are few, and else above their quantiles. Rounding must not move a value across one."""
    values = np.unique(column).astype(float)
    between = values[:-1] + np.diff(values) * _NEARLY_HALF
    if len(values) <= _BINS:
        return between
    quantiles = np.quantile(column.astype(float), np.arange(1, _BINS) / _BINS, method="lower")
    return np.unique(between.take(values.searchsorted(quantiles), mode="clip"))
