"""Intra-day forecasts as xarray."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube.clearsky.site import seconds_of
from heliocube.cube import weather
from heliocube.cube.intraday import VARIABLES
from heliocube.forecast.frames import open_frames
from heliocube.forecast.intraday import motion
from heliocube.forecast.intraday.issue import Issuer
from heliocube.forecast.intraday.learned import Intraday
from heliocube.forecast.intraday.methods import METHODS, Forecaster
from heliocube.forecast.published import Published
from heliocube.geometry import Box
from heliocube.geometry.slots import parse_time, stamp, to_datetime64
from heliocube.learn import files

if TYPE_CHECKING:
    import xarray as xr


def advect(
    images: "xr.DataArray", minutes: Sequence[float], *, quantiles: Sequence[float] = (), cell_km: float = 2.0
) -> "xr.Dataset":
    """Any field, carried along its optical flow from its last time: `mean`, `is_from_outside` and `quantiles`.

    Args:
        images: Over `time` and two dimensions of space. The last four give the flow. NaN is unknown.
        minutes: The horizons, which become `step`.
        quantiles: Their levels, such as (0.1, 0.9).
        cell_km: The side of a cell, which scales the smoothing.
    """
    from heliocube._util.xarray import xr

    steps, seconds = np.unique(np.rint(np.multiply(minutes, 60)).astype(int)), seconds_of(images)
    if images.ndim != 3 or (np.diff(seconds) <= 0).any():
        raise InputError("The images must be over ascending `time` and two dimensions of space. Sort or squeeze them.")
    if not (steps.size and steps[0] > 0 and cell_km > 0 and all(0 < level < 1 for level in quantiles)):
        raise InputError("Give positive minutes and a positive cell size, and quantiles between 0 and 1.")
    images = images.transpose("time", ...)[-motion.MOST_PAIRS - 1 :]
    found = motion.advect(images.values.astype(np.float32), seconds[-len(images) :], steps, cell_km)
    dims = ("step", *images.dims[1:])
    variables: dict[str, Any] = {"mean": (dims, found.mean), "is_from_outside": (dims, found.is_from_outside)}
    coords = dict(images[-1].rename(time="reference_time").coords) | {"step": steps * np.timedelta64(1, "s")}
    if len(quantiles):
        whole = Box(0, images.shape[1], 0, images.shape[2])
        variables["quantiles"] = (("level", *dims), found.quantiles(quantiles, whole))
        coords["level"] = np.array(quantiles)
    return xr.Dataset(variables, coords)


def forecaster_of(method: Any) -> Forecaster:
    if hasattr(method, "has_quantiles"):
        return method
    if (name := str(method).strip().lower()) in METHODS:
        return METHODS[name]()
    files.require_file(method, METHODS)
    return Intraday.load(method)


def issuer_of(
    source: Any, method: Any, delay: float | None, options: dict[str, Any] | None, hands_over: bool = True
) -> Issuer:
    forecaster = forecaster_of(method)
    frames = open_frames(source, forecaster.inputs, forecaster.bands, options, delay)
    if isinstance(forecaster, Intraday) and forecaster.about.get("clear_sky", "ineichen") == "ineichen":
        frames = frames.with_ineichen()
    forecaster.check(frames)
    published = Published.beside(frames.cube, delay, for_ghi=True) if hands_over else None
    if delay is not None and not published:
        raise InputError(f"A delay has no effect, since no weather is used with {frames.name}. Leave it out.")
    return Issuer(frames, forecaster, published)


def next_hours(
    source: Any,
    method: Any = "advection",
    time: Any = None,
    *,
    hand_over: bool = True,
    delay: float | None = None,
    allow_look_ahead: bool = False,
    storage_options: dict[str, Any] | None = None,
) -> "xr.Dataset":
    """One forecast, as a Dataset like `forecast.zarr`.

    Args:
        source: A pipeline's output; or any other `ghi` of a grid or a place, as a Dataset or a file.
        method: "advection", "persistence", or a model from `train_intraday` or its file.
        time: The slot at which it is issued, in UTC. By default the latest with a scan.
        hand_over: Pass over to the output's day-ahead forecast or weather, if it has any, up to six hours.
        delay: Hours after which a weather run counts as published. By default the catalog's for its model.
        allow_look_ahead: For an earlier time, accept a cube in which a slot depends on later ones.
        storage_options: Passed to fsspec.
    """
    from heliocube._util.xarray import xr

    issuer = issuer_of(source, method, delay, storage_options, hand_over)
    frames, slot = issuer.frames, issuer.latest()
    issued = frames.times + frames.lag
    if time is not None:
        at = int(np.searchsorted(issued, parse_time(time).timestamp(), "right")) - 1
        if at < 0 or parse_time(time).timestamp() >= issued[-1] + frames.step:
            raise InputError(
                f"{frames.name} runs from {stamp(issued[0])} to {stamp(issued[-1])} UTC. Choose a time within that."
            )
        frames.require_causal(allow_look_ahead or at >= slot)
        slot = at
    whole, steps = Box(0, frames.shape[0], 0, frames.shape[1]), issuer.steps
    fields = {
        name: np.empty((1, len(steps), *frames.shape), np.float32 if VARIABLES[name].scale else np.uint8)
        for name in issuer.names
    }
    for tile, found in issuer(slot, whole, list(whole.split((256, 256)))):
        for name, field in fields.items():
            field[0, :, *tile.slices] = found[name].reshape(-1, *tile.shape)
    latitude, longitude = frames.positions(*np.mgrid[whole.slices])
    coords = {weather.DIMS[0]: to_datetime64(issued[[slot]]), "step": (steps - frames.lag) * np.timedelta64(1, "s")}
    dataset = xr.Dataset({name: (weather.DIMS, field, VARIABLES[name].attrs) for name, field in fields.items()}, coords)
    places = {"latitude": (("y", "x"), latitude), "longitude": (("y", "x"), longitude)}
    dataset = dataset.assign_coords(places | {"valid_time": dataset[weather.DIMS[0]] + dataset["step"]})
    if frames.cube:
        dataset = dataset.assign_coords(frames.cube.grid.coordinates())
    return dataset.isel(step=steps > frames.lag).assign_attrs(source=origin_of(issuer), method=issuer.forecaster.name)


def origin_of(issuer: Issuer) -> str:
    about = getattr(issuer.forecaster, "about", {})
    words = issuer.frames.source + (f", and {issuer.weather.held.source}" if issuer.weather else "")
    if about.get("is_simulated") and "simulated" not in words:
        words += ", by a model trained on simulated input"
    return words
