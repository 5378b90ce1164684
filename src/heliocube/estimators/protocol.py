"""What an estimator says about itself, and the one thing that it does."""

import abc
import dataclasses
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from heliocube.abi.imagery import Geometry
from heliocube.clearsky.models import Model
from heliocube.clearsky.site import Site
from heliocube.cube import Variable, schema
from heliocube.dynamic_range.strategies import Strategy
from heliocube.estimators.block import Block, Runs
from heliocube.geometry import Grid
from heliocube.geometry.images import CellSize
from heliocube.geometry.slots import HOUR

if TYPE_CHECKING:
    import xarray as xr


@dataclasses.dataclass(frozen=True)
class Memory:
    """An estimator observes `variable` in the first slot of each hour, and recalls so many seconds around a slot."""

    variable: Variable
    before: float
    after: float

    @staticmethod
    def is_observed(slots: np.ndarray) -> np.ndarray:
        """Of ascending times in seconds."""
        return np.diff(slots // HOUR, prepend=-1) > 0

    def spans(self, observed_at: np.ndarray, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each time, the first observation within reach, and the one after the last."""
        first = np.searchsorted(observed_at, seconds - self.before)
        return first, np.searchsorted(observed_at, seconds + self.after, "right")


@dataclasses.dataclass
class Estimator(abc.ABC):
    """Turns radiance into irradiance. A subclass is a dataclass, whose fields are its keys in a pipeline file.

    It must give `name`, `bands` and `estimate`. A cell's values must not depend on how the work is cut into blocks.
    """

    name: ClassVar[str]
    # What reports call it, if not by its name.
    title: ClassVar[str] = ""
    # Raise it when a corrected formula must recompute the values in existing outputs.
    version: ClassVar[int] = 1
    # What `estimate` gives. By night, a variable that `schema.NIGHT_OF_ALL` does not list is NaN.
    variables: ClassVar[Sequence[Variable]] = schema.IRRADIANCE
    # The keys that name files. They are relative to the pipeline file, and count as changed when the file does.
    file_keys: ClassVar[Sequence[str]] = ()
    # The work for a cell, as a multiple of Heliosat's. It sizes the tasks.
    cost: ClassVar[int] = 1
    # The clear-sky model, where the user names none.
    clear_sky: ClassVar[str] = "ineichen"
    # If not, a slot needs only the first band, and the others read as NaN where they lack.
    needs_all_bands: ClassVar[bool] = True
    # It reads `Past.days` up to this many, so its values change until a history is as long.
    days_to_mature: ClassVar[int] = 0

    @property
    @abc.abstractmethod
    def bands(self) -> Sequence[str]:
        """Such as ["C01", "C03"]. A slot takes its times from the first. They are read by day only."""

    def for_bands(self, offered: Collection[str] | None) -> Self:
        """Itself, for a source with these bands. None stands for a bucket, where all are there and each costs bytes."""
        return self

    def for_cells(self, size: CellSize | None, has_horizons: bool) -> Self:
        """Itself, once it has its bands. `size` is None if the cells form no image."""
        return self

    def prepared(self, scans: "xr.Dataset") -> "xr.Dataset":
        """For the lazy steps: a user's Dataset as the radiance that it takes."""
        return scans

    @property
    def halo(self) -> int:
        """The cells of radiance that it reads beyond each side of a block."""
        return 0

    @property
    def reach(self) -> tuple[int, int]:
        """The rows and columns that a block's `around` adds on each side. Unlike a halo, it ends with the region."""
        return 0, 0

    @property
    def takes_horizons(self) -> bool:
        """Whether it would use those of an elevation raster."""
        return False

    @property
    def is_at_stamp(self) -> bool:
        """Whether its values are of their slot's own time, and not of the moment of the scan."""
        return False

    @property
    def weather_inputs(self) -> Sequence[str]:
        """The variables whose daytime means it reads from its clear sky's inputs, if the weather has them."""
        return ()

    @property
    def history(self) -> Strategy | None:
        """The dynamic range that it needs, of its first band."""
        return None

    @property
    def further_history(self) -> Sequence[str]:
        """The other bands whose lower bounds it needs."""
        return ()

    @property
    def memory(self) -> Memory | None:
        """What `observe` gives, and how long it counts."""
        return None

    @property
    def trained_on(self) -> Geometry | None:
        """The only cells and view that it is valid for."""
        return None

    def neighbours(self, lowest: np.ndarray, highest: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray] | None:
        """How many slots before, and after, each slot bear on it.

        `lowest` and `highest` are each slot's limits of the sun's elevation in degrees, and `step` is in seconds.
        """
        return None

    @abc.abstractmethod
    def estimate(self, block: Block) -> Runs:
        """Runs of the block's cells, and for each its `variables` over (wanted slots, cells). One run may hold all."""

    def observe(self, block: Block) -> Runs:
        """Like `estimate`, for the variable of its `memory`. The block has neither neighbours nor a past."""
        raise NotImplementedError

    def labelled(self, attrs: dict[str, Any]) -> dict[str, Any]:
        """The attributes of a result, with whatever the estimator adds."""
        return attrs | {"estimator": self.title or self.name}

    def notes(self, has_default_sky: bool) -> list[str]:
        """What its user should know."""
        return []

    def cautions(self, site: Site, seconds: np.ndarray, sky: Model, bands: Sequence[str]) -> list[str]:
        """What may go wrong at these samples of the cells and times, with those of its bands that there are."""
        return []

    def require_cells(self, grid: Grid, resampling: Mapping[str, str], longitudes: Iterable[float] = (np.nan,)) -> None:
        """Refuse other cells, or satellites at other longitudes, than it was trained on."""
        files = (self.options[key] for key in self.file_keys)
        owner = next((file for file in files if isinstance(file, str | os.PathLike)), "The model")
        if trained := self.trained_on:
            for longitude in longitudes:
                trained.require(Geometry.of(grid, resampling, longitude), owner)

    @property
    def options(self) -> dict[str, Any]:
        """As a pipeline file would give them."""
        return {"method": self.name} | {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
