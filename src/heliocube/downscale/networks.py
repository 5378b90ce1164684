"""The recurrent and convolutional networks of Cumbicos (2024, fig. 3.10). Importing this needs PyTorch."""

from typing import Any

import torch
from torch import nn

from heliocube.learn.blocks import Dense

_INPUTS = 3


class Recurrent(nn.Module):
    def __init__(self, kind: type[nn.LSTM] | type[nn.GRU], settings: dict[str, Any]) -> None:
        super().__init__()
        self.length, width = settings["window"], settings["width"]
        self.layers = kind(_INPUTS, width, 2, batch_first=True, dropout=settings["dropout"])
        self.dense = Dense([width, width, 1])

    def forward(self, sequences: torch.Tensor) -> torch.Tensor:
        """(samples, hours, inputs), of which the last `length` hours count."""
        return self.dense(self.layers(sequences[:, -self.length :])[0][:, -1])


class Convolutional(nn.Module):
    def __init__(self, settings: dict[str, Any]) -> None:
        super().__init__()
        self.length, width = settings["window"], settings["width"]
        layers: list[nn.Module] = []
        for inputs, kernel in ((_INPUTS, 3), (width, 7), (width, 5)):
            layers += [nn.Conv1d(inputs, width, kernel, padding="same"), nn.ReLU(), nn.MaxPool1d(2, ceil_mode=True)]
        self.layers = nn.Sequential(*layers, nn.Flatten(), nn.Dropout(settings["dropout"]))
        self.dense = Dense([width * -(-self.length // 8), width, 1])

    def forward(self, sequences: torch.Tensor) -> torch.Tensor:
        return self.dense(self.layers(sequences[:, -self.length :].mT))


def build(learner: str, settings: dict[str, Any]) -> nn.Module:
    return (
        Convolutional(settings) if learner == "cnn" else Recurrent(nn.LSTM if learner == "lstm" else nn.GRU, settings)
    )
