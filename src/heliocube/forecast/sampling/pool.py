"""Samples in memory, with each image held once however many samples share it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Pool:
    """`images` are (images, channels, y, x). `history` gives each sample's, oldest first. `columns` has the rest."""

    images: np.ndarray
    history: np.ndarray
    columns: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.history)

    @property
    def nbytes(self) -> int:
        return self.images.nbytes + self.history.nbytes + sum(each.nbytes for each in self.columns.values())

    @classmethod
    def joined(cls, pools: Sequence["Pool"]) -> "Pool":
        starts = np.cumsum([0, *(len(pool.images) for pool in pools)])
        return cls(
            np.concatenate([pool.images for pool in pools]),
            np.concatenate([pool.history + start for pool, start in zip(pools, starts, strict=False)]),
            {name: np.concatenate([pool.columns[name] for pool in pools]) for name in pools[0].columns},
        )

    def windows(self, rows: np.ndarray) -> np.ndarray:
        """(rows, lags, channels, y, x)"""
        return self.images[self.history[rows]]


def stand_ins(is_whole: np.ndarray) -> np.ndarray:
    """For (…, lags), the lag whose image is used: its own, or else the next later whole one."""
    count = is_whole.shape[-1]
    return np.minimum.accumulate(np.where(is_whole, np.arange(count), count - 1)[..., ::-1], axis=-1)[..., ::-1]
