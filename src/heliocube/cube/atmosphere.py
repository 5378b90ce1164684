"""The variables of atmosphere.zarr: the daily inputs that the clear sky takes from the weather."""

from dataclasses import replace

from heliocube.cube import schema, weather
from heliocube.cube.schema import Variable

ATMOSPHERE_CUBE = "atmosphere.zarr"
_OF_WEATHER = "precipitable_water", "aod", "snow_cover", "temp_air", *weather.PRESSURE_LEVELS


def _turbidity(flux: str) -> Variable:
    words = f"Linke turbidity for {flux.upper()}"
    return schema.as_int16(f"turbidity_{flux}", 0.001, long_name=words, units="1", ancillary_variables="is_climatology")


def _slope(flux: str) -> Variable:
    words = f"Rise of turbidity_{flux} with ln(air mass / 2)"
    return schema.as_int16(f"slope_{flux}", 0.001, long_name=words, units="1")


_ALL = (
    Variable(
        "is_climatology", schema.SPACE_TIME, "|u1", {"long_name": "Whether the climatology stands in", "units": "1"}
    ),
    _turbidity("ghi"),
    _turbidity("dni"),
    _slope("ghi"),
    _slope("dni"),
    *(replace(weather.VARIABLES[name], dims=schema.SPACE_TIME) for name in _OF_WEATHER),
)
VARIABLES = {variable.name: variable for variable in _ALL}
TABLES = (
    schema.TIME,
    schema.INTERVAL,
    schema.status("time"),
    schema.fingerprint("revision", "time"),
)
