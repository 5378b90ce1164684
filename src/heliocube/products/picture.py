"""A layer as a PNG with coordinates, boundaries, relief, scale bar, colour bar and units."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import colormaps, patheffects
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from heliocube.cube import Variable
from heliocube.geometry import Grid
from heliocube.geometry.grid import parse_crs
from heliocube.geometry.longitudes import wrapped
from heliocube.products import figures, relief, scale_bar
from heliocube.products.layer import Layer
from heliocube.regions import boundaries

_MOST_PIXELS = 1400
_GRATICULE_POINTS, _RELIEF_PIXELS = 300, 700
# The width of each kind of line. A pale edge keeps it visible on dark colours.
_LINES = {"states": 0.45, "lakes": 0.35, "coast": 0.6, "borders": 0.9}
_OUTSIDE = 0.96, 0.96, 0.95


def encode(layer: Layer, *more: Layer) -> bytes:
    return figures.png(draw(Figure, layer, *more))


def draw(new_figure: Callable[..., Figure], layer: Layer, *more: Layer) -> Figure:
    """Further layers are drawn small, below the first."""
    grid, figure = layer.grid, _figure(new_figure, layer.grid, bool(more))
    parts: Any = figure.subfigures(2, height_ratios=[2, 1]) if more else [figure]
    axes = parts[0].subplots()
    has_relief = _draw(axes, layer, _label(layer))
    has_gaps = np.isnan(layer.values).any(where=grid.mask.cells(grid.whole) if grid.mask else True)
    _describe(parts[0], axes, layer, grid, bool(has_gaps), has_relief)
    if more:
        parts[0].figure.get_layout_engine().set(w_pad=0.15)
        for small, each in zip(parts[1].subplots(1, len(more), squeeze=False)[0], more, strict=True):
            _draw(small, each, "")
            small.set(xticks=[], yticks=[])
            small.set_title(each.variable.attrs["long_name"], loc="left", fontsize=9)
    return figure


def frame(layer: Layer, grid: Grid) -> tuple[Figure, Any, dict[str, Any]]:
    """A map of a grid with all but the values, for a layer that has one for each shape; and how to colour those."""
    figure, (_, style, _) = _figure(Figure, grid, False), _style(layer, layer.values)
    axes, (west, east, south, north) = figure.subplots(), _extent(grid)
    axes.set(xlim=(west, east), ylim=(south, north), aspect=stretch(grid), facecolor=_OUTSIDE)
    _colour_bar(axes, ScalarMappable(Normalize(style["vmin"], style["vmax"]), style["cmap"]), _label(layer))
    _lines(axes, grid, 1)
    _describe(figure, axes, layer, grid, bool(np.isnan(layer.values).any()), False)
    return figure, axes, style


def stretch(grid: Grid) -> float:
    """How much taller than wide a cell is drawn."""
    return 1 / np.cos(np.radians(grid.axes()[1].mean())) if parse_crs(grid.crs).is_geographic else 1


def unit_of(grid: Grid) -> float:
    """From the units of its CRS to those of the axes: degrees or km."""
    crs = parse_crs(grid.crs)
    return 1 if crs.is_geographic else crs.axis_info[0].unit_conversion_factor / 1000


def _extent(grid: Grid) -> tuple[float, ...]:
    x, y = (axis * unit_of(grid) for axis in grid.axes(corners=True))
    return x[0], x[-1], y[-1], y[0]


def _figure(new_figure: Callable[..., Figure], grid: Grid, has_more: bool) -> Figure:
    tallness = np.clip(stretch(grid) * grid.shape[0] / grid.shape[1], 0.35, 1.3)
    size = 8.4, (1.2 + 6.5 * tallness) * (1.5 if has_more else 1)
    return new_figure(figsize=size, layout="constrained" if has_more else "compressed")


def _describe(figure: Any, axes: Any, layer: Layer, grid: Grid, has_gaps: bool, has_relief: bool) -> None:
    _scale_bar(axes, grid)
    if parse_crs(grid.crs).is_geographic:
        axes.xaxis.set_major_formatter(lambda value, _: degrees(value, "EW"))
        axes.yaxis.set_major_formatter(lambda value, _: degrees(value, "NS"))
        axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    else:
        axes.set(xlabel="x (km)", ylabel="y (km)")
    simulated = "Simulated: " if "simulated" in layer.credit else ""
    axes.set_title(f"{simulated}{layer.variable.attrs['long_name']}, {layer.when}", loc="left", fontsize=11)
    notes = [layer.credit, *["Grey-blue: no data"] * has_gaps, *["With shaded relief"] * has_relief]
    figure.supxlabel(". ".join([*notes, "Boundaries: GSHHG."]), size=8, wrap=True)


def _draw(axes: Any, layer: Layer, label: str) -> bool:
    """Returns whether it has a relief."""
    grid, thinning = layer.grid, max(layer.grid.shape) // _MOST_PIXELS + 1
    values, style, labels = _style(layer, layer.values[::thinning, ::thinning])
    place = {"extent": _extent(grid), "aspect": stretch(grid)}
    bar = _colour_bar(axes, axes.imshow(values, **place, **style), label)
    if labels:
        bar.set_ticks(range(len(labels)), labels=labels)
    if grid.mask:
        is_outside = ~grid.mask.cells(grid.whole)[::thinning, ::thinning]
        axes.imshow(np.dstack(np.broadcast_arrays(*_OUTSIDE, is_outside)), interpolation="nearest", **place)
    if (shading := relief.of_raster(layer.elevation, grid, _RELIEF_PIXELS)) is not None:
        axes.imshow(np.dstack([*[shading > 0.5] * 3, 0.7 * abs(shading - 0.5)]), **place)
    _lines(axes, grid, 1 if label else 0.6)
    return shading is not None


def _colour_bar(axes: Any, colours: Any, label: str) -> Any:
    bar = axes.figure.colorbar(colours, cax=axes.inset_axes([1.025, 0, 0.03, 1]), label=label)
    bar.formatter.set_useOffset(False)  # nearly equal values would be labelled as differences from one number
    return bar


def colour_scale(variable: Variable, values: np.ndarray) -> tuple[str, float, float]:
    """The name of a colour map, and its lowest and highest value."""
    known, units = values[~np.isnan(values)], variable.attrs["units"]
    if variable.name == "cloud_index":
        return "Blues_r", -0.1, 1.0
    if variable.name == "coverage":
        return "YlGn", min(float(known.min(initial=1)), 0.9), 1.0
    if variable.name == "snow_days":
        return "Blues", 0.0, float(known.max(initial=1))
    if units == "W m-2":
        high = float(known.max(initial=1))
        low = min(float(known.min(initial=high)), high - 1) if variable.name.endswith("_clear") else 0.0
        return "inferno", low, high
    low, high = np.percentile(known, [0.1, 99.9]).tolist() if known.size else (0, 1)
    if re.match("kW ?h", units):
        colours = "YlOrRd"
    elif units == "1":
        colours = "Purples"
    else:
        colours = "gray" if "sr-1" in units else "viridis"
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
    units = layer.variable.attrs.get("units", "1").replace("um", "µm").replace("degC", "°C").replace("kW h", "kWh")
    units = re.sub(r"-([12])", lambda power: "⁻" + "¹²"[int(power[1]) - 1], units.replace("kWh kW-1", "kWh/kWp"))
    name = layer.variable.name
    label = name.upper() if len(name) == 3 else name.replace("pv_", "PV, ").replace("poa_", "POA, ").replace("_", " ")
    return label if units == "1" else f"{label} ({units})"


def degrees(value: float, sides: str) -> str:
    value = wrapped(value)
    return f"{abs(value):.6g}°{sides[int(value < 0)] if value else ''}"


def _lines(axes: Any, grid: Grid, weight: float) -> None:
    unit = unit_of(grid)
    if not parse_crs(grid.crs).is_geographic:
        _graticule(axes, grid, unit)
    for kind, width in _LINES.items():
        lines = [line * unit for line in boundaries.lines(grid)[kind]]
        edge = patheffects.withStroke(linewidth=(width + 0.7) * weight, foreground="white", alpha=0.45)
        style = {"colors": figures.INK, "linewidths": width * weight, "path_effects": [edge]}
        axes.add_collection(LineCollection(lines, **style), autolim=False)  # type: ignore[arg-type]


def _scale_bar(axes: Any, grid: Grid) -> None:
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    km, share = scale_bar.length(grid)
    style = {"pad": 0.4, "borderpad": 0.6, "sep": 3, "color": figures.INK, "fontproperties": {"size": 8}}
    bar = AnchoredSizeBar(axes.transAxes, share, f"{km:,g} km", "lower left", size_vertical=0.004, **style)
    bar.patch.set(alpha=0.8, linewidth=0)
    axes.add_artist(bar)


def _graticule(axes: Any, grid: Grid, unit: float) -> None:
    x, y = (np.linspace(axis[0], axis[-1], _GRATICULE_POINTS) for axis in grid.axes(corners=True))
    latitude, longitude = grid.locate(x, y[:, None])
    for angles, sides in ((latitude, "NS"), (longitude, "EW")) if np.isfinite(latitude).any() else ():
        lines = axes.contour(x * unit, y * unit, angles, 5, colors="#7f8c9a", linewidths=0.4, linestyles="solid")
        axes.clabel(lines, fmt=lambda value, sides=sides: degrees(value, sides), fontsize=7)
