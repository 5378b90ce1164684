"""Prints by how much the values of the learned models change when they are computed in pieces.

It is a program, because OpenBLAS chooses its kernels once, when it is loaded.
"""

import json

import numpy as np

from heliocube.learn.predictors import Predictor
from heliocube.satdl.field import Field

RANDOM = np.random.default_rng(0)


def normal(*shape):
    """Scaled as the weights of a layer are, so that its values are of the order of 1."""
    return RANDOM.normal(0, np.prod(shape[1:]) ** -0.5, shape).astype(np.float32)


def of_network():
    weights = {"normalise.running_mean": normal(8), "normalise.running_var": np.ones(8, np.float32)}
    layers = {"first": (128, 1, 3, 3), "second": (32, 16, 3, 3), "attend": (8, 4)}
    layers |= {"dense.0": (32, 128), "dense.2": (32, 32), "dense.4": (16, 32), "dense.6": (1, 16)}
    for name, shape in layers.items():
        weights |= {f"{name}.weight": normal(*shape), f"{name}.bias": normal(shape[0])}
    field, images = Field(weights, 11), RANDOM.normal(size=(2, 8, 40, 70)).astype(np.float32)
    whole, piece = field(images)[1:, 3:10, 5:28], field(images[1:, :, 3:20, 5:38])
    assert piece.std() > 1e-3
    return float(abs(whole - piece).max())


def of_regressions():
    arrays = {"centre": np.zeros(40), "spread": np.ones(40)}
    arrays |= {"linear.weights": normal(40), "linear.constant": 0}
    arrays |= {"kernel.samples": normal(90, 40), "kernel.weights": normal(90), "kernel.gamma": 0.02}
    arrays |= {"kernel.constant": 0}
    arrays |= {"neighbours.samples": normal(90, 40), "neighbours.targets": normal(90), "neighbours.count": 5}
    arrays |= {"layers.hidden": normal(40, 16), "layers.offsets": normal(16), "layers.weights": normal(16)}
    arrays |= {"layers.constant": 0}
    predictor, inputs = Predictor(arrays), RANDOM.normal(size=(1000, 40))
    pieces = [predictor(piece) for piece in np.array_split(inputs, 27)]
    return float(abs(predictor(inputs) - np.concatenate(pieces)).max())


if __name__ == "__main__":
    print(json.dumps({"network": of_network(), "regressions": of_regressions()}))
