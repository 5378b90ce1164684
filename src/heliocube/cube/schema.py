"""The variables of the cubes, with their packing and their CF attributes."""

import enum
import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from heliocube._util.catalog import Band
from heliocube._util.errors import InputError
from heliocube._util.kernels import fused

# Format 2 differs from 1 in irradiance that is packed by `in_steps_of`. Any other cube still has format 1.
FIRST_FORMAT, FORMAT_VERSION = 1, 2
# The steps in W/m² in which irradiance may be stored.
USUAL_STEP, FINE_STEP = 1.0, 0.1
TIME_ATTRS = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "proleptic_gregorian"}
# The root attributes that CF asks for. `history` has no date, so that the same inputs give the same bytes.
CF_ATTRS = {"Conventions": "CF-1.10", "history": "Computed by heliocube"}
SPACE_TIME = ("time", "y", "x")
POSITION_UNITS = {"latitude": "degrees_north", "longitude": "degrees_east", "altitude": "m"}
RADIANCE_CUBE, RANGE_CUBE, IRRADIANCE_CUBE = "radiance.zarr", "dynamic_range.zarr", "irradiance.zarr"
GROUND_CUBE, TERRAIN_CUBE = "ground.zarr", "terrain.zarr"
# Beside the cubes: the lock, and what lets a run resume.
STATE_FOLDER, JOURNAL = ".heliocube", "progress.json"


class Quality(enum.IntFlag):
    """The bits of the variable `quality` in `irradiance.zarr`.

    A value may have several of them. Zero marks an ordinary daytime value.

    Attributes
    ----------
    NIGHT
        The sun is down, and the irradiance is 0.
    LOW_SUN
        The sun is too low for the image to be trusted: under 10° for allsky and Heliosat, which then draw on the
        nearest slot with a higher sun, and under 5° for SAT-DL.
    MODELLED_BOUNDS
        The history of scans is too short, so the brightness of the ground or of cloud is modelled.
    MISSING_SCAN
        The source has no scan for the slot.
    REJECTED_FILE
        The slot's file cannot be used.
    BAD_PIXEL
        The cell's pixels are fill, flagged as bad, or not positive.
    OUTSIDE_SCAN
        The cell lies outside the image, outside the region's shape, or off the earth.
    DEFAULT_CLEAR_SKY
        An input of the chosen clear-sky model is unknown here, and its default was used.
    CAPPED
        SAT-DL gave more light than is possible, and the value is held at the limit.
    SNOW
        allsky takes the ground to be covered by snow. The value is as usable as any other.
    FILLED
        A cloud hid the ground, or the cloud towards the sun lies beyond the region, so the value comes from
        neighbouring cells.

    Examples
    --------
    >>> import xarray as xr
    >>> from heliocube.cube import Quality
    >>> [flag.name for flag in Quality(6)]
    ['LOW_SUN', 'MODELLED_BOUNDS']
    >>> cube = xr.open_zarr("demo/output/irradiance.zarr").sel(time="2019-10-02")
    >>> is_night = (cube["quality"] & int(Quality.NIGHT)) != 0
    >>> float(cube["ghi"].where(is_night).max())
    0.0
    """

    NIGHT = 1
    LOW_SUN = 2
    MODELLED_BOUNDS = 4
    MISSING_SCAN = 8
    REJECTED_FILE = 16
    BAD_PIXEL = 32
    OUTSIDE_SCAN = 64
    DEFAULT_CLEAR_SKY = 128
    CAPPED = 256
    SNOW = 512
    FILLED = 1024


class Status(enum.IntEnum):
    """The values of a cube's coordinate `status`, which says what became of each slot.

    Attributes
    ----------
    PENDING
        The slot is not finished. It keeps this status until all of its cells are stored.
    USED
        The slot was computed from its scan, or from its other inputs.
    NIGHT
        The sun is down over the whole region, so no scan was needed.
    MISSING
        The source has no file for the slot.
    REJECTED
        The source has files for the slot, but none of them can be used.
    OUTSIDE
        The slot's scan shows none of the region.

    Examples
    --------
    >>> import xarray as xr
    >>> from heliocube.cube import Status
    >>> status = xr.open_zarr("demo/output/irradiance.zarr")["status"]
    >>> [Status(int(status.sel(time=time).values)).name for time in ("2019-10-02T08:00", "2019-10-02T20:00")]
    ['NIGHT', 'USED']
    """

    PENDING = 0
    USED = 1
    NIGHT = 2
    MISSING = 3
    REJECTED = 4
    OUTSIDE = 5


def source(simulated: bool) -> str:
    """The root attribute `source`."""
    return "simulated ABI scans" if simulated else "NOAA GOES-R ABI scans"


def flag_attrs(flags: type[enum.Enum], kind: str) -> dict[str, Any]:
    """CF attributes of flags; `kind` is "masks" or "values"."""
    return {
        f"flag_{kind}": [flag.value for flag in flags],
        "flag_meanings": " ".join(flag.name.lower() for flag in flags),
    }


