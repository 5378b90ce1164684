"""From days to months, and from months to any span, with the rules of the resource maps for what is lacking."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from heliocube.geometry.slots import DAY, YEAR, months_of
from heliocube.products.bridging import share
from heliocube.products.resource.layers import Span
from heliocube.products.resource.longer import MOST_DAYS_OUTSIDE, has_total

FIXED, TRACKER = ("poa_fixed", "pv_fixed"), ("poa_tracker", "pv_tracker")
ENERGIES = (*FIXED, *TRACKER)
TALLIES = ("clear", "clear_seen", "clear_covered", "clear_with_weather", "day_count")
_MONTH_DAYS = np.array([31, YEAR / DAY - 337, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])

Sums = dict[str, np.ndarray]


def of_month(days: Mapping[str, np.ndarray]) -> Sums:
    """A day without any estimate takes what the month's others made of their clear sky.

    A month without any keeps its values under a clear sky, for `of_months` to scale.
    """
    is_seen, factor = days["clear_seen"] > 0, share(days["clear"], days["clear_seen"])
    found = {name: np.where(is_seen, days[name] * factor, days[f"{name}_unseen"]) for name in (*ENERGIES, "ghi")}
    return found | {name: days[name] for name in TALLIES}


def of_months(months: Iterable[Mapping[str, np.ndarray]], weights: Iterable[float]) -> Sums:
    """Weighted sums. A month without any estimate takes the clear-sky index of the others; without those, NaN."""
    seen: Sums = {}
    unseen: Sums = {}
    for month, weight in zip(months, weights, strict=True):
        is_seen = month["clear_seen"] > 0
        for name, values in month.items():
            weighted = np.nan_to_num(values).astype(float) * weight
            seen[name] = seen.get(name, 0) + weighted * is_seen
            unseen[name] = unseen.get(name, 0) + weighted * ~is_seen
    found = {name: seen[name] + unseen[name] for name in TALLIES}
    is_known = (found["day_count"] > 0) & ((seen["clear"] > 0) | (found["clear"] == 0))
    index = np.where(is_known, share(seen["ghi"], seen["clear"]), np.nan)
    return found | {name: seen[name] + index * unseen[name] for name in ENERGIES}


def totals(sums: Mapping[str, np.ndarray], span: Span, min_coverage: float) -> Sums:
    """The layers of a span, from the plain sums of its months."""
    count = np.where(sums["day_count"] > 0, sums["day_count"], np.nan)
    found = {
        "coverage": share(sums["clear_covered"], sums["clear"]) * count / span.days,
        "weather_coverage": share(sums["clear_with_weather"], sums["clear"]) + count * 0,
    }
    is_whole = has_total(span, found["coverage"], count, min_coverage)
    for name in ENERGIES:
        mean = np.where(is_whole, sums[name] / count, np.nan)
        found |= {name: mean * span.days, f"{name}_daily_mean": mean}
    return found


def of_mean_year(year: Mapping[str, np.ndarray], whole: Mapping[str, np.ndarray]) -> Sums:
    """From sums with `season_weights`. They are unknown where the `totals` of the whole period are."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return {name: year[name] * (YEAR / DAY / year["day_count"]) + whole[name] * 0 for name in ENERGIES}


def rows_in(months: Sequence[Span], span: Span) -> list[int]:
    return [row for row, month in enumerate(months) if span.first < month.stop and month.first < span.stop]


def is_a_year(whole: Span) -> bool:
    """Whether the period lasts a year or more."""
    return whole.days >= 365 - MOST_DAYS_OUTSIDE


def season_weights(months: Sequence[Span], whole: Span) -> np.ndarray:
    """They make the months' sums those of a mean year, in which no season counts twice. Under a year, they are 1."""
    if not is_a_year(whole):
        return np.ones(len(months))
    number = months_of(np.array([month.first for month in months])) - 1
    held = [min(month.stop, whole.stop) - max(month.first, whole.first) for month in months]
    return _MONTH_DAYS[number] / np.bincount(number, held)[number]
