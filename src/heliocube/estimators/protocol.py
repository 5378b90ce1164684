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
    """The base class of all methods that turn radiance into irradiance.

    A subclass is a dataclass, whose fields are its keys in a pipeline file. It must give `name`, `bands` and
    `estimate`, and every other member has a default. A cell's values must not depend on how the work is cut into
    blocks.

    Attributes
    ----------
    name : str
        What `estimator.method` calls it, in lower case.
    title : str
        What reports call it. By default they take its name.
    version : int
        Raise it when you correct a formula, and the values in existing outputs are computed again.
    variables : sequence of Variable
        What `estimate` gives, with the packing and attributes of each. By default they are those of `irradiance.zarr`.
        A variable of your own is NaN by night.
    file_keys : sequence of str
        The keys that name files. They are relative to the pipeline file, and count as changed when the file does.
    cost : int
        The work for a cell, as a multiple of Heliosat's. It sizes the tasks.
    clear_sky : str
        The clear-sky model where the user names none. By default it is "ineichen".
    needs_all_bands : bool
        Whether a slot needs every band. If not, it needs only the first, and the others read as NaN where they lack.
    days_to_mature : int
        It reads the days of its history up to this many, so its values change until a history is as long.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> from heliocube.estimators import Estimator
    >>> @dataclass
    ... class Overcast(Estimator):
    ...     name, bands = "overcast", ("C01",)
    ...     share: float = 0.3
    ...
    ...     def estimate(self, block):
    ...         yield slice(None), block.fields(self.share * block.clear_sky["ghi"])
    >>> Overcast(share=0.25).options
    {'method': 'overcast', 'share': 0.25}
    """

    name: ClassVar[str]
    title: ClassVar[str] = ""
    version: ClassVar[int] = 1
    variables: ClassVar[Sequence[Variable]] = schema.IRRADIANCE
    file_keys: ClassVar[Sequence[str]] = ()
    cost: ClassVar[int] = 1
    clear_sky: ClassVar[str] = "ineichen"
    needs_all_bands: ClassVar[bool] = True
    days_to_mature: ClassVar[int] = 0

    @property
    @abc.abstractmethod
    def bands(self) -> Sequence[str]:
        """The bands that it reads by day, such as `["C01", "C03"]`. A slot takes its times from the first."""

    def for_bands(self, offered: Collection[str] | None) -> Self:
        """Choose among the bands that a source has.

        Parameters
        ----------
        offered
            The names of those bands. None stands for a bucket, where all are there and each adds to the download.

        Returns
        -------
        Estimator
            The estimator to use for that source. By default it is this one.
        """
        return self

    def for_cells(self, size: CellSize | None, has_horizons: bool) -> Self:
        """Adapt to the cells, once the bands are chosen.

        Parameters
        ----------
        size
            The km from one row to the next and from one column to the next, or None if the cells form no image.
        has_horizons
            Whether an elevation raster gives the cells horizons.

        Returns
        -------
        Estimator
            The estimator to use for those cells. By default it is this one.
        """
        return self

    def prepared(self, scans: "xr.Dataset") -> "xr.Dataset":
        """Turn a user's Dataset into the radiance that the estimator takes. Only the xarray steps call this.

        Parameters
        ----------
        scans
            The estimator's bands over `time` and any other dimensions, in the units that the user gave.

        Returns
        -------
        xarray.Dataset
            The same bands as radiance. By default they are left as they are.
        """
        return scans

    @property
    def halo(self) -> int:
        """The cells of radiance that it reads beyond each side of a block. By default there are none."""
        return 0

    @property
    def reach(self) -> tuple[int, int]:
        """The rows and columns that a block's `around` adds on each side. Unlike a halo, it ends with the region."""
        return 0, 0

    @property
    def takes_horizons(self) -> bool:
        """Whether it uses the horizons of an elevation raster, which `Block.read_horizons` then gives."""
        return False

    @property
    def is_at_stamp(self) -> bool:
        """Whether its values are of their slot's own time, and not of the moment of the scan."""
        return False

    @property
    def weather_inputs(self) -> Sequence[str]:
        """The weather's variables whose daytime means it reads from its clear sky's inputs, if there are any."""
        return ()

    @property
    def history(self) -> Strategy | None:
        """The dynamic range that it needs of its first band, which `Block.read_bounds` then gives."""
        return None

    @property
    def further_history(self) -> Sequence[str]:
        """The other bands whose lower bounds it needs, which `Block.past` then gives."""
        return ()

    @property
    def memory(self) -> Memory | None:
        """The variable that `observe` gives once an hour, and for how many seconds around a slot it counts."""
        return None

    @property
    def trained_on(self) -> Geometry | None:
        """The only grid, resampling and satellite that it is valid for. By default it is valid for any."""
        return None

    def neighbours(self, lowest: np.ndarray, highest: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray] | None:
        """Say how many slots before and after each slot bear on it. Its blocks then hold those too.

        Parameters
        ----------
        lowest
            For each slot, the sun's lowest elevation over the cells, in degrees.
        highest
            For each slot, its highest elevation.
        step
            The seconds between slots.

        Returns
        -------
        tuple of numpy.ndarray, or None
            The number of slots before each slot, and the number after it. The default, None, asks for no others.
        """
        return None

    @abc.abstractmethod
    def estimate(self, block: Block) -> Runs:
        """Estimate the wanted slots of one block.

        Parameters
        ----------
        block
            Some slots of a rectangle of cells.

        Yields
        ------
        tuple of slice and dict
            A run of the block's cells, and each of the `variables` over (wanted slots, those cells). The runs together
            must cover the block, and `slice(None)` does so in one.
        """

    def observe(self, block: Block) -> Runs:
        """Note what the first slot of each hour shows of the ground. Only an estimator with a `memory` needs this.

        Parameters
        ----------
        block
            Those slots of a rectangle of cells. It has neither neighbours nor a past.

        Yields
        ------
        tuple of slice and dict
            A run of the block's cells, and the variable of the `memory` over (wanted slots, those cells).
        """
        raise NotImplementedError

    def labelled(self, attrs: dict[str, Any]) -> dict[str, Any]:
        """Add to the attributes of a result.

        Parameters
        ----------
        attrs
            The attributes that it has so far, among them `source`.

        Returns
        -------
        dict
            All of its attributes. By default `estimator` is added.
        """
        return attrs | {"estimator": self.title or self.name}

    def notes(self, has_default_sky: bool) -> list[str]:
        """Say what the user should know of the estimator's settings.

        Parameters
        ----------
        has_default_sky
            Whether the clear sky is Ineichen-Perez with the climatology.

        Returns
        -------
        list of str
            Sentences for a run's summary. The xarray steps give them as warnings.
        """
        return []

    def cautions(self, site: Site, seconds: np.ndarray, sky: Model, bands: Sequence[str]) -> list[str]:
        """Say what may go wrong in the region and the period.

        Parameters
        ----------
        site
            A sample of the cells.
        seconds
            A sample of the times, in seconds since 1970.
        sky
            The clear-sky model, with its `inputs`.
        bands
            Those of the estimator's bands that the source has.

        Returns
        -------
        list of str
            Sentences for a run's summary. The xarray steps give them as warnings.
        """
        return []

    def require_cells(self, grid: Grid, resampling: Mapping[str, str], longitudes: Iterable[float] = (np.nan,)) -> None:
        """Refuse other cells or satellites than those of `trained_on`.

        Parameters
        ----------
        grid
            The grid of the cells.
        resampling
            The way in which each band was resampled to it.
        longitudes
            Those of the satellites in degrees east, or NaN if they are not known.

        Raises
        ------
        HeliocubeError
            If any of them differs from the training.
        """
        files = (self.options[key] for key in self.file_keys)
        owner = next((file for file in files if isinstance(file, str | os.PathLike)), "The model")
        if trained := self.trained_on:
            for longitude in longitudes:
                trained.require(Geometry.of(grid, resampling, longitude), owner)

    @property
    def options(self) -> dict[str, Any]:
        """Its `method` and its fields, as a pipeline file would give them under `estimator`."""
        return {"method": self.name} | {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
