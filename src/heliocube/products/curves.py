"""A network's learning curves as a picture."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from heliocube.cube import saving
from heliocube.products import figures


def save_curves(curves: Mapping[str, Mapping[str, Sequence[float]]], is_simulated: bool, target: Any) -> str:
    figure = figures.new(2 + 3.5 * len(curves), 3.4)
    for axes, (name, own) in zip(figure.subplots(1, len(curves), squeeze=False)[0], curves.items(), strict=True):
        for (kind, losses), colour in zip(own.items(), (figures.CLEAR, figures.ESTIMATE), strict=True):
            axes.semilogy(np.arange(1, len(losses) + 1), losses, ".-", color=colour, label=kind)
        axes.axvline(np.argmin(own["validation"]) + 1, color=figures.INK, linewidth=0.6, linestyle=":", label="kept")
        axes.set(xlabel="Epoch", ylabel="Loss")
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.legend(frameon=False, fontsize=9)
        figures.title(axes, name.upper(), is_simulated)
    return saving.save(*saving.split(target), lambda: figures.png(figure))
