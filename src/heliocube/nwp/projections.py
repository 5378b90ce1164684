"""Projections and grids from ecCodes' keys, which cfgrib also keeps as attributes."""

import math
from collections.abc import Callable
from typing import Any

import pyproj

from heliocube._util.errors import InputError
from heliocube.geometry import Grid
from heliocube.geometry.grid import LONGITUDE_LATITUDE, transformer
from heliocube.geometry.longitudes import wrapped

REGRID = "Put it on a grid of square cells with `wgrib2 -new_grid` or `cdo remapbil`"
_PROJECTED = "DxInMetres", "DyInMetres"
_INCREMENTS = {
    "mercator": ("DiInMetres", "DjInMetres"),
    "regular_ll": ("iDirectionIncrementInDegrees", "jDirectionIncrementInDegrees"),
}
Keys = Callable[[str], Any]


def crs_of(key: Keys) -> str:
    if (kind := key("gridType")) == "regular_ll":
        return LONGITUDE_LATITUDE
    latitude = key("LaDInDegrees")
    if kind == "lambert":
        name, angles = "lcc", {"lat_0": latitude, "lat_1": key("Latin1InDegrees"), "lat_2": key("Latin2InDegrees")}
        angles["lon_0"] = wrapped(key("LoVInDegrees"))
    elif kind == "mercator":
        west, east = (wrapped(key(f"longitudeOf{end}GridPointInDegrees")) for end in ("First", "Last"))
        crosses_date_line = (east < west) != bool(key("iScansNegatively"))
        name, angles = "merc", {"lat_ts": latitude, "lon_0": 180 * crosses_date_line}
    else:
        sign = -1 if key("southPoleOnProjectionPlane") else 1
        name, angles = "stere", {"lat_0": 90 * sign, "lat_ts": abs(latitude) * sign}
        angles["lon_0"] = wrapped(key("orientationOfTheGridInDegrees"))
    if key("earthIsOblate"):
        earth = f"+a={key('earthMajorAxisInMetres')} +b={key('earthMinorAxisInMetres')}"
    else:
        earth = f"+R={key('radius'):.0f}"
    return f"+proj={name} {' '.join(f'+{word}={angle:g}' for word, angle in angles.items())} {earth} +units=m"


def grid_of(key: Keys) -> Grid:
    """Raises an InputError whose text is the cause alone."""
    crs, (rows, columns) = crs_of(key), (key("Nj"), key("Ni"))
    width, height = map(key, _INCREMENTS.get(key("gridType"), _PROJECTED))
    x, y = wrapped(key("longitudeOfFirstGridPointInDegrees")), key("latitudeOfFirstGridPointInDegrees")
    is_on_earth = abs(y) <= 90
    try:
        if crs != LONGITUDE_LATITUDE:
            x, y = transformer(LONGITUDE_LATITUDE, crs).transform(x, y)
    except (InputError, pyproj.exceptions.ProjError):
        is_on_earth = False
    if not (is_on_earth and math.isfinite(x + y) and width > 0 and height > 0):
        raise InputError("its grid does not lie on the earth")
    if abs(width / height - 1) > 1e-4:
        raise InputError(f"its cells are not square, but {width:g} by {height:g}")
    west = x - width * (columns - 0.5 if key("iScansNegatively") else 0.5)
    return Grid(crs, west, y + width * (rows - 0.5 if key("jScansPositively") else 0.5), width, (rows, columns))
