"""Small networks that give the quantiles of a target, and are calibrated on days that they were not fitted on.

Each is a quantile regression network (Taylor 2000) that leaves out other days. Its errors on those days set how far
`conformal` moves each quantile. They are written in NumPy since scikit-learn's networks know no pinball loss, and
PyTorch is optional.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heliocube._util.progress import Progress, reported
from heliocube.learn import conformal
from heliocube.learn.predictors import ROWS_AT_ONCE, Arrays, scaling_of, standardise

# Other levels are interpolated between these.
LEVELS = np.array([0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99])
# The chance that lies nearer to each level than to any other.
_CHANCES = np.diff([0, *(LEVELS[1:] + LEVELS[:-1]) / 2, 1])
_MEMBERS, _HIDDEN = 8, (64, 32)
_EPOCHS, _BATCH, _FEWEST_BATCHES, _MOST_BATCHES = 14, 512, 12, 200
_RATE, _DECAY, _WARM_UP = 6e-3, 1.0, 0.15
# So much of each batch is shown without its marks and its local inputs.
_UNMARKED_SHARE = 0.25
_NARROWEST, _LEAST_UNIT = 0.05, 1e-3
# The weights and the offsets of each layer, with the members first.
Layers = list[tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class QuantileNetworks:
    """`arrays` hold the scaling of the inputs, the layers, the target's `unit`, and the calibration's `shifts`."""

    arrays: Arrays

    def __call__(self, inputs: np.ndarray, marks: np.ndarray, levels: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
        """The mean of each row, and its quantiles as (rows, levels). A higher level never has a lower one."""
        layers = [(self.arrays[f"weights{at}"], self.arrays[f"offsets{at}"]) for at in range(len(_HIDDEN) + 1)]
        knots = _of_each_member(layers, _rows(self.arrays, inputs, marks)).mean(axis=0, dtype=float)
        calibrated = conformal.shifted(knots, self.arrays["shifts"], _width(knots), axis=1)
        place = np.interp(levels, LEVELS, np.arange(len(LEVELS)))
        below = place.astype(int).clip(max=len(LEVELS) - 2)
        between = calibrated[:, below] + (place - below) * np.diff(calibrated)[:, below]
        return self.arrays["unit"] * (knots @ _CHANCES), self.arrays["unit"] * between


@dataclass(frozen=True)
class Samples:
    """A row for each value of the `target`, of which `noise` is the standard deviation to allow for.

    `marks` are further inputs from 0 to 1 that tell groups of rows apart, such as stations.
    """

    inputs: np.ndarray
    marks: np.ndarray
    target: np.ndarray
    noise: np.ndarray
    weight: np.ndarray
    days: np.ndarray


def fit(samples: Samples, is_local: np.ndarray, seed: int, progress: Progress | None = None) -> QuantileNetworks:
    """The inputs that are `is_local` count only as far as a row has a mark.

    They and the marks are hidden in a part of each batch, so that a row without one gets what the groups have in
    common. The noise is added to the target, in the fit and in the calibration.
    """
    unit, folds = max(float(samples.target.std()), _LEAST_UNIT), _folds(samples.days)
    arrays = scaling_of(samples.inputs) | {"unit": np.asarray(unit), "is_local": is_local}
    rows = _rows(arrays, samples.inputs, samples.marks)
    scaled = np.array([samples.target / unit, samples.noise / unit, samples.weight / samples.weight.mean()], np.float32)
    own = [np.flatnonzero(folds != fold) for fold in range(folds.max() + 1)]
    is_shared = np.append(~is_local, np.zeros(samples.marks.shape[1], bool))
    random = np.random.default_rng(seed)
    layers = _descend(rows, is_shared, scaled, own, random, progress)
    unseen = np.empty((len(rows), len(LEVELS)))
    for fold in range(len(own)):
        member = [(weights[[fold]], offsets[[fold]]) for weights, offsets in layers]
        unseen[folds == fold] = _of_each_member(member, rows[folds == fold])[0]
    blurred = scaled[0] + scaled[1] * random.standard_normal(len(rows))
    arrays["shifts"] = conformal.shifts(unseen.T, blurred, _width(unseen)[:, 0], LEVELS)
    for at, (weights, offsets) in enumerate(layers):
        arrays |= {f"weights{at}": weights, f"offsets{at}": offsets}
    return QuantileNetworks(arrays)


def _rows(arrays: Arrays, inputs: np.ndarray, marks: np.ndarray) -> np.ndarray:
    rows = standardise(inputs, arrays)
    rows[:, arrays["is_local"]] *= marks.max(axis=1, keepdims=True, initial=0)
    return np.hstack([rows, marks], dtype=np.float32)


def _folds(days: np.ndarray) -> np.ndarray:
    """The member that leaves each row out. Each leaves out a run of days, since a day's weather is like the next's."""
    kinds, order = np.unique(days, return_inverse=True)
    return order * min(_MEMBERS, len(kinds)) // len(kinds)


def _width(knots: np.ndarray) -> np.ndarray:
    """The standard deviation of each row's distribution."""
    return _NARROWEST + np.sqrt((knots - (knots @ _CHANCES)[:, None]) ** 2 @ _CHANCES)[:, None]


