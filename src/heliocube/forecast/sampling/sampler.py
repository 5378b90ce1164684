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
    """Windows of the last hour around sites, with the sun, the clear sky, the weather and the truth at each horizon.

    No input depends on anything after its issue `time`. docs/feeds.md lists the variables.

    Args:
        source: A pipeline's output. For the index, also any other `ghi` of a grid or a place: a Dataset or a file.
        stations: Files, folders or records, for the sites and targets. By default the source's cells are both.
        inputs: "index" (the clear-sky index), "radiance", or "normalised" (the bands as our networks take them).
        bands: Of radiance. By default all that the output has.
        window: The odd side of a window. By default 11 for the index and 21 for radiance; 1 for a single place.
        history: Minutes before the issue time.
        horizons: Minutes after it. By default every 15 up to 180, as far as the source has slots there.
        start: The first issue time, in UTC.
        end: Excluded.
        stride: Without stations, the cells from one site to the next. By default the window's side.
        weather: The variables to take of the output's weather. By default all; [] for none.
        delay: Hours after which a weather run counts as published. By default the catalog's for its model.
        clear_sky: That of the indices and of `ghi_clear`: "pipeline", the source's own as it was known at each issue
            time, or "ineichen", which is Ineichen-Perez whatever the pipeline has.
        allow_look_ahead: Accept a cube in which a slot depends on later ones.
        storage_options: Passed to fsspec.
        **options: As for `stations.read`.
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
        """The blocks that have samples: in order, or shuffled by a seed. `part` takes one share of so many."""
        order = (
            np.arange(len(self._blocks)) if seed is None else np.random.default_rng(seed).permutation(len(self._blocks))
        )
        return filter(None, (self.recipe.block(*self._blocks[at]) for at in order[part[0] :: part[1]]))

    def batches(
        self, size: int = 256, *, shuffle: bool = False, seed: int = 0, part: tuple[int, int] = (0, 1)
    ) -> Iterator[Batch]:
        """Each sample once, as dicts of NumPy arrays with `time` in seconds and `site` as a place in `sites`.

        Shuffling draws from 200 MB of blocks at a time, which are themselves taken at random. A batch may be short.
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
        """A batch as a Dataset over `sample`."""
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
        """All samples in memory, up to 4 GB."""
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
        """Write all samples, in bounded memory, and return their number. Only an earlier such store is replaced.

        One that was begun from the same inputs is finished. The last four arguments are those of `heliocube.run`.
        """
        first = next(self.batches(1), {})
        self.require_any(bool(first))
        folder = for_writing(folder_at(target, storage_options))
        with executors.choose(client, workers, scheduler) as executor:
            return write(self.recipe, self._blocks, self.labelled(first), self._by_site, folder, executor, progress)

    def to_torch(self, *, shuffle: bool = True, seed: int = 0) -> Any:
        """An IterableDataset of dicts, for a DataLoader with any number of workers. `set_epoch(n)` shuffles anew."""
        require_torch()
        from heliocube.forecast.sampling.loader import Feed

        return Feed(self.batches, shuffle, seed)

    def require_any(self, is_found: bool) -> None:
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
