"""Maps and pictures in the form in which the page holds them."""

import base64
import zlib
from collections.abc import Sequence

import numpy as np

from heliocube.cube import Variable
from heliocube.products import picture

_NO_DATA = 65_535


def colour_scales(variable: Variable, maps: Sequence[np.ndarray], shared: bool) -> tuple[list[str], np.ndarray]:
    """The colours from low to high, and each map's lowest and highest value. With `shared`, all have the same."""
    from matplotlib import colormaps, colors

    scales = [picture.colour_scale(variable, each) for each in ([np.stack(maps)] if shared else maps)]
    colours = [colors.to_hex(colour) for colour in colormaps[scales[0][0]](np.linspace(0, 1, 33))]
    return colours, np.broadcast_to([scale[1:] for scale in scales], (len(maps), 2))


def packed(values: np.ndarray, digits: int) -> str:
    """Differences of 16-bit counts of the last decimal, low bytes before high ones, which deflate well."""
    counts = np.where(np.isnan(values), _NO_DATA, np.rint(values * 10**digits).clip(0, _NO_DATA - 1))
    steps = np.diff(counts.astype("<u2").ravel(), prepend=np.uint16(0))
    return base64.b64encode(zlib.compress(steps.view(np.uint8).reshape(-1, 2).T.tobytes())).decode()


def data_url(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"
