"""Samples in memory, with each image held once however many samples share it."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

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
        return cls._sharing(np.concatenate([pool.images for pool in pools]), pools)

    @classmethod
    def filled(cls, pools: Iterator["Pool"], budget: int) -> "Pool | None":
        """The next pools, joined, until they have this many bytes. Each gives up its images as it comes."""
        first = next(pools, None)
        if first is None or first.nbytes >= budget:
            return first
        # The last pool overshoots the budget, and memory that is never written to costs nothing.
        images = np.empty((2 * budget // first.images[0].nbytes, *first.images.shape[1:]), first.images.dtype)
        taken, count = [], 0
        for pool in itertools.chain([first], pools):
            start, count = count, count + len(pool.images)
            if count > len(images):
                images = np.concatenate([images[:start], pool.images])
            images[start:count] = pool.images
            taken.append(replace(pool, images=images[start:count]))
            if (budget := budget - pool.nbytes) <= 0:
                break
        return cls._sharing(images[:count], taken)

    @classmethod
    def _sharing(cls, images: np.ndarray, pools: Sequence["Pool"]) -> "Pool":
        """`images` are those of the pools, one after the other."""
        starts = np.cumsum([0, *(len(pool.images) for pool in pools)])
        return cls(
            images,
            np.concatenate([pool.history + start for pool, start in zip(pools, starts, strict=False)]),
            {name: np.concatenate([pool.columns[name] for pool in pools]) for name in pools[0].columns},
        )

    def windows(self, rows: np.ndarray) -> np.ndarray:
        """(rows, lags, channels, y, x)"""
        return self.images.take(self.history.take(rows, axis=0), axis=0)


def stand_ins(is_whole: np.ndarray) -> np.ndarray:
    """For (…, lags), the lag whose image is used: its own, or else the next later whole one."""
    count = is_whole.shape[-1]
    return np.minimum.accumulate(np.where(is_whole, np.arange(count), count - 1)[..., ::-1], axis=-1)[..., ::-1]
