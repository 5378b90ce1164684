"""As the sun sinks, a cell's own pixel gives way to the nearest slot with a high sun."""

import numpy as np

from heliocube._util.curves import ramp
from heliocube._util.kernels import compiled, fused
from heliocube.allsky.placing import Sky
from heliocube.cube.schema import Quality
from heliocube.dynamic_range.strategies import LOWEST_ELEVATION
from heliocube.estimators.flags import flag
from heliocube.estimators.neighbours import nearest_in_time
from heliocube.geometry.scans import Sweep, sun_when_seen
from heliocube.geometry.sun import DEGREE, Position

# Below this elevation in degrees, a pixel says nothing that a nearby slot does not say better.
_DARK_ELEVATION = 3.0


def carried(sky: Sky, position: Position, sweep: Sweep, seconds: np.ndarray, step: float, looks_ahead: bool) -> Sky:
    """`position` is the sun of the results, and `sweep` gives that of the pixels."""
    share, is_low, is_valid = _roles(sky.cloud_index, position.is_up, sweep)
    if not is_low.any():
        return sky
    takers, givers = nearest_in_time(is_valid, is_low, seconds, step, looks_ahead)
    is_alone = is_low.copy()
    is_alone.put(takers, False)
    sky = _in_first_light(sky, is_alone, position.elevation)
    for field in (sky.cloud_index, sky.doubt, sky.albedo, sky.wider, sky.wider_forward):
        _blend(field.reshape(-1), takers, givers, share.reshape(-1))
    # No lower bound is kept for a low sun, so what counts is whether the giver had one.
    modelled = np.uint16(Quality.MODELLED_BOUNDS)
    sky.quality.put(takers, sky.quality.take(takers) & ~modelled | sky.quality.take(givers) & modelled)
    return sky._replace(doubt=_with_doubt(sky.doubt, share, is_low, is_alone))


@fused
def _roles(index: np.ndarray, is_up: np.ndarray, sweep: Sweep) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The share that another slot has in each value, and whether the value takes or can give."""
    seen = sun_when_seen(sweep)
    is_high, share = (
        seen.elevation >= LOWEST_ELEVATION,
        ramp(seen.cos_zenith, LOWEST_ELEVATION * DEGREE, _DARK_ELEVATION * DEGREE),
    )
    return share, is_up & ~is_high, is_high & ~np.isnan(index)


@fused
def _in_first_light(sky: Sky, is_alone: np.ndarray, elevation: np.ndarray) -> Sky:
    """A scan from before sunrise shows nothing. The first faint light is then that of a clear sky."""
    is_dark = is_alone & np.isnan(sky.cloud_index) & (sky.quality == 0)
    is_faint = is_dark & (elevation < LOWEST_ELEVATION)
    index, doubt = np.where(is_faint, 0, sky.cloud_index), np.where(is_faint, 0.25, sky.doubt)
    quality = sky.quality | flag(is_dark & ~is_faint, Quality.MISSING_SCAN)
    return Sky(index, doubt, sky.albedo, quality, sky.wider, sky.wider_forward)


@compiled
def _blend(values: np.ndarray, takers: np.ndarray, givers: np.ndarray, share: np.ndarray) -> None:
    for at in range(len(takers)):
        own, given = values[takers[at]], values[givers[at]]
        values[takers[at]] = np.where(np.isnan(own), given, own + share[takers[at]] * (given - own))


@fused
def _with_doubt(doubt: np.ndarray, share: np.ndarray, is_low: np.ndarray, is_alone: np.ndarray) -> np.ndarray:
    return doubt + share * np.where(is_alone, 0.25, 0.05) * is_low