def _forward(layers: Layers, rows: np.ndarray) -> list[np.ndarray]:
    """What goes into each layer, and what comes out of the last."""
    values = [rows]
    for at, (weights, offsets) in enumerate(layers, 1):
        values.append(values[-1] @ weights)
        values[-1] += offsets
        if at < len(layers):
            np.maximum(values[-1], 0, out=values[-1])
    return values


def _of_each_member(layers: Layers, rows: np.ndarray) -> np.ndarray:
    """(members, rows, levels)."""
    parts = np.array_split(rows.astype(np.float32, copy=False), len(rows) // ROWS_AT_ONCE + 1)
    return np.sort(np.concatenate([_forward(layers, part)[-1] for part in parts], axis=1))


def gradients(layers: Layers, rows: np.ndarray, target: np.ndarray, weight: np.ndarray) -> Layers:
    """Of each member's weighted pinball loss, summed over its rows and the levels."""
    *values, knots = _forward(layers, rows)
    slope = ((target[..., None] < knots) - LEVELS.astype(knots.dtype)) * weight[..., None]
    found: Layers = []
    for (weights, _), entering in zip(layers[::-1], values[::-1], strict=True):
        found.insert(0, (entering.swapaxes(1, 2) @ slope, slope.sum(axis=1, keepdims=True)))
        if len(found) < len(layers):
            slope = slope @ np.ascontiguousarray(weights.swapaxes(1, 2))
            slope *= entering > 0
    return found


def _descend(
    rows: np.ndarray,
    is_shared: np.ndarray,
    scaled: np.ndarray,
    own: list[np.ndarray],
    random: np.random.Generator,
    progress: Progress | None,
) -> Layers:
    """Adam with decoupled weight decay (Loshchilov and Hutter 2019), for all members at once, each on its own rows."""
    target, noise, weight = scaled
    layers = [
        (random.normal(0, 0.6 / wide**0.5, (len(own), wide, narrow)), np.zeros((len(own), 1, narrow)))
        for wide, narrow in itertools.pairwise((rows.shape[1], *_HIDDEN, len(LEVELS)))
    ]
    # Each starts near the quantiles of all of its rows.
    layers[-1] = layers[-1][0] / 6, np.array([[np.quantile(target[each], LEVELS)] for each in own])
    layers = [(weights.astype(np.float32), offsets.astype(np.float32)) for weights, offsets in layers]
    values = list(itertools.chain(*layers))
    means, squares = ([np.zeros_like(each) for each in values] for _ in range(2))
    batches = int(np.clip(len(own[0]) // _BATCH, _FEWEST_BATCHES, _MOST_BATCHES))
    size = min(_BATCH, len(own[0]) // batches + 1)
    for epoch in reported(range(_EPOCHS), "Fitting quantiles", progress):
        order = np.stack([np.resize(random.permutation(each), (batches, size)) for each in own], axis=1)
        for step, chosen in enumerate(order, epoch * batches + 1):
            batch = rows[chosen]
            batch[:, : round(_UNMARKED_SHARE * size)] *= is_shared
            done = step / (_EPOCHS * batches)
            rate = _RATE * min(done / _WARM_UP, (1 - done) / (1 - _WARM_UP))
            blurred = target[chosen] + noise[chosen] * random.standard_normal(chosen.shape, np.float32)
            slopes = itertools.chain(*gradients(layers, batch, blurred, weight[chosen]))
            for value, slope, mean, square in zip(values, slopes, means, squares, strict=True):
                mean += 0.1 * (slope - mean)
                square += 0.001 * (slope**2 - square)
                value -= rate * (1 - 0.999**step) ** 0.5 / (1 - 0.9**step) * mean / (np.sqrt(square) + 1e-6)
            for weights, _ in layers:
                weights *= 1 - rate * _DECAY
    return layers
