"""A station's record at a glance: in words, and as a picture of days by hours."""

import functools
from collections.abc import Iterator
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube import stations
from heliocube._util.errors import InputError
from heliocube._util.text import counted, labelled
from heliocube.cube import saving
from heliocube.cube.locating import Location
from heliocube.geometry.slots import DAY, HOUR, stamp, to_datetime64
from heliocube.products import figures, station_sky
from heliocube.stations.averaging import timing
from heliocube.stations.quality import cosines
from heliocube.stations.record import FLUXES, UNITS, is_simulated, place_of

if TYPE_CHECKING:
    import xarray as xr

_FLAGGED = "#19c3d6"
_MOST_PANELS = 3


def inspect_station(
    record: "xr.Dataset", target: Location, detector: str | None, track: bool, table: Location | None
) -> Iterator[str]:
    """Describes a checked record, and then saves its pictures and its table and names each.

    With a detector, or with `track`, the clear periods or the real-time clear-sky DNI are shown too.
    """
    folder, name = saving.split(target)
    saving.require_ending(name, ".png")
    if table:
        saving.require_ending(str(table), ".csv")
    results: dict[str, Any] = {"clear": station_sky.Detection.of(record, detector)} if detector else {}
    results |= {"dni": station_sky.Tracking.of(record)} if track else {}
    yield "\n".join([_describe(record), *map(str, results.values())])
    if not _measured(record):
        raise InputError(
            f"The files of {place_of(record).name} hold no irradiance: every value is missing. Give another period."
        )
    pictures = {name: _picture(record)}
    for ending, each in results.items():
        pictures[f"{PurePath(name).stem}-{ending}.png"] = each.picture(is_simulated(record))
    for name, picture in pictures.items():
        yield labelled([("Picture", saving.save(folder, name, functools.partial(figures.png, picture)))])
    if table:
        rows = station_sky.to_csv(list(results.values()), is_simulated(record))
        yield labelled([("Table", saving.save(*saving.split(table), lambda: rows))])


def _measured(record: "xr.Dataset") -> list[str]:
    return [name for name in FLUXES if name in record and record[name].notnull().any()]


def _describe(record: "xr.Dataset") -> str:
    """What a checked record holds. Shares and means are of the time when the sun is up."""
    place, (seconds, interval) = place_of(record), timing(record)
    first, last = seconds[0] - interval[0] / 2, seconds[-1] + interval[-1] / 2
    steps = " and ".join(_in_words(step) for step in np.unique(interval)[:3])
    files = counted(record.attrs["files"], "file") + ", simulated" * is_simulated(record)
    rows = {
        "Station": f"{place.name} ({record.attrs['format']}, {files})",
        "Position": f"{place}" + ("" if np.isnan(place.altitude) else f", {place.altitude:.0f} m"),
        "Time": f"{stamp(first)} to {stamp(last)} UTC, every {steps}",
        "Rows": f"{len(seconds):,}, which cover {interval.sum() / (last - first):.1%} of that",
    }
    by_day = cosines(record).max(axis=0) > 0
    for name in (name for name in FLUXES if name in record):
        values = record[name].values[by_day]
        known = ~np.isnan(values)
        if not known.any():
            rows[name] = "no values by day"
            continue
        rows[name] = (
            f"by day: mean {values[known].mean():.1f} W/m², highest {values[known].max():.0f}, "
            f"{1 - known.mean():.1%} missing"
        )
        if f"{name}_flag" in record:
            flags = record[f"{name}_flag"].values[by_day]
            shares = {str(flag.name).lower().replace("_", " "): (flags & flag > 0).mean() for flag in stations.Flag}
            words = [f", {share:.1%} {kind}" for kind, share in shares.items() if share]
            rows[name] += "".join(words) or ", none flagged"
    if weather := [name for name in UNITS if name not in FLUXES and name in record and record[name].notnull().any()]:
        rows["Weather"] = ", ".join(weather)
    if len(months := stations.shift(record)):
        rows["Clock"] = f"{round(months['minutes'].median()):+d} min against the sun"
    notes = [("Note", note) for note in record.attrs.get("notes", "").splitlines()]
    return labelled([*rows.items(), *notes])


def _in_words(seconds: float) -> str:
    size, unit = next(
        each for each in ((DAY, "d"), (HOUR, "h"), (60, "min"), (1, "s")) if seconds % each[0] == 0 or each[0] == 1
    )
    return f"{seconds / size:g} {unit}"


def _picture(record: "xr.Dataset") -> Any:
    from matplotlib import colormaps, colors

    place, (seconds, interval) = place_of(record), timing(record)
    ahead = figures.clock_offset(place.longitude)
    first, last = (seconds[[0, -1]] + ahead) // DAY
    days = np.arange(first, last + 1)
    step = min(max(float(np.median(interval)), 60 if len(days) < 40 else 300 if len(days) < 2000 else HOUR), DAY)
    step = DAY / round(DAY / step)
    times = to_datetime64((days[:, None] * DAY + np.arange(step / 2, DAY, step) - ahead).ravel())
    names = _measured(record)[:_MOST_PANELS]
    flags = [f"{name}_flag" for name in names if f"{name}_flag" in record]
    shown = record[names].assign({flag: (record[flag] > 0).astype(float) for flag in flags})
    means = stations.average(shown, step, times=times, min_coverage=0.3)
    height = cosines(means).mean(axis=0).reshape(len(days), -1).T

    figure = figures.new(10, 0.7 + 2.3 * len(names))
    for axes, name in zip(figure.subplots(len(names), sharex=True, squeeze=False)[:, 0], names, strict=True):
        values = means[name].values.reshape(len(days), -1).T
        highest = max(float(np.nanpercentile(record[name], 99.9)), 1)
        palette = colormaps["inferno"].with_extremes(bad=figures.NO_DATA)
        image = figures.days_by_hours(axes, values, first, ahead, cmap=palette, vmin=0, vmax=highest)
        if f"{name}_flag" in means:
            flagged = (means[f"{name}_flag"].values.reshape(len(days), -1).T > 0.5) & ((height > 0) | (values > 10))
            palette = colors.ListedColormap([_FLAGGED])
            figures.days_by_hours(axes, np.where(flagged, 1, np.nan), first, ahead, cmap=palette)
        if len(height) > 1 and height.min() < 0 < height.max():
            hours, edges = (np.arange(len(height)) + 0.5) * step / HOUR, np.linspace(first, last + 1, 2 * len(days))
            axes.contour(edges, hours, height.repeat(2, axis=1), [0], colors="white", linewidths=0.8, linestyles="--")
        figure.colorbar(image, label="W m⁻²", pad=0.015)
        figures.title(axes, f"{place.name}: {name.upper().replace('_CLEAR', ', clear sky')}", is_simulated(record))
    figure.supxlabel("Dashed: sunrise and sunset. Turquoise: flagged. Grey-blue: no data.", size=8, x=0.01, ha="left")
    return figure
