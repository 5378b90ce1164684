"""The mean of a kernel regression, and of a linear one whose errors boosted trees mend.

With a few years of one site, it does better than any of its parts: the smooth ones carry the trend, and the trees
the thresholds.
"""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import Ridge

from heliocube.learn.boosting import Boosting

_LANDMARKS = 500


class Ensemble(BaseEstimator):
    """The kernel's gamma is `sharpness` over the number of inputs."""

    def __init__(self, sharpness: float, alpha: float, boosting: dict[str, Any], random_state: int = 0) -> None:
        self.sharpness, self.alpha, self.boosting, self.random_state = sharpness, alpha, boosting, random_state

    def fit(self, inputs: np.ndarray, target: np.ndarray, sample_weight: np.ndarray) -> "Ensemble":
        inputs, seed = inputs.astype(float), {"random_state": self.random_state}
        self.linear = Ridge(10).fit(inputs, target, sample_weight)
        self.trees = Boosting(**self.boosting, **seed)
        self.trees.fit(inputs, target - self.linear.predict(inputs), sample_weight=sample_weight)
        gamma, count = self.sharpness / inputs.shape[1], min(_LANDMARKS, len(inputs))
        self.kernel = Nystroem(gamma=gamma, n_components=count, **seed).fit(inputs)
        self.smooth = Ridge(self.alpha).fit(self.kernel.transform(inputs), target, sample_weight)
        return self

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        inputs = inputs.astype(float)
        boosted = self.linear.predict(inputs) + self.trees.predict(inputs)
        return (boosted + self.smooth.predict(self.kernel.transform(inputs))) / 2
