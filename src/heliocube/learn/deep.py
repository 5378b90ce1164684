"""The one training loop of all networks. PyTorch is imported only when it is used."""

import contextlib
import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heliocube._util.errors import HeliocubeError, InputError
from heliocube._util.progress import Progress
from heliocube.learn.tries import Settings, candidates

_PATIENCE, _BATCH, _ROWS_AT_ONCE = 6, 128, 1024
# Errors beyond this, in the target's unit, count linearly.
_HUBER = 0.5


def require_torch() -> Any:
    try:
        import torch
    except ImportError as error:
        raise HeliocubeError("This needs PyTorch. Add it with: pip install 'heliocube[deep]'") from error
    return torch


@dataclass(frozen=True)
class Task:
    """`inputs(rows)` gives the network's arguments. `target` is (samples, outputs), with NaN for what is unknown.

    `build(settings)` makes a network. If that has a `penalty()`, it is added to the loss, times the setting `l2`.
    With `levels`, the network's outputs are followed by all of them again for each level: their quantiles.
    """

    name: str
    build: Callable[[Settings], Any]
    inputs: Callable[[np.ndarray], Sequence[np.ndarray]]
    target: np.ndarray
    training: np.ndarray
    validation: np.ndarray
    levels: Sequence[float] = ()


@dataclass(frozen=True)
class Fit:
    """`curves` has the `training` and the `validation` loss of each epoch."""

    network: Any
    settings: Settings
    curves: dict[str, list[float]]

    @property
    def loss(self) -> float:
        return min(self.curves["validation"])


def search(
    task: Task, choices: Mapping[str, Sequence[Any]], tries: int, epochs: int, seed: int, progress: Progress | None
) -> Fit:
    """The best of some settings on the validation samples. `choices` include the `learning_rate`."""
    if epochs < 1:
        raise InputError(f"{epochs} epochs are too few. Give 1 or more.")
    tried, report = candidates(choices, tries, seed), progress or (lambda *_: None)
    total, fits = len(tried) * epochs, list[Fit]()
    for settings in tried:
        fits.append(_train(task, settings, epochs, seed, lambda at: report(task.name, len(fits) * epochs + at, total)))
    report(task.name, total, total)
    return min(fits, key=lambda fit: fit.loss)


def _train(task: Task, settings: Settings, epochs: int, seed: int, tell: Callable[..., None]) -> Fit:
    """Adam on the Huber loss. The rate halves when the validation stalls, and the best epoch is kept."""
    torch, random = require_torch(), np.random.default_rng(seed)
    with _seeded(seed):
        network = task.build(settings).to(device())
        optimiser = torch.optim.Adam(network.parameters(), settings["learning_rate"])
        schedule = torch.optim.lr_scheduler.ReduceLROnPlateau(optimiser, factor=0.5, patience=1)
        curves: dict[str, list[float]] = {"training": [], "validation": []}
        best = copy.deepcopy(network.state_dict())
        for epoch in range(epochs):
            tell(epoch)
            network.train()
            losses = []
            for rows in np.array_split(random.permutation(task.training), max(len(task.training) // _BATCH, 1)):
                loss = _loss(network(*_tensors(task.inputs(rows), network)), task, rows)
                optimiser.zero_grad()
                (loss + settings["l2"] * network.penalty() if "l2" in settings else loss).backward()
                optimiser.step()
                losses.append(loss.item())
            estimate = predict(network, task.inputs, task.validation)
            loss = _loss(_tensors([estimate], network)[0], task, task.validation)
            checked = float(np.nan_to_num(loss.item(), nan=1e9))
            if checked < min(curves["validation"], default=np.inf):
                best = copy.deepcopy(network.state_dict())
            curves["training"].append(float(np.mean(losses)))
            curves["validation"].append(checked)
            schedule.step(checked)
            if epoch - np.argmin(curves["validation"]) >= _PATIENCE:
                break
    network.load_state_dict(best)
    return Fit(network.cpu().eval(), settings, curves)


def _loss(outputs: Any, task: Task, rows: np.ndarray) -> Any:
    target = outputs.new_tensor(task.target[rows])
    is_known = ~target.isnan()
    estimate, *quantiles = (each[is_known] for each in outputs.chunk(1 + len(task.levels), -1))
    total = require_torch().nn.functional.huber_loss(estimate, known := target[is_known], "sum", _HUBER)
    for level, quantile in zip(task.levels, quantiles, strict=True):
        pinball = (known - quantile) * (level - (known < quantile).float())
        total = total + pinball.sum() / len(quantiles)
    return total / is_known.sum().clamp(min=1)


def device() -> str:
    torch = require_torch()
    return "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"


@contextlib.contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """The caller's own random numbers go on as if nothing had happened."""
    torch = require_torch()
    with torch.random.fork_rng(), torch.backends.cudnn.flags(enabled=True, deterministic=True):
        torch.manual_seed(seed)
        yield


def _tensors(arrays: Sequence[np.ndarray], network: Any) -> list[Any]:
    torch, home = require_torch(), next(network.parameters()).device
    return [torch.from_numpy(np.ascontiguousarray(each, np.float32)).to(home) for each in arrays]


def predict(network: Any, inputs: Callable[[np.ndarray], Sequence[np.ndarray]], rows: np.ndarray) -> np.ndarray:
    network.eval()
    with require_torch().inference_mode():
        parts = np.array_split(rows, len(rows) // _ROWS_AT_ONCE + 1)
        return np.concatenate([network(*_tensors(inputs(part), network)).cpu().numpy() for part in parts])


def weights_of(network: Any, prefix: str = "") -> dict[str, np.ndarray]:
    return {prefix + name: values.numpy() for name, values in network.state_dict().items()}


def with_weights(build: Callable[[], Any], weights: Mapping[str, np.ndarray]) -> Any:
    torch = require_torch()
    with torch.random.fork_rng(devices=[]):
        network = build()
    network.load_state_dict({name: torch.tensor(each) for name, each in weights.items()})
    return network.eval()
