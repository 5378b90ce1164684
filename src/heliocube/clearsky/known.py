"""A user's series or grid as it was known at some time, and what then stands for the times after it."""

import functools

import numpy as np

from heliocube.clearsky.scene import Source
from heliocube.clearsky.site import Site, seconds_of
from heliocube.clearsky.supplied import Supplied
from heliocube.geometry.slots import DAY, HOUR

# A supplied clear sky's last departure from the day before fades over this many seconds.
_FADING = 6 * HOUR
# Only a climatology, which is repeated for each year, reaches so far.
_FAR_FUTURE = np.datetime64("2100-12")
_ALWAYS_KNOWN = -1


def count_known(field: Supplied, issued: np.ndarray | float) -> np.ndarray:
    """How many of its times were known: an instant from then on, and a mean from its end.

    It is -1 for a field that is always known: one with a single time or none, and a climatology.
    """
    array = field.array
    if array.sizes.get("time", 1) == 1 or array["time"].values[-1] >= _FAR_FUTURE:
        return np.full(np.shape(issued), _ALWAYS_KNOWN)
    ends = seconds_of(array) + (np.nan_to_num(array["interval"].values) / 2 if "interval" in array.coords else 0)
    count = np.searchsorted(ends, issued, "right")
    # A file that ended long ago says no more of the day than the default does.
    return np.where(issued - ends[count - 1] > max(DAY, 1.05 * field.step), 0, count)


def as_known(field: Supplied, issued: float) -> Source:
    """The last known value of an input holds. A whole clear sky repeats its last known day."""
    if (count := int(count_known(field, issued))) == _ALWAYS_KNOWN:
        return field
    if count == 0:
        return _unknown
    known = field.first(count)
    return functools.partial(_repeated if field.flux else _held, known, float(seconds_of(known.array[-1:])[0]))


def _unknown(site: Site, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.full((1, site.size), np.nan, np.float32), np.zeros(len(seconds), int)


def _held(field: Supplied, last: float, site: Site, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    times, places = np.unique(np.minimum(seconds, last), return_inverse=True)
    values, states = field(site, times)
    return values, states[places]


def _repeated(field: Supplied, last: float, site: Site, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The field's value at the same time of its last day, times its latest change in a day, which fades.

    The field is a ratio of two clear skies. That follows the sun's height, so holding its last value would be worse.
    """
    ahead = np.maximum(seconds - last, 0)
    values, states = field(site, np.append(seconds - np.ceil(ahead / DAY) * DAY, [last - DAY, last]))
    earlier, (day_before, latest) = values[states[:-2]], values[states[-2:]]
    weight = np.where(ahead > 0, np.clip(1 - ahead / _FADING, 0, 1), 0).astype(np.float32)[:, None]
    found = earlier * np.nan_to_num(latest / day_before, nan=1) ** weight
    return np.where(np.isnan(found) & (ahead > 0)[:, None], latest, found), np.arange(len(seconds))
