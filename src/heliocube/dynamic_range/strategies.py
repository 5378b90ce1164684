"""How many days, and which ranks, make up a dynamic range."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from heliocube._util.errors import InputError, pick

# The cloud index is measured down to this true elevation: an apparent zenith of 80°, seen from sea level.
LOWEST_ELEVATION = 9.912
_DEEPEST_RANK = 90


@dataclass(frozen=True)
class Strategy:
    """`days` is the length of a moving period, and None for calendar months. Ranks count from 1."""

    days: int | None
    high_count: int
    low_ranks: tuple[int, int]

    @property
    def looks_ahead(self) -> bool:
        return self.days is None

    @property
    def future_uses(self) -> list[str]:
        """In words, how a slot depends on later ones."""
        monthly = "its dynamic range is monthly, where `estimator.dynamic_range: 30-day` would serve"
        return [monthly] if self.looks_ahead else []


# Chen (2024), table 3.3.
STRATEGIES = {
    "monthly": Strategy(None, 10, (2, 5)),
    "30-day": Strategy(30, 10, (2, 5)),
    "60-day": Strategy(60, 20, (1, 40)),
    "90-day": Strategy(90, 20, (1, 40)),
}


def choose(name: str, low_ranks: Sequence[int]) -> Strategy:
    strategy = pick(STRATEGIES, name, "dynamic range")
    if len(low_ranks) != 2 or not 1 <= low_ranks[0] <= low_ranks[1] <= _DEEPEST_RANK:
        raise InputError(f"low_ranks is {low_ranks}. Give a first and a last rank, such as (2, 5).")
    if strategy.low_ranks != (2, 5):  # the two long ranges are defined by their 40 lowest values
        return strategy
    return replace(strategy, low_ranks=(int(low_ranks[0]), int(low_ranks[1])))
