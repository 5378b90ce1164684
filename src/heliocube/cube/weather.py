"""The variables of cubes over `(reference_time, step, y, x)`: weather, and forecasts."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from heliocube.cube import schema
from heliocube.cube.folder import Folder
from heliocube.cube.schema import Status, Variable
from heliocube.cube.store import Cube
from heliocube.geometry import Grid

DIMS = ("reference_time", "step", "y", "x")
WEATHER_CUBE, DAY_AHEAD_CUBE = "weather.zarr", "day_ahead.zarr"

# The temperatures aloft, and their pressures in hPa.
PRESSURE_LEVELS = {f"temp_{level}": level for level in (850, 700, 500, 300)}
# Each variable's meaning, unit, plausible range and stored step. New ones go last: their order gives their bits.
_TABLE = {
    "ghi": ("Global horizontal irradiance", "W m-2", 0, 1500, 0.1),
    "dni": ("Direct normal irradiance", "W m-2", 0, 1420, 0.1),
    "dhi": ("Diffuse horizontal irradiance", "W m-2", 0, 1200, 0.1),
    "longwave_down": ("Downward long-wave irradiance", "W m-2", 40, 700, 0.1),
    "cloud_cover": ("Total cloud cover", "%", 0, 100, 0.1),
    "temp_air": ("Air temperature at 2 m", "degC", -90, 65, 0.01),
    "temp_dew": ("Dew point at 2 m", "degC", -100, 45, 0.01),
    "relative_humidity": ("Relative humidity at 2 m", "%", 0, 100, 0.1),
    "pressure": ("Surface pressure", "Pa", 40_000, 112_000, 2),
    "wind_speed": ("Wind speed at 10 m", "m s-1", 0, 120, 0.01),
    "wind_direction": ("Direction from which the wind blows", "degree", 0, 360, 0.1),
    "boundary_layer_height": ("Height of the boundary layer", "m", 0, 9000, 1),
    "precipitable_water": ("Precipitable water", "cm", 0, 13, 0.001),
    "terrain": ("The model's height of the ground", "m", -500, 9000, 0.5),
    "albedo": ("Albedo of the ground", "1", 0, 1, 0.001),
    "snow_depth": ("Depth of snow", "cm", 0, 6000, 0.1),
    "snow_cover": ("Snow cover", "%", 0, 100, 0.1),
    "snow_water": ("Water equivalent of the snow", "kg m-2", 0, 30_000, 0.5),
    "visibility": ("Visibility", "m", 0, 100_000, 2),
    "aod": ("Aerosol optical depth", "1", 0, 30, 0.001),
    **{name: (f"Air temperature at {level} hPa", "degC", -100, 55, 0.1) for name, level in PRESSURE_LEVELS.items()},
}
_STANDARD_NAMES = {
    **{each.name: each.attrs["standard_name"] for each in schema.IRRADIANCE if "standard_name" in each.attrs},
    "longwave_down": "surface_downwelling_longwave_flux_in_air",
    "cloud_cover": "cloud_area_fraction",
    "temp_air": "air_temperature",
    "temp_dew": "dew_point_temperature",
    "relative_humidity": "relative_humidity",
    "pressure": "surface_air_pressure",
    "wind_speed": "wind_speed",
    "wind_direction": "wind_from_direction",
    "boundary_layer_height": "atmosphere_boundary_layer_thickness",
    "precipitable_water": "lwe_thickness_of_atmosphere_mass_content_of_water_vapor",
    "terrain": "surface_altitude",
    "albedo": "surface_albedo",
    "snow_depth": "surface_snow_thickness",
    "snow_cover": "surface_snow_area_fraction",
    "snow_water": "surface_snow_amount",
    "visibility": "visibility_in_air",
    "aod": "atmosphere_optical_thickness_due_to_ambient_aerosol_particles",
}
NAMES = tuple(_TABLE)
RANGES = {name: row[2:4] for name, row in _TABLE.items()} | dict.fromkeys(("wind_u", "wind_v"), (-120, 120))
# These may be means over the hours before their step.
AVERAGED = ("ghi", "dni", "dhi", "longwave_down", "cloud_cover", "albedo")


def _variable(name: str, long_name: str, units: str, lowest: float, highest: float, step: float) -> Variable:
    offset = 0.0 if highest < 32_767 * step else float(round((lowest + highest) / 2))
    attrs = {"long_name": long_name, "units": units}
    attrs |= {"standard_name": _STANDARD_NAMES[name]} if name in _STANDARD_NAMES else {}
    return schema.as_int16(name, float(step), offset, DIMS, **attrs)


VARIABLES = {name: _variable(name, *row) for name, row in _TABLE.items()}
FORECAST = {name: VARIABLES[name] for name in ("ghi", "dni", "dhi")} | {
    "ghi_clear": _variable("ghi_clear", "Clear-sky global horizontal irradiance", "W m-2", 0, 1500, 0.1),
    "poa_global": _variable("poa_global", "Global irradiance on the plane of the array", "W m-2", 0, 2000, 0.1),
}

REFERENCE_TIME = Variable(DIMS[0], DIMS[:1], "<i8", {"standard_name": "forecast_reference_time", **schema.TIME_ATTRS})
# `dtype` makes xarray read it as a length of time.
STEP = Variable(
    "step", ("step",), "<i8", {"standard_name": "forecast_period", "units": "seconds", "dtype": "timedelta64[ns]"}
)
VALID_TIME = Variable("valid_time", DIMS[:2], "<i8", {"standard_name": "time", **schema.TIME_ATTRS})


def runs_cube(
    folder: Folder, grid: Grid, variables: Sequence[Variable], runs: int, steps: int, chunks: dict[str, int]
) -> Cube:
    tables = [REFERENCE_TIME, STEP, VALID_TIME, schema.status(*DIMS[:2]), schema.fingerprint("revision", *DIMS[:2])]
    return Cube(folder, grid, [*variables, *tables], {DIMS[0]: runs, DIMS[1]: steps}, chunks)


def runs_axes(references: np.ndarray, steps: np.ndarray) -> dict[str, np.ndarray]:
    return {DIMS[0]: references, DIMS[1]: steps, VALID_TIME.name: references[:, None] + steps}


def bits(names: Iterable[str]) -> int:
    return sum(1 << NAMES.index(name) for name in names if name in NAMES)


LACKING = Variable(
    "lacking",
    DIMS[:2],
    "<u4",
    {
        "long_name": "Variables that the step lacks",
        "flag_masks": [bits([name]) for name in NAMES],
        "flag_meanings": " ".join(NAMES),
    },
)


def interval(name: str) -> Variable:
    attrs = {"long_name": f"Hours before the step over which {name} is a mean; 0 for a value of the moment"}
    return Variable(f"{name}_interval", DIMS[:2], "<u2", attrs | {"units": "h"})


def mean_attrs(name: str) -> dict[str, str]:
    return {"cell_methods": f"time: mean (over the {name}_interval hours before the step)"}


def absurd(path: str, name: str, count: int) -> str:
    lowest, highest = RANGES[name]
    return f"{path}: {count:,} values of {name} lie beyond {lowest:g} to {highest:g}, and are taken as missing."


def status_counts(status: np.ndarray) -> str:
    counts = np.bincount(status.ravel(), minlength=len(Status))
    return ", ".join(f"{counts[each]:,} {each.name.lower()}" for each in (Status.USED, Status.MISSING, Status.REJECTED))


def labelled(name: str, has_means: bool) -> Variable:
    variable = VARIABLES[name]
    return replace(variable, attrs=variable.attrs | mean_attrs(name)) if has_means else variable
