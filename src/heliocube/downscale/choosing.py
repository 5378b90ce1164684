"""Which variable of a foreign cube is GHI, and which of its axes is time."""

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import InputError, pick
from heliocube.geometry.slots import DAY
from heliocube.stations.options import option
from heliocube.stations.tables import columns

if TYPE_CHECKING:
    import xarray as xr

# What ERA5, CMIP, gridMET, MERRA-2, SARAH, POWER and CF call it.
_USUAL_NAMES = re.compile(
    r"ssrd|rsds|srad|swgdn|sis|allsky_sfc_sw_dwn|.*surface_downwelling_shortwave_flux_in_air.*", re.I
)


def ghi_of(given: Any, name: str, wanted: str | None) -> tuple["xr.DataArray", bool]:
    """Over `time` in the standard calendar, and whether that is the start of each day by CF's bounds."""
    array = _variable(given, name, wanted) if hasattr(given, "data_vars") else given
    if not (axis := _time_axis(array)):
        raise InputError(f"{name} has no axis of dates. Give daily totals over `time`.")
    time = array[axis]
    bounds = getattr(given, "variables", {}).get(time.encoding.get("bounds") or time.attrs.get("bounds"))
    is_bounded = bounds is not None and bounds.dtype == time.dtype
    if bounds is not None and is_bounded:
        lower, upper = np.sort(bounds.transpose(axis, ...).values).T
        if abs(np.median((upper - lower).astype("timedelta64[s]").astype(float)) - DAY) > DAY / 10:
            raise InputError(f"{name} has values for spans that are not a day. Give daily totals.")
        array = array.assign_coords({axis: lower})
    array = array if axis == "time" else array.drop_vars("time", errors="ignore").rename({axis: "time"})
    if array["time"].dtype == object:
        try:
            array = array.convert_calendar("standard", use_cftime=False, align_on="year")
        except ValueError:
            raise InputError(f"{name} has dates outside the limit of 1678 to 2261. Give a part within it.") from None
    return array.sortby("time").transpose("time", ...), is_bounded


def _time_axis(array: "xr.DataArray") -> str | None:
    dated = (dim for dim in array.dims if array[dim].dtype.kind == "M" or hasattr(array[dim].values[0], "calendar"))
    return "time" if "time" in array.dims else next(map(str, dated), None)


def _variable(given: "xr.Dataset", name: str, wanted: str | None) -> "xr.DataArray":
    held = {str(key): each for key, each in given.items() if each.dtype.kind in "fiu" and _time_axis(each)}
    if wanted and columns.role(wanted) in ("dni", "dhi"):
        raise InputError(f"'{wanted}' is not GHI, and the methods fit that alone. Choose another variable.")
    if wanted or "ghi" in held:
        return pick(held, wanted or "ghi", f"variable in {name}:")
    likely = [
        key
        for key, each in held.items()
        if any(
            columns.role(label) == "ghi" or _USUAL_NAMES.fullmatch(label)
            for label in (key, each.attrs.get("standard_name", ""))
        )
    ]
    if len(likely) != 1 or "format" in given.attrs:
        raise InputError(f"{name} has no `ghi`. Choose from {', '.join(held) or 'nothing'} with {option('variable')}.")
    return held[likely[0]]
