"""What all charts share."""

import io
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.text import if_simulated
from heliocube.cube.saving import SIGNATURE
from heliocube.geometry.longitudes import meridian_hours
from heliocube.geometry.slots import HOUR

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NO_DATA, INK, ESTIMATE, CLEAR = "#c9ced6", "#1f2933", "#e0600a", "#8fb3d1"
QUANTILE = "#8a3a04"


def new(width: float, height: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def title(axes: Any, text: str, is_simulated: bool = False, second_line: str = "") -> None:
    """A station's name is shown as it is, even with dollar signs in it."""
    text = if_simulated(text, is_simulated)
    text = text if len(text) < 110 else f"{text[:109]}…"
    axes.set_title(f"{text}\n{second_line}" if second_line else text, loc="left", fontsize=10, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)


def legend_below(figure: Any, axes: Any, place: str = "left", **style: Any) -> None:
    """One row for the whole figure, of what these axes show."""
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc=f"outside lower {place}", ncols=len(labels), frameon=False, **style)


def density(axes: Any, measured: Any, estimate: Any, top: float, **style: Any) -> None:
    """For pairs that are too many to show as dots."""
    extent = 0, top, 0, top
    axes.hexbin(measured, estimate, bins="log", mincnt=1, extent=extent, cmap="YlOrBr", linewidths=0, **style)


def one_to_one(axes: Any, top: float, unit: str, ylabel: str) -> None:
    """Square axes with measurements across, and the line of perfect agreement."""
    axes.axline((0, 0), slope=1, color=INK, linewidth=0.7)
    axes.set(xlim=(0, top), ylim=(0, top), aspect=1, xlabel=f"Measured ({unit})", ylabel=ylabel)


def after_gaps(leads: np.ndarray) -> np.ndarray:
    """Where ascending leads go on after several are missing, as those of the night are."""
    steps = np.diff(leads)
    return np.flatnonzero(steps > 3 * np.median(steps)) + 1 if len(steps) else np.array([], int)


def by_lead(axes: Any, leads: np.ndarray, values: Any, **style: Any) -> None:
    breaks = after_gaps(leads)
    axes.plot(*(np.insert(np.asarray(each, float), breaks, np.nan) for each in (leads, values)), ".-", **style)


def date_axis(axes: Any, least_ticks: int = 2) -> None:
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=least_ticks, maxticks=least_ticks + 7)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def clock_offset(longitude: float) -> int:
    """Whole hours, in seconds, by which the sun there is ahead of UTC."""
    return meridian_hours(longitude) * HOUR


def days_by_hours(axes: Any, image: Any, first_day: float, ahead: float, **style: Any) -> Any:
    """Draw (time of day, date), from a date counted from 1970, on a clock `ahead` seconds from UTC."""
    extent = first_day, first_day + image.shape[1], 0, 24  # matplotlib counts dates from 1970 too
    axes.set(ylabel=f"Hour (UTC{ahead / HOUR:+g})", yticks=range(0, 25, 6))
    date_axis(axes)
    return axes.imshow(image, extent=extent, origin="lower", aspect="auto", interpolation="nearest", **style)


def png(figure: "Figure") -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support|AutoDateLocator")
        figure.savefig(
            buffer, format="png", dpi=120, metadata={"Software": SIGNATURE}, pil_kwargs={"compress_level": 3}
        )
    return buffer.getvalue()
