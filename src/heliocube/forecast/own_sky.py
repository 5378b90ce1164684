"""A pipeline's own clear sky for its forecasts: its model and inputs, as they were known at each issue time."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from heliocube._util.errors import HeliocubeWarning, InputError
from heliocube.clearsky.from_weather import ForAuto, FromWeather
from heliocube.clearsky.known import as_known, count_known
from heliocube.clearsky.models import Model
from heliocube.clearsky.recorded import Chosen, Recorded
from heliocube.clearsky.site import AUTO, ClearSky, Site
from heliocube.engine.fingerprints import fingerprint
from heliocube.forecast.air import Air, AirOfRun
from heliocube.forecast.grouping import groups
from heliocube.forecast.issued_sky import IssuedSky, ghi_of_model
from heliocube.forecast.seen_snow import SeenSnow


@dataclass(frozen=True, eq=False)
class OwnSky(IssuedSky):
    """`air` is there if there is weather, and `snow` if the scans can show any."""

    recorded: Recorded = field(default_factory=lambda: Recorded({}))
    air: Air | None = None
    snow: SeenSnow | None = None
    has_lost_weather: bool = False

    @classmethod
    def of(cls, base: ClearSky, attrs: Mapping[Any, Any], issues: np.ndarray, lead: float) -> ClearSky:
        """That of the pipeline in a cube's attributes. It is `base` where that says all. No file is opened yet."""
        if (recorded := Recorded.of(attrs)).is_plain:
            return base
        return cls(base.elevation, base.turbidity, base.is_auto, issues, lead, recorded=recorded)

    def model(self, issued: float) -> Model:
        model = self._chosen.model
        from_files: dict[str, Any] = {name: each for name, each in model.inputs.items() if callable(each)}
        model = model.given(**{name: as_known(each, issued) for name, each in from_files.items()})
        return model.given(**self.air.inputs(self.derive, issued)) if self.air and self.derive else model

    def ghi(self, site: Site, issued: np.ndarray, times: np.ndarray) -> np.ndarray:
        return self._ghi_without_snow(site, issued, times) * self.snow_gain(site, issued)[:, None]

    def snow_gain(self, site: Site, issued: np.ndarray) -> np.ndarray:
        if not self.snow:
            return super().snow_gain(site, issued)
        times, stored = self.snow.latest(site, issued)
        gain, rows = np.ones_like(stored), np.flatnonzero(~np.isnan(stored).all(axis=1))
        if rows.size:
            bare = self._ghi_without_snow(site, times[rows], times[rows, None])[:, 0]
            gain[rows] = self.snow.gain(stored[rows], bare)
        return gain

    def _ghi_without_snow(self, site: Site, issued: np.ndarray, times: np.ndarray) -> np.ndarray:
        found = np.empty((*times.shape, site.size), np.float32)
        for rows in self._sharing_a_model(issued):
            found[rows] = ghi_of_model(self.model(float(issued[rows[0]])), site, times[rows])
        return found

    def _sharing_a_model(self, issued: np.ndarray) -> list[np.ndarray]:
        """The places of those issue times that know the same runs, on the same day, and as much of each file."""
        known = [np.zeros(len(issued))]
        if self.air and self.derive:
            known += [self.air.count(issued), self.air.day_of(issued)]
        known += [count_known(each, issued) for each in self._chosen.fields]
        return groups(np.unique(known, axis=1, return_inverse=True)[1].ravel())

    @property
    def _weather_at_hand(self) -> list[str]:
        return list(self.air.runs.available) if self.air else []

    @property
    def _chosen(self) -> Chosen:
        return self.recorded.chosen.with_weather(self._weather_at_hand)

    @property
    def _lacking_weather(self) -> list[str]:
        return [name for name in self._chosen.needs if name not in self._weather_at_hand]

    @property
    def derive(self) -> FromWeather | ForAuto | None:
        """How inputs come from the weather, if it has what they need."""
        return None if self._lacking_weather else self._chosen.from_weather

    @property
    def variables(self) -> list[str]:
        return [name for name in self._weather_at_hand if name in self.derive.uses] if self.derive else []

    @property
    def problem(self) -> str:
        if lacking := self._lacking_weather:
            return f"{self.recorded.problem} It takes {' and '.join(lacking)} from weather that is not at hand.".strip()
        return self.recorded.problem or ("The weather.zarr beside it is gone." if self.has_lost_weather else "")

    @property
    def is_simulated(self) -> bool:
        return self._chosen.is_simulated

    def fingerprint(self) -> int | None:
        if self.recorded.settings == {"model": AUTO} and not (self.derive or self.snow):
            return None
        return fingerprint(self.recorded.identities, self.variables, bool(self.snow))

    def during(self, first: float, last: float) -> "OwnSky":
        air, snow = self.air and self.air.during(first, last), self.snow and self.snow.during(first, last)
        return replace(super().during(first, last), air=air, snow=snow)

    def for_cells(self, cells: np.ndarray) -> "OwnSky":
        return replace(self, air=replace(self.air, cells=cells)) if isinstance(self.air, AirOfRun) else self


def warn_of_defaults(sky: ClearSky | None, name: str) -> None:
    """Once, where the work begins. Tasks say nothing."""
    if isinstance(sky, IssuedSky) and sky.problem:
        message = f"The clear sky of {name} cannot be rebuilt. {sky.problem} Its defaults stand in for forecasts."
        warnings.warn(message, HeliocubeWarning, 4)


def require_whole(sky: IssuedSky | None, name: str) -> None:
    """For a cube that would be computed anew with the defaults, in place of its right values."""
    if sky and sky.problem:
        raise InputError(
            f"The clear sky of {name} cannot be rebuilt. {sky.problem} If a file has moved, give its new place in the "
            "pipeline and run that again."
        )
