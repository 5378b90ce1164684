"""Irradiance on tilted and tracking planes."""

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import InputError, pick
from heliocube.clearsky import transposition
from heliocube.clearsky.ineichen import SOLAR_CONSTANT
from heliocube.clearsky.site import ClearSky, Site, positions_of, seconds_of
from heliocube.geometry import sun

if TYPE_CHECKING:
    import xarray as xr

MOUNTS = ("fixed", "single-axis", "dual-axis")
_OUTPUTS = {"poa_global": "Global", "poa_direct": "Direct", "poa_diffuse": "Diffuse"}


@dataclass(frozen=True)
class Plane:
    """A mount with its angles. `plane_of_array` explains the fields."""

    mount: str = "fixed"
    tilt: float | None = None
    azimuth: float | None = None
    max_angle: float = 60
    ground_coverage: float | None = None
    albedo: float = 0.2

    def __post_init__(self) -> None:
        pick(dict.fromkeys(MOUNTS), self.mount, "mount")
        if self.mount == "dual-axis" and (self.tilt, self.azimuth) != (None, None):
            raise InputError("A dual-axis mount faces the sun. Leave its tilt and azimuth out.")
        if self.mount != "single-axis" and self.ground_coverage is not None:
            raise InputError("Only a single axis backtracks. Leave the ground coverage out.")
        for name, highest in {"tilt": 90, "azimuth": 360, "max_angle": 90, "ground_coverage": 1, "albedo": 1}.items():
            if (value := getattr(self, name)) is not None and not 0 <= value <= highest:
                raise InputError(f"The {name.replace('_', ' ')} is {value:g}. Give a value from 0 to {highest}.")

    @classmethod
    def wanted(cls, mount: str | None, **angles: Any) -> "Plane | None":
        """None if nothing is said of a plane."""
        return cls(mount or "fixed", **angles) if mount or any(each is not None for each in angles.values()) else None

    def irradiance(self, seconds: np.ndarray, site: Site, *components: np.ndarray) -> dict[str, np.ndarray]:
        """From GHI, DNI and DHI, each (time, cells)."""
        ghi, dni, dhi = (np.maximum(each, 0) for each in components)
        seen = transposition.sun_over(transposition.ground_of(site), tuple(sun.direction(seconds)[:, :, None]))
        light = transposition.light_of(seen, ghi, dni, dhi, extraterrestrial(seconds)[:, None], self.albedo)
        direct, diffuse, _ = transposition.on_plane(light, self._normal(seen.direction, site.place[0]))
        unknown = (ghi + dni + dhi) * 0
        return {
            name: (values + unknown).astype(np.float32)
            for name, values in zip(_OUTPUTS, (direct + diffuse, direct, diffuse), strict=True)
        }

    def _normal(self, to_sun: sun.Vector, latitude: np.ndarray) -> sun.Vector:
        facing = transposition.towards_equator(latitude) if self.azimuth is None else self.azimuth
        if self.mount == "fixed":
            return transposition.normal_of(abs(latitude) if self.tilt is None else self.tilt, facing)
        if self.mount == "dual-axis":
            return to_sun[0], to_sun[1], np.maximum(to_sun[2], 0)
        at_rest, sideways = transposition.normal_of(self.tilt or 0, facing), transposition.normal_of(90, facing + 90)
        return transposition.tracking(to_sun, at_rest, sideways, self.max_angle, self.ground_coverage or 0)


def extraterrestrial(seconds: np.ndarray) -> np.ndarray:
    """In W/m², facing the sun."""
    return sun.orbit_factor(seconds) * SOLAR_CONSTANT


