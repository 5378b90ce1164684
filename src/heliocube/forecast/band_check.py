"""What a trained forecaster says of its band from P10 to P90, once that has been tested."""

from heliocube._util import text

# The heading and the format of the coverage in a table of scores.
COLUMN = ("In 80%", ".0%")
_LEAST_COVERAGE, _MOST_COVERAGE = 0.7, 0.9


def verdict(coverage: float, remedy: str) -> str:
    """`coverage` is from `verify.coverage`. The `remedy` is offered if it is far from right."""
    said = f"The band from P10 to P90 held {text.figure(coverage, '.0%')} of the values, and should hold 80%."
    return said if _LEAST_COVERAGE <= coverage <= _MOST_COVERAGE else f"{said}\nDo not rely on the band: {remedy}."
