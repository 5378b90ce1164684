"""Scatter and time plots of paired values."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from heliocube.products import figures
from heliocube.products.validation.pairs import finest_first

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DOTS, _MOST_STATIONS, _DAYS_SHOWN = 3000, 12, 5


def _unit(scale: str) -> str:
    return "kWh m⁻²" if scale == "daily" else "W m⁻²"


def scatter(pairs: pd.DataFrame, is_simulated: bool) -> "Figure":
    """All stations together: a row for GHI and for DNI, and a column for each scale."""
    variables = [name for name in pairs["variable"].unique() if name != "dhi"] or ["dhi"]
    scales = finest_first(pairs["scale"])
    figure = figures.new(3.5 * max(len(scales), 2), 3.5 * len(variables))
    for row, variable in zip(figure.subplots(len(variables), len(scales), squeeze=False), variables, strict=True):
        for axes, scale in zip(row, scales, strict=True):
            own = pairs[(pairs["variable"] == variable) & (pairs["scale"] == scale)]
            if own.empty:
                axes.set_axis_off()
                continue
            top = 1.05 * max(own["measured"].max(), own["estimate"].max(), 1)
            if len(own) > _MOST_DOTS:
                figures.density(axes, own["measured"], own["estimate"], top, gridsize=55)
            else:
                dots = {"s": 22, "alpha": 0.8} if len(own) < 150 else {"s": 7, "alpha": 0.45}
                axes.scatter(own["measured"], own["estimate"], color=figures.ESTIMATE, linewidths=0, **dots)
            figures.one_to_one(axes, top, _unit(scale), f"Estimated ({_unit(scale)})")
            figures.title(axes, f"{variable.upper()}, {scale}", is_simulated)
    return figure


def series(pairs: pd.DataFrame, is_simulated: bool) -> "Figure":
    """For each station, the days of the whole period, and the middle few at the finest scale."""
    groups = list(pairs.groupby("station", sort=False))[:_MOST_STATIONS]
    figure = figures.new(11, 0.4 + 2.2 * len(groups))
    for (left, right), (station, table) in zip(figure.subplots(len(groups), 2, squeeze=False), groups, strict=True):
        variable = table["variable"].iloc[0]
        table = table[table["variable"] == variable]
        finest = table[table["scale"] == table["scale"].iloc[0]]
        start = finest["time"].iloc[len(finest) // 2] - pd.Timedelta(days=_DAYS_SHOWN / 2)
        few = finest[finest["time"].between(start, start + pd.Timedelta(days=_DAYS_SHOWN))]
        daily = table[table["scale"] == "daily"]
        label = f"{str(station)[:40]}: {variable.upper()}"
        _lines(left, daily if len(daily) else finest, label, is_simulated)
        _lines(right, few, label, is_simulated)
    figures.legend_below(figure, figure.axes[0])
    return figure


def _lines(axes: Any, table: pd.DataFrame, label: str, is_simulated: bool) -> None:
    times, scale = table["time"].to_numpy(), table["scale"].iloc[0]
    steps = np.diff(times)
    breaks = np.flatnonzero(steps > 1.5 * steps.min()) + 1 if len(steps) else np.array([], int)
    for column, colour, name in (("measured", figures.INK, "Measured"), ("estimate", figures.ESTIMATE, "Estimated")):
        points = np.insert(times, breaks, times[breaks]), np.insert(table[column].to_numpy(), breaks, np.nan)
        axes.plot(*points, color=colour, label=name, linewidth=1, marker="." if scale == "daily" else "", markersize=4)
    axes.set(ylabel=_unit(scale), ylim=(0, None))
    figures.title(axes, f"{label}, daily" if scale == "daily" else f"{label}, {scale}, UTC", is_simulated)
    figures.date_axis(axes)
