"""A forecast's scores by lead, and its joint and conditional distributions (Chen 2024, fig. 6.7 to 6.11)."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from heliocube.products import figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_MINUTES, _BIN, _LEAST_IN_BIN = (30, 60, 120, 180), 100, 5


def by_horizon(scores: pd.DataFrame, is_simulated: bool) -> "Figure":
    panels = {"Skill over smart persistence": {"skill": "Skill"}, "Ramps": {"rdi": "RDI", "fri": "FRI", "rmi": "RMI"}}
    figure = figures.new(4.2 * len(panels), 3.3)
    for axes, (title, lines) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        for (key, label), colour in zip(lines.items(), (figures.ESTIMATE, figures.INK, figures.CLEAR), strict=False):
            axes.plot(scores["minutes"], scores[key], ".-", color=colour, label=label)
        axes.axhline(0, color=figures.NO_DATA, zorder=0)
        axes.set(xlabel="Minutes ahead", xlim=(0, None))
        if len(lines) > 1:
            axes.legend(frameon=False, fontsize=9)
        figures.title(axes, title, is_simulated)
    return figure


def errors_by_lead(scores: pd.DataFrame, is_simulated: bool) -> "Figure":
    """Of day-ahead forecasts. Each lead has its hours of the day, so the measured mean is drawn beside the errors."""
    figure = figures.new(8, 3.6)
    axes = figure.subplots()
    lines = {"mean": "Measured mean", "rmse": "RMSE", "mae": "MAE", "mbe": "MBE"}
    colours = figures.CLEAR, figures.ESTIMATE, figures.QUANTILE, figures.INK
    for (key, label), colour in zip(lines.items(), colours, strict=True):
        figures.by_lead(axes, scores["hours"].to_numpy(), scores[key], color=colour, label=label)
    axes.axhline(0, color=figures.NO_DATA, zorder=0)
    axes.set(xlabel="Hours ahead", ylabel="W m⁻²", xlim=(0, None))
    figures.title(axes, "Errors of GHI by lead", is_simulated)
    figures.legend_below(figure, axes)
    return figure


def distributions(pairs: pd.DataFrame, is_simulated: bool) -> "Figure":
    """Above, forecasts and measurements together. Below, the forecasts for each measured GHI."""
    held = np.unique(pairs["minutes"])
    shown = np.unique(held[abs(held[:, None] - _SHOWN_MINUTES).argmin(axis=0)])
    top = _BIN * np.ceil(max(pairs["measured"].max(), pairs["ghi"].max(), 1) / _BIN)
    figure = figures.new(max(3.1 * len(shown), 5), 6.6)
    for (joint, conditional), minutes in zip(figure.subplots(2, len(shown), squeeze=False).T, shown, strict=True):
        own = pairs[pairs["minutes"] == minutes]
        figures.density(joint, own["measured"], own["ghi"], top, gridsize=30, vmin=0.3)
        for column, orientation in (("measured", "vertical"), ("ghi", "horizontal")):
            counts, edges = np.histogram(own[column], 25, (0, top))
            heights = counts / max(counts.max(), 1) * top / 7
            joint.stairs(heights, edges, orientation=orientation, color=figures.INK, linewidth=0.7)
        bins = own["measured"] // _BIN
        groups = own.groupby(bins).filter(lambda group: len(group) >= _LEAST_IN_BIN).groupby(bins)
        if len(groups):
            middles = groups["measured"].median()
            spread = groups["ghi"].quantile(np.array([0.1, 0.25, 0.5, 0.75, 0.9])).unstack()
            for lower, upper, alpha in ((0.1, 0.9, 0.2), (0.25, 0.75, 0.35)):
                conditional.fill_between(
                    middles, spread[lower], spread[upper], color=figures.ESTIMATE, alpha=alpha, linewidth=0
                )
            conditional.plot(middles, spread[0.5], ".-", color=figures.ESTIMATE)
        else:
            conditional.text(0.5, 0.85, "Too few values", ha="center", transform=conditional.transAxes)
        for axes, kind in ((joint, "joint"), (conditional, "conditional")):
            figures.one_to_one(axes, top, "W m⁻²", "Forecast (W m⁻²)" if minutes == shown[0] else "")
            figures.title(axes, f"{minutes} min, {kind}", is_simulated)
    note = "Steps along the axes: how often each value occurs. Bands: the middle 50% and 80% of the forecasts."
    figure.supxlabel(note, size=8, x=0.01, ha="left", wrap=True)
    return figure
