"""Quality control of irradiance, after Long and Shi (2008) and Chen (2024, §1.2.1)."""

import enum
import warnings
from typing import TYPE_CHECKING

import numpy as np

from heliocube._util.errors import HeliocubeWarning
from heliocube.cube.schema import flag_attrs
from heliocube.geometry import sun
from heliocube.geometry.slots import DAY
from heliocube.stations.averaging import timing
from heliocube.stations.clock import shift_warning
from heliocube.stations.options import option
from heliocube.stations.record import COMPONENTS, place_of

if TYPE_CHECKING:
    import xarray as xr

_SOLAR_CONSTANT = 1361.1


class Flag(enum.IntFlag):
    """The bits that `check` sets in `ghi_flag`, `dni_flag` and `dhi_flag`. A flag of 0 means that no test failed.

    Attributes
    ----------
    IMPOSSIBLE
        Bit 1. The value lies outside the physically possible limits.
    EXTREMELY_RARE
        Bit 2. The value lies outside the narrower limits that good measurements seldom pass.
    NOT_CLOSED
        Bit 4. GHI differs too much from the sum of the direct and the diffuse light. All three components get it.

    Examples
    --------
    >>> from heliocube import stations
    >>> [flag.name for flag in stations.Flag(3)]
    ['IMPOSSIBLE', 'EXTREMELY_RARE']
    """

    IMPOSSIBLE = 1
    EXTREMELY_RARE = 2
    NOT_CLOSED = 4


# The lowest value, and a, b, c of the highest: a · extraterrestrial · cos(zenith)^b + c.
_LIMITS = {
    Flag.IMPOSSIBLE: (-4, {"ghi": (1.5, 1.2, 100), "dni": (1, 0, 0), "dhi": (0.95, 1.2, 50)}),
    Flag.EXTREMELY_RARE: (-2, {"ghi": (1.2, 1.2, 50), "dni": (0.95, 0.2, 10), "dhi": (0.75, 1.2, 30)}),
}


