"""From what the satellite sees in a pixel to the sky of the ground that the cell stands for."""

from typing import NamedTuple

import numpy as np

from heliocube._util.kernels import fused
from heliocube.allsky import clouds, shifting
from heliocube.allsky.pixels import LACKING, ZERO
from heliocube.allsky.shifting import Moved
from heliocube.allsky.sight import Sight
from heliocube.allsky.smoothing import smoothed
from heliocube.cube.schema import Quality
from heliocube.estimators.flags import flag
from heliocube.geometry import Box
from heliocube.geometry.images import CellSize, Slants

# The furthest in km that the ground, a cloud and its shadow are moved. They decide how much a tile reads around it.
_GROUND_KM, _CLOUD_KM, _SHADOW_KM = 12, 46, 56
# Half the distance over which the sky's diffuse light is averaged.
_DIFFUSE_KM = 5
# Under a sun of 10°, shadows grow no longer.
_LEAST_COS_SUN = 0.17
_DOUBT_OF_FILLED = 0.12
_NEVER = np.zeros((1, 1), bool)

_Slant = tuple[np.ndarray, ...]


class Sky(NamedTuple):
    """Over (slots, cells).

    Attributes:
        cloud_index: Along the sun's path.
        doubt, albedo, quality: As for `Sight`.
        wider, wider_forward: What the wider sky lets through more than that path does: of all light, and of that which
            keeps near to the sun's direction.
    """

    cloud_index: np.ndarray
    doubt: np.ndarray
    albedo: np.ndarray
    quality: np.ndarray
    wider: np.ndarray
    wider_forward: np.ndarray

    @classmethod
    def blank(cls, shape: tuple[int, int]) -> "Sky":
        return cls(*(np.empty(shape, np.uint16 if name == "quality" else np.float32) for name in cls._fields))

    def fill_as_seen(self, ground: Sight) -> None:
        """With the clouds in the line of sight."""
        _sky.into(self, ground, ground.cloud_index, _NEVER, (LACKING, LACKING))


@fused
def _sky(ground: Sight, towards_sun: np.ndarray, is_filled: np.ndarray, wider: tuple[np.ndarray, np.ndarray]) -> Sky:
    """Where the ground shows how well it is lit, that overrules the cloud that is expected towards the sun."""
    shade = np.fmin(np.fmax(towards_sun, ground.least_shade), ground.most_shade)
    index = towards_sun + ground.shade_weight * (shade - towards_sun) + 0 * ground.cloud_index
    is_filled, passed = is_filled & ~np.isnan(ground.cloud_index), _passed(towards_sun)
    return Sky(
        index,
        np.hypot(ground.doubt, _DOUBT_OF_FILLED * is_filled),
        ground.albedo,
        ground.quality | flag(is_filled, Quality.FILLED),
        np.nan_to_num((wider[0] - passed[0]) * (1 - ground.shade_weight)),
        np.nan_to_num((wider[1] - passed[1]) * (1 - ground.shade_weight)),
    )


