"""Which columns of a table give the time, and what they say."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from heliocube._util.errors import InputError
from heliocube._util.text import words
from heliocube.geometry.slots import DAY, HOUR, to_seconds
from heliocube.stations.foreign import ForeignFileError
from heliocube.stations.options import DATE_ORDERS, Options, option
from heliocube.stations.tables import columns, dates, zones
from heliocube.stations.tables.layouts import Layout
from heliocube.stations.tables.sheet import Sheet

_KINDS = {
    "end": r"\b(end(ing)?|stop|until|to|bis)\b",
    "start": r"\b(start(ing)?|begin\w*|from|von)\b",
    "middle": r"\b(mid(dle)?|cent(re|er))\b",
}


@dataclass(frozen=True)
class Stamps:
    """`local` is in seconds on the table's clock, and `offsets` is NaN where a row does not say how that runs."""

    local: np.ndarray
    offsets: np.ndarray
    zone: str | None
    kind: str | None
    is_daily: bool


def find(
    sheet: Sheet, options: Options, taken: Sequence[int], known: Mapping[str, int], has_year: bool
) -> dict[str, int]:
    """The columns of the date, or of its parts, and of the time of day. The first is filled in every row.

    Those that the format has are `known`. With `has_year`, the year need not be among them.
    """
    header = sheet.header
    free = [at for at in range(len(header)) if at not in taken]
    firsts = {at: next(filter(None, sheet.sample[at]), "") for at in free}
    by_role = {role: at for at in reversed(free) if (role := columns.role(header[at]))} | dict(known)
    if "time" in options.columns:
        dated = [columns.named(header, options.columns["time"], sheet.path)]
    elif "date" in known:
        dated = [known["date"]]
    else:
        is_named = {at: columns.role(header[at]) in ("time", "hour", "day") for at in free}
        dated = [at for at in free if dates.looks_like_date(firsts[at]) and (is_named[at] or not firsts[at].isdigit())]
        dated = dated or [at for at in free if is_named[at] and re.fullmatch(r"\d{5,13}([.,]\d+)?", firsts[at])]
    found: dict[str, int] = {}
    if dated:  # of UTC and local time, or of start and end, the one that says more
        found["date"] = max(
            dated,
            key=lambda at: (
                len(set(sheet.sample[at])),
                bool(zones.named_in(f"{header[at]} {firsts[at]}")),
                bool(_kind(header[at])),
            ),
        )
    elif {"month", "day"} <= by_role.keys() or "day_of_year" in by_role:
        if not (has_year or "year" in by_role):
            raise ForeignFileError(
                f"{sheet.path} has dates without a year. Add a column for it, or give {option('typical_year')}."
            )
        parts = ("month", "day") if {"month", "day"} <= by_role.keys() else ("day_of_year",)
        found = {part: by_role[part] for part in ("year", *parts) if part in by_role}
    else:
        raise ForeignFileError(
            f"{sheet.path} has no column of dates. Write them as 2019-10-27 14:30, or name their column with "
            f"{option('columns')}, as time=NAME."
        )
    others = [at for at in free if at not in dated and at not in found.values()]
    clocks = [known["clock"]] if "clock" in known else []
    clocks += [at for at in others if dates.looks_like_clock(firsts[at])]
    clocks += [at for at in others if columns.role(header[at]) == "hour" and firsts[at][:1].isdigit()]
    if clocks := [at for at in clocks if not re.search(r"sun|dawn|dusk|max|min\b|peak", header[at].lower())]:
        found = {"clock": clocks[0]} | found
    if halves := [at for at in others if firsts[at].lower().replace(".", "") in ("am", "pm")]:
        by_role["half"] = halves[0]
    return found | {part: by_role[part] for part in ("minute", "second", "half", "zone") if part in by_role}


