"""Clear-sky DNI in real time, from the last turbidity that a measurement could vouch for (Nou et al. 2016)."""

import functools
import math
import numbers
import os
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube.clearsky.ineichen import beam, turbidity_of_beam
from heliocube.clearsky.observations import Observations
from heliocube.geometry.slots import DAY, parse_time, stamp, to_seconds
from heliocube.learn import files
from heliocube.stations.record import Place

if TYPE_CHECKING:
    import xarray as xr

KIND = "tracker"


def relative_air_mass(record: Observations) -> np.ndarray:
    """Nou et al. do not correct it for pressure."""
    return record.position.air_mass[:, 0].astype(float) / record.site.relative_pressure


def apparent_turbidity(record: Observations) -> np.ndarray:
    """That of each measurement, cloud and all. NaN under a low sun."""
    found = turbidity_of_beam(record.values["dni"], relative_air_mass(record), record.site.altitude, record.orbit)
    return np.where(record.is_day, found, np.nan)


def clear_dni(record: Observations, turbidity: np.ndarray) -> np.ndarray:
    dni = beam(turbidity, relative_air_mass(record), record.site.altitude, record.orbit)
    return np.where(record.position.is_up[:, 0], dni, 0)


@dataclass
class Tracker:
    """Follow the clear-sky DNI at a station in real time, from its measured DNI.

    Each measurement gives an apparent Linke turbidity. Cloud raises that far faster than the air can, so the tracker
    trusts a value only if the last trusted one could have grown into it. The clear-sky DNI is that of Ineichen-Perez
    with the last trusted turbidity. The default limits are the paper's for Golden, Colorado, and `tune_tracker` finds
    those of another station.

    Parameters
    ----------
    latitude
        The station's latitude in degrees north.
    longitude
        The station's longitude in degrees east.
    altitude
        The station's altitude in metres. By default it comes from pvlib's map.
    lowest
        The least turbidity that is trusted.
    highest
        The greatest turbidity that is trusted.
    growth
        How much the turbidity can rise in a second.
    noise
        How much the turbidity can seem to rise from one sample to the next, through the instrument's noise.
    largest_rise
        How much the turbidity can rise, however long ago it was last trusted.
    turbidity
        The last trusted turbidity. This and the next two are the tracker's state, and are NaN in a new one.
    trusted_at
        The time of that turbidity, in seconds since 1970 in UTC.
    seen_at
        The time of the last sample, in seconds since 1970 in UTC.

    Raises
    ------
    HeliocubeError
        If the position is not on the globe, `lowest` is not under `highest`, or a rise is negative.

    Notes
    -----
    Until a first value is trusted, the turbidity is that of pvlib's climatology. No value is trusted under a sun lower
    than 5°.

    References
    ----------
    Nou et al. (2016). A new approach to the real-time assessment of the clear-sky direct normal irradiance. Applied
    Mathematical Modelling. Section 6.

    Examples
    --------
    A cloud takes most of the beam in the second minute, and the clear-sky DNI stays where it was.

    >>> from heliocube import clearsky
    >>> tracker = clearsky.Tracker(39.74, -105.18, 1829)
    >>> round(tracker.update("2021-06-01T18:00", 950))
    950
    >>> round(tracker.update("2021-06-01T18:01", 300))
    950
    """

    latitude: float
    longitude: float
    altitude: float = math.nan
    lowest: float = 1.5
    highest: float = 4.0
    growth: float = 1.5e-4
    noise: float = 0.0406
    largest_rise: float = 1.1
    turbidity: float = math.nan
    trusted_at: float = math.nan
    seen_at: float = math.nan

    def __post_init__(self) -> None:
        if not self.place.is_known:
            raise InputError("The tracker's position is not known. Give its latitude and longitude.")
        if not (self.lowest < self.highest and min(self.growth, self.noise, self.largest_rise) >= 0):
            raise InputError(
                "The tracker's limits are not possible. Give `lowest` under `highest`, and no negative rise."
            )

    @functools.cached_property
    def place(self) -> Place:
        """The station's position, with its `latitude` and `longitude` in degrees and its `altitude` in metres."""
        return Place("", self.latitude, self.longitude, self.altitude).checked("The tracker")

    def update(self, time: Any, dni: float | None) -> float:
        """Take one measurement, and return the clear-sky DNI at its time.

        Parameters
        ----------
        time
            The middle of the measurement's interval, as text, a `datetime` or a `numpy.datetime64`. Without a zone it
            is in UTC.
        dni
            The measured DNI in W/m². NaN or None stands for a gap.

        Returns
        -------
        float
            The clear-sky DNI in W/m², which is 0 at night.

        Raises
        ------
        HeliocubeError
            If the time is not later than that of the sample before.

        Examples
        --------
        >>> from heliocube import clearsky
        >>> round(clearsky.Tracker(39.74, -105.18, 1829).update("2021-06-01T12:00-06:00", 950))
        950
        """
        seconds = to_seconds(time) if isinstance(time, np.datetime64) else parse_time(time).timestamp()
        if np.isnan(seconds) or not isinstance(dni, numbers.Real | None):
            raise InputError(f"The sample {dni!r} of {time} cannot be used. Give a time, and W/m² or None for a gap.")
        record = Observations(self.place, np.array([seconds], float), np.zeros(1), {"dni": np.array([dni], float)})
        return float(self.take(record)["dni_clear"][0])

    def run(self, record: "xr.Dataset") -> "xr.Dataset":
        """Take a whole record, as `update` would take its samples one by one.

        Parameters
        ----------
        record
            A record with `dni` in W/m² over `time`, as from `stations.read`. One without a position is taken to be of
            the tracker's place. No quality control is applied.

        Returns
        -------
        xarray.Dataset
            Over `time`: `dni_clear` in W/m², the Linke `turbidity` behind it, and whether each sample `is_trusted`.

        Raises
        ------
        HeliocubeError
            If the record is of another place, lacks DNI, or does not begin after the tracker's last sample.

        Examples
        --------
        >>> from heliocube import clearsky, stations
        >>> record = stations.read("demo/stations/valley.csv")
        >>> list(clearsky.Tracker(37.25, -120.91).run(record).data_vars)
        ['dni_clear', 'turbidity', 'is_trusted']
        """
        from heliocube._util.xarray import xr

        given = Observations.of(
            record.assign_coords(self.place.coords) if "latitude" not in record.coords else record, clean=False
        )
        given.require(("dni",), "the tracker")
        if not given.place.is_near(self.place):
            raise InputError(
                f"The record is of {given.place}, and the tracker of {self.place}. Make one for each place."
            )
        found = self.take(Observations(self.place, given.seconds, given.interval, given.values))
        return xr.Dataset(
            {name: ("time", values) for name, values in found.items()}, record["time"].coords, record.attrs
        )

    def take(self, record: Observations) -> dict[str, np.ndarray]:
        """Take samples as plain arrays. This is the work behind `update` and `run`, which are easier to call.

        Parameters
        ----------
        record
            The samples, with their times in `seconds` since 1970 and their DNI in W/m² in `values["dni"]`.

        Returns
        -------
        dict of numpy.ndarray
            `dni_clear`, `turbidity` and `is_trusted`, as for `run`.

        Examples
        --------
        >>> from heliocube import clearsky, stations
        >>> from heliocube.clearsky.observations import Observations
        >>> samples = Observations.of(stations.read("demo/stations/valley.csv"))
        >>> clearsky.Tracker(37.25, -120.91).take(samples)["dni_clear"].shape
        (3456,)
        """
        if (late := np.flatnonzero(np.diff(record.seconds, prepend=self.seen_at) <= 0)).size:
            raise InputError(
                f"The sample of {stamp(record.seconds[late[0]], '%Y-%m-%d %H:%M:%S')} UTC is not later than the one "
                "before it. Give each once, in the order of time."
            )
        turbidity, is_trusted = self.follow(record.seconds, apparent_turbidity(record))
        self.seen_at = float(record.seconds[-1])
        if (unknown := np.isnan(turbidity)).any():
            turbidity[unknown] = record.site.turbidity(record.seconds[unknown] // DAY)[:, 0]
        return {"dni_clear": clear_dni(record, turbidity), "turbidity": turbidity, "is_trusted": is_trusted}

    def follow(self, seconds: np.ndarray, apparent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Decide which apparent turbidities to trust, by equations 28 to 30 of the paper.

        It moves the tracker's `turbidity` and `trusted_at` on, but not `seen_at`.

        Parameters
        ----------
        seconds
            The ascending times of the samples, in seconds since 1970, with the shape (samples,).
        apparent
            The Linke turbidity that each sample shows, cloud and all. NaN stands for a gap.

        Returns
        -------
        turbidity : numpy.ndarray
            The last trusted turbidity after each sample. It is NaN until there is one.
        is_trusted : numpy.ndarray
            Whether each sample was trusted.

        Examples
        --------
        >>> import numpy as np
        >>> from heliocube import clearsky
        >>> clearsky.Tracker(39.74, -105.18).follow(np.array([0, 60, 120]), np.array([2.5, 3.5, 2.4]))
        (array([2.5, 2.5, 2.4]), array([ True, False,  True]))
        """
        rows = np.flatnonzero((apparent >= self.lowest) & (apparent <= self.highest))
        before, trusted = self.turbidity, []
        for row, time, value in zip(rows.tolist(), seconds[rows].tolist(), apparent[rows].tolist(), strict=True):
            rise = value - self.turbidity  # NaN before the first, which is never too much
            if not (rise > self.largest_rise or rise > self.growth * (time - self.trusted_at) + self.noise):
                self.turbidity, self.trusted_at = value, time
                trusted.append(row)
        is_trusted = np.zeros(len(seconds), bool)
        is_trusted[trusted] = True
        return np.array([before, *apparent[trusted]])[np.cumsum(is_trusted)], is_trusted

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the tracker's limits and state to a file, so that `load` goes on where it left off.

        Parameters
        ----------
        path
            The file to write. An existing one is replaced only if it is a model file of heliocube's.

        Examples
        --------
        >>> from heliocube import clearsky
        >>> clearsky.Tracker(39.74, -105.18, 1829).save("tracker.model")
        """
        files.save(
            path, KIND, {"tracker": {key: None if math.isnan(v) else float(v) for key, v in asdict(self).items()}}, {}
        )

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Tracker":
        """Read a tracker that `save` wrote.

        Parameters
        ----------
        path
            The tracker's file.

        Returns
        -------
        Tracker
            The tracker, with its limits and its state.

        Raises
        ------
        HeliocubeError
            If the file is missing or damaged, or holds another kind of model.

        Examples
        --------
        >>> from heliocube import clearsky
        >>> clearsky.Tracker(39.74, -105.18, highest=4.5).save("tracker.model")
        >>> clearsky.Tracker.load("tracker.model").highest
        4.5
        """
        with files.opened(path, KIND) as (about, _):
            return cls(**{key: math.nan if value is None else value for key, value in about["tracker"].items()})
