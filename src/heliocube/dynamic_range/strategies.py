"""How many days, and which ranks, make up a dynamic range."""

from dataclasses import dataclass

# The cloud index is measured down to this true elevation: an apparent zenith of 80°, seen from sea level.
LOWEST_ELEVATION = 9.912


@dataclass(frozen=True)
class Strategy:
    """`days` is the length of a moving period, and None for calendar months. Ranks count from 1."""

    days: int | None
    high_count: int
    low_ranks: tuple[int, int]

    @property
    def looks_ahead(self) -> bool:
        return self.days is None


# Chen (2024), table 3.3.
STRATEGIES = {
    "monthly": Strategy(None, 10, (2, 5)),
    "30-day": Strategy(30, 10, (2, 5)),
    "60-day": Strategy(60, 20, (1, 40)),
    "90-day": Strategy(90, 20, (1, 40)),
}
