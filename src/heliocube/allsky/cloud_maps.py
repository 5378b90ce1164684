"""allsky's geometry as lazy steps of their own. Each gives a Dataset that the next takes."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube._util.xarray import xr
from heliocube.allsky import placing, units
from heliocube.allsky.arrays import temperatures
from heliocube.allsky.estimator import AllSky, as_names
from heliocube.allsky.view import LEAST_CLOUD, View
from heliocube.cube import Variable, schema
from heliocube.estimators.block import ALL, Block, Fields, Runs
from heliocube.geometry.images import CellSize, Slants
from heliocube.steps.axes import Axes, require, settings_of, with_time
from heliocube.steps.blocks import Chunk, choose_chunks, map_blocks
from heliocube.steps.estimation import Elevation, run

_CLOUDS = (next(each for each in schema.IRRADIANCE if each.name == "cloud_index"), schema.CLOUD_HEIGHT)
_IS_FILLED = Variable("is_filled", schema.SPACE_TIME, "|b1", {"long_name": "Hidden, and filled from its neighbours"})
_PER_KM = {"m": 1000, "km": 1}


@dataclass
class _AsSeen(AllSky):
    """It stops at the clouds in the line of sight."""

    @property
    def variables(self) -> Sequence[Variable]:  # type: ignore[override]
        return _CLOUDS

    def neighbours(self, *_: Any) -> Any:
        return None

    def estimate(self, block: Block) -> Runs:
        size, rows = self.corrections.size, range(len(block.wanted))
        view = View(block, block.wanted, self._roles, self.history.looks_ahead, self.coefficients, size, True)
        index = np.stack([view.index(row)[view.box.slices].ravel() for row in rows])
        metres = np.stack([view.metres(row, view.rise(row), is_moved=False) for row in rows])
        yield ALL, {"cloud_index": index, "cloud_height": metres}


def cloud_height(
    scans: xr.Dataset,
    dynamic_range: str = "monthly",
    *,
    bands: Sequence[int | str] | int | str = (),
    elevation: Elevation = None,
    weather: xr.Dataset | None = None,
) -> xr.Dataset:
    """Find the cloud index and the height of the clouds, at the places where the satellite sees them.

    Parameters
    ----------
    scans
        Bands as for `allsky.estimate`. They must include band 13, or else 14, 15 or 11.
    dynamic_range
        The history from which the clear ground is taken: "monthly", "30-day", "60-day" or "90-day".
    bands
        The bands to use, as numbers or names. By default it takes all that are there and of use.
    elevation
        The ground's altitude in metres, or the path of a raster of it. By default it is the `altitude` coordinate, or
        else comes from pvlib's map.
    weather
        Any of `temp_air`, `temp_850`, `temp_700`, `temp_500` and `temp_300` in °C over `time`. By default a lapse rate
        stands in for this profile.

    Returns
    -------
    xarray.Dataset
        `cloud_index`, and `cloud_height` in metres above the sea, with the dimensions of the scans. The height is NaN
        where the sky is clear, and both are NaN by night. It is lazy if the scans are.

    Examples
    --------
    >>> from heliocube import abi, allsky, simulate
    >>> bounds, period = [-121, 37, -120.5, 37.5], ("2019-06-24T23:00", "2019-06-24T23:05")
    >>> files = simulate.write_scans("high", bounds, *period, bands=[1, 13], layered=True)
    >>> seen = allsky.cloud_height(abi.open_scans(files).helio.reproject(bounds))
    >>> round(float(seen["cloud_height"].mean()), -3)
    3000.0
    """
    uncorrected = dict.fromkeys(("parallax", "shadows", "terrain", "slot_time"), False)
    estimator = _AsSeen(as_names(bands), dynamic_range, **uncorrected, cloud_height=True)
    found = run(estimator, scans, None, elevation, None, temperatures(weather))
    return found.drop_attrs(deep=False).assign_attrs({key: found.attrs[key] for key in ("source", "settings", "bands")})


def correct_parallax(clouds: xr.Dataset) -> xr.Dataset:
    """Move clouds from where the satellite sees them to the places that they stand over.

    Parameters
    ----------
    clouds
        Images of `cloud_index`, and of `cloud_height` above the sea in the `units` "m" or "km", as from
        `allsky.cloud_height`. A pixel without a height moves as the ground does. The satellite is found as for
        `allsky.estimate`.

    Returns
    -------
    xarray.Dataset
        The moved `cloud_index` and `cloud_height` in metres, on the same cells. `is_filled` is true where the satellite
        did not see what lies there, so that neighbours stand in. It is lazy if the clouds are.

    Raises
    ------
    HeliocubeError
        If the cells form no image of at least 3 × 3.

    Examples
    --------
    >>> from heliocube import abi, allsky, simulate
    >>> bounds, period = [-121, 37, -120.5, 37.5], ("2019-06-24T23:00", "2019-06-24T23:05")
    >>> files = simulate.write_scans("high", bounds, *period, bands=[1, 13], layered=True)
    >>> seen = allsky.cloud_height(abi.open_scans(files).helio.reproject(bounds))
    >>> list(allsky.correct_parallax(seen))
    ['cloud_index', 'cloud_height', 'is_filled']
    """
    return _moved(clouds, to_shadows=False)


def cast_shadows(clouds: xr.Dataset) -> xr.Dataset:
    """Find, for each cell, the cloud that stands between it and the sun at the time on the `time` axis.

    Parameters
    ----------
    clouds
        Images of `cloud_index` and `cloud_height` at the clouds' true places, as from `allsky.correct_parallax`.

    Returns
    -------
    xarray.Dataset
        The `cloud_index` and the `cloud_height` in metres of the cloud that shades each cell. `is_filled` is true where
        the satellite did not see that cloud. It is lazy if the clouds are.

    Raises
    ------
    HeliocubeError
        If the cells form no image of at least 3 × 3.

    Examples
    --------
    >>> from heliocube import abi, allsky, simulate
    >>> bounds, period = [-121, 37, -120.5, 37.5], ("2019-06-24T23:00", "2019-06-24T23:05")
    >>> files = simulate.write_scans("high", bounds, *period, bands=[1, 13], layered=True)
    >>> seen = allsky.cloud_height(abi.open_scans(files).helio.reproject(bounds))
    >>> allsky.cast_shadows(allsky.correct_parallax(seen))["cloud_index"].shape
    (1, 25, 25)
    """
    return _moved(clouds, to_shadows=True)


def _moved(clouds: xr.Dataset, to_shadows: bool) -> xr.Dataset:
    require(clouds, [each.name for each in _CLOUDS], "Dataset", "`cloud_height` makes one.")
    given = with_time(clouds if to_shadows else units.with_satellite(clouds), in_order=False)
    axes = Axes(given["cloud_index"], elevation=settings_of(given)["clearsky"].get("elevation"))
    if not (size := axes.cell_size):
        raise InputError("The cells have no neighbours for a cloud to move to. Give an image of at least 3 × 3.")
    if (unit := given["cloud_height"].attrs.get("units", "m")) not in _PER_KM:
        raise InputError(f"cloud_height is in '{unit}'. Give it in 'm' or 'km'.")
    inputs = {"index": axes.rows(given["cloud_index"] * 1.0), "km": axes.rows(given["cloud_height"] / _PER_KM[unit])}
    inputs["is_filled"] = axes.rows(given.get("is_filled", False))
    variables, chunks = [*_CLOUDS, _IS_FILLED], choose_chunks(axes, inputs["index"].array.chunks)
    function, reach = functools.partial(_move, size, to_shadows), tuple(placing.reach(size, True).tolist())
    return axes.labelled(map_blocks(axes, function, variables, inputs, chunks, reach=reach), variables, given.attrs)


def _move(size: CellSize, to_shadows: bool, chunk: Chunk) -> Fields:
    assert chunk.around
    (wide, box), geometry, found = chunk.around, chunk.geometry[chunk.wanted], []
    placer = placing.Placer(Slants(wide.site, wide.shape), wide.site.altitude.reshape(wide.shape) / 1000, size, box)
    images = (wide.read_radiance(name, wide.wanted) for name in ("index", "km", "is_filled"))
    for row, (index, km, was_filled) in enumerate(zip(*images, strict=True)):
        rise = np.fmax(km - placer.ground, 0)
        if to_shadows:
            moved = placer.shadows(index, rise, np.nan, geometry.sun_at_stamp[:, row], True)
        else:
            moved = placer.clouds(index, rise, float(geometry.satellite_longitude[row]), box, True)
        own = moved.cloud_index + 0 * index[box.slices]
        assert moved.height is not None
        found.append(
            (own, np.where(own > LEAST_CLOUD, 1000 * moved.height, np.nan), moved.is_filled | was_filled[box.slices])
        )
    index, metres, is_filled = map(np.stack, zip(*found, strict=True))
    return {"cloud_index": index, "cloud_height": metres.astype(np.float32), "is_filled": is_filled}
