"""The layers of the long term's two cubes."""

from heliocube.cube import Variable, schema
from heliocube.products.climatology.statistics import HORIZONS, PROBABILITIES, exceeded
from heliocube.products.resource.layers import DAILY_IRRADIATION, IRRADIATION, NAMES, SNOW_DAYS, layer

FOLDER = "long_term"
PERIODS = ("monthly", "annual")
TABLES = (
    Variable("time", ("time",), "<i8", schema.TIME.attrs | {"long_name": "First date, in the record's first year"}),
    Variable("days", ("time",), "<f4", {"long_name": "Mean number of days"}),
    schema.status("time"),
    schema.fingerprint("revision", "time"),
)


def layers(period: str, has_snow: bool) -> list[Variable]:
    found = [layer("years", "Years in the record", "1")]
    if has_snow:
        found.append(SNOW_DAYS)
    for name, words in NAMES.items():
        found += [
            layer(name, words, IRRADIATION),
            layer(f"{name}_daily_mean", f"{words}, mean of a day", DAILY_IRRADIATION),
            layer(f"{name}_variability", "Variability between years", "1"),
            layer(f"{name}_uncertainty", "Uncertainty of the estimate", "1"),
        ]
        if period == "annual":
            found.append(layer(f"{name}_observed_variability", "Variability between the record's years", "1"))
            for horizon, span in HORIZONS.items():
                found.append(layer(f"{name}_uncertainty_{horizon}y", f"Whole uncertainty of {span}", "1"))
                found += [
                    layer(exceeded(name, percent, horizon), f"Yearly {name.upper()}, P{percent} of {span}", IRRADIATION)
                    for percent in PROBABILITIES
                ]
    return found