def cosines(record: "xr.Dataset") -> np.ndarray:
    """The cosine of the zenith through each interval, shape (points, time)."""
    place, (seconds, interval) = place_of(record), timing(record)
    count = int(np.clip(interval.max() // 600, 1, 48))
    moments = seconds + ((np.arange(count) + 0.5) / count - 0.5)[:, None] * interval
    return sun.cosine(sun.direction(moments.ravel()), place.vertical).reshape(moments.shape)


def _extraterrestrial(record: "xr.Dataset") -> np.ndarray:
    return _SOLAR_CONSTANT / sun.distance(timing(record)[0]) ** 2


def _highest(name: str, flag: Flag, cosine: np.ndarray, extraterrestrial: np.ndarray) -> np.ndarray:
    a, b, c = _LIMITS[flag][1][name]
    return a * extraterrestrial * (cosine**b).mean(axis=0) + c


def upper_limit(record: "xr.Dataset", name: str, flag: Flag) -> np.ndarray:
    """Above this, a component gets the flag."""
    return _highest(name, flag, np.maximum(cosines(record), 0), _extraterrestrial(record))


def check(record: "xr.Dataset") -> "xr.Dataset":
    """Run the quality control of a record's irradiance, and add flags without changing any value.

    Each component is tested against limits that depend on the sun's height. If the record has all three, they are
    also tested against each other.

    Parameters
    ----------
    record : xarray.Dataset
        A record as `read` returns it, with a known position and any of `ghi`, `dni` and `dhi` in W/m².

    Returns
    -------
    xarray.Dataset
        The record with `ghi_flag`, `dni_flag` and `dhi_flag` over `time`, for those components that it has. Their bits
        are those of `Flag`. The attribute `warnings` holds the text of any warning.

    Warns
    -----
    HeliocubeWarning
        If the record's clock is shifted against the sun, or its GHI seems not to be in W/m².

    Notes
    -----
    The published limits are for single moments. For intervals of 20 minutes or more, they are averaged over the
    interval.

    References
    ----------
    Long and Shi (2008). An automated quality assessment and control algorithm for surface radiation measurements. The
    Open Atmospheric Science Journal 2(1), 23–37.

    Chen (2024). Integrated Remote Sensing and Machine Learning Techniques for Solar Forecasting and Resource
    Assessment. PhD thesis, The Hong Kong Polytechnic University. Section 1.2.1.

    Examples
    --------
    >>> from heliocube import stations
    >>> record = stations.read("demo/stations/coast.csv")
    >>> record["ghi"][240] = 3000
    >>> int(stations.check(record)["ghi_flag"][240])
    3
    """
    signed = cosines(record)
    cosine = np.maximum(signed, 0)
    values = {name: record[name].values for name in COMPONENTS if name in record}
    flags = {name: np.zeros(record.sizes["time"], np.uint8) for name in values}
    top = _extraterrestrial(record)
    for flag, (lowest, _) in _LIMITS.items():
        for name, measured in values.items():
            flags[name][(measured < lowest) | (measured > _highest(name, flag, cosine, top))] |= flag.value
    if len(values) == len(COMPONENTS):
        zenith = 90 - sun.elevation(signed.mean(axis=0))
        total = values["dni"] * cosine.mean(axis=0) + values["dhi"]
        is_open = abs(values["ghi"] - total) > np.where(zenith <= 75, 0.08, 0.15) * total
        for each in flags.values():
            each[is_open & (values["ghi"] > 50) & (zenith < 93)] |= Flag.NOT_CLOSED.value

    messages = list(filter(None, [shift_warning(record), _unit_warning(record, cosine.mean(axis=0))]))
    for message in messages:
        warnings.warn(message, HeliocubeWarning, 2)
    record = record.assign_attrs(warnings="\n".join(messages))
    return record.assign({f"{name}_flag": ("time", flags[name], flag_attrs(Flag, "masks")) for name in flags})


def clean(record: "xr.Dataset") -> "xr.Dataset":
    """Remove the irradiance that fails quality control from a record.

    Parameters
    ----------
    record : xarray.Dataset
        A record as `read` or `check` returns it. If it has no flags yet, `check` is run first.

    Returns
    -------
    xarray.Dataset
        The record with its flags, and with NaN for each flagged value of `ghi`, `dni` and `dhi`. Negative values that
        pass the tests become 0. So do all negative values while the sun is down, which are the instrument's offset.

    Examples
    --------
    >>> from heliocube import stations
    >>> record = stations.read("demo/stations/coast.csv")
    >>> record["ghi"][240] = 3000
    >>> float(stations.clean(record)["ghi"][240])
    nan
    """
    if not any(f"{name}_flag" in record for name in COMPONENTS):
        record = check(record)
    is_dark, cleaned = cosines(record).max(axis=0) < 0, {}
    for name in (name for name in COMPONENTS if name in record):
        values = record[name].values
        good = np.where(record[f"{name}_flag"].values == 0, np.maximum(values, 0), np.nan)
        cleaned[name] = record[name].copy(data=np.where(is_dark & (values < 0), 0, good))
    return record.assign(cleaned)


def _unit_warning(record: "xr.Dataset", cosine: np.ndarray) -> str | None:
    ghi = record["ghi"].values if "ghi" in record else np.full(len(cosine), np.nan)
    high_sun = (cosine > 0.2) & ~np.isnan(ghi)
    if high_sun.sum() < 3:
        return None
    clearness = np.percentile(ghi[high_sun] / (_SOLAR_CONSTANT * cosine[high_sun]), [50, 95])
    if clearness[0] < 1.3 and clearness[1] > (0.35 if np.ptp(timing(record)[0]) > 7 * DAY else 0.03):
        return None
    size = "large" if clearness[0] >= 1.3 else "small"
    name = record.attrs.get("name", "The record")
    return f"{name}: GHI is too {size} to be in W/m². Check the time zone, or give {option('unit')}."
