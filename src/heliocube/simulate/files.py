"""Writing netCDF-4 files laid out as NOAA's: packed, tiled, deflated, and flagged."""

import io
from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from heliocube._util import catalog
from heliocube.abi.calibration import Reflective, Thermal
from heliocube.abi.names import ScanFile
from heliocube.geometry import FixedGrid, sun
from heliocube.geometry.geostationary import RADIANS_PER_KM
from heliocube.geometry.slots import stamp, to_seconds

_TILE = 250
_J2000 = float(to_seconds("2000-01-01T12:00"))
_BITS = {"C01": 10, "C03": 10, "C05": 10, "C06": 10, "C07": 14}
_SCENES = {"C": "CONUS", "F": "Full Disk", "M": "Mesoscale"}
_NO_VALUE = -999.0


def encode(scan: ScanFile, grid: FixedGrid, radiances: Mapping[str, np.ndarray]) -> bytes:
    """The file of a scan. It holds one band unless it is an MCMIP. NaN becomes fill."""
    buffer = io.BytesIO()
    distance = float(sun.distance(np.array(scan.start))[0])
    with h5py.File(buffer, "w", track_order=True) as file:
        _describe(file, scan, grid, distance)
        for name, radiance in radiances.items():
            band = catalog.band(name)
            scale = Thermal(*band.planck) if band.is_thermal else Reflective(np.pi * distance**2 / band.esun)
            if scan.product == "Rad":
                _image(file, "Rad", "DQF", radiance, -0.03 * band.brightest, band.brightest, _BITS.get(name, 12))
                _set(file["Rad"], units=band.units, long_name="ABI L1b Radiances")
            else:
                suffix = f"_{name}" if scan.product == "MCMIP" else ""
                lowest, highest = (150, 350) if band.is_thermal else (0, 1.3)
                _image(file, f"CMI{suffix}", f"DQF{suffix}", scale.from_radiance(radiance), lowest, highest, 12)
                _set(file[f"CMI{suffix}"], units="K" if band.is_thermal else "1")
            if scan.product != "MCMIP":
                _constants(file, band, scale)
    return buffer.getvalue()


def _set(target: Any, **attrs: Any) -> None:
    """netCDF keeps text as fixed-length bytes, and numbers as arrays."""
    for name, value in attrs.items():
        target.attrs[name] = np.bytes_(value) if isinstance(value, str) else np.atleast_1d(value)


def _describe(file: h5py.File, scan: ScanFile, grid: FixedGrid, distance: float) -> None:
    def iso(seconds: float) -> str:
        return stamp(seconds, "%Y-%m-%dT%H:%M:%S.%f")[:-5] + "Z"

    _set(
        file,
        Conventions="CF-1.7",
        title="Simulated ABI scan",
        production_data_source="Simulated",
        platform_ID=scan.platform,
        scene_id=_SCENES[scan.sector[0]],
        spatial_resolution=f"{round(grid.step / RADIANS_PER_KM, 1):g}km at nadir",
        timeline_id="ABI Mode 6",
        dataset_name=scan.name,
        date_created=iso(scan.created),
        time_coverage_start=iso(scan.start),
        time_coverage_end=iso(scan.end),
    )
    for name, angles, step in (("y", grid.y, -grid.step), ("x", grid.x, grid.step)):
        axis = file.create_dataset(name, data=np.arange(angles.size, dtype=np.int16))
        axis.make_scale(name)
        _set(axis, scale_factor=np.float32(step), add_offset=np.float32(angles[0]), units="rad", axis=name.upper())
    satellite = grid.satellite
    _set(
        file.create_dataset("goes_imager_projection", data=np.int32(0)),
        grid_mapping_name="geostationary",
        perspective_point_height=satellite.height,
        semi_major_axis=satellite.semi_major,
        semi_minor_axis=satellite.semi_minor,
        latitude_of_projection_origin=0.0,
        longitude_of_projection_origin=float(satellite.longitude),
        sweep_angle_axis="x",
    )
    middle = file.create_dataset("t", data=(scan.start + scan.end) / 2 - _J2000)
    _set(middle, units="seconds since 2000-01-01 12:00:00", standard_name="time")
    file["yaw_flip_flag"] = np.int8(0)
    file["earth_sun_distance_anomaly_in_AU"] = np.float32(distance)
    file["nominal_satellite_subpoint_lat"] = np.float32(0)
    file["nominal_satellite_subpoint_lon"] = np.float32(satellite.longitude)
    file["nominal_satellite_height"] = np.float32(satellite.height / 1000)


def _image(
    file: h5py.File, name: str, flags: str, values: np.ndarray, lowest: float, highest: float, bits: int
) -> None:
    fill = 2**bits - 1
    scale, missing = np.float32((highest - lowest) / (fill - 1)), np.isnan(values)
    counts = np.where(missing, fill, np.clip(np.rint((values - lowest) / scale), 0, fill - 1)).astype(np.int16)
    quality = np.select([missing, values > highest], [-1, 2]).astype(np.int8)
    chunks = tuple(min(_TILE, side) for side in values.shape)
    for key, data, empty in ((name, counts, fill), (flags, quality, -1)):
        dataset = file.create_dataset(key, data=data, chunks=chunks, compression="gzip", compression_opts=1)
        for dimension, axis in zip(dataset.dims, "yx", strict=True):
            dimension.attach_scale(file[axis])
        _set(dataset, _FillValue=data.dtype.type(empty), _Unsigned="true", grid_mapping="goes_imager_projection")
    _set(file[name], scale_factor=scale, add_offset=np.float32(lowest), valid_range=np.array([0, fill - 1], np.int16))


def _constants(file: h5py.File, band: catalog.Band, scale: Reflective | Thermal) -> None:
    file.create_dataset("band", (1,), np.float32).make_scale("This is a netCDF dimension but not a netCDF variable.")
    for name, value in (("band_id", np.int8(band.name[1:])), ("band_wavelength", np.float32(band.wavelength_um))):
        file.create_dataset(name, data=[value]).dims[0].attach_scale(file["band"])
    file["esun"] = np.float32(_NO_VALUE if band.is_thermal else band.esun)
    file["kappa0"] = np.float32(getattr(scale, "kappa0", _NO_VALUE))
    for key in ("fk1", "fk2", "bc1", "bc2"):
        file[f"planck_{key}"] = np.float32(getattr(scale, key, _NO_VALUE))
