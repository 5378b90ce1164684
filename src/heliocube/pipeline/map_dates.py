"""The slots that the map of a day, or of a moment, needs."""

import math
import re
from dataclasses import dataclass

import numpy as np

from heliocube._util.errors import InputError
from heliocube.geometry import Grid, daylight, sun
from heliocube.geometry.slots import CADENCE, DAY, ISO, SECONDS_PER_DEGREE, Slots, parse_time, stamp
from heliocube.pipeline.viewpoints import first_scan
from heliocube.products.resource.layers import LONGEST_STEP

DAY_STEP = 1800
# A slot this long takes the nearest scan of any sector and scan mode, and outlasts a lost CONUS scan.
_MOMENT_STEP = 900
# A full disk takes up to a quarter of an hour, and some minutes more to reach the bucket.
PUBLISHING = 1200
# A day's sum reads its slots until the sun is nearly 6° below the horizon.
_DARK = -7
_DATE = "%Y-%m-%d"
_CLOCK = re.compile(r"(?i)\d:\d|\dT\d|\d\s*(?:[ap]\.?m|h)(?![a-z])")


@dataclass(frozen=True)
class MapDate:
    """`seconds` is the moment or, for a day, 00:00 UTC of its date."""

    is_day: bool
    seconds: int
    slots: Slots

    def __str__(self) -> str:
        return stamp(self.seconds, _DATE if self.is_day else ISO)


def understand(text: str, grid: Grid, now: float, day_step: int = DAY_STEP) -> MapDate:
    """A date alone is that day in each cell's mean solar time. A time is in UTC, unless it has a zone."""
    west, _, east, _ = grid.bounds
    ahead = (west + east) / 2 * SECONDS_PER_DEGREE
    is_day, seconds = _parse(text, now, ahead)
    if seconds < first_scan():
        raise InputError(
            f"'{text}' is before the first scans of GOES-16, on {stamp(first_scan(), _DATE)}. Choose a later date. "
            "Earlier satellites had another imager, which heliocube does not read."
        )
    if seconds - (ahead if is_day else 0) > now:
        raise InputError(
            f"'{text}' lies in the future: it is {stamp(now)} UTC. Choose an earlier date, `yesterday` or `now`. "
            "For forecasts, see `heliocube forecast --help`."
        )
    return _day(int(seconds), grid, now, day_step) if is_day else _moment(seconds, grid, now, ahead)


def _parse(text: str, now: float, ahead: float) -> tuple[bool, float]:
    word = text.strip().lower()
    if word == "now":
        return False, (now - PUBLISHING) // CADENCE * CADENCE
    if (days := {"yesterday": -1, "today": 0, "tomorrow": 1}.get(word)) is not None:
        return True, ((now + ahead) // DAY + days) * DAY
    seconds = parse_time(text).timestamp()
    if _CLOCK.search(text) or len(re.findall(r"\d+", text)) > 3:
        return False, seconds
    if seconds % DAY:
        raise InputError(f"'{text}' is neither a date nor a time. Write it as 2019-10-27, or as 2019-10-27T20:00.")
    return True, seconds


def _day(midnight: int, grid: Grid, now: float, step: int) -> MapDate:
    if step > LONGEST_STEP:
        raise InputError("The map of a day sums its slots. Give a step of 2h or less.")
    west, _, east, _ = grid.bounds
    start = math.floor((midnight - east * SECONDS_PER_DEGREE) / step) * step
    end = math.ceil((midnight + DAY - west * SECONDS_PER_DEGREE) / step) * step
    times, date = Slots(start, end, step).times, stamp(midnight, _DATE)
    highest = daylight.elevation_range(grid, sun.direction(times))[1]
    if highest.max() <= 0:
        raise InputError(f"The sun does not rise over the region on {date}. Choose another date.")
    if (over := times[highest > _DARK][-1] + step) > now:
        raise InputError(
            f"The day {date} is not over in the region until {stamp(over)} UTC. Choose `yesterday`, or `now` for "
            "the latest scan."
        )
    # Slots that are still to come would give the pipeline new work later.
    return MapDate(True, midnight, Slots(start, min(end, int(now // step * step)), step))


def _moment(seconds: float, grid: Grid, now: float, ahead: float) -> MapDate:
    slot = min(round(seconds / CADENCE), int(now // CADENCE)) * CADENCE
    if daylight.elevation_range(grid, sun.direction(np.array([slot])))[1][0] <= 0:
        noon = stamp(round((DAY / 2 - ahead) % DAY / CADENCE) * CADENCE, "%H:%M")
        raise InputError(
            f"The sun is down over the whole region at {stamp(slot)} UTC. Its noon is near {noon} UTC. Give a time "
            "of daylight, with its zone if that is not UTC, or a date alone for the day's total."
        )
    return MapDate(False, slot, Slots(slot, slot + _MOMENT_STEP, _MOMENT_STEP))
