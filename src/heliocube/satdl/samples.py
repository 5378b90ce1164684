"""Stored windows as the arrays that a network learns from."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from heliocube._util.errors import InputError
from heliocube.abi.imagery import Geometry, is_one_scan, normalise
from heliocube.geometry import sun
from heliocube.geometry.slots import DAY, SECONDS_PER_DEGREE, to_seconds

if TYPE_CHECKING:
    import xarray as xr

MEASURED = ("ghi", "dni", "ghi_clear", "dni_clear", "ghi_index", "dni_index", "is_clear")
_SLOTS_AT_ONCE = 2304


@dataclass(frozen=True)
class Samples:
    """A row for each station and slot with a measured index and a whole window. `values` holds `MEASURED`."""

    windows: np.ndarray
    values: dict[str, np.ndarray]
    stations: np.ndarray
    days: np.ndarray
    geometry: Geometry

    @classmethod
    def of(cls, store: "xr.Dataset", bands: Sequence[str], window: int, is_raw: bool = False) -> "Samples":
        cut = (store.sizes["y"] - window) // 2
        store = store.isel(y=slice(cut, cut + window), x=slice(cut, cut + window)).sel(band=list(bands))
        start, end = (to_seconds(store[f"scan_{edge}"].values) for edge in ("start", "end"))
        usable = np.isfinite(store["ghi_index"].values) & is_one_scan(start)[:, None]
        verticals = sun.vertical(store["cell_latitude"].values, store["cell_longitude"].values)
        windows, found = np.empty((usable.sum(), len(bands), window, window), np.float32), list[np.ndarray]()
        count, middles = 0, (start + end)[:, 0] / 2
        for first in range(0, len(usable), _SLOTS_AT_ONCE):
            if not usable[part := slice(first, first + _SLOTS_AT_ONCE)].any():
                continue
            radiance = np.stack([store[band][part].values for band in bands], axis=2, dtype=np.float32)
            for station in range(usable.shape[1]):
                slots = np.flatnonzero(usable[part, station] & np.isfinite(radiance[:, station]).all(axis=(1, 2, 3)))
                if slots.size:
                    own = radiance[slots, station]
                    own = own if is_raw else normalise(own, bands, middles[first + slots], verticals[:, station])
                    windows[count : count + len(slots)], count = own, count + len(slots)
                    found.append(np.stack([first + slots, np.full(len(slots), station)]))
        if not count:
            raise InputError(
                "No window has both all its pixels and a measurement. Check that the stations' records cover the "
                "period, and that the source has every band."
            )
        slots, stations = np.concatenate(found, axis=1)
        longitudes = store["satellite_longitude"].values[slots]
        about = json.loads(store.attrs["geometry"])
        geometry = Geometry(
            about["crs"],
            about["resolution"],
            {band: about["resampling"][band] for band in bands},
            float(longitudes[-1]),
        )
        if np.ptp(longitudes) > 3:
            raise InputError(
                f"The windows were seen from both {longitudes.min():g}° and {longitudes.max():g}°. A model serves one "
                "satellite's view, so choose a period or a source with one."
            )
        solar = to_seconds(store["time"].values)[slots] + store["longitude"].values[stations] * SECONDS_PER_DEGREE
        values = {name: store[name].values[slots, stations] for name in MEASURED}
        names = np.array(store["station"].values.tolist())
        return cls(windows[:count], values, names[stations], (solar // DAY).astype(int), geometry)
