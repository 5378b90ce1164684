"""The three formulas. Each gives an hour's irradiance over the day's mean."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heliocube.downscale.days import HALF_HOUR, Days

# Of the hour angle, that at sunset, and the profile above the atmosphere.
Formula = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


def _collares_pereira(angle: np.ndarray, sunset: np.ndarray, profile: np.ndarray) -> np.ndarray:
    season = np.sin(sunset - np.pi / 3)
    return profile * (0.409 + 0.5016 * season + (0.6609 - 0.4767 * season) * np.cos(angle))


def _garg(angle: np.ndarray, _: np.ndarray, profile: np.ndarray) -> np.ndarray:
    """The correction is the same before and after noon, which fits better than eq. 2.9 as printed."""
    return profile - 24 * 0.008 * np.sin(3 * (abs(angle) - 0.65))


def _yao(angle: np.ndarray, _: np.ndarray, profile: np.ndarray) -> np.ndarray:
    return profile * (0.4762 + 0.6347 * np.cos(angle))


FORMULAS: dict[str, Formula] = {"collares-pereira": _collares_pereira, "garg": _garg, "yao": _yao}


@dataclass(frozen=True)
class Physical:
    """`days_before` is how many earlier days bear on one."""

    name: str = "collares-pereira"
    days_before = 0

    def __call__(self, means: np.ndarray, days: Days) -> np.ndarray:
        """From the days' means (days, cells) to those of their hours, by Gauss's rule over each one's sunlit part."""
        first, last = days.lit_part()
        shares, sunset, area = np.zeros(first.shape), days.sunset, np.maximum(days.half_area, 1e-12)
        for place in (0.5 - 12**-0.5, 0.5 + 12**-0.5):
            angle = first + place * (last - first)
            profile = np.pi * (np.cos(angle) - days.cos_sunset) / area
            shares += np.maximum(FORMULAS[self.name](angle, sunset, profile), 0)
        return shares * (last - first) / (4 * HALF_HOUR) * means[:, None]


def constrained(hours: np.ndarray, means: np.ndarray, days: Days, conserve: bool) -> np.ndarray:
    """Never negative, zero by night, and if asked with the day's mean. A day without one has NaN by daylight."""
    first, last = days.lit_part()
    is_lit = last > first
    hours = np.where(is_lit, np.maximum(hours, 0), 0)
    if conserve:
        hours = np.where(hours.sum(axis=1, keepdims=True) == 0, last - first, hours)
        hours *= means[:, None] / np.maximum(hours.mean(axis=1, keepdims=True), 1e-300)
    return np.where(is_lit, hours, 0)
