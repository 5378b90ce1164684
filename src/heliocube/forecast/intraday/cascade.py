"""An image as a cascade of scales, each of which fades and grows as it did in the images before.

The fading follows S-PROG (Seed, 2003), and the growth ANVIL (Pulkkinen and others, 2020). Unlike them, the scales are
those of a Laplacian pyramid, which needs no Fourier transform, and both are measured over one span of time.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heliocube.forecast.intraday import planes

_LEVELS, _FEWEST_CELLS = 6, 30
# In cells: the bells within which a scale's correlations are taken. The whole image counts too, with this weight.
_FADING_WINDOW, _GROWTH_WINDOW, _POOLED = 8.0, 12.0, 0.1
# A scale that kept a correlation c over one span keeps c ** (a r + b r²) over r spans. An error of speed gives the r².
_LINEAR, _QUADRATIC = 0.7, 0.2
# Growth and decay die away over so many seconds, or so many spans if that is sooner.
_GROWTH_TIME, _GROWTH_SPANS = 3600.0, 4
# The share of a trend that goes on if its first and last change are unrelated.
_TRUST = 0.2
# Clouds unlike the present ones also form, so the departures are wider than what is lost.
_INFLATION = 1.1


@dataclass(frozen=True)
class Cascade:
    """`scales` run from the finest to the rest, which never fades. `growth` is their change in a second.

    `losses` are, for each scale but the rest, minus the logarithm of the correlation that it kept over `span` seconds.
    """

    scales: list[np.ndarray]
    growth: list[np.ndarray]
    losses: list[np.ndarray]
    span: float

    @classmethod
    def of(cls, last: np.ndarray, changes: Sequence[np.ndarray], ages: Sequence[float]) -> "Cascade | None":
        """From an image without NaN, and the successive changes of its clouds, NaN where they were not seen.

        The changes began `ages` seconds ago. There is no cascade if too few clouds were seen throughout.
        """
        total = np.sum(changes, axis=0)
        if np.count_nonzero(~np.isnan(total)) < _FEWEST_CELLS:
            return None
        scales, seen, losses = _split(last), (~np.isnan(total)).astype(np.float32), []
        for level, (scale, change) in enumerate(zip(scales[:-1], _split(total), strict=False)):
            lost = _around(change**2 * seen, level, _FADING_WINDOW)
            held = _around((scale**2 + (scale - change) ** 2) * seen, level, _FADING_WINDOW)
            losses.append(-np.log1p(-np.minimum(lost / (held + 1e-30), 0.95)))
            seen = planes.shrunk(seen, 2)
        return cls(scales, _growth(changes, ages), losses, ages[0])

    def after(self, seconds: float, error: float) -> tuple[np.ndarray, np.ndarray]:
        """The image to be expected, with its clouds still in their places; and a sample of how the true one departs.

        The sample has the variance that each scale loses by fading and by an `error` of position, in cells.
        """
        spans, lasting = seconds / self.span, min(_GROWTH_TIME, _GROWTH_SPANS * self.span)
        growing = lasting * -math.expm1(-seconds / lasting)
        expected, departure = self.scales[-1] + self.growth[-1] * growing, np.zeros_like(self.scales[-1])
        for level in reversed(range(_LEVELS)):
            scale, kept = self.scales[level], np.exp(self.losses[level] * -(_LINEAR * spans + _QUADRATIC * spans**2))
            lost = _INFLATION * np.sqrt(1 - kept**2 * math.exp(-((error / 2**level) ** 2)))
            expected, departure = _doubled(expected, scale), _doubled(departure, scale)
            expected += (scale + self.growth[level] * growing) * planes.enlarged(kept, scale.shape)
            departure += scale * planes.enlarged(lost, scale.shape)
        return expected, departure


def _growth(changes: Sequence[np.ndarray], ages: Sequence[float]) -> list[np.ndarray]:
    """Each scale's trend, as far as its first and last change agree. One change alone is no trend."""
    if len(changes) < 2:
        return _split(np.zeros_like(changes[0]))
    # The last change counts twice.
    trends = _split((np.sum(changes, axis=0) + changes[-1]) / (ages[0] + ages[-1]))
    for level, (trend, first, last) in enumerate(zip(trends, _split(changes[0]), _split(changes[-1]), strict=True)):
        xy, xx, yy = (_around(a * b, level, _GROWTH_WINDOW) for a, b in ((first, last), (first, first), (last, last)))
        correlation = xy / (np.sqrt(xx) * np.sqrt(yy) + 1e-30)
        trend *= planes.enlarged((_TRUST + (1 - _TRUST) * correlation).clip(0, 1), trend.shape)
    return trends


def _around(values: np.ndarray, level: int, window: float) -> np.ndarray:
    """For each block of two by two of a scale's values, their mean within a bell of `window` of the image's cells."""
    small = planes.shrunk(values, 2)
    return planes.smoothed(small, max(window / 2 ** (level + 1), 1)) + _POOLED * small.mean()


def _split(image: np.ndarray) -> list[np.ndarray]:
    """The scales of an image, with zero for NaN."""
    import cv2

    scales, image = [], np.nan_to_num(image)
    for _ in range(_LEVELS):
        smaller = cv2.pyrDown(image)
        scales.append(image - _doubled(smaller, image))
        image = smaller
    return [*scales, image]


def _doubled(image: np.ndarray, like: np.ndarray) -> np.ndarray:
    import cv2

    return cv2.pyrUp(image, dstsize=like.shape[::-1])
