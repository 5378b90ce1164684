"""Typical years, whose months come from different years."""

import dataclasses

import numpy as np

from heliocube._util.errors import InputError
from heliocube.geometry.slots import to_datetime64, to_seconds
from heliocube.stations.options import option
from heliocube.stations.record import Part

# For dates without a year. It has no leap day.
NOMINAL_YEAR = 2001
TITLE = r"(?i)\btypical (\w+ )?year|(?<![a-z])(TMY|IWEC|CWEC|TGY|TDY)"


def dated(parts: list[Part], year: int | None) -> list[Part]:
    """Typical years say what they are. They keep their dates, unless there is a `year` to lay them on."""
    kinds = [part.is_typical or _has_mixed_years(part) for part in parts]
    if year is not None:  # a file need not show that it is one
        return [_moved(part, year) if kind or not any(kinds) else part for part, kind in zip(parts, kinds, strict=True)]
    return [_kept(part) if kind else part for part, kind in zip(parts, kinds, strict=True)]


def _months(part: Part) -> np.ndarray:
    """On the file's own clock, by which its months were cut."""
    return to_datetime64(part.values.index.to_numpy() + part.ahead).astype("datetime64[M]")


def _has_mixed_years(part: Part) -> bool:
    months = np.unique(_months(part)).astype(int)
    return len(months) == len(set(months % 12)) == 12 and np.ptp(months) >= 12


def _kept(part: Part) -> Part:
    first, last = (str(month)[:4] for month in np.unique(_months(part))[[0, -1]])
    dates = f"dated {first}" if first == last else f"whose months keep their own years, from {first} to {last}"
    note = f"This is a typical year, {dates}. To lay it on a year of your choice, give {option('typical_year')}."
    return dataclasses.replace(part, notes=[*part.notes, note], is_typical=True)


def _moved(part: Part, year: int) -> Part:
    months = _months(part)
    targets = np.datetime64(f"{year}-01") + (months.astype(int) % 12).astype("m8[M]")
    seconds = part.values.index.to_numpy() + to_seconds(targets) - to_seconds(months)
    exists = seconds + part.ahead < to_seconds(targets + np.timedelta64(1, "M"))  # 29 February may not
    if len(np.unique(months)) > len(np.unique(targets)) or not exists.any():
        raise InputError(
            f"{part.path} is no typical year: its dates do not fit in one. Leave out {option('typical_year')}."
        )
    note = f"This typical year is laid on {year}. Its days are not that year's weather, so compare only long means."
    values = part.values.set_axis(seconds)[exists]
    return dataclasses.replace(part, values=values, notes=[*part.notes, note], is_typical=True)
