"""How far a total may be from the truth. docs/methods/products.md gives the evidence for each figure."""

from collections.abc import Iterable

import numpy as np

# The bias that any place may have, however clear its sky.
LEAST_BIAS = {"ghi": 0.03, "dni": 0.06}
# For an estimator that states no uncertainty.
UNSTATED = {"ghi": 0.06, "dni": 0.11}
# The share of a slot's uncertainty that is the same on every day, and so never averages out.
LASTING_SHARE = 0.25


def of_total(name: str, totals: np.ndarray, of_slots: np.ndarray | None, days: np.ndarray | float) -> np.ndarray:
    """One standard deviation of the sum of some months' totals, as a share of that sum.

    Args:
        name: "ghi" or "dni".
        totals: (months, ...), or weights in proportion to them.
        of_slots: Likewise: the sum of the slots' uncertainties over that of their values. None if none is stated.
        days: How many days the sum rests on. What does not last is taken to be independent from day to day.
    """
    weights = np.where(np.isnan(totals), 0, totals)
    if of_slots is None:
        return np.where(weights.any(axis=0), UNSTATED[name], np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.nansum(weights * of_slots, axis=0) / weights.sum(axis=0)
        return np.sqrt(LEAST_BIAS[name] ** 2 + mean**2 * (LASTING_SHARE**2 + (1 - LASTING_SHARE**2) / days))


def in_words(names: Iterable[str], is_stated: bool) -> str:
    """What the uncertainty of these quantities is. `is_stated` says that the cube has one for each slot."""
    figures = " and ".join(f"{(LEAST_BIAS if is_stated else UNSTATED)[name]:.0%} in {name.upper()}" for name in names)
    if not is_stated:
        return f"The estimator states no uncertainty, so it is assumed to be {figures}."
    return (
        f"The estimate's uncertainty assumes a bias of {figures}, and that {LASTING_SHARE:.0%} of the slots' own "
        "uncertainty never averages out."
    )