@dataclass(frozen=True)
class Variable:
    """A stored array. Chunks that were never written read as `fill`. With a `scale`, values are packed."""

    name: str
    dims: tuple[str, ...]
    dtype: str
    attrs: dict[str, Any] = field(default_factory=dict, hash=False)
    fill: float | None = None
    scale: float | None = None
    offset: float = 0.0
    shuffles_bits: bool = False

    def blank(self, shape: tuple[int, ...]) -> np.ndarray:
        return np.full(shape, self.fill, self.dtype) if self.fill else np.zeros(shape, self.dtype)

    def pack(self, values: np.ndarray, into: np.ndarray | None = None) -> np.ndarray:
        """Floats as 16-bit integers. `fill`, which stands for NaN, is the lowest integer of the type."""
        if self.scale is None:
            if into is not None:
                into[...] = values
            return values
        assert self.fill is not None
        if into is None:
            return self.pack(values.reshape(-1), np.empty(values.size, self.dtype)).reshape(values.shape)
        return packed.into(into, values, self.scale, self.offset, self.fill)

    def unpack(self, stored: np.ndarray) -> np.ndarray:
        if self.scale is None:
            return stored
        return unpacked(stored.reshape(-1), self.scale, self.offset, self.fill).reshape(stored.shape)


@fused
def packed(values: np.ndarray, scale: Any, offset: Any, fill: Any) -> np.ndarray:
    counts = np.rint((values - offset) * (1 / scale))
    return np.fmax(np.clip(counts, fill + 1, fill + 65535.0), fill)


@fused
def unpacked(stored: np.ndarray, scale: Any, offset: Any, fill: Any) -> np.ndarray:
    counts = np.float32(stored)
    return np.where(counts == fill, np.nan, counts * scale + offset)


TIME = Variable("time", ("time",), "<i8", {"standard_name": "time", "axis": "T", **TIME_ATTRS})


def position(name: str, of: str) -> dict[str, str]:
    """The attributes of the "latitude", the "longitude" or the "altitude" of something."""
    attrs = {"long_name": f"{name.capitalize()} of {of}", "units": POSITION_UNITS[name]}
    return attrs | {"standard_name": "surface_altitude" if name == "altitude" else name}


# xarray would turn a variable in "seconds" or "hours" into lengths of time, and leaves one in "s" or "h" as numbers.
INTERVAL = Variable("interval", ("time",), "<i4", {"long_name": "Seconds that each value stands for", "units": "s"})
BAND = Variable("band", ("band",), "<U3", {"long_name": "ABI band"})


def status(*dims: str) -> Variable:
    return Variable(
        "status", dims, "|u1", {"long_name": "What became of the slot's scan", **flag_attrs(Status, "values")}
    )


def fingerprint(name: str, *dims: str) -> Variable:
    return Variable(name, dims, "<u8", {"long_name": "Fingerprint of the inputs, by which a run finds its work"})


def as_int16(
    name: str, scale: float, offset: float = 0.0, dims: tuple[str, ...] = SPACE_TIME, **attrs: Any
) -> Variable:
    """A variable of floats that are stored in steps of `scale`."""
    return Variable(name, dims, "<i2", attrs, fill=-32768, scale=scale, offset=offset)


def radiance(band: Band) -> Variable:
    # A power of two is exact in float32, and this one is finer than the counts of every band.
    scale = 2.0 ** math.ceil(math.log2(band.brightest * 1.25 / 65535))
    per = "wavenumber" if band.is_thermal else "wavelength"
    return as_int16(
        band.name,
        scale,
        offset=28672 * scale,
        units=band.units,
        long_name=f"ABI radiance at {band.wavelength_um} um",
        standard_name=f"toa_outgoing_radiance_per_unit_{per}",
    )


def _flux(name: str, long_name: str, **attrs: Any) -> Variable:
    return as_int16(name, FINE_STEP, units="W m-2", long_name=long_name, ancillary_variables="quality", **attrs)


_SURFACE = "surface_downwelling_shortwave_flux_in_air"

# `quality` comes first and is written first, so that no value is ever stored without its flags.
IRRADIANCE = (
    # It has no fill value, because xarray would turn a masked bit field into floats.
    Variable("quality", SPACE_TIME, "<u2", {"long_name": "Quality flags", **flag_attrs(Quality, "masks")}),
    _flux("ghi", "Global horizontal irradiance", standard_name=_SURFACE),
    _flux("dni", "Direct normal irradiance", standard_name="surface_direct_along_beam_shortwave_flux_in_air"),
    _flux("dhi", "Diffuse horizontal irradiance", standard_name=_SURFACE.replace("_", "_diffuse_", 1)),
    _flux("ghi_clear", "Clear-sky global horizontal irradiance", standard_name=f"{_SURFACE}_assuming_clear_sky"),
    _flux("dni_clear", "Clear-sky direct normal irradiance"),
    as_int16("cloud_index", 1e-4, units="1", long_name="Cloud index"),
)

