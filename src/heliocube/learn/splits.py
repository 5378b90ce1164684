"""Which samples train, validate and test a network. Whole days stay together, since neighbours in time are alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heliocube._util.errors import InputError, pick
from heliocube.geometry.slots import DAY, months_of, parse_time, stamp

# Those of Chen (2024), which cover the seasons.
PAPERS_MONTHS = (3, 6, 9, 12)
_VALIDATION_SHARE, _LEAST_DAYS = 0.2, 4


@dataclass(frozen=True)
class Split:
    """Row numbers, and in words what was trained on and what was left out."""

    training: np.ndarray
    validation: np.ndarray
    test: np.ndarray
    trained: str
    tested: str


def split(
    days: np.ndarray,
    sites: np.ndarray,
    months: Sequence[int] | None,
    first: Any,
    stations: Sequence[str] | None,
    seed: int,
) -> Split:
    """`days` and `sites` are each sample's. With times and stations left out, the test is of those at those times."""
    months, stations = (None if each is None else np.atleast_1d(each).tolist() for each in (months, stations))
    if months and not set(months) <= set(range(1, 13)):
        raise InputError(f"The test months {list(months)} are not months. Give numbers from 1 to 12.")
    is_chosen = bool(months or first or stations)
    months = months if is_chosen else PAPERS_MONTHS
    # The default may catch only the last evening of a month.
    least_tested = 1 if is_chosen else len(days) // 50 + 1
    left_out, words = [], []
    if stations:
        known = {name.lower(): name for name in np.unique(sites).tolist()}
        names = [pick(known, name.strip().lower(), "station") for name in stations]
        left_out.append(np.isin(sites, names))
        words.append(f"at {', '.join(names)}")
    if months:
        left_out.append(np.isin(months_of(days), months))
        words.append(f"in the months {', '.join(map(str, months))}")
    if first:
        left_out.append(days >= (day := parse_time(first).timestamp() // DAY))
        words.append(f"from {stamp(day * DAY, '%Y-%m-%d')}")
    is_free, test = ~np.any(left_out, axis=0), np.flatnonzero(np.all(left_out, axis=0))
    free_days = np.unique(days[is_free])
    if len(free_days) < _LEAST_DAYS or test.size < least_tested:
        raise InputError(
            f"Testing {' '.join(words)} leaves {len(free_days)} days to train on and {test.size:,} samples to test on. "
            f"{_LEAST_DAYS} and {least_tested:,} are needed. Give more data, or choose with --test-from, "
            "--test-months or --test-stations (test_from= and so on in Python)."
        )
    chosen = np.random.default_rng(seed).permutation(free_days)[: round(_VALIDATION_SHARE * len(free_days))]
    is_validation = is_free & np.isin(days, chosen)
    training, validation = np.flatnonzero(is_free & ~is_validation), np.flatnonzero(is_validation)
    return Split(training, validation, test, dates(free_days * DAY), " ".join(words))


def dates(seconds: np.ndarray) -> str:
    """The first and the last of these times, as a model records what it was trained on."""
    return " to ".join(stamp(each, "%Y-%m-%d") for each in (seconds.min(), seconds.max()))
