"""The clear sky of forecasts that are stored already, at their issue times, for which they hold no value."""

from dataclasses import dataclass, field, replace

import numpy as np

from heliocube.clearsky.models import DEFAULT, Model, clear_fields
from heliocube.clearsky.site import ClearSky, Site
from heliocube.forecast.issued_sky import IssuedSky, base_model, ghi_as_issued, sky_during
from heliocube.forecast.run_tables import Runs
from heliocube.forecast.sky import LEAST_CLEAR

_ISSUES_AT_ONCE = 2000


@dataclass(frozen=True, eq=False)
class StoredSky(IssuedSky):
    """The cube's `ghi_clear` decides, and `own`, the clear sky of its pipeline, is only one guess at its shape.

    A cube may hold forecasts of an earlier release or clear sky, or of a network that keeps Ineichen-Perez, and may lie
    far from its weather.
    """

    runs: Runs | None = None
    own: ClearSky = field(default_factory=ClearSky)
    cells: np.ndarray | None = None

    def for_cells(self, cells: np.ndarray) -> "StoredSky":
        return replace(self, cells=cells)

    def during(self, first: float, last: float) -> "StoredSky":
        assert self.runs
        runs, own = self.runs.started_between(first, last), sky_during(self.own, first, last)
        return replace(super().during(first, last), runs=runs, own=own)

    def model(self, issued: float) -> Model:
        return base_model(self)

    def ghi(self, site: Site, issued: np.ndarray, times: np.ndarray) -> np.ndarray:
        """For times near the issue: the model whose shape fits a forecast best, scaled to its first two steps."""
        parts = np.split(np.arange(len(issued)), range(_ISSUES_AT_ONCE, len(issued), _ISSUES_AT_ONCE))
        return np.concatenate([self._fitted(site, issued[rows], times[rows]) for rows in parts])

    def _fitted(self, site: Site, issued: np.ndarray, times: np.ndarray) -> np.ndarray:
        valid, stored = self._stored(issued)
        at_steps, at_times = np.split(self._guesses(site, issued, np.hstack([valid, times])), [valid.shape[1]], axis=2)
        is_lit = (at_steps > LEAST_CLEAR).all(axis=0) & (stored > LEAST_CLEAR)
        log_ratios = np.log(np.where(is_lit, stored / np.maximum(at_steps, 1), 1))
        # A guess of the right shape keeps one ratio to the stored values from step to step.
        changes = np.where(is_lit[:, 1:] & is_lit[:, :-1], abs(np.diff(log_ratios, axis=2)), 0).sum(axis=2)
        best = changes.argmin(axis=0)[None, :, None]
        log_ratio, guess = (np.take_along_axis(each, best, 0)[0] for each in (log_ratios, at_times))
        return (guess * np.exp(_carried_back(log_ratio, is_lit, valid, times))).astype(np.float32)

    def _stored(self, issued: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of each issue time's forecast: the middles of its steps, and its `ghi_clear` as (issued, steps, cells)."""
        assert self.runs and self.cells is not None
        runs, count = self.runs, len(self.runs.steps)
        run = np.maximum(runs.count_published(issued, 0) - 1, 0)
        stored = runs.read("ghi_clear", run.repeat(count), np.tile(np.arange(count), len(run)), self.cells)
        stored = np.where(runs.available["ghi_clear"][run, :, None], stored.reshape(len(run), count, -1), np.nan)
        return runs.references[run, None] + runs.steps - runs.intervals["ghi_clear"][run] / 2, stored

    def _guesses(self, site: Site, issued: np.ndarray, times: np.ndarray) -> np.ndarray:
        """(guesses, issued, times of each, cells): the pipeline's clear sky, Ineichen-Perez, and any `auto`."""
        models = [DEFAULT, base_model(self)] if self.is_auto else [DEFAULT]
        others = [clear_fields(times.ravel(), site, each)[2].reshape(*times.shape, -1) for each in models]
        return np.stack([ghi_as_issued(site.with_sky(self.own), issued, times), *others])


def _carried_back(values: np.ndarray, is_lit: np.ndarray, valid: np.ndarray, times: np.ndarray) -> np.ndarray:
    """From the steps at `valid` to `times`, on the line through the first two. It goes up to two steps back."""
    second = min(1, valid.shape[1] - 1)
    slope = np.where(is_lit[:, 0] & is_lit[:, second], values[:, second] - values[:, 0], 0)
    along = ((times - valid[:, :1]) / np.maximum(valid[:, second, None] - valid[:, :1], 1)).clip(-2, 1)
    return values[:, :1] + slope[:, None] * along[..., None]
