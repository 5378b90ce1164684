"""The settings that a randomised search tries."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from heliocube._util.errors import InputError

Settings = dict[str, Any]


def candidates(choices: Mapping[str, Sequence[Any]], tries: int, seed: int | np.random.Generator) -> list[Settings]:
    """The first of each choice, and then others at random."""
    if tries < 1:
        raise InputError(f"{tries} tries are too few. Give 1 or more.")
    default, *others = (dict(zip(choices, each, strict=True)) for each in itertools.product(*choices.values()))
    return [default, *(others[at] for at in np.random.default_rng(seed).permutation(len(others))[: tries - 1])]
