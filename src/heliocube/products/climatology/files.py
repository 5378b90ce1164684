"""The pictures and GeoTIFFs of the long term."""

import calendar
import itertools
from collections.abc import Iterator, Sequence

from heliocube.cube import Cube, Folder
from heliocube.engine.driver import Run
from heliocube.engine.fingerprints import fingerprint
from heliocube.products.climatology.statistics import HORIZONS, PROBABILITIES, exceeded
from heliocube.products.climatology.summary import LongTerm
from heliocube.products.resource import drawing
from heliocube.products.resource.layers import FORMATS, NAMES


def draw(cubes: dict[str, Cube], summary: LongTerm, formats: Sequence[str], folder: Folder, run: Run) -> list[str]:
    """Those that are asked for and missing, and all that are out of date. Each carries the notes."""
    remark, files = f" of {summary.dates}. {' '.join(summary.notes)}".removesuffix("."), []
    for period, cube in cubes.items():
        current = fingerprint(cube.load("revision"), cube.attrs["depends_on"], cube.attrs["provenance"], remark)
        for ending in FORMATS:
            for stem, row, names, label in _contents(period, ending, "snow_days" in cube.variables):
                key = f"{period}/{stem}.{ending}"
                files.append(drawing.MapFile(folder, key, current, cube, row, names, label, remark))
    return drawing.update(files, list(cubes), formats, run)[0]


def _contents(period: str, ending: str, has_snow: bool) -> Iterator[tuple[str, int, list[str], str]]:
    """Of each file: its name without the ending, its row, its layers and its label."""
    rows = {f"_{month:02}": f"mean {calendar.month_name[month]}" for month in range(1, 13)}
    for (row, (suffix, label)), name in itertools.product(
        enumerate((rows if period == "monthly" else {"": "mean year"}).items()), NAMES
    ):
        bands = [name, f"{name}_daily_mean", f"{name}_variability", f"{name}_uncertainty", "years"]
        yield name + suffix, row, bands if ending == "tif" else [name, *bands[2:4]], label
    if period == "annual":
        # A picture shows its first layer large.
        percents = sorted(PROBABILITIES, key=lambda percent: ending == "png" and percent != 90)
        for name, horizon in itertools.product(NAMES, HORIZONS):
            yield f"{name}_exceedance_{horizon}y", 0, [exceeded(name, each, horizon) for each in percents], "long term"
        if has_snow:
            yield "snow_days", 0, ["snow_days"], "mean year"
