"""One forecast: from a forecaster's clear-sky index to irradiance, handed over to the weather model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from heliocube._util.errors import InputError
from heliocube.cube import Status
from heliocube.cube.intraday import QUANTILES, VARIABLES, Caveat
from heliocube.cube.quantiles import among
from heliocube.forecast import runs
from heliocube.forecast.frames import RECENT, Frames
from heliocube.forecast.intraday import bands
from heliocube.forecast.intraday.methods import Forecaster, IndexForecast
from heliocube.forecast.published import Published
from heliocube.forecast.sky import LARGEST_INDEX, Sky
from heliocube.geometry import Box, sun
from heliocube.geometry.slots import HOUR

# The weather model's share rises smoothly from none to all between these leads, and the forecast ends at the last.
_HANDOVER, _LAST_STEP = (1 * HOUR, 6 * HOUR), 6 * HOUR


@dataclass(frozen=True)
class Issuer:
    frames: Frames
    forecaster: Forecaster
    weather: Published | None

    @property
    def steps(self) -> np.ndarray:
        own = self.forecaster.steps
        return np.append(own, np.arange(own[-1] // 1800 * 1800 + 1800, _LAST_STEP + 1, 1800)) if self.weather else own

    @property
    def names(self) -> list[str]:
        return [name for name in VARIABLES if name not in QUANTILES or self.forecaster.has_quantiles]

    def has_scan(self, slots: np.ndarray) -> np.ndarray:
        count = min(self.forecaster.lags(self.frames), RECENT // self.frames.step + 1)
        return self.frames.history(slots, count).max(axis=1) >= 0

    def issue_slots(self) -> np.ndarray:
        """The slots with a scan; and with weather, those of the night from which the forecast reaches the day."""
        frames = self.frames
        is_chosen = frames.seen <= frames.times + frames.lag
        if self.weather and frames.cube and (night := np.flatnonzero(frames.cube.load("status") == Status.NIGHT)).size:
            ahead = sun.cosine(sun.direction(frames.times[night] + _LAST_STEP), frames.cube.grid.sample_verticals(3))
            is_chosen[night] = (ahead > 0).any(axis=1)
        return np.flatnonzero(is_chosen)

    def latest(self) -> int:
        if not (slots := self.issue_slots()).size:
            raise InputError(f"{self.frames.name} has no finished slot with a scan. Run its pipeline first.")
        return int(slots[-1])

    def __call__(self, slot: int, patch: Box, tiles: Sequence[Box]) -> Iterator[tuple[Box, dict[str, np.ndarray]]]:
        """Each tile of a patch, and its fields of (steps, cells)."""
        if self.has_scan(np.array([slot])).item() and self.frames.in_region(patch).any():
            forecast = self.forecaster(self.frames, slot, patch)
        else:
            shape = len(self.forecaster.steps), *patch.shape
            forecast = IndexForecast(np.broadcast_to(np.float32("nan"), shape), np.broadcast_to(np.uint8(0), shape))
        for tile in tiles:
            yield tile, self._fields(forecast, slot, tile, tile.within(patch))

    def _fields(self, forecast: IndexForecast, slot: int, tile: Box, inner: Box) -> dict[str, np.ndarray]:
        steps, site = self.steps, self.frames.site([tile], slot)
        sky = Sky.of(site, self.frames.times[slot] + steps)
        # Beyond its own steps, the forecaster's last one stands while its share runs out.
        held = np.minimum(np.arange(len(steps)), len(forecast.index) - 1)
        flags = forecast.flags[held, *inner.slices].reshape(len(steps), -1)
        indices = self._indices(forecast, inner)[:, held].reshape(-1, *flags.shape)
        flags = np.where(np.isnan(indices[0]), flags | np.uint8(Caveat.NO_SCAN), flags)
        if self.weather:
            model = self._of_weather(slot, runs.cells_of(tile, self.frames.shape), sky)
            along = np.clip((steps - _HANDOVER[0]) / np.ptp(_HANDOVER), 0, 1).astype(np.float32)[:, None]
            blended = np.where(np.isnan(indices), model, indices + (model - indices) * along**2 * (3 - 2 * along))
            indices = np.where(np.isnan(model) & (steps <= self.forecaster.steps[-1])[:, None], indices, blended)
            flags[np.isnan(model[0])] |= np.uint8(Caveat.NO_WEATHER)
        is_lit = sky.position.is_up | site.off_earth
        ghi, *quantiles = np.where(is_lit, np.clip(indices, 0, LARGEST_INDEX) * sky.ghi, 0).astype(np.float32)
        fields = {"quality": np.where(is_lit, flags, np.uint8(Caveat.NIGHT)), "ghi_clear": sky.ghi}
        fields |= sky.split(ghi) | dict(zip(QUANTILES, quantiles, strict=False))
        if (is_inside := self.frames.in_region(tile).ravel()).all():
            return fields
        outside = dict.fromkeys(fields, np.float32("nan")) | {"quality": np.uint8(Caveat.NO_SCAN)}
        return {name: np.where(is_inside, each, outside[name]) for name, each in fields.items()}

    def _indices(self, forecast: IndexForecast, inner: Box) -> np.ndarray:
        """(the index and then any quantiles, steps, y, x)"""
        index = forecast.index[None, :, *inner.slices]
        if not self.forecaster.has_quantiles:
            return index
        # Only a forecast without a scan lacks them, and that is NaN throughout.
        return np.concatenate(
            [index, forecast.quantiles(inner) if forecast.quantiles else index.repeat(len(QUANTILES), 0)]
        )

    def _of_weather(self, slot: int, cells: np.ndarray, sky: Sky) -> np.ndarray:
        """(the index and then any quantiles, steps, cells), from the runs that were out."""
        assert self.weather
        published = self.weather.at(self.frames.times[slot] + self.frames.lag)
        stated = among(published.held.available) if self.forecaster.has_quantiles else {}
        found = published.values(["ghi", *stated], sky.middles, cells, sky.site)
        indices = np.array([found[name] for name in ("ghi", *stated)]) / np.maximum(sky.ghi, 1e-3)
        if stated:
            return np.concatenate([indices[:1], bands.at_our_levels(indices[1:], np.array(list(stated.values())))])
        return np.concatenate([indices, bands.around_weather(indices[0])]) if self.forecaster.has_quantiles else indices
