"""allsky on an xarray Dataset: a station's series, one image, or a cube."""

from collections.abc import Mapping, Sequence
from typing import Any

from heliocube._util.errors import InputError
from heliocube._util.xarray import xr
from heliocube.allsky.estimator import AllSky, as_names
from heliocube.allsky.view import TEMPERATURES
from heliocube.clearsky.supplied import Supplied
from heliocube.cube.weather import RANGES
from heliocube.steps.estimation import Elevation, run


def estimate(
    scans: xr.Dataset | xr.DataArray,
    dynamic_range: str = "monthly",
    *,
    bands: Sequence[int | str] | int | str = (),
    elevation: Elevation = None,
    clearsky: Mapping[str, Any] | None = None,
    weather: xr.Dataset | None = None,
    parallax: bool = True,
    shadows: bool = True,
    terrain: bool = True,
    slot_time: bool = True,
    cloud_height: bool = False,
) -> xr.Dataset:
    """Irradiance from ABI bands, by the default method.

    Args:
        scans: Any of C01 to C16, with at least one of the first three, over `time` (UTC) and any other dimensions.
            Each is radiance, unless its `units` are "1" (reflectance factor, not divided by cos z) or "K". They need
            x, y and a CRS, or `latitude` and `longitude` coordinates; `altitude` is used if it is there. The
            satellite is that of the scans or of their CRS, or else GOES-East.
        dynamic_range: The history from which the clear ground is taken: "monthly", or "30-day", "60-day" or
            "90-day", which never look ahead. One scan is enough.
        bands: Those to use. By default all that are there and of use.
        elevation: Metres, or a raster of them, in place of `altitude` or pvlib's map.
        clearsky: The `model` and its inputs, as `clearsky.estimate` takes them, such as {"aod": 0.2} or
            {"snow_cover": 100}. By default the model is "auto".
        weather: Any of `temp_air`, `temp_850`, `temp_700`, `temp_500` and `temp_300` in °C, for the clouds' heights.
        parallax: Move clouds and high ground to their true places. Clouds need band 13, and both need an image.
        shadows: Cast each cloud's shadow along the sun's direction, and take diffuse light from the wider sky.
        terrain: Shade by the horizons of an `elevation` raster: sites, and cells that are coarser than it.
        slot_time: Give each value at the time of its stamp, and not at the moment at which its cell was scanned.
        cloud_height: Add the variable of this name.

    Returns:
        A Dataset like `irradiance.zarr`, in the shape of the scans, with `ghi_uncertainty` and `dni_uncertainty`.
        The attributes `bands` and `corrections` say what was used, and `corrections_left_out` what could not be. It is
        lazy if the scans are.
    """
    estimator = AllSky(as_names(bands), dynamic_range, parallax, shadows, terrain, slot_time, cloud_height)
    return run(estimator, scans, None, elevation, clearsky, temperatures(weather))


def temperatures(weather: xr.Dataset | None) -> dict[str, Supplied]:
    """A user's weather, as the inputs from which heights are found."""
    if weather is None:
        return {}
    if not (names := [name for name in TEMPERATURES if name in weather]):
        raise InputError(f"The weather has no temperatures. Give a Dataset with any of {', '.join(TEMPERATURES)}.")
    for name in names:
        units = str(weather[name].attrs.get("units", "degC"))
        if units.lower() in ("k", "kelvin") or weather[name].max() > 100:
            raise InputError(f"The weather's {name} seems to be in kelvin, with the units '{units}'. Give it in °C.")
        if "step" in weather[name].dims:
            raise InputError(
                "The weather is over runs and steps. Give it over `time`, as `forecast.best_available` does."
            )
    return {name: Supplied.of(weather[name], name, RANGES[name]) for name in names}
