"""A layer as a PNG with coordinates, coast, colour bar and units."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from heliocube.clearsky.maps import land_share
from heliocube.cube import Variable
from heliocube.geometry import Grid
from heliocube.geometry.grid import locate, parse_crs
from heliocube.products import figures
from heliocube.products.layer import Layer

_MOST_PIXELS = 1400
_OUTLINE_POINTS = 300


def encode(layer: Layer, *more: Layer) -> bytes:
    return figures.png(draw(Figure, layer, *more))


def draw(new_figure: Callable[..., Figure], layer: Layer, *more: Layer) -> Figure:
    """Further layers are drawn small, below the first."""
    grid, is_geographic = layer.grid, parse_crs(layer.grid.crs).is_geographic
    tallness = np.clip(stretch(grid) * grid.shape[0] / grid.shape[1], 0.35, 1.3)
    figure = new_figure(
        figsize=(8.4, (1.2 + 6.5 * tallness) * (1.5 if more else 1)), layout="constrained" if more else "compressed"
    )
    parts: Any = figure.subfigures(2, height_ratios=[2, 1]) if more else [figure]
    axes = parts[0].subplots()
    _draw(axes, layer, _label(layer))
    if is_geographic:
        axes.xaxis.set_major_formatter(lambda value, _: degrees(value, "EW"))
        axes.yaxis.set_major_formatter(lambda value, _: degrees(value, "NS"))
        axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    else:
        axes.set(xlabel="x (km)", ylabel="y (km)")
    simulated = "Simulated: " if "simulated" in layer.credit else ""
    axes.set_title(f"{simulated}{layer.variable.attrs['long_name']}, {layer.when}", loc="left", fontsize=11)
    note = f"{layer.credit}. Grey-blue: no data." if np.isnan(layer.values).any() else f"{layer.credit}."
    parts[0].supxlabel(note, size=8)
    if more:
        parts[0].figure.get_layout_engine().set(w_pad=0.15)
        for small, each in zip(parts[1].subplots(1, len(more), squeeze=False)[0], more, strict=True):
            _draw(small, each, "")
            small.set(xticks=[], yticks=[])
            small.set_title(each.variable.attrs["long_name"], loc="left", fontsize=9)
    return figure


def stretch(grid: Grid) -> float:
    """How much taller than wide a cell is drawn."""
    return 1 / np.cos(np.radians(grid.axes()[1].mean())) if parse_crs(grid.crs).is_geographic else 1


def _draw(axes: Any, layer: Layer, label: str) -> None:
    grid, crs = layer.grid, parse_crs(layer.grid.crs)
    unit = 1 if crs.is_geographic else crs.axis_info[0].unit_conversion_factor / 1000
    x, y = (axis * unit for axis in grid.axes(corners=True))
    thinning = max(grid.shape) // _MOST_PIXELS + 1
    values, style, labels = _style(layer, layer.values[::thinning, ::thinning])
    image = axes.imshow(values, extent=(x[0], x[-1], y[-1], y[0]), aspect=stretch(grid), **style)
    bar = axes.figure.colorbar(image, cax=axes.inset_axes([1.025, 0, 0.03, 1]), label=label)
    if labels:
        bar.set_ticks(range(len(labels)), labels=labels)
    _outline(axes, grid, unit)


def colour_scale(variable: Variable, values: np.ndarray) -> tuple[str, float, float]:
    """The name of a colour map, and its lowest and highest value."""
    known, units = values[~np.isnan(values)], variable.attrs["units"]
    if variable.name == "cloud_index":
        return "Blues_r", -0.1, 1.0
    if variable.name == "coverage":
        return "YlGn", min(float(known.min(initial=1)), 0.9), 1.0
    if units == "W m-2":
        high = float(known.max(initial=1))
        low = min(float(known.min(initial=high)), high - 1) if variable.name.endswith("_clear") else 0.0
        return "inferno", low, high
    low, high = np.percentile(known, [0.1, 99.9]).tolist() if known.size else (0, 1)
    colours = "YlOrRd" if "kWh" in units else "Purples" if units == "1" else "gray" if "sr-1" in units else "viridis"
    return colours, low, max(high, low + 1e-3)


def _style(layer: Layer, values: np.ndarray) -> tuple[np.ndarray, dict[str, Any], list[str]]:
    """The values to draw, how to colour them, and their names if they are categories."""
    if layer.variable.name == "quality":
        kinds, numbers = np.unique(values, return_inverse=True)
        attrs = layer.variable.attrs
        flags = list(zip(attrs["flag_masks"], attrs["flag_meanings"].split(), strict=True))
        names = [",\n".join(name for mask, name in flags if int(kind) & mask) or "good" for kind in kinds]
        colours = ListedColormap(colormaps["tab20"](np.arange(len(kinds)) * 3 % 20))
        return numbers, {"cmap": colours, "vmin": -0.5, "vmax": len(kinds) - 0.5, "interpolation": "nearest"}, names
    name, low, high = colour_scale(layer.variable, values)
    return values, {"cmap": colormaps[name].with_extremes(bad=figures.NO_DATA), "vmin": low, "vmax": high}, []


def _label(layer: Layer) -> str:
    units = layer.variable.attrs.get("units", "1").replace("um", "µm").replace("degC", "°C")
    units = re.sub(r"-([12])", lambda power: "⁻" + "¹²"[int(power[1]) - 1], units)
    name = layer.variable.name
    label = name.upper() if len(name) == 3 else name.replace("_", " ")
    return label if units == "1" else f"{label} ({units})"


def degrees(value: float, sides: str) -> str:
    value = (value + 180) % 360 - 180
    return f"{abs(value):.6g}°{sides[int(value < 0)] if value else ''}"


def _outline(axes: Any, grid: Grid, unit: float) -> None:
    """The coast, and on a projected grid the meridians and parallels."""
    x, y = (np.linspace(axis[0], axis[-1], _OUTLINE_POINTS) for axis in grid.axes(corners=True))
    latitude, longitude = np.broadcast_arrays(*locate(grid.crs, x, y[:, None]))
    on_earth = np.isfinite(latitude)
    if not on_earth.any():
        return
    land = np.full(latitude.shape, np.nan)
    land[on_earth] = land_share(latitude[on_earth], longitude[on_earth])
    if np.nanmin(land) < 0.5 < np.nanmax(land):
        axes.contour(x * unit, y * unit, land, [0.5], colors="#00b7d4", linewidths=0.7)
    if not parse_crs(grid.crs).is_geographic:
        middle = np.nanmedian(longitude)
        for angles, sides in ((latitude, "NS"), ((longitude - middle + 180) % 360 - 180 + middle, "EW")):
            lines = axes.contour(x * unit, y * unit, angles, 5, colors="#7f8c9a", linewidths=0.4, linestyles="solid")
            axes.clabel(lines, fmt=lambda value, sides=sides: degrees(value, sides), fontsize=7)
