"""GRIB 1 and 2 of any centre, as ecCodes names and decodes it. No index is written beside the file."""

import contextlib
import functools
import mmap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import eccodes
import numpy as np

from heliocube._util import archives
from heliocube._util.errors import BadFileError
from heliocube._util.xarray import xr
from heliocube.geometry.grid import LONGITUDE_LATITUDE, parse_crs, transformer
from heliocube.rasters import lazy

_MISSING = 1e30
_PLAIN_LEVELS = ("surface", "entireAtmosphere", "atmosphere", "meanSea", "heightAboveGround", "unknown")
_PROJECTED = ("lambert", "polar_stereographic", "mercator")


class _Message(NamedTuple):
    valid: np.datetime64
    run: np.datetime64
    seconds: int
    where: slice


def datasets(path: str) -> list[xr.Dataset]:
    """One for each variable. Of the runs that hold a time, the latest counts."""
    groups: dict[tuple[str, ...], list[_Message]] = defaultdict(list)
    with _content(path) as data:
        for where in _messages(path, data):
            with _decoded(path, data[where]) as handle:
                key = functools.partial(_key, handle)
                groups[_name(key), key("md5GridSection"), key("stepType")].append(_message(handle, where))
        # Some files hold a variable twice, once as a running mean.
        plain = {name for name, _, kind in groups if kind == "instant"}
        grids: dict[str, Any] = {}
        found = []
        for (name, grid, kind), messages in groups.items():
            if kind == "instant" or name not in plain:
                with _decoded(path, data[messages[0].where]) as handle:
                    grids[grid] = grids.get(grid) or _grid(handle)
                    found.append(_dataset(path, name, handle, messages, *grids[grid]))
    return found


@contextlib.contextmanager
def _content(path: str) -> Iterator[Any]:
    if archives.is_packed(path):
        yield _unpacked(path, archives.stamp(path))
    else:
        with Path(path).open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            yield data


@functools.lru_cache(2)
def _unpacked(path: str, _: object) -> bytes:
    return archives.read(path)


def _messages(path: str, data: Any) -> Iterator[slice]:
    end = 0
    while (at := data.find(b"GRIB", end)) >= 0:
        edition, end = data[at + 7 : at + 8], at + 4
        if edition not in (b"\1", b"\2"):
            continue
        length = int.from_bytes(data[at + 4 : at + 7] if edition == b"\1" else data[at + 8 : at + 16])
        if edition == b"\1" and length >> 23 and data[at + length - 4 : at + length] != b"7777":
            # ECMWF counts the length of a large message in units of 120 bytes.
            length = data.rfind(b"7777", at, at + (length & 0x7FFFFF) * 120 + 4) + 4 - at
        if length < 16 or data[(end := at + length) - 4 : end] != b"7777":
            raise BadFileError(path, f"the message at byte {at:,} is truncated or damaged")
        yield slice(at, end)


@contextlib.contextmanager
def _decoded(path: str, message: bytes) -> Iterator[Any]:
    try:
        handle = eccodes.codes_new_from_message(message)
        try:
            yield handle
        finally:
            eccodes.codes_release(handle)
    except eccodes.CodesInternalError as error:
        raise BadFileError(path, f"a message cannot be decoded ({error})") from None


def _key(handle: Any, name: str) -> Any:
    return eccodes.codes_get(handle, name) if eccodes.codes_is_defined(handle, name) else None


def _name(key: Any) -> str:
    """A level aloft or a member of an ensemble must not pass for the plain variable."""
    name = key("cfVarName")
    name = key("shortName") if name in (None, "unknown") else name
    level = "" if (kind := str(key("typeOfLevel"))).startswith(_PLAIN_LEVELS) else f"_{kind}_{key('level')}"
    return f"{name}{level}" + (f"_member{member}" if (member := key("number")) else "")


def _message(handle: Any, where: slice) -> _Message:
    def moment(kind: str) -> np.datetime64:
        date, time = (eccodes.codes_get_long(handle, kind + part) for part in ("Date", "Time"))
        return np.datetime64(
            f"{date // 10000:04}-{date // 100 % 100:02}-{date % 100:02}T{time // 100:02}:{time % 100:02}", "s"
        )

    valid, run, seconds = moment("validity"), moment("data"), 0
    # ECMWF's steps do not tell ERA5-Land's sums over a day from ERA5's over an hour.
    if _key(handle, "stepType") in ("avg", "accum") and _key(handle, "centre") != "ecmf":
        eccodes.codes_set(handle, "stepUnits", "s")
        seconds = eccodes.codes_get_long(handle, "endStep") - eccodes.codes_get_long(handle, "startStep")
    return _Message(valid, run, seconds, where)


def _grid(handle: Any) -> tuple[dict[str, int], dict[str, Any]]:
    """The sizes and the coordinates."""
    kind, key = _key(handle, "gridType"), functools.partial(_key, handle)
    if kind == "sh":  # spherical harmonics have no places
        return {"values": key("numberOfValues")}, {}
    places = [eccodes.codes_get_array(handle, name) for name in ("latitudes", "longitudes")]
    if kind not in ("regular_ll", "regular_gg", *_PROJECTED) or key("scanningMode") & 0x30:
        return {"values": len(places[0])}, {"latitude": ("values", places[0]), "longitude": ("values", places[1])}
    north, east = (each.reshape(key("Nj"), key("Ni")) for each in places)
    if kind not in _PROJECTED:
        return {"latitude": len(north), "longitude": east.shape[1]}, {"latitude": north[:, 0], "longitude": east[0]}
    project = transformer(LONGITUDE_LATITUDE, crs := key("projString"))
    x, y = project.transform(east[0], north[0])[0], project.transform(east[:, 0], north[:, 0])[1]
    return {"y": len(y), "x": len(x)}, {
        "y": y,
        "x": x,
        "spatial_ref": ((), 0, {"crs_wkt": parse_crs(crs).to_wkt()}),
    }


def _dataset(
    path: str, name: str, handle: Any, messages: list[_Message], sizes: dict[str, int], coords: dict[str, Any]
) -> xr.Dataset:
    latest = {each.valid: each for each in sorted(messages)}
    valid, runs, seconds, where = zip(*latest.values(), strict=True)
    time = np.array(valid)
    coords = coords | {"time": time, "forecast_reference_time": ("time", np.array(runs))}
    if _key(handle, "typeOfLevel") == "isobaricInhPa":
        coords["pressure_level"] = _key(handle, "level")
    if all(seconds):
        coords["time"] = "time", time, {"bounds": "time_bounds"}
        coords["time_bounds"] = ("time", "side"), np.column_stack([time - np.array(seconds), time])
    attrs = {"units": _key(handle, "units"), "long_name": _key(handle, "name")}
    attrs |= {f"GRIB_{key}": _key(handle, key) for key in ("centre", "stepType")}
    read = functools.partial(_values, path, where, tuple(sizes.values()))
    return xr.Dataset({name: lazy.variable({"time": len(time), **sizes}, read, attrs)}, coords)


def _values(path: str, where: Sequence[slice], shape: tuple[int, ...], positions: Sequence[np.ndarray]) -> np.ndarray:
    fields = []
    with _content(path) as data:
        for at in positions[0]:
            with _decoded(path, data[where[at]]) as handle:
                eccodes.codes_set(handle, "missingValue", _MISSING)
                fields.append(eccodes.codes_get_values(handle).reshape(shape)[np.ix_(*positions[1:])])
    return np.where(np.array(fields) > _MISSING / 2, np.nan, fields)
