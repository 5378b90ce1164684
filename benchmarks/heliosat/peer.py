"""The timed job as a capable user writes it with satpy, pvlib and xarray on Dask threads.

Usage: peer.py SCANS OUTPUT. It is spared some of our work: it stores no night slots, takes DISC for DNI, and
has no fallback for a short history or a low sun. It finds the sun once for each scan, and keeps it in memory.
"""

import sys
import warnings
from pathlib import Path

import dask.array as da
import h5py
import numpy as np
import pandas as pd
import pvlib
import xarray as xr
from pyresample import create_area_def
from satpy import Scene

AREA = create_area_def("region", "EPSG:4326", area_extent=[-124, 33, -117, 40], resolution=0.01)
LONGITUDE, LATITUDE = AREA.get_lonlats()
FIELDS = "ghi", "dni", "dhi", "ghi_clear", "dni_clear", "cloud_index"


def read(scans: Path, cache: Path) -> xr.DataArray:
    images, times = [], []
    for path in sorted(scans.glob("*.nc")):
        scene = Scene([str(path)], reader="abi_l1b")
        scene.load(["C01"], calibration="radiance")
        images.append(scene.resample(AREA, resampler="nearest", cache_dir=str(cache), reduce_data=False)["C01"].data)
        times.append(pd.Timestamp(scene.end_time).ceil("5min"))
    coords = {"time": times, "y": LATITUDE[:, 0], "x": LONGITUDE[0]}
    return xr.DataArray(da.stack(images), coords, name="C01")


def pvlib_map(file: str, name: str) -> np.ndarray:
    rows, columns = ((90 - LATITUDE) * 12).astype(int), ((LONGITUDE + 180) * 12).astype(int)
    with h5py.File(Path(pvlib.__file__).parent / "data" / file) as content:
        part = content[name][rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    return part[rows - rows.min(), columns - columns.min()]


CODES = pvlib_map("Altitude.h5", "Altitude")
ALTITUDE = np.where(CODES == 255, 0, CODES * 28.0 - 450)
PRESSURE = pvlib.atmosphere.alt2pres(ALTITUDE)
TURBIDITY = pvlib_map("LinkeTurbidities.h5", "LinkeTurbidity") / 20


def sun(image: xr.DataArray) -> xr.Dataset:
    time, place = image.indexes["time"][0], (LATITUDE.ravel(), LONGITUDE.ravel(), ALTITUDE.ravel())
    found = pvlib.spa.solar_position(np.array([time.timestamp()]), *place, PRESSURE.ravel() / 100, 12, 67, 0.5667)
    zenith = found[0].reshape(image.shape)
    air_mass = pvlib.atmosphere.get_absolute_airmass(pvlib.atmosphere.get_relative_airmass(zenith), PRESSURE)
    fields = {"zenith": zenith, "air_mass": air_mass}
    return xr.Dataset({name: image.copy(data=field.astype(np.float32)) for name, field in fields.items()})


def normalise(radiance: np.ndarray, time: pd.Timestamp, zenith: np.ndarray, air_mass: np.ndarray) -> np.ndarray:
    distance = pvlib.spa.earthsun_distance(np.array([time.timestamp()]), 67, 1)[0]
    height = np.clip(90 - zenith, 1.5, 65)
    value = radiance * air_mass * distance / (2.283 * height**-0.26 * np.exp(0.004 * height))
    return np.where((zenith <= 80) & (value > 0), value, np.nan).astype(np.float32)


def brightness(image: xr.DataArray, position: xr.Dataset) -> xr.DataArray:
    time = image.indexes["time"][0]
    return image.copy(data=normalise(image.values, time, position["zenith"].values, position["air_mass"].values))


def irradiance(image: xr.DataArray, position: xr.Dataset, low: xr.DataArray, high: xr.DataArray) -> xr.Dataset:
    time = image.indexes["time"][0]
    zenith, air_mass = position["zenith"].values[0], position["air_mass"].values[0]
    turbidity, top = TURBIDITY[..., time.month - 1], pvlib.irradiance.get_extra_radiation(time)
    clear = pvlib.clearsky.ineichen(zenith, air_mass, turbidity, ALTITUDE, top)
    n = (normalise(image.values[0], time, zenith, air_mass) - low.values[0]) / (high.values - low.values[0])
    curve = 2.0667 - 3.6667 * n + 1.6667 * n**2
    ghi = np.select([n < -0.2, n < 0.8, n < 1.1, n >= 1.1], [1.2, 1 - n, curve, 0.05], np.nan) * clear["ghi"]
    dni = pvlib.irradiance.disc(ghi, zenith, time.dayofyear, PRESSURE)["dni"]
    fields = ghi, dni, ghi - dni * np.cos(np.radians(zenith)), clear["ghi"], clear["dni"], n
    return xr.Dataset({key: image.copy(data=f[None].astype(np.float32)) for key, f in zip(FIELDS, fields, strict=True)})


def dynamic_range(radiance: xr.DataArray, position: xr.Dataset) -> xr.Dataset:
    values = radiance.map_blocks(brightness, [position], template=radiance).data
    clock = radiance.indexes["time"].strftime("%H%M")
    high = da.topk(da.nan_to_num(values), 10, axis=0).mean(axis=0)
    low = [da.topk(values[clock == time], -5, axis=0)[1:].mean(axis=0) for time in clock.unique()]
    variables = {"low": (("clock", "y", "x"), da.stack(low)), "high": (("y", "x"), high)}
    return xr.Dataset(variables, {"clock": list(clock.unique()), "y": radiance.y, "x": radiance.x})


def packed(scale: float) -> dict[str, object]:
    return {"dtype": "int16", "scale_factor": scale, "_FillValue": -32768}


def main(scans: Path, output: Path) -> None:
    (output / "cache").mkdir(parents=True)
    read(scans, output / "cache").to_zarr(output / "radiance.zarr", encoding={"C01": packed(0.03)})
    radiance = xr.open_zarr(output / "radiance.zarr")["C01"]
    like = radiance.astype(np.float32)
    position = radiance.map_blocks(sun, template=xr.Dataset({"zenith": like, "air_mass": like})).persist()
    dynamic_range(radiance, position).to_zarr(output / "dynamic_range.zarr")
    bounds = xr.open_zarr(output / "dynamic_range.zarr")
    low = bounds["low"].sel(clock=radiance.time.dt.strftime("%H%M").load()).drop_vars("clock").chunk(time=1)
    template = xr.Dataset(dict.fromkeys(FIELDS, like))
    cube = xr.map_blocks(irradiance, radiance, [position, low, bounds["high"]], template=template).drop_encoding()
    encoding = {name: packed(1e-4 if name == "cloud_index" else 0.1) for name in FIELDS}
    cube.to_zarr(output / "irradiance.zarr", encoding=encoding)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(Path(sys.argv[1]), Path(sys.argv[2]))
