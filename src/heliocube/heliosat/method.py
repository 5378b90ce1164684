"""The choices that make up one variant of Heliosat."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from heliocube._util import catalog
from heliocube._util.errors import InputError, pick
from heliocube.clearsky import decomposition
from heliocube.dynamic_range.strategies import STRATEGIES, Strategy
from heliocube.geometry.slots import HOUR
from heliocube.heliosat.conversions import CONVERSIONS

BANDS = ("C01", "C02", "C03")
_DEEPEST_RANK = 90


@dataclass(frozen=True)
class Method:
    """`step` is the time between slots in seconds."""

    band: catalog.Band
    strategy: Strategy
    conversion: str
    decomposition: str
    prior_albedo: float
    step: float

    @classmethod
    def choose(
        cls,
        *,
        band: int | str,
        dynamic_range: str,
        conversion: str,
        low_ranks: Sequence[int],
        dni: str,
        prior_albedo: float | None,
        step: float,
    ) -> "Method":
        chosen = catalog.band(band)
        if chosen.name not in BANDS or chosen.albedo is None:
            raise InputError(f"Heliosat cannot use band {chosen.name}. Choose band 1, 2 or 3.")
        strategy = pick(STRATEGIES, dynamic_range, "dynamic range")
        pick(CONVERSIONS, conversion, "conversion")
        pick(decomposition.METHODS, dni, "DNI method")
        if len(low_ranks) != 2 or not 1 <= low_ranks[0] <= low_ranks[1] <= _DEEPEST_RANK:
            raise InputError(f"low_ranks is {low_ranks}. Give a first and a last rank, such as (2, 5).")
        if prior_albedo is not None and not 0 <= prior_albedo <= 0.5:
            raise InputError(f"prior_albedo is {prior_albedo}. Give a fraction from 0 to 0.5.")
        # The two long ranges are defined by their 40 lowest values.
        if strategy.low_ranks == (2, 5):
            strategy = replace(strategy, low_ranks=(int(low_ranks[0]), int(low_ranks[1])))
        albedo = chosen.albedo if prior_albedo is None else prior_albedo
        return cls(chosen, strategy, conversion, dni, albedo, step)

    @property
    def reach(self) -> float:
        """How many seconds a cloud index is carried. The sun takes two hours to climb 10° in winter at 54°N."""
        return 2 * HOUR + min(self.step, HOUR)

    @property
    def longest_step(self) -> float:
        return decomposition.longest_step(self.step)
