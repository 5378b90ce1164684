"""A sampler as a PyTorch dataset. Importing this needs PyTorch."""

from collections.abc import Callable, Iterator
from typing import Any

import torch
from torch.utils import data


class Feed(data.IterableDataset[dict[str, Any]]):
    """Each of a loader's workers reads its own blocks, so that an epoch has every sample once."""

    def __init__(self, batches: Callable[..., Iterator[dict[str, Any]]], shuffle: bool, seed: int) -> None:
        self._batches, self._shuffle, self._seed = batches, shuffle, seed
        # Shared, so that it reaches persistent workers too.
        self._epoch = torch.zeros((), dtype=torch.int64).share_memory_()

    def set_epoch(self, epoch: int) -> None:
        self._epoch.fill_(epoch)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        worker = data.get_worker_info()
        part = (worker.id, worker.num_workers) if worker else (0, 1)
        for batch in self._batches(shuffle=self._shuffle, seed=self._seed + 1_000_003 * int(self._epoch), part=part):
            tensors = {name: torch.from_numpy(each).unbind() for name, each in batch.items()}
            yield from (dict(zip(tensors, values, strict=True)) for values in zip(*tensors.values(), strict=True))
