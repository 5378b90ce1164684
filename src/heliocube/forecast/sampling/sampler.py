"""Aligned inputs and targets for forecasters, in order or shuffled."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util import catalog
from heliocube._util.errors import HeliocubeWarning, InputError, pick
from heliocube.clearsky.site import Site
from heliocube.cube.locating import folder_at, for_writing
from heliocube.engine import executors
from heliocube.forecast.frames import INPUTS, STEPS, Frames, open_frames
from heliocube.forecast.grouping import groups
from heliocube.forecast.published import Published
from heliocube.forecast.sampling import meanings
from heliocube.forecast.sampling.blocks import Recipe
from heliocube.forecast.sampling.pool import Pool
from heliocube.forecast.sampling.samples import TITLE, write
from heliocube.forecast.sampling.truth import Measured
from heliocube.geometry.slots import to_datetime64
from heliocube.learn.deep import require_torch
from heliocube.stations.datasets import read_records
from heliocube.stations.record import distinct, is_simulated, place_of

if TYPE_CHECKING:
    import xarray as xr

_BLOCK_BYTES, _BUFFER_BYTES, _LARGEST_DATASET = 16_000_000, 200_000_000, 4_000_000_000
_SLOTS_IN_BLOCK = 48
_LARGEST_SIDE, _LONGEST_HISTORY, _LONGEST_HORIZON = 101, 720, 720
_CLEAR_SKIES: dict[str, Callable[[Frames], Frames]] = {
    "pipeline": Frames.with_own_sky,
    "ineichen": Frames.with_ineichen,
}

Batch = dict[str, np.ndarray]


class Sampler:
    """Aligned inputs and targets for training a forecaster.

    A sample belongs to one site and one issue time. It has the recent images of a window around the site, and the sun,
    the clear sky, the weather and the true GHI at each horizon. No input depends on anything after the issue time. A
    sample needs a sun over 5°, a newest image without a gap, and at least one target. `to_xarray` lists the variables.

    Parameters
    ----------
    source
        A pipeline's output. With `inputs="index"` it may also be any other `ghi` in W/m² over `time`, on a grid or at
        one place, as a Dataset or as a Zarr, netCDF or table file.
    stations
        Files, folders or records of stations, which give the sites and the targets. By default the source's own cells
        give both.
    inputs
        What the images hold: the clear-sky `"index"`, the `"radiance"` of the bands, or the bands `"normalised"` to
        the form that heliocube's networks take.
    bands
        The bands of radiance, such as `[1, "C07"]`. By default they are all that the output has.
    window
        The side of a window in cells, which is odd and at most 101. By default it is 11 for the index, 21 for the
        bands, and 1 for a single place.
    history
        How many minutes before the issue time the images reach back, up to 720.
    horizons
        The minutes after the issue time to forecast, up to 720. By default they are every 15 up to 180. If the targets
        come from the source, they must be multiples of its step, and the default keeps only those.
    start
        The first issue time, in UTC. By default it is the start of the source.
    end
        The issue time at which to stop, which is excluded. By default it is the end of the source.
    stride
        Without stations, the number of cells from one site to the next. By default it is the side of the window.
    weather
        The names of the variables to take from the output's weather. By default they are all but `terrain`, and `[]`
        takes none.
    delay
        The hours after its start at which a weather run counts as published, from 0 to 48. By default it is 2 for
        HRRR, 3 for NAM and RRFS, and 4 for any other model.
    clear_sky
        The clear sky of the indices and of `ghi_clear`. `"pipeline"` is the source's own, as it was known at each
        issue time. `"ineichen"` is Ineichen-Perez, whatever the pipeline has.
    allow_look_ahead
        Whether to accept a cube whose slots depend on later scans. A forecaster scores too well on such samples.
    storage_options
        Options for fsspec, such as the credentials of a bucket.
    **options
        What the stations' files do not say, as for `stations.read`: `latitude`, `longitude`, `altitude`, `name`,
        `station`, `timezone`, `stamp`, `date_order`, `decimal`, `unit`, `columns`, `typical_year`, `sheet` and
        `encoding`.

    Attributes
    ----------
    sites : numpy.ndarray
        The name of each site: that of its station, or else the row and column of its cell, such as `"5,16"`.
    source : str
        Where the images come from, in words. It says so if the images or the stations are simulated.
    clear_sky : str
        The argument of that name.
    frames : Frames
        The series of images. Its `times` are in seconds since 1970, and its `step` is in seconds.
    recipe : Recipe
        The shape of a sample: the sites' `cells` as rows and columns, the window's `side`, the number of `lags`, and
        the horizons as `steps` in seconds.

    Raises
    ------
    HeliocubeError
        If the source looks ahead, or if no site has room for a window. If only some stations have none, they are left
        out with a warning.

    Examples
    --------
    The demo's cube looks ahead, which will do for a trial but not for a true score.

    >>> from heliocube import forecast
    >>> sampler = forecast.Sampler("demo/output", window=5, horizons=[60, 120], end="2019-10-02", allow_look_ahead=True)
    >>> batch = next(sampler.batches(8))
    >>> batch["target"].shape
    (8, 2)
    >>> sampler.labelled(batch)["index"].dims
    ('sample', 'lag', 'y', 'x')
    """

    def __init__(
        self,
        source: Any,
        stations: Any = None,
        *,
        inputs: str = "index",
        bands: Sequence[int | str] | None = None,
        window: int | None = None,
        history: int = 60,
        horizons: Sequence[int] | None = None,
        start: Any = None,
        end: Any = None,
        stride: int | None = None,
        weather: Sequence[str] | None = None,
        delay: float | None = None,
        clear_sky: str = "pipeline",
        allow_look_ahead: bool = False,
        storage_options: dict[str, Any] | None = None,
        **options: Any,
    ) -> None:
        names = sorted({catalog.band(band).name for band in bands or ()})
        self.clear_sky, with_sky = clear_sky, pick(_CLEAR_SKIES, clear_sky, "clear sky for samples")
        self.frames = frames = with_sky(open_frames(source, inputs, names, storage_options, delay))
        is_own_truth = inputs == "index" or stations is not None
        truth = frames if is_own_truth else with_sky(open_frames(source, options=storage_options, delay=delay))
        for each in (frames, truth):
            each.require_causal(allow_look_ahead)
        side = window if window is not None else 1 if frames.shape == (1, 1) else INPUTS[inputs]
        stride, weather = side if stride is None else stride, [weather] if isinstance(weather, str) else weather
        if bands and inputs == "index":
            raise InputError(
                "Bands have no effect on the clear-sky index. Take radiance as the inputs, or leave them out."
            )
        if side % 2 == 0 or not 1 <= side <= _LARGEST_SIDE or not 0 <= history <= _LONGEST_HISTORY or stride < 1:
            raise InputError(
                f"The windows are not possible. Give an odd side up to {_LARGEST_SIDE}, a history of up to "
                f"{_LONGEST_HISTORY} minutes, and a stride of 1 or more."
            )
        self.source, measured = frames.source, None
        if stations is None:
            cells = _lattice(frames, side, stride)
            self.sites = np.array([f"{row},{column}" for row, column in cells.tolist()])
        else:
            self.sites, cells, measured = self._at_stations(read_records(stations, options), side)
        published = Published.beside(frames.cube, delay)
        if weather and not published:
            raise InputError(f"There is no weather beside {frames.name}. Add `weather` to its pipeline.")
        variables = (
            [name for name in published.held.available if name != "terrain"]
            if published and weather is None
            else weather or []
        )
        if published:
            published.held.require(variables, "the sampler")
        steps = _steps(horizons, frames.step if stations is None or frames.lag else 60)
        lags = int(history * 60 // frames.step) + 1
        self.recipe = Recipe(
            frames, truth, measured, cells, side, lags, steps, published if variables else None, variables
        )
        latitude, longitude = frames.positions(*cells.T)
        self._by_site = {"site": self.sites, "latitude": latitude, "longitude": longitude}
        self._blocks = self._plan(frames.between(start, end))

    def _at_stations(self, records: list["xr.Dataset"], side: int) -> tuple[np.ndarray, np.ndarray, list[Measured]]:
        frames, found, left_out = self.frames, [], []
        for place, record in zip(distinct([place_of(each) for each in records]), records, strict=True):
            cell = frames.cell_at(place.latitude, place.longitude)
            if cell is None or not frames.has_room(side, *cell):
                left_out.append(
                    f"'{place.name}' at {place} lies {'too near the edge of' if cell else 'outside'} {frames.name}."
                )
            else:
                site = Site(*frames.positions(np.array(cell[:1]), np.array(cell[1:])), frames.sky)
                found.append((place.name, cell, Measured(record, site)))
                if is_simulated(record) and "simulated" not in self.source:
                    self.source += " and simulated stations"
        if not found:
            raise InputError(f"{' '.join(left_out[:5])} Give other stations, or smaller windows.")
        if left_out:
            warnings.warn(f"Left out: {' '.join(left_out[:5])}", HeliocubeWarning, 3)
        names, cells, measured = zip(*found, strict=True)
        return np.array(names), np.array(cells), list(measured)

    def _plan(self, slots: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """Blocks follow the chunks, so that each of those is unpacked for many samples."""
        recipe, tile = self.recipe, self.frames.tile
        site_bytes = len(self.frames.channels) * recipe.side**2 * 4
        span = _SLOTS_IN_BLOCK * int(
            np.clip(_BLOCK_BYTES // (8 * _SLOTS_IN_BLOCK * site_bytes * len(recipe.cells)), 1, 12)
        )
        most = max(1, _BLOCK_BYTES // ((span + recipe.lags) * (site_bytes + 60 * len(recipe.steps))))
        tiles = (recipe.cells // tile) @ ([self.frames.shape[1], 1] if len(recipe.cells) > most else [0, 0])
        by_tile = [part for own in groups(tiles) for part in np.array_split(own, math.ceil(len(own) / most))]
        by_time = np.split(slots, np.flatnonzero(np.diff(slots // span)) + 1)
        return [(own, sites) for own in by_time for sites in by_tile]

    def pools(self, seed: int | None = None, part: tuple[int, int] = (0, 1)) -> Iterator[Pool]:
        """Read the samples block by block, with each image held once. Most uses are better served by `batches`.

        Parameters
        ----------
        seed
            The seed by which the blocks are shuffled. By default they come in the order of time.
        part
            `(i, n)` takes the share number `i` of `n`, counted from 0.

        Returns
        -------
        Iterator[Pool]
            The samples of some hours at some sites. `windows(rows)` gives their images over `(sample, lag, band, y,
            x)`, and the dict `columns` has the other variables.
        """
        order = (
            np.arange(len(self._blocks)) if seed is None else np.random.default_rng(seed).permutation(len(self._blocks))
        )
        return filter(None, (self.recipe.block(*self._blocks[at]) for at in order[part[0] :: part[1]]))

    def batches(
        self, size: int = 256, *, shuffle: bool = False, seed: int = 0, part: tuple[int, int] = (0, 1)
    ) -> Iterator[Batch]:
        """Give each sample once, in batches of NumPy arrays. This is the quickest way to read them.

        Parameters
        ----------
        size
            The number of samples in a batch. The last batch of a block, or of a shuffled group of blocks, is shorter.
        shuffle
            Whether to read the blocks in random order, and to mix the samples of 200 MB of them at a time.
        seed
            The seed of the shuffling.
        part
            `(i, n)` takes the share number `i` of `n`, counted from 0, so that several processes can divide the work.

        Yields
        ------
        dict
            The variables of `to_xarray`, each with the samples first. `time` is in seconds since 1970, and `site` is
            an index into `sites`.
        """
        if size < 1:
            raise InputError(f"A batch of {size} is not possible. Give 1 or more.")
        random, blocks = np.random.default_rng([seed, part[0]]), self.pools(seed if shuffle else None, part)
        while pool := Pool.filled(blocks, _BUFFER_BYTES if shuffle else 0):
            order = random.permutation(len(pool)) if shuffle else np.arange(len(pool))
            for rows in np.split(order, range(size, len(order), size)):
                windows = pool.windows(rows)
                inputs = {"index": windows[:, :, 0]} if self.frames.inputs == "index" else {self.frames.inputs: windows}
                yield inputs | {name: each.take(rows, axis=0) for name, each in pool.columns.items()}
            del pool

    def labelled(self, batch: Batch) -> "xr.Dataset":
        """Give a batch its dimensions, coordinates and units.

        Parameters
        ----------
        batch
            One of the dicts from `batches`.

        Returns
        -------
        xarray.Dataset
            The samples of the batch, in the form of `to_xarray`.
        """
        from heliocube._util.xarray import xr

        recipe, frames, batch = self.recipe, self.frames, dict(batch)
        sites, around = batch.pop("site"), np.arange(recipe.side) - recipe.side // 2
        own = {"time": to_datetime64(batch.pop("time"))} | {name: each[sites] for name, each in self._by_site.items()}
        coords: dict[str, Any] = {name: ("sample", each) for name, each in own.items()} | {"y": around, "x": around}
        coords |= {
            "lag": np.arange(1 - recipe.lags, 1) * np.timedelta64(frames.step, "s"),
            "step": recipe.steps * np.timedelta64(1, "s"),
        }
        coords |= {} if frames.inputs == "index" else {"band": list(frames.channels)}
        dims = {1: (), 2: ("step",), 4: ("lag", "y", "x"), 5: ("lag", "band", "y", "x")}
        variables = {
            name: (("sample", *(("lag",) if name == "is_filled" else dims[each.ndim])), each)
            for name, each in batch.items()
        }
        dataset = xr.Dataset(variables, coords, {"title": TITLE, "source": self.source})
        for name, variable in dataset.variables.items():
            variable.attrs = meanings.attrs_of(str(name), frames.channels)
        return dataset

    def to_xarray(self) -> "xr.Dataset":
        """Read all samples into memory.

        Returns
        -------
        xarray.Dataset
            Every variable has `sample` as its first dimension. The coordinates `time`, `site`, `latitude` and
            `longitude` say when and where each sample is issued.

            - `index` is over `(lag, y, x)`. With other inputs, `radiance` or `normalised` is over `(lag, band, y, x)`.
            - `is_filled`, over `lag`, marks an image for which the next later one stands in.
            - `latest_index` and `latest_clear` are the target's clear-sky index and the clear-sky GHI in W/m² at the
              issue time.
            - `zenith` and `azimuth` in degrees, `ghi_clear` in W/m², and `weather_ghi` and the like are over `step`.
            - `target` is the true GHI in W/m² over `step`, and `target_index` is its clear-sky index.

        Raises
        ------
        HeliocubeError
            If there is no sample, or if the samples take more than 4 GB.
        """
        batches, held = [], 0
        for batch in self.batches(4096):
            batches.append(batch)
            if (held := held + sum(each.nbytes for each in batch.values())) > _LARGEST_DATASET:
                raise InputError("The samples pass the limit of 4 GB. Use `batches` or `to_zarr`, or a shorter period.")
        self.require_any(bool(batches))
        return self.labelled({name: np.concatenate([each[name] for each in batches]) for name in batches[0]})

    def to_zarr(
        self,
        target: Any,
        storage_options: dict[str, Any] | None = None,
        progress: Any = None,
        *,
        client: Any = None,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> int:
        """Write all samples to a Zarr store in the form of `to_xarray`, in bounded memory.

        A store that was begun from the same inputs is finished. An earlier store of other samples is replaced, and
        anything else of that name is refused.

        Parameters
        ----------
        target
            The path or URL of the store.
        storage_options
            Options for fsspec, such as the credentials of the target's bucket.
        progress
            A function that is called with the name of a stage, its tasks done and its tasks in all.
        client
            A `dask.distributed.Client` to run on. By default the work runs on the cores of this machine.
        workers
            The number of workers of a local Dask cluster to start instead.
        scheduler
            The address of a Dask scheduler to run on instead.

        Returns
        -------
        int
            The number of samples.
        """
        first = next(self.batches(1), {})
        self.require_any(bool(first))
        folder = for_writing(folder_at(target, storage_options))
        with executors.choose(client, workers, scheduler) as executor:
            return write(self.recipe, self._blocks, self.labelled(first), self._by_site, folder, executor, progress)

    def to_torch(self, *, shuffle: bool = True, seed: int = 0) -> Any:
        """Give the samples as a PyTorch dataset, for a `DataLoader` with any number of workers.

        Parameters
        ----------
        shuffle
            Whether to shuffle, as `batches` does.
        seed
            The seed of the shuffling.

        Returns
        -------
        torch.utils.data.IterableDataset
            It gives each sample once, as a dict of tensors with the keys of `batches`. Call its `set_epoch(n)` before
            each epoch to get another order.

        Raises
        ------
        HeliocubeError
            If PyTorch is not installed.
        """
        require_torch()
        from heliocube.forecast.sampling.loader import Feed

        return Feed(self.batches, shuffle, seed)

    def require_any(self, is_found: bool) -> None:
        """Raise an error that says what a sample needs, if a reading of the samples has found none.

        Parameters
        ----------
        is_found
            Whether any sample was found.

        Raises
        ------
        HeliocubeError
            If none was.
        """
        if not is_found:
            raise InputError(
                f"{self.frames.name} gives no sample. One needs a sun over 5°, a whole window at its issue time, and a "
                "target. Check that the scans and the stations cover the period."
            )


def _lattice(frames: Frames, side: int, stride: int) -> np.ndarray:
    first = max(side // 2 - frames.margin, 0)
    rows, columns = np.mgrid[first : frames.shape[0] : stride, first : frames.shape[1] : stride].reshape(2, -1)
    is_kept = frames.has_room(side, rows, columns) & np.isfinite(frames.positions(rows, columns)[0])
    if not is_kept.any():
        raise InputError(
            f"{frames.name} has {frames.shape[0]} × {frames.shape[1]} cells, too few for windows of {side}. Give "
            "a smaller window."
        )
    return np.column_stack([rows, columns])[is_kept]


def _steps(horizons: Sequence[int] | None, unit: int) -> np.ndarray:
    steps = STEPS[STEPS % unit == 0] if horizons is None else np.unique(horizons) * 60
    if not steps.size or steps[0] <= 0 or steps[-1] > _LONGEST_HORIZON * 60 or (steps % unit).any():
        raise InputError(
            f"The horizons are not possible. Give minutes up to {_LONGEST_HORIZON}, in multiples of {unit // 60}."
        )
    return steps.astype(np.int64)
