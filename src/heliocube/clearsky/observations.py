"""A station's record as plain arrays, beside the sun and the default clear sky."""

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube import stations
from heliocube._util.errors import InputError
from heliocube.clearsky.ineichen import SOLAR_CONSTANT
from heliocube.clearsky.models import DEFAULT, Model, clear_fields
from heliocube.clearsky.site import Site
from heliocube.geometry import sun
from heliocube.geometry.slots import DAY, SECONDS_PER_DEGREE
from heliocube.geometry.sun import orbit_factor
from heliocube.stations.averaging import timing
from heliocube.stations.record import COMPONENTS, Place, place_of

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Observations:
    """Arrays run over time. `values` holds the measured variables that the record has."""

    place: Place
    seconds: np.ndarray
    interval: np.ndarray
    values: dict[str, np.ndarray]

    @classmethod
    def of(cls, record: "xr.Dataset", clean: bool = True) -> "Observations":
        """Irradiance that fails quality control becomes NaN. The longitude runs from −180, as solar days need it."""
        if "time" not in getattr(record, "dims", ()) or not hasattr(record, "data_vars"):
            raise InputError("This is no station's record. Give a Dataset over `time`, as from `stations.read`.")
        if clean and any(name in record for name in COMPONENTS):
            record = stations.clean(record)
        values = {str(name): each.values.astype(float) for name, each in record.items() if each.dims == ("time",)}
        known = {name: each for name, each in values.items() if not np.isnan(each).all()}
        place = place_of(record)
        return cls(place.checked(place.name or "The record"), *timing(record), known)

    def __getitem__(self, rows: Any) -> "Observations":
        values = {name: each[rows] for name, each in self.values.items()}
        return Observations(self.place, self.seconds[rows], self.interval[rows], values)

    def __len__(self) -> int:
        return len(self.seconds)

    def require(self, names: tuple[str, ...], user: str, remedy: str = "Give a record that has it.") -> None:
        if lacking := [name for name in names if name not in self.values]:
            raise InputError(
                f"{self.place.name or 'The record'} has no {' or '.join(lacking)}, which {user} needs. {remedy}"
            )

    @functools.cached_property
    def site(self) -> Site:
        return Site.at(self.place)

    @functools.cached_property
    def _default(self) -> tuple[np.ndarray, sun.Position, np.ndarray, np.ndarray]:
        return clear_fields(self.seconds, self.site)

    @property
    def position(self) -> sun.Position:
        """Of shape (time, 1), as the models take it."""
        return self._default[1]

    @property
    def cosine(self) -> np.ndarray:
        """Of the true zenith."""
        return self._default[0][:, 0].astype(float)

    @property
    def is_day(self) -> np.ndarray:
        return self.position.is_above(sun.LEAST_TRUSTED_ELEVATION)[:, 0]

    @property
    def orbit(self) -> np.ndarray:
        return orbit_factor(self.seconds)

    @property
    def extraterrestrial(self) -> np.ndarray:
        """On the horizontal."""
        return SOLAR_CONSTANT * self.orbit * np.maximum(self.cosine, 0)

    @property
    def solar_seconds(self) -> np.ndarray:
        return self.seconds + self.place.longitude * SECONDS_PER_DEGREE

    @property
    def days(self) -> np.ndarray:
        """Counted from 1970 in local solar time."""
        return (self.solar_seconds // DAY).astype(np.int64)

    @property
    def step(self) -> float:
        return float(np.median(self.interval))

    def clear(self, model: Model = DEFAULT) -> dict[str, np.ndarray]:
        found = self._default if model is DEFAULT else clear_fields(self.seconds, self.site, model)
        return {"ghi": found[2][:, 0].astype(float), "dni": found[3][:, 0].astype(float)}
