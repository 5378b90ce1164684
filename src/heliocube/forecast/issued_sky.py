"""The clear sky as it was known when a forecast was issued.

A pipeline's clear sky may take inputs that change in time, and a forecast must not use the values that came after its
issue time. So a forecast's `Site` has an `IssuedSky`, or a plain `ClearSky` if there are no such inputs.

- `own_sky.OwnSky` serves new forecasts. It rebuilds the pipeline's model (`clearsky.recorded`), and gives it what was
  known of the user's files (`clearsky.known`), of the weather (`air`) and of the snow (`seen_snow`).
- `stored_sky.StoredSky` serves forecasts that are stored already, and follows their `ghi_clear`.

The functions here take a site with any of the three. All times are in seconds.
"""

import abc
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from heliocube.clearsky.models import DEFAULT, Model, auto_sky, clear_fields
from heliocube.clearsky.site import ClearSky, Site


@dataclass(frozen=True, eq=False)
class IssuedSky(ClearSky, abc.ABC):
    """`issues` are all issue times, and `issued` is that of the forecast at hand, if it has been chosen.

    Until then, `issue_of` finds it from the times that are asked for: `lead` is the first step of a forecast.
    """

    issues: np.ndarray = field(default_factory=lambda: np.zeros(0), repr=False)
    lead: float = 0.0
    issued: float | None = None

    @abc.abstractmethod
    def model(self, issued: float) -> Model:
        """With the inputs that were known then."""

    @abc.abstractmethod
    def ghi(self, site: Site, issued: np.ndarray, times: np.ndarray) -> np.ndarray:
        """See `ghi_as_issued`."""

    @abc.abstractmethod
    def for_cells(self, cells: np.ndarray) -> Self:
        """For a site that has these cells of the runs."""

    def snow_gain(self, site: Site, issued: np.ndarray) -> np.ndarray:
        """The factor on the model's GHI, which broadcasts to (issued, cells)."""
        return np.ones((len(issued), 1), np.float32)

    @property
    def base(self) -> ClearSky:
        """With no file and no weather."""
        return ClearSky(self.elevation, self.turbidity, self.is_auto)

    @property
    def variables(self) -> list[str]:
        """Those of the weather that it takes."""
        return []

    @property
    def problem(self) -> str:
        """In words, why defaults stand in for what the pipeline had, if they do."""
        return ""

    @property
    def is_simulated(self) -> bool:
        return False

    def fingerprint(self) -> int | None:
        """Of its settings and files. It is None if `base` gives the same values."""
        return None

    def during(self, first: float, last: float) -> Self:
        """For forecasts that are issued between these times, so that a task carries small tables."""
        return replace(self, issues=self.issues[(self.issues >= first) & (self.issues <= last)])

    def issue_of(self, times: np.ndarray) -> float:
        """The chosen issue time, or else the last one that lies at least `lead` before all these times."""
        if self.issued is not None:
            return self.issued
        latest = times.astype(float).min(initial=np.inf) - self.lead
        return float(self.issues[max(np.searchsorted(self.issues, latest, "right") - 1, 0)])


def sky_during(sky: ClearSky, first: float, last: float) -> ClearSky:
    """`IssuedSky.during`, for any clear sky."""
    return sky.during(first, last) if isinstance(sky, IssuedSky) else sky


def as_issued(site: Site, issued: float) -> Site:
    """With the clear sky as it was known then, unless it has an issue time already."""
    if isinstance(site.sky, IssuedSky) and site.sky.issued is None:
        return site.with_sky(replace(site.sky, issued=float(issued)))
    return site


def base_unless_issued(site: Site) -> Site:
    """With the clear sky that needs no file and no weather, unless an issue time says what was known of those."""
    if isinstance(site.sky, IssuedSky) and site.sky.issued is None:
        return site.with_sky(site.sky.base)
    return site


def base_model(sky: ClearSky) -> Model:
    """The model that needs no file and no weather: `auto`, or else Ineichen-Perez."""
    return Model(auto_sky) if sky.is_auto else DEFAULT


def ghi_as_issued(site: Site, issued: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The clear-sky GHI in W/m² that forecasts of many issue times have, each at its row of `times`.

    It returns (issued, times of each, cells).
    """
    if isinstance(site.sky, IssuedSky):
        return site.sky.ghi(site, issued, times)
    return ghi_of_model(base_model(site.sky), site, times)


def ghi_of_model(model: Model, site: Site, times: np.ndarray) -> np.ndarray:
    """At times of any shape, with the cells last."""
    distinct, places = np.unique(times, return_inverse=True)
    return clear_fields(distinct.astype(float), site, model, warns=False)[2][places.reshape(times.shape)]