def parse(
    cells: dict[str, list[str]], labels: dict[str, str], options: Options, layout: Layout, where: dates.Where
) -> Stamps:
    """Both dicts have the keys that `find` gave."""
    last = "clock" if "clock" in cells else "date"
    if starts := dates.starts_of_ranges(cells.get(last, [""])):
        cells = cells | {last: starts}
    if "half" in cells:
        cells = cells | {last: list(map(" ".join, zip(cells[last], cells["half"], strict=True)))}
    if "date" in cells:
        # A sheet may give the date only where it changes.
        texts = pd.Series(cells["date"], dtype=object).replace("", None).ffill().fillna("").tolist()
        order = options.date_order or _order(labels["date"])
        midnight, clock, offsets = dates.parse(texts, order, where, layout.date_order)
    else:
        midnight = _from_parts(cells, where)
        clock, offsets = np.full((2, len(midnight)), np.nan)
    if "clock" in cells and not np.nan_to_num(clock).any():
        clock, own = dates.parse_clocks(cells["clock"], where)
        offsets = np.where(np.isnan(own), offsets, own)
        if "minute" in cells and not (clock % HOUR).any():
            hours = _whole(cells["clock"], where) if all(map(str.isdigit, cells["clock"])) else clock / HOUR
            clock = hours * HOUR + _whole(cells["minute"], where) * 60
        if "second" in cells:
            clock = clock + _whole(cells["second"], where)
    dates_seen = np.unique(midnight)
    is_daily = bool(np.isnan(clock).all()) or (len(dates_seen) > 1 and len(np.unique(np.nan_to_num(clock))) == 1)
    if is_daily and len(dates_seen) > 1 and np.diff(dates_seen).min() >= 28 * DAY:
        raise InputError(f"{where(1)}: the rows lie a month or more apart. Give daily or finer values.")
    if is_daily and layout.logger and layout.stamp == "end" and (clock == 0).all():
        midnight = midnight - DAY  # a logger writes a day's row once the day is over
    label = " ".join(labels[part] for part in ("date", "clock") if part in labels)
    zone = zones.named_in(label)
    if "zone" in cells:
        fixed = {name: zones.offset(name) for name in set(cells["zone"])}
        offsets = np.where(np.isnan(offsets), np.array([fixed[name] for name in cells["zone"]], float), offsets)
        zone = zone or (cells["zone"][0] if len(fixed) == 1 else None)
    kind = "start" if is_daily or starts else _kind(label) or ("end" if (clock == DAY).any() else None)
    if not kind and layout.hourly and len(minutes := np.unique(clock % HOUR // 60)) == 1:
        kind = layout.hourly.get(minutes[0])
    return Stamps(midnight if is_daily else midnight + np.nan_to_num(clock), offsets, zone, kind, is_daily)


def _kind(label: str) -> str | None:
    return next((kind for kind, pattern in _KINDS.items() if re.search(pattern, words(label))), None)


def _order(label: str) -> str | None:
    """As in "Date (MM/DD/YYYY)"."""
    found = re.search(r"\b(dd?|mm?|yy+|aa+)\W(dd?|mm?)\W(dd?|yy+|aa+)\b", label.lower())
    order = "".join(part[0] for part in found.groups()).replace("a", "y") if found else None
    return order if order in DATE_ORDERS else None


def _from_parts(cells: dict[str, list[str]], where: dates.Where) -> np.ndarray:
    if "day_of_year" in cells:
        years = (_whole(cells["year"], where) - 1970).astype(int).astype("datetime64[Y]")
        return to_seconds(years) + (_whole(cells["day_of_year"], where) - 1) * DAY
    joined = [
        " ".join(re.sub(r"[.,]0*$", "", part) for part in row)
        for row in zip(cells["year"], cells["month"], cells["day"], strict=True)
    ]
    return dates.parse(joined, "ymd", where)[0]


def _whole(cells: list[str], where: dates.Where) -> np.ndarray:
    if wrong := next((at + 1 for at, cell in enumerate(cells) if not re.fullmatch(r"\d{1,4}([.,]0*)?", cell)), 0):
        raise InputError(f"{where(wrong - 1)}: '{cells[wrong - 1][:40]}' is no part of a date or time. Correct it.")
    return np.array([cell.replace(",", ".") for cell in cells], float)
