"""The cubes of yield, and their layers."""

from dataclasses import replace

from heliocube.cube import Cube, Variable
from heliocube.products.pv.sums import FIXED
from heliocube.products.resource.layers import COVERAGE, IRRADIATION, TABLES, layer

FOLDER = "yield"
PERIODS = ("monthly", "annual", "whole")
YIELD = "kW h kW-1"
NAMES = {
    "poa_fixed": ("Irradiation on the fixed plane", IRRADIATION),
    "poa_tracker": ("Irradiation on the tracker", IRRADIATION),
    "pv_fixed": ("PV yield of the fixed plane", YIELD),
    "pv_tracker": ("PV yield of the tracker", YIELD),
}
_TALLIES = {
    "ghi": ("Global horizontal irradiation", IRRADIATION),
    "clear": ("Global horizontal irradiation under a clear sky", IRRADIATION),
    "clear_seen": ("The part of clear that falls on days with an estimate", IRRADIATION),
    "clear_covered": ("The part of clear that falls in slots with an estimate", IRRADIATION),
    "clear_with_weather": ("The part of clear that falls in slots with weather", IRRADIATION),
    "day_count": ("Number of days whose clear sky is known", "1"),
}
LEAN = Variable("lean", ("lean",), "<f8", {"long_name": "Tilt towards the equator", "units": "degree"})


def by_tilt() -> list[Variable]:
    found = [layer(name, *about) for name, about in (NAMES | _TALLIES).items()]
    return [
        *(replace(each, dims=("time", LEAN.name, "y", "x")) if each.name in FIXED else each for each in found),
        LEAN,
    ]


def of_period(period: str, is_a_year: bool, is_best: bool) -> list[Variable]:
    found = [COVERAGE, layer("weather_coverage", "Share of the clear-sky energy that has weather", "1")]
    for name, (words, units) in NAMES.items():
        found += [layer(name, words, units), layer(f"{name}_daily_mean", f"{words}, mean of a day", f"{units} day-1")]
        if period == "whole" and is_a_year:
            found.append(layer(f"{name}_annual_mean", f"{words}, mean of a year", f"{units} year-1"))
    if period == "whole":
        best = "Best tilt of a year" if is_a_year else "Best tilt of this period alone"
        found += [
            layer("tilt", best if is_best else "Tilt of the fixed plane", "degree"),
            layer("azimuth", "Azimuth of the fixed plane, clockwise from north", "degree"),
        ]
    return found


def with_layers(like: Cube, name: str, layers: list[Variable], tilt_count: int = 0) -> Cube:
    """A cube beside one of resource totals, with its grid and its tables."""
    tilts = {LEAN.name: tilt_count} if tilt_count else {}
    sizes = {"time": like.sizes["time"]} | tilts
    return Cube(like.folder.parent / name, like.grid, [*layers, *TABLES], sizes, like.chunks | tilts)
