"""What all charts share."""

import io
import warnings
from typing import TYPE_CHECKING, Any

from heliocube.cube.saving import SIGNATURE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NO_DATA, INK, ESTIMATE, CLEAR = "#c9ced6", "#1f2933", "#e0600a", "#8fb3d1"


def new(width: float, height: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def title(axes: Any, text: str) -> None:
    """A station's name is shown as it is, even with dollar signs in it."""
    axes.set_title(text if len(text) < 110 else f"{text[:109]}…", loc="left", fontsize=10, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)


def date_axis(axes: Any) -> None:
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=2, maxticks=9)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def days_by_hours(axes: Any, image: Any, first_day: float, ahead: float, **style: Any) -> Any:
    """Draw (time of day, date), from a date counted from 1970, on a clock `ahead` seconds from UTC."""
    extent = first_day, first_day + image.shape[1], 0, 24  # matplotlib counts dates from 1970 too
    axes.set(ylabel=f"Hour (UTC{ahead / 3600:+g})", yticks=range(0, 25, 6))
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
