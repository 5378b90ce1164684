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
    """Estimate irradiance from ABI bands with allsky, the default method.

    Parameters
    ----------
    scans
        Any of the bands `C01` to `C16`, with at least one of the first three, over `time` (UTC) and any other
        dimensions. Each is radiance, unless its `units` are "1" (reflectance factor, not divided by cos z) or "K".
        They need `x`, `y` and a CRS, or `latitude` and `longitude` coordinates. The satellite is that of the scans or
        of their CRS, or else GOES-East.
    dynamic_range
        The history from which the clear ground is taken. It is "monthly", or one of "30-day", "60-day" and "90-day",
        which use no later scans. One scan is enough, since a map stands in for a short history.
    bands
        The bands to use, as numbers or names. By default it takes all that are there and of use.
    elevation
        The ground's altitude in metres, or the path of a raster of it. By default it is the `altitude` coordinate, or
        else comes from pvlib's map.
    clearsky
        The `model` and its inputs, as `clearsky.estimate` takes them, such as `{"aod": 0.2}` or `{"snow_cover": 100}`.
        By default the model is "auto", or "ineichen" if you give a turbidity.
    weather
        Any of `temp_air`, `temp_850`, `temp_700`, `temp_500` and `temp_300` in °C over `time`, for the clouds'
        heights. By default a lapse rate gives those.
    parallax
        Whether to move clouds and high ground to their true places. Both need an image, and clouds need band 13.
    shadows
        Whether to cast each cloud's shadow along the sun's direction, and take diffuse light from the wider sky.
    terrain
        Whether to shade by the horizons of an `elevation` raster. It shades sites, and cells coarser than the raster.
    slot_time
        Whether each value is of the time on the `time` axis. Otherwise it is of the moment when its cell was scanned.
    cloud_height
        Whether to add the variable of this name, in metres above the sea. It needs band 13.

    Returns
    -------
    xarray.Dataset
        It has the dimensions of the scans, and is lazy if they are. `ghi`, `dni`, `dhi`, `ghi_clear`, `dni_clear`,
        `ghi_uncertainty` and `dni_uncertainty` are in W/m², and `cloud_index` and the flags `quality` have no unit.
        The attributes `bands` and `corrections` say what was used, and `corrections_left_out` what could not be.

    Raises
    ------
    HeliocubeError
        If bands 1 to 3 are all lacking, a band has other units, or the cells have no position.

    Notes
    -----
    allsky is this project's own method, built from published parts. The uncertainties are one standard deviation of
    hourly means.

    References
    ----------
    Kokhanovsky and Zege (2004). Scattering optics of snow. Applied Optics 43(7), 1589–1602.

    Lucht et al. (2000). An algorithm for the retrieval of albedo from space using semiempirical BRDF models. IEEE
    Transactions on Geoscience and Remote Sensing 38(2), 977–998.

    Cox and Munk (1954). Measurement of the roughness of the sea surface from photographs of the sun's glitter. Journal
    of the Optical Society of America 44(11), 838–850.

    Examples
    --------
    >>> from heliocube import abi, allsky
    >>> scan = abi.open_scans("demo/scans/*_s20192751959*")  # simulated, 2 October 2019 at 19:59 UTC
    >>> image = allsky.estimate(scan.helio.reproject([-122.6, 37.3, -122.2, 37.7]))
    >>> round(float(image["ghi"].mean()), -1)
    760.0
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