UNCERTAINTIES = tuple(
    _flux(f"{name}_uncertainty", f"Uncertainty of {name.upper()}, as one standard deviation") for name in ("ghi", "dni")
)

CLOUD_HEIGHT = as_int16(
    "cloud_height", 10, units="m", long_name="Height of the cloud top above the sea", standard_name="cloud_top_altitude"
)
# A cube that terrain shades keeps these too, since a site's horizon is not its cell's.
UNSHADED = {
    each.name: _flux(f"{each.name}_unshaded", f"{each.attrs['long_name']} under an open horizon")
    for each in IRRADIANCE
    if each.name.startswith(("ghi", "dni"))
}
OPTIONAL = (*UNCERTAINTIES, CLOUD_HEIGHT, *UNSHADED.values())
HORIZON = as_int16(
    "horizon",
    0.1,
    dims=("azimuth", "part", "y", "x"),
    long_name="Elevation of the horizon in equal parts of the cell, from the most open one",
    units="degree",
)
AZIMUTH = Variable("azimuth", ("azimuth",), "<f8", {"long_name": "Clockwise from north", "units": "degree"})
# The root attribute `valid_at` has one of these. Without it, a value is of the moment at which its cell was scanned.
AT_STAMP, AT_SCAN = "time", "scan"

FLUXES = ("ghi", "dni", "dhi", "ghi_clear", "dni_clear")
NIGHT = dict.fromkeys(FLUXES, 0.0) | {"cloud_index": math.nan, "quality": int(Quality.NIGHT)}
OFF_EARTH = dict.fromkeys(NIGHT, math.nan) | {"quality": int(Quality.OUTSIDE_SCAN)}
# With that of the variables that only some estimators give. Any other is blank by night.
NIGHT_OF_ALL = NIGHT | {variable.name: 0.0 for variable in (*UNCERTAINTIES, *UNSHADED.values())}


def require_step(step: float) -> float:
    if step not in (USUAL_STEP, FINE_STEP):
        raise InputError(f"The precision is {step!r}. Give {USUAL_STEP:g} or {FINE_STEP:g}, in W/m².")
    return step


def in_steps_of(step: float, variable: Variable) -> Variable:
    """One of irradiance.zarr, as it is stored. The cloud index is as fine as the fluxes are."""
    is_flux = variable.scale == FINE_STEP and variable.attrs.get("units") == "W m-2"
    if require_step(step) == FINE_STEP or not (is_flux or variable.name == "cloud_index"):
        return variable
    return replace(variable, scale=step if is_flux else step / 1000, shuffles_bits=True)


# Normalised radiance is ranked as unsigned counts of this size, and 0 stands for none.
BRIGHTNESS = Variable("brightness", SPACE_TIME, "<u2", {"units": "W m-2 sr-1 um-1"}, fill=0, scale=1 / 16)


def _bound(name: str, dims: tuple[str, ...], long_name: str) -> Variable:
    attrs = BRIGHTNESS.attrs | {"long_name": long_name}
    return Variable(name, dims, BRIGHTNESS.dtype, attrs, BRIGHTNESS.fill, BRIGHTNESS.scale)


LOW = _bound("low", ("window", "time_of_day", "y", "x"), "Normalised radiance of the clear ground")
HIGH = _bound("high", ("window", "y", "x"), "Normalised radiance of the brightest clouds")


def low_of(band: str) -> Variable:
    """The lower bound of another band than the first."""
    return _bound(f"low_{band}", LOW.dims, f"{LOW.attrs['long_name']} in {band}")


def _of_scan(name: str, long_name: str, **attrs: str) -> Variable:
    return Variable(name, ("time",), "<f8", {"long_name": long_name, **attrs}, fill=math.nan)


# From these, the time at which each cell was seen can be worked out again.
SCAN = (
    Variable("platform", ("time",), "<U3", {"long_name": "Satellite that made the scan"}),
    _of_scan("scan_start", "Time at which the first row was seen", **TIME_ATTRS),
    _of_scan("scan_end", "Time at which the last row was seen", **TIME_ATTRS),
    _of_scan("satellite_longitude", "Longitude of the fixed grid's origin", units="degrees"),
    *(
        _of_scan(f"scan_{edge}", f"Scan angle of the image's {edge} edge", units="rad")
        for edge in ("west", "south", "east", "north")
    ),
    *(
        _of_scan(f"sector_{edge}", f"Scan angle of the whole scan's {edge} edge, if the image is cropped", units="rad")
        for edge in ("south", "north")
    ),
    _of_scan("reprocessed", "1 if NOAA made the file again with a later calibration", units="1"),
)
