"""The samples of some hours at some sites: what a sampler reads at once."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from heliocube.clearsky.site import Site
from heliocube.engine.fingerprints import fingerprint
from heliocube.forecast.frames import Frames
from heliocube.forecast.issued_sky import IssuedSky, base_unless_issued, ghi_as_issued
from heliocube.forecast.published import Published
from heliocube.forecast.sampling.pool import Pool, stand_ins
from heliocube.geometry import Box, sun
from heliocube.geometry.slots import CADENCE

if TYPE_CHECKING:
    from heliocube.forecast.sampling.truth import Measured


@dataclass(frozen=True)
class Recipe:
    """`cells` are the sites' (row, column). Without `measured`, the targets are read from `truth`."""

    frames: Frames
    truth: Frames
    measured: "Sequence[Measured] | None"
    cells: np.ndarray
    side: int
    lags: int
    steps: np.ndarray
    weather: Published | None
    variables: Sequence[str]

    def fingerprint(self) -> int:
        """Of all that decides the samples."""
        frames = [each.fingerprint() for each in {id(each): each for each in (self.frames, self.truth)}.values()]
        measured = [each.fingerprint() for each in self.measured or ()]
        weather = self.weather and self.weather.fingerprint()
        return fingerprint(frames, measured, weather, self.cells, self.side, self.lags, self.steps, self.variables)

    def reader(self, slots: np.ndarray, sites: np.ndarray) -> Callable[[], Pool | None]:
        """`block` for a worker, which gets only what bears on those slots."""
        first, stop = max(int(slots[0]) - self.lags + 1, 0), int(slots[-1]) + 2 + self.steps[-1] // self.frames.step
        earliest, latest = self.frames.times[slots[[0, -1]]] + self.frames.lag
        frames = self.frames.part(first, stop)
        part = replace(
            self,
            frames=frames,
            truth=frames if self.truth is self.frames else self.truth.part(first, stop),
            measured=self.measured and [each.during(earliest, latest + self.steps[-1]) for each in self.measured],
            weather=self.weather and self.weather.at(earliest, latest),
        )
        return functools.partial(part.block, slots - first, sites)

    def _windows(self, sites: np.ndarray, side: int) -> list[Box]:
        corners = (self.cells[sites] - side // 2).tolist()
        return [Box(top, top + side, left, left + side) for top, left in corners]

    def block(self, slots: np.ndarray, sites: np.ndarray) -> Pool | None:
        """A sample needs a sun over 5°, a whole newest image, and a target."""
        frames, history = self.frames, self.frames.history(slots, self.lags)
        if not (is_seen := history[:, -1] >= 0).any():
            return None
        site = Site(*frames.positions(*self.cells[sites].T), frames.sky)
        is_day = (
            sun.elevation(sun.cosine(sun.direction(frames.times[slots]), site.vertical)) >= sun.LEAST_TRUSTED_ELEVATION
        )
        if not (kept := is_day.any(axis=1) & is_seen).any():
            return None
        slots, history, is_day = slots[kept], history[kept], is_day[kept]
        read = np.unique(history[history >= 0])
        images = frames.read(read, self._windows(sites, self.side))
        places = np.searchsorted(read, history)
        is_whole = (~np.isnan(images.sum(axis=(2, 3, 4)))[places] & (history >= 0)[..., None]).swapaxes(1, 2)
        # Where the images are the truth too, their middles spare reading those slots again.
        middles = images[:, :, 0, self.side // 2, self.side // 2]
        known = dict(zip(read.tolist(), middles, strict=True)) if self.truth is frames else {}
        columns = self._columns(slots, sites, site, known) | {"is_filled": ~is_whole}
        at, own = np.nonzero(is_day & is_whole[..., -1] & ~np.isnan(columns["target_index"]).all(axis=2))
        numbers = places[at[:, None], stand_ins(is_whole[at, own])] * len(sites) + own[:, None]
        columns = {name: each[at, own] for name, each in columns.items()}
        columns |= {"time": frames.times[slots[at]] + frames.lag, "site": sites[own]}
        return Pool(images.reshape(-1, *images.shape[2:]), numbers.astype(np.int32), columns) if at.size else None

    def _columns(
        self, slots: np.ndarray, sites: np.ndarray, site: Site, known: dict[int, np.ndarray]
    ) -> dict[str, np.ndarray]:
        """Each is (slots, sites, …). `known` has the true index of some slots."""
        issued, lag = self.frames.times[slots], self.frames.lag
        times, valid = np.unique(issued[:, None] + np.append(0, self.steps), return_inverse=True)
        directions, clear = sun.direction(times), ghi_as_issued(site, issued + lag, times[valid])
        cosine = np.where(site.off_earth, np.nan, sun.cosine(directions.astype(np.float32), site.vertical))
        zenith, azimuth = 90 - sun.elevation(cosine), sun.azimuth(directions, *site.place)
        is_high = zenith < 90 - sun.LEAST_TRUSTED_ELEVATION
        if self.measured:
            records = [self.measured[number] for number in sites.tolist()]
            ghi = np.column_stack([each.centred(times, max(CADENCE, 2 * lag)) for each in records])
            target = np.where(is_high, ghi, np.nan)[valid]
            index = target / np.where(is_high[valid], clear, np.nan)
            latest = np.column_stack([each.latest_index(issued + lag) for each in records])
        else:
            index = self._true_index(times, sites, known)
            latest = np.where(self.truth.history(slots, 1) >= 0, index[valid[:, 0]], np.nan)
            index = np.where(is_high, index, np.nan)[valid]
            target = index * (self._true_clear(times, site)[valid] if isinstance(site.sky, IssuedSky) else clear)
        ahead = {
            "zenith": zenith[valid],
            "azimuth": azimuth[valid],
            "ghi_clear": clear,
            "target_index": index,
            "target": target,
        }
        columns = {name: each.astype(np.float32, copy=False)[:, 1:].swapaxes(1, 2) for name, each in ahead.items()}
        columns |= {"latest_index": latest.astype(np.float32), "latest_clear": clear[:, 0]}
        return columns | self._weather(issued, sites, site)

    def _true_clear(self, times: np.ndarray, site: Site) -> np.ndarray:
        """What the true index is of: more may be known by then than when a sample is issued."""
        return ghi_as_issued(site.with_sky(self.truth.sky), times + self.truth.lag, times[:, None])[:, 0]

    def _true_index(self, times: np.ndarray, sites: np.ndarray, known: dict[int, np.ndarray]) -> np.ndarray:
        slots, rest = np.divmod(times - self.truth.times[0], self.truth.step)
        is_there = (rest == 0) & (slots < len(self.truth.times))
        is_there[is_there] = np.isfinite(self.truth.seen[slots[is_there]])
        index = np.full((len(times), len(sites)), np.nan, np.float32)
        if (lacking := slots[is_there & ~np.isin(slots, list(known))]).size:
            found = self.truth.read(lacking, self._windows(sites, 1))[:, :, 0, 0, 0]
            known = known | dict(zip(lacking.tolist(), found, strict=True))
        if is_there.any():
            index[is_there] = [known[slot] for slot in slots[is_there].tolist()]
        return index

    def _weather(self, issued: np.ndarray, sites: np.ndarray, site: Site) -> dict[str, np.ndarray]:
        if not self.weather:
            return {}
        shape = (len(issued), len(sites), len(self.steps))
        cells = np.ravel_multi_index(self.cells[sites].T, self.frames.shape)
        columns = {f"weather_{name}": np.full(shape, np.nan, np.float32) for name in self.variables}
        counts = self.weather.count(issued + self.frames.lag)
        # Many issue times share these values, so they are interpolated by a clear sky that is the same for all.
        plain = base_unless_issued(site)
        for count in np.unique(counts):
            own = issued[counts == count]
            times, valid = np.unique(own[:, None] + self.steps, return_inverse=True)
            first = own[0] + self.frames.lag
            for name, values in self.weather.at(first).values(self.variables, times, cells, plain).items():
                columns[f"weather_{name}"][counts == count] = values[valid].swapaxes(1, 2)
        return columns
