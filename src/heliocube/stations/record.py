"""One station's measurements in the form that every reader gives them."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube.cube.schema import POSITION_UNITS
from heliocube.geometry import sun
from heliocube.geometry.slots import DAY, stamp, to_datetime64
from heliocube.stations.options import STAMPS, option

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

COMPONENTS = ("ghi", "dni", "dhi")
FLUXES = (*COMPONENTS, "ghi_clear", "dni_clear", "dhi_clear", "poa_global")
# pvlib's names and units.
UNITS = dict.fromkeys(FLUXES, "W m-2") | {
    "temp_air": "degC",
    "temp_dew": "degC",
    "relative_humidity": "%",
    "pressure": "Pa",
    "wind_speed": "m s-1",
    "wind_direction": "degree",
    "precipitable_water": "cm",
    "albedo": "1",
    "aod": "1",
    "angstrom": "1",
    "ozone": "atm-cm",
}
GIVE_POSITION = "Give --latitude and --longitude (latitude= and longitude= in Python), or a listed --station"


@dataclass(frozen=True)
class Place:
    """NaN stands for unknown."""

    name: str = ""
    latitude: float = math.nan
    longitude: float = math.nan
    altitude: float = math.nan

    @property
    def is_known(self) -> bool:
        return not math.isnan(self.latitude + self.longitude)

    def checked(self, where: str) -> "Place":
        if abs(self.latitude) > 90 or abs(self.longitude) > 360:
            raise InputError(
                f"{where}: latitude {self.latitude:g}, longitude {self.longitude:g} is not on the globe. "
                "Give degrees north and east, and check that the two are not swapped."
            )
        longitude = self.longitude - 360 if self.longitude > 180 else self.longitude
        return Place(self.name, float(self.latitude), float(longitude), float(self.altitude))

    @classmethod
    def given(cls, name: str, latitude: float, longitude: float, altitude: float | None) -> "Place":
        """From a caller's arguments, checked."""
        return cls(name, latitude, longitude, math.nan if altitude is None else altitude).checked(name)

    def is_near(self, other: "Place") -> bool:
        """Headers round positions to a hundredth of a degree."""
        if not (self.is_known or other.is_known):
            return True
        return abs(self.latitude - other.latitude) <= 0.011 and abs(self.longitude - other.longitude) <= 0.011

    def __str__(self) -> str:
        north, east = "NS"[self.latitude < 0], "EW"[self.longitude < 0]
        return f"{abs(self.latitude):.4f}°{north}, {abs(self.longitude):.4f}°{east}"

    @property
    def vertical(self) -> np.ndarray:
        """As `sun.vertical` gives it for one cell."""
        return sun.vertical(np.array([self.latitude]), np.array([self.longitude]))

    @property
    def coords(self) -> dict[str, tuple[tuple[()], float, dict[str, str]]]:
        return {name: ((), getattr(self, name), {"units": unit}) for name, unit in POSITION_UNITS.items()}


def place_of(record: "xr.Dataset") -> Place:
    """The place of a record or a site's series, which must be known."""
    known = {key: float(record[key]) for key in ("latitude", "longitude", "altitude") if key in record.coords}
    place = Place(str(record.attrs.get("name", "")), **known)
    if not place.is_known:
        raise InputError(f"The position of {place.name or 'the record'} is not known. {GIVE_POSITION}.")
    return place


def positions(places: Sequence[Place]) -> np.ndarray:
    """Their latitudes, and their longitudes."""
    return np.array([(place.latitude, place.longitude) for place in places]).T


def is_simulated(record: Any) -> bool:
    """Of a record, a series or a cube."""
    return "simulated" in str(record.attrs.get("source"))


def distinct(places: Sequence[Place], taken: Sequence[str] = ()) -> list[Place]:
    """The same places, each with a name of its own."""
    names, found = set(taken), []
    for place in places:
        name = base = place.name or "station"
        while name in names:
            name = f"{base} ({len(names)})" if name == base else f"{name}+"
        names.add(name)
        found.append(replace(place, name=name))
    return found


@dataclass
class Part:
    """What one file says of one station. `values` are indexed by seconds at the middle of their `interval`.

    The file's own clock is `ahead` of UTC by so many seconds.
    """

    path: str
    format: str
    place: Place
    values: "pd.DataFrame"
    notes: list[str] = field(default_factory=list)
    is_simulated: bool = False
    lacks_unit: bool = False
    is_typical: bool = False
    ahead: float = 0.0


def centred(values: "pd.DataFrame", seconds: np.ndarray, kind: str, interval: np.ndarray | float) -> "pd.DataFrame":
    """The known variables of rows whose stamps are of this kind."""
    known = values[[name for name in UNITS if name in values]].astype(float)
    return known.assign(interval=interval).set_axis(seconds + STAMPS[kind] * interval)


def intervals(seconds: np.ndarray) -> np.ndarray:
    """The length of each row's interval: the commonest step, or that of its day if the logger was set anew."""
    times, places = np.unique(seconds, return_inverse=True)
    if len(times) < 2:
        return np.full(len(seconds), 60.0)
    steps = np.diff(times).round(3)
    found = np.full(len(times), _commonest(steps)[0])
    edges = [0, *np.flatnonzero(np.diff(times // DAY)) + 1, len(times)]
    for first, stop in itertools.pairwise(edges):
        if stop - first >= 12:
            step, share = _commonest(steps[first : stop - 1])
            if share > 0.95:
                found[first:stop] = step
    return found[places]


def _commonest(steps: np.ndarray) -> tuple[float, float]:
    kinds, counts = np.unique(steps, return_counts=True)
    return kinds[counts.argmax()], counts.max() / len(steps)


def to_dataset(parts: Sequence[Part], place: Place) -> "xr.Dataset":
    import pandas as pd

    from heliocube._util.xarray import xr

    values = pd.concat([part.values for part in parts]).sort_index(kind="stable")
    if values.index.has_duplicates:
        values = _without_repeats(values, parts)
    variables = {
        name: ("time", values[name].to_numpy(copy=True), {"units": unit})
        for name, unit in UNITS.items()
        if name in values
    }
    interval = "time", values["interval"].to_numpy(), {"long_name": "Seconds that each value stands for"}
    notes = dict.fromkeys(note for part in parts for note in part.notes)
    attrs = {"name": place.name, "format": parts[0].format, "files": len(parts), "notes": "\n".join(notes)}
    if any(part.is_simulated for part in parts):
        attrs["source"] = "simulated input"
    if any(part.lacks_unit for part in parts):
        attrs["lacks_unit"] = 1
    if any(part.is_typical for part in parts):
        attrs["typical_year"] = 1
    return xr.Dataset(variables, {"time": to_datetime64(values.index), "interval": interval, **place.coords}, attrs)


def _without_repeats(values: "pd.DataFrame", parts: Sequence[Part]) -> "pd.DataFrame":
    repeats = values[values.index.duplicated(keep=False)].drop(columns="interval").groupby(level=0)
    differing = (repeats.max() - repeats.min() > 1e-6).any(axis=1)
    if differing.any():
        when = differing.idxmax()
        paths = " and ".join(dict.fromkeys(part.path for part in parts if when in part.values.index))
        raise InputError(
            f"{paths}: two rows for the interval around {stamp(when)} UTC have different values. Remove one; or, if "
            f"the clock follows daylight saving, name its zone in {option('timezone')}."
        )
    return values.groupby(level=0).first()