def plane_of_array(
    irradiance: "xr.Dataset",
    mount: str = "fixed",
    *,
    tilt: float | None = None,
    azimuth: float | None = None,
    max_angle: float = 60,
    ground_coverage: float | None = None,
    albedo: float = 0.2,
) -> "xr.Dataset":
    """Compute the irradiance on a fixed or tracking plane.

    Parameters
    ----------
    irradiance
        `ghi`, `dni` and `dhi` in W/m² of a site, a station or a cube. It needs a `time` dimension in UTC, and either
        `latitude` and `longitude` or `x`, `y` and a CRS. If it is lazy, so is the result.
    mount
        "fixed", "single-axis" or "dual-axis". A dual-axis mount faces the sun, and takes no tilt or azimuth.
    tilt
        The angle from the horizontal, from 0 to 90 degrees. For a fixed mount it is that of the plane, and by default
        equals the latitude. For a single axis it is that of the axis, and by default 0.
    azimuth
        The direction that the plane faces or the axis points in, in degrees clockwise from north. By default it is
        towards the equator.
    max_angle
        How far a single axis turns to either side, in degrees.
    ground_coverage
        The ratio of the modules' area to that of the ground, from 0 to 1. With it, a single axis backtracks so that
        its rows do not shade each other. By default it does not backtrack.
    albedo
        The albedo of the ground, from 0 to 1.

    Returns
    -------
    xarray.Dataset
        `poa_global`, `poa_direct` and `poa_diffuse` in W/m², over `time` and the spatial dimensions of `irradiance`.
        The diffuse part includes the light that the ground reflects. All are NaN where any of the three inputs is.

    Raises
    ------
    HeliocubeError
        If GHI, DNI or DHI is lacking, or an angle is out of range or does not suit the mount.

    Notes
    -----
    The sky is that of Perez in its continuous form, as in pvlib's `perez_driesse`. Backtracking assumes level ground.
    No loss by reflection at the glass is taken off.

    References
    ----------
    Anderson and Mikofski (2020). Slope-aware backtracking for single-axis trackers. National Renewable Energy
    Laboratory.

    Driesse et al. (2024). A continuous form of the Perez diffuse sky model for forward and reverse transposition.
    Solar Energy.

    Examples
    --------
    >>> import xarray as xr
    >>> from heliocube import products
    >>> day = xr.open_zarr("demo/output/irradiance.zarr").sel(time="2019-10-05")
    >>> tracked = products.plane_of_array(day, "single-axis", ground_coverage=0.35)
    >>> tracked["poa_global"].dims
    ('time', 'y', 'x')
    >>> bool(tracked["poa_global"].mean() > day["ghi"].mean())
    True
    """
    from heliocube._util.xarray import xr

    plane = Plane(mount, tilt, azimuth, max_angle, ground_coverage, albedo)
    if lacking := [name for name in ("ghi", "dni", "dhi") if name not in irradiance]:
        raise InputError(f"The data has no {' or '.join(lacking)}. `clearsky.split` derives DNI and DHI from GHI.")

    chunks = irradiance["ghi"].variable.chunksizes
    whereabouts = [xr.Variable("time", seconds_of(irradiance)), *(place.variable for place in positions_of(irradiance))]
    fields = xr.apply_ufunc(
        functools.partial(_of_block, plane),
        *(irradiance[name].variable.transpose("time", ...) for name in ("ghi", "dni", "dhi")),
        *(each.chunk({dim: chunks[dim] for dim in each.dims}) if chunks else each for each in whereabouts),
        output_core_dims=[[]] * len(_OUTPUTS),
        dask="parallelized",
        output_dtypes=[np.float32] * len(_OUTPUTS),
    )
    variables = {
        name: (field.dims, field.data, {"units": "W m-2", "long_name": f"{kind} irradiance on a {mount} plane"})
        for (name, kind), field in zip(_OUTPUTS.items(), fields, strict=True)
    }
    return xr.Dataset(variables, irradiance.coords, irradiance.attrs)


def _of_block(plane: Plane, *arrays: np.ndarray) -> tuple[np.ndarray, ...]:
    shape, seconds = arrays[0].shape, arrays[3].ravel()
    latitude, longitude, altitude = (np.broadcast_to(each, (1, *shape[1:])) for each in arrays[4:])
    site = Site(latitude, longitude, ClearSky(), altitude)
    found = plane.irradiance(seconds, site, *(each.reshape(len(seconds), -1) for each in arrays[:3]))
    return tuple(each.reshape(shape) for each in found.values())