def _passed(index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share of all light, and of the forward light. The square lies a little over the beam's own share."""
    passed = clouds.transmittance(index)
    return passed, passed * passed


@fused
def _passed_where_known(index: np.ndarray, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    (passed, forward), is_known = _passed(index), np.where(np.isnan(seen), 0.0, 1.0)
    return passed * is_known, forward * is_known, is_known


@fused
def _held(
    height: np.ndarray, view: _Slant, rise: np.ndarray, sun: _Slant, size: CellSize, km: float
) -> tuple[np.ndarray, np.ndarray]:
    """The way back along the `view`, and then down along the `sun`. It is shortened to so many km."""
    down, across = height * view[0] - rise * sun[0], height * view[1] - rise * sun[1]
    share = km / np.maximum(np.hypot(down * size.down, across * size.across), km)
    return down * share, across * share


def reach(size: CellSize, moves_clouds: bool) -> np.ndarray:
    """The rows and columns to each side from which something may move into a cell."""
    if not moves_clouds:
        return np.array(size.covering(_GROUND_KM)) + 1
    diffuse = np.add(size.covering(_CLOUD_KM), 2 * np.array(size.nearest(_DIFFUSE_KM)))
    return np.maximum(diffuse, size.covering(_SHADOW_KM)) + shifting.MARGIN


class Placer:
    """Places one slot at a time. `ground` is the altitude in km over an image, and `box` the cells that are wanted.

    A `satellite` is its longitude. With NaN, the view is from straight above. A `rise` is in km above the ground.
    """

    def __init__(self, slants: Slants, ground: np.ndarray, size: CellSize, box: Box) -> None:
        self.slants, self.ground, self.size, self.box = slants, ground, size, box
        self._places: dict[str, np.ndarray] = {}

    def ground_places(self, satellite: float) -> np.ndarray:
        """The pixel that shows each cell. High ground appears further away."""
        if (key := str(satellite)) not in self._places:  # NaN is no key
            self._places[key] = shifting.nearest_places(self._shift(-self.ground, satellite, _GROUND_KM), self.box)
        return self._places[key]

    def clouds(self, index: np.ndarray, rise: np.ndarray, satellite: float, box: Box, with_height: bool) -> Moved:
        """In their true places."""
        height = rise + self.ground
        return shifting.move(index, self._shift(height, satellite, _CLOUD_KM), box, height if with_height else None)

    def shadows(
        self, index: np.ndarray, rise: np.ndarray, satellite: float, sun: np.ndarray, with_height: bool
    ) -> Moved:
        """`sun` is its earth-fixed direction."""
        height, to_sun = rise + self.ground, tuple(self.slants.towards(sun, _LEAST_COS_SUN))
        shift = self._shift(height, satellite, _SHADOW_KM, rise, to_sun)
        return shifting.move(index, shift, self.box, height if with_height else None)

    def fill(self, sky: Sky, sight: Sight, rise: np.ndarray | None, satellite: float, sun: np.ndarray | None) -> None:
        """Over the box's cells. Without a `rise`, clouds move with the ground. Without a `sun`, they shade it below."""
        places = self.ground_places(satellite)
        ground = Sight(*(field.take(places, mode="clip") if field.strides[0] else field[:1] for field in sight))
        if rise is None:
            sky.fill_as_seen(ground)
            return
        index, wider = sight.cloud_index.reshape(self.ground.shape), (LACKING, LACKING)
        if sun is None:
            moved = self.clouds(index, rise, satellite, self.box, False)
        else:
            moved, wider = self.shadows(index, rise, satellite, sun, False), self._wider(index, rise, satellite)
        _sky.into(sky, ground, moved.cloud_index.ravel(), moved.is_filled.ravel(), wider)

    def _wider(self, index: np.ndarray, rise: np.ndarray, satellite: float) -> tuple[np.ndarray, np.ndarray]:
        """`_passed`, as a mean over the clouds above and around each cell."""
        radii = self.size.nearest(_DIFFUSE_KM)
        around = self.box.widened([2 * radius for radius in radii], index.shape)
        above = _passed_where_known(
            self.clouds(index, rise, satellite, around, False).cloud_index, index[around.slices]
        )
        passed, forward, known = (smoothed(each, radii)[self.box.within(around).slices].ravel() for each in above)
        with np.errstate(invalid="ignore"):
            return passed / known, forward / known

    def _shift(
        self, height: np.ndarray, satellite: float, km: float, rise: np.ndarray = ZERO, sun: _Slant = (ZERO, ZERO)
    ) -> np.ndarray:
        shift = np.empty((2, *self.ground.shape), np.float32)
        _held.into(tuple(shift), height, tuple(self.slants.to_satellite(satellite)), rise, sun, self.size, km)
        return shift
