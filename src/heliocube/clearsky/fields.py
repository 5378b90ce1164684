"""Clear-sky irradiance, and beam and diffuse light, for the times and cells of any array."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import InputError, pick
from heliocube.clearsky import decomposition
from heliocube.clearsky.models import clear_fields
from heliocube.clearsky.site import ClearSky, Site, positions_of, seconds_of
from heliocube.cube import schema
from heliocube.geometry import sun
from heliocube.geometry.slots import CADENCE
from heliocube.rasters import formats

if TYPE_CHECKING:
    import xarray as xr


def estimate(
    like: "xr.DataArray | xr.Dataset",
    model: Any = "ineichen",
    *,
    elevation: float | str | os.PathLike[str] | None = None,
    turbidity: Any = None,
    aod: Any = None,
    angstrom: Any = None,
    ozone: Any = None,
    water: Any = None,
    albedo: Any = None,
    snow_cover: Any = None,
) -> "xr.Dataset":
    """Compute the clear-sky GHI and DNI at the times and places of an array.

    Each input of a model, from `turbidity` to `snow_cover`, is a number or a field over time, place or both. A field is
    a DataArray, or gridded files that are named by a path, a folder or a pattern. Where a field has no value, the
    default is used, with a warning.

    Parameters
    ----------
    like
        An array whose coordinates give the times and places. It needs a `time` dimension in UTC, and either `latitude`
        and `longitude` or `x`, `y` and a CRS. Its values are not read. If it is lazy, so is the result.
    model
        "ineichen", "haurwitz", "ashrae", "solis", "rest2", or "auto", which is REST2 with defaults that follow the
        place and the season. It may also be a model from `train_blue_skies` or its file, or a Dataset or file with
        another source's `ghi_clear` or `dni_clear` in W/m².
    elevation
        The altitude of the ground in metres, or the path of an elevation raster. By default it is the `altitude`
        coordinate of `like`, or else it comes from pvlib's map.
    turbidity
        The Linke turbidity, for "ineichen". By default it is pvlib's monthly climatology. If `like` is a station's
        record with its weather, this may be a model from `train_turbidity` or its file.
    aod
        The aerosol optical depth at 550 nm, for "solis", "rest2" and "auto". The default is 0.1, but "auto" has a
        formula for it.
    angstrom
        The Ångström exponent of the aerosol, for "solis", "rest2" and "auto". The default is 1.3.
    ozone
        The ozone column in atm-cm, for "rest2" and "auto". The default is 0.3.
    water
        The precipitable water in cm, for "solis", "rest2" and "auto". The default is 1.4, but "auto" has a formula for
        it.
    albedo
        The albedo of the ground from 0 to 1, for "rest2" and "auto". The default is 0.2, but "auto" lowers it at sea
        and raises it under snow.
    snow_cover
        The share of the ground under snow in percent, for "auto". By default there is no snow.

    Returns
    -------
    xarray.Dataset
        `ghi_clear` and `dni_clear` in W/m², and the sun's `apparent_zenith` in degrees, over `time` and the spatial
        dimensions of `like`. The values are of the moment of each time. If anything had to be assumed of a field, the
        attribute `notes` says so.

    Raises
    ------
    HeliocubeError
        If `like` has no times or no position, if the model does not take an input that was given, or if an input is
        out of range.

    Notes
    -----
    Ineichen-Perez has no enhancement at low sun, as in pvlib. The defaults of "auto" are heliocube's own. They
    describe a usual clean day, and know nothing of smoke or dust.

    References
    ----------
    Gueymard (2008). REST2: high-performance solar radiation model for cloudless-sky irradiance, illuminance, and
    photosynthetically active radiation. Validation with a benchmark dataset. Solar Energy.

    Haurwitz (1945). Insolation in relation to cloudiness and cloud density. Journal of Meteorology.

    Ineichen (2008a). A broadband simplified version of the Solis clear sky model. Solar Energy.

    Ineichen and Perez (2002). A new airmass independent formulation for the Linke turbidity coefficient. Solar Energy.

    Examples
    --------
    >>> import pandas as pd
    >>> import xarray as xr
    >>> from heliocube import clearsky
    >>> times = pd.date_range("2019-10-01 16:00", periods=3, freq="2h")
    >>> site = xr.Dataset(coords={"time": times, "latitude": 37.25, "longitude": -120.91})
    >>> sky = clearsky.estimate(site, "auto", aod=0.05)
    >>> sky["ghi_clear"].values.round().tolist()
    [355.0, 681.0, 794.0]
    """
    from heliocube._util.xarray import xr
    from heliocube.clearsky import choice

    turbidity = choice.load_model(turbidity) if choice.is_model_file(turbidity) else turbidity
    turbidity = turbidity.predict(like) if hasattr(turbidity, "predict") else turbidity
    chosen = choice.choose(
        model,
        turbidity=turbidity,
        aod=aod,
        angstrom=angstrom,
        ozone=ozone,
        water=water,
        albedo=albedo,
        snow_cover=snow_cover,
    )
    sky, times = clear_sky(elevation, None), xr.DataArray(seconds_of(like), dims="time")
    inputs = [times, *_places(like, elevation)]
    if like.chunks:
        inputs = [each.chunk({dim: like.chunksizes.get(dim, -1) for dim in each.dims}) for each in inputs]

    def block(seconds: np.ndarray, *place: np.ndarray) -> tuple[np.ndarray, ...]:
        cos_zenith, position, ghi, dni = clear_fields(seconds.ravel(), Site(place[0], place[1], sky, place[2]), chosen)
        zenith = 90 - sun.elevation(np.where(position.is_up, position.cos_apparent_zenith, cos_zenith))
        dni[np.isnan(ghi)] = np.nan
        return tuple(field.reshape(seconds.size, *place[0].shape) for field in (ghi, dni, zenith))

    fields = xr.apply_ufunc(
        block, *inputs, output_core_dims=[[]] * 3, dask="parallelized", output_dtypes=[np.float32] * 3
    )
    found = _labelled(("ghi_clear", "dni_clear", "apparent_zenith"), fields, like)
    notes = dict.fromkeys(note for each in chosen.inputs.values() for note in getattr(each, "notes", ()))
    return found.assign_attrs(notes="\n".join(notes)) if notes else found


def split(
    ghi: "xr.DataArray",
    method: str = "dirint",
    *,
    elevation: float | str | os.PathLike[str] | None = None,
    turbidity: float | None = None,
) -> "xr.Dataset":
    """Split a measured or estimated GHI into DNI and DHI.

    Parameters
    ----------
    ghi
        GHI in W/m² over `time` and any spatial dimensions, with positions as for `estimate`. The times are in UTC,
        ascend, and mark the middle of each interval. Negative values count as 0. If it is lazy, so is the result.
    method
        "dirint", which suits measured GHI, or "dirindex", which scales the clear-sky DNI of Ineichen-Perez. Both
        compare each value with those before and after it, to tell how steady the sky is.
    elevation
        The altitude of the ground in metres, or the path of an elevation raster. By default it is the `altitude`
        coordinate of `ghi`, or else it comes from pvlib's map.
    turbidity
        A constant Linke turbidity for the clear sky of "dirindex". By default it is pvlib's monthly climatology.

    Returns
    -------
    xarray.Dataset
        `dni` and `dhi` in W/m², with the dimensions of `ghi`. The beam on level ground and DHI add up to GHI.

    Raises
    ------
    HeliocubeError
        If the times do not ascend, or the array has no position.

    Notes
    -----
    The dew point is taken as unknown. Unlike in its paper, DIRINDEX is limited to 1.25 times the clear-sky DNI, and
    near the horizon it follows the clear-sky index alone.

    References
    ----------
    Maxwell (1987). A quasi-physical model for converting hourly global horizontal to direct normal insolation. Solar
    Energy Research Institute.

    Perez et al. (1992). Dynamic global-to-direct irradiance conversion models. ASHRAE Transactions.

    Perez et al. (2002). A new operational model for satellite-derived irradiances: description and validation. Solar
    Energy.

    Examples
    --------
    >>> from heliocube import clearsky, stations
    >>> record = stations.read("demo/stations/valley.csv")
    >>> parts = clearsky.split(record["ghi"])
    >>> list(parts.data_vars)
    ['dni', 'dhi']
    """
    from heliocube._util.xarray import xr

    beam, sky = pick(decomposition.METHODS, method, "DNI method"), clear_sky(elevation, turbidity)
    seconds = seconds_of(ghi)
    if (np.diff(seconds) <= 0).any():
        raise InputError("The times do not ascend. Sort them, and keep one value for each.")
    follows = np.diff(seconds) <= decomposition.longest_step(usual_step(seconds))
    orbit = sun.orbit_factor(seconds).astype(np.float32)[:, None]

    def block(values: np.ndarray, *place: np.ndarray) -> tuple[np.ndarray, ...]:
        latitude, longitude, altitude = (np.broadcast_to(each, values.shape[:-1]) for each in place)
        site = Site(latitude, longitude, sky, altitude)
        _, position, ghi_clear, dni_clear = clear_fields(seconds, site)
        total = np.maximum(values.reshape(site.size, -1).T, 0).astype(np.float32, order="C")
        model = decomposition.Dirint(position, site.relative_pressure, orbit, follows, look_ahead=True)
        parts = decomposition.close(total, beam(model, total, ghi_clear, dni_clear), position.cos_apparent_zenith)
        return tuple(part.T.reshape(values.shape) for part in parts)

    fields = xr.apply_ufunc(
        block,
        ghi.chunk(time=-1) if ghi.chunks else ghi,
        *_places(ghi, elevation),
        input_core_dims=[["time"], [], [], []],
        output_core_dims=[["time"]] * 2,
        dask="parallelized",
        output_dtypes=[np.float32] * 2,
        keep_attrs=False,
    )
    return _labelled(("dni", "dhi"), [field.transpose(*ghi.dims) for field in fields], ghi)


def _places(array: "xr.DataArray | xr.Dataset", elevation: object) -> tuple["xr.DataArray", ...]:
    """Latitude, longitude and altitude. A given elevation overrules the array's own altitude."""
    latitude, longitude, altitude = positions_of(array)
    return latitude, longitude, altitude if elevation is None else altitude * np.nan


def _labelled(
    names: Sequence[str], fields: Sequence["xr.DataArray"], like: "xr.DataArray | xr.Dataset"
) -> "xr.Dataset":
    from heliocube._util.xarray import xr

    attrs = {variable.name: variable.attrs for variable in schema.IRRADIANCE} | {"apparent_zenith": {"units": "degree"}}
    variables = {name: (field.dims, field.data, attrs[name]) for name, field in zip(names, fields, strict=True)}
    return xr.Dataset(variables, like.coords)


def usual_step(seconds: np.ndarray) -> float:
    return float(np.median(np.diff(seconds))) if len(seconds) > 1 else CADENCE


def clear_sky(elevation: float | str | os.PathLike[str] | None, turbidity: float | None) -> ClearSky:
    if isinstance(elevation, str | os.PathLike):
        # A result records the path, and may be used from another folder.
        is_local = not formats.is_for_gdal(path := os.fspath(elevation))
        return ClearSky(str(Path(path).expanduser().absolute()) if is_local else path, turbidity)
    return ClearSky(None if elevation is None else float(elevation), turbidity)
