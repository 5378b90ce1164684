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
    """Forecast any series of images by carrying the last one along its optical flow.

    The features of the image also fade and grow as they did in the images before. To forecast irradiance, use
    `next_hours`, which applies this method to the clear-sky index.

    Parameters
    ----------
    images
        A field in any unit, over an ascending `time` and two dimensions of space. The last four images give the
        motion. NaN marks a cell as unknown.
    minutes
        The leads to forecast, in minutes after the last image.
    quantiles
        The levels of the quantiles to give, each between 0 and 1. By default there are none.
    cell_km
        The side of a cell in km, which scales the smoothing of the motion and the blur of the forecast.

    Returns
    -------
    xarray.Dataset
        It has the time of the last image as `reference_time`, and the leads as `step`.

        - `mean` is the forecast over `step` and space, in the unit of the images.
        - `is_from_outside` is true where the value comes from beyond the edge or from unknown cells.
        - `quantiles` is over `level`, `step` and space, and is there only if levels were given.

    Raises
    ------
    HeliocubeError
        If the images have other dimensions, or if a lead, a level or the cell size is not possible.

    Notes
    -----
    The fading follows S-PROG and the growth follows ANVIL, but the scales are those of a Laplacian pyramid. The
    forecast stays within the range of the last image.

    References
    ----------
    Kroeger, Timofte, Dai and Van Gool (2016). Fast optical flow using dense inverse search. European Conference on
    Computer Vision.

    Lucas and Kanade (1981). An iterative image registration technique with an application to stereo vision.
    International Joint Conference on Artificial Intelligence.

    Seed (2003). A dynamic and spatial scaling approach to advection forecasting. Journal of Applied Meteorology.

    Pulkkinen, Chandrasekar, von Lerber and Harri (2020). Nowcasting of convective rainfall using volumetric radar
    observations. IEEE Transactions on Geoscience and Remote Sensing.

    Examples
    --------
    A cloud that moves two columns in five minutes is six columns further on after a quarter of an hour.

    >>> import numpy as np, pandas as pd, xarray as xr
    >>> from heliocube import forecast
    >>> y, x = np.ogrid[:64, :64]
    >>> clouds = [np.exp(-((x - column) ** 2 + (y - 32) ** 2) / 50) for column in (20, 22, 24, 26)]
    >>> times = pd.date_range("2019-10-01T18:00", periods=4, freq="5min")
    >>> images = xr.DataArray(clouds, {"time": times}, ("time", "y", "x"))
    >>> forecast.advect(images, [15])["mean"].isel(step=0, y=32).argmax("x").item()
    32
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
    """Forecast the irradiance of the next hours from one issue time, in memory.

    To store forecasts, or to issue many, use `pipeline.run_intraday`.

    Parameters
    ----------
    source
        A pipeline's output. It may also be any other `ghi` in W/m² over `time`, on a grid or at one place, as a
        Dataset or as a Zarr, netCDF or table file.
    method
        `"advection"` carries the clouds along their motion, and needs a grid. `"persistence"` keeps the clear-sky
        index as it is. A model from `train_intraday`, or the path of its file, runs that network.
    time
        The issue time in UTC. The last slot at or before it is taken. By default it is the latest slot with a scan,
        or with weather the latest from which a forecast reaches daylight.
    hand_over
        Whether to pass over to the output's day-ahead forecast, or else to its weather, if it has either. The
        forecast then reaches six hours.
    delay
        The hours after its start at which a weather run counts as published, from 0 to 48. By default it is 2 for
        HRRR, 3 for NAM and RRFS, and 4 for any other model.
    allow_look_ahead
        Whether to accept, for a time before the latest, a cube whose slots depend on later scans. Such a forecast
        scores too well.
    storage_options
        Options for fsspec, such as the credentials of a bucket.

    Returns
    -------
    xarray.Dataset
        One forecast like those of `forecast.zarr`, over `(reference_time, step, y, x)`. The steps are 15 minutes
        apart up to three hours, or are those of the network, and the hand-over adds half hours.

        - `ghi`, `dni`, `dhi` and `ghi_clear` are in W/m².
        - `ghi_p10`, `ghi_p25`, `ghi_p75` and `ghi_p90` are the quantiles of GHI in W/m². Persistence has none.
        - `quality` has the flags `night`, `from_outside`, `no_motion`, `no_scan` and `no_weather`.

    Raises
    ------
    HeliocubeError
        If the time lies outside the source, the source looks ahead, or a network was trained on another step or grid.

    References
    ----------
    Chen (2024). Integrated Remote Sensing and Machine Learning Techniques for Solar Forecasting and Resource
    Assessment. PhD thesis, The Hong Kong Polytechnic University. Chapter 6 has the network, and `advect` lists the
    sources of advection.

    Examples
    --------
    >>> from heliocube import forecast
    >>> ahead = forecast.next_hours("demo/output")
    >>> ahead["ghi"].dims
    ('reference_time', 'step', 'y', 'x')
    >>> bool((ahead["ghi_p10"] > ahead["ghi_p90"]).any())
    False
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
