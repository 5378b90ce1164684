"""The finished slots of a stored cube, for the stages that sum them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from heliocube.cube import Array, Cube, Status
from heliocube.cube.locating import step_of
from heliocube.geometry import Box
from heliocube.geometry.slots import Slots
from heliocube.products.bridging import donors

CLEAR_SKY = ("ghi_clear", "dni_clear")


class Timeline:
    """A cube's `times`, and the `status` that each had when the work began."""

    def __init__(self, cube: Cube) -> None:
        self._cube, self.times, self.status = cube, cube.load("time"), cube.load("status")
        self.is_ready = self.status != Status.PENDING
        step = step_of(cube)
        self.axis = Slots(int(self.times[0]), int(self.times[-1]) + step, step)

    def revisions(self) -> np.ndarray:
        """The fingerprint of each slot, or 0 if it is unfinished."""
        return np.where(self.is_ready, self._cube.load("revision"), 0)

    def stretch(self, names: Iterable[str], start: int, stop: int) -> "Stretch":
        return Stretch({name: self._cube[name] for name in names}, self.axis, start, self.is_ready[start:stop])


@dataclass(frozen=True)
class Stretch:
    """What a task reads of irradiance.zarr. `is_ready` marks the finished slots from `first_slot` on."""

    arrays: dict[str, Array]
    axis: Slots
    first_slot: int
    is_ready: np.ndarray

    def read(self, slots: np.ndarray, tile: Box) -> dict[str, np.ndarray]:
        """(slots, cells), still packed. A slot that the cube lacks is blank, but borrows its clear sky."""
        own = slots - self.first_slot
        donor, found = donors(own, self.is_ready, self.axis.per_day), {}
        for name, array in self.arrays.items():
            is_held = (donor >= 0) & ((donor == own) | (name in CLEAR_SKY))
            rows, places = np.unique(donor[is_held] + self.first_slot, return_inverse=True)
            found[name] = array.variable.blank((len(slots), tile.shape[0] * tile.shape[1]))
            found[name][is_held] = array.read_rows(rows, tile)[places]
        return found
