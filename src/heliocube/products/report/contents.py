"""What the report shows of a cube and its totals."""

import json
import math
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from heliocube._util.errors import InputError
from heliocube._util.text import counted
from heliocube.cube import Cube, Quality, Status
from heliocube.cube.locating import step_of
from heliocube.geometry import sun
from heliocube.geometry.slots import DAY, parse_time, stamp, to_datetime64
from heliocube.products import figures
from heliocube.products.maps import read_layer
from heliocube.products.report.sources import Sources, spans_of
from heliocube.products.resource.totals import Totals
from heliocube.products.validation import tables
from heliocube.products.validation.result import Validation

_MOST_FRAMES, _SAMPLED_TILES = 60, 16


class Card(NamedTuple):
    """A headline figure."""

    name: str
    value: str
    unit: str
    detail: str


def clock_offset(cube: Cube) -> int:
    """That of the middle of the grid."""
    west, _, east, _ = cube.grid.bounds
    return figures.clock_offset((west + east) / 2)


def cards(sources: Sources, validation: Validation | None) -> list[Card]:
    found = _resource_cards(sources.totals["whole"]) + _p90_and_yield_cards(sources)
    return [*found, _error_card(validation)] if validation else found


def _resource_cards(whole: Totals) -> list[Card]:
    cards = []
    for name in ("ghi", "dni"):
        values = read_layer(whole.cube, f"{name}_daily_mean", 0, "").values
        if (known := values[~np.isnan(values)]).size:
            mean, (low, high) = known.mean(dtype=float), np.percentile(known, [5, 95])
            total, spread = mean * whole.spans[0].days, f"Nine cells in ten lie from {low:.2f} to {high:.2f}."
            detail = f"{total:,.0f} kWh/m² in all. {spread}"
            cards.append(Card(f"Mean {name.upper()}", f"{mean:.2f}", "kWh/m² a day", detail))
    covered = read_layer(whole.cube, "coverage", 0, "").values
    if not np.isnan(covered).all():
        detail = "of the clear-sky energy has estimates." + (" The rest is bridged." if cards else "")
        cards.append(Card("Coverage", f"{100 * np.nanmean(covered):.1f}", "%", detail))
    return cards


def _p90_and_yield_cards(sources: Sources) -> list[Card]:
    """As far as the output has them."""
    cards = []
    if sources.summary and sources.summary.has_year:
        year = sources.summary.annual
        detail = f"Of one year. P50 is {year['ghi']:,.0f}, and P90 of ten years {year['ghi_p90_10y']:,.0f}."
        cards.append(Card("P90 of GHI", f"{year['ghi_p90_1y']:,.0f}", "kWh/m² a year", detail))
    if cube := sources.yields.get("whole"):
        kind, unit = ("annual", "year") if "pv_fixed_annual_mean" in cube.variables else ("daily", "day")
        fixed, tracker = (read_layer(cube, f"pv_{mount}_{kind}_mean", 0, "").values for mount in ("fixed", "tracker"))
        if not np.isnan(fixed).all():
            value, other = (f"{np.nanmean(each):,.{2 * (kind == 'daily')}f}" for each in (fixed, tracker))
            cards.append(Card("PV yield", value, f"kWh/kWp a {unit}", f"On a fixed plane. A tracker gives {other}."))
    return cards


def _error_card(validation: Validation) -> Card:
    scores = tables.overall(validation.scores)
    scores = scores[scores["subset"] == tables.EVERY_SKY]
    row = scores.iloc[int((scores["scale"] == "hourly").argmax())]
    stations = counted(len(validation.places), "station")
    detail = f"{row['scale'].capitalize()} values at {stations}; the bias is {row['nmbe']:+.1%}."
    return Card(f"{row['variable'].upper()} error", f"{100 * row['nrmse']:.1f}", "% nRMSE", detail)


def of_yields(sources: Sources) -> dict[str, str] | None:
    """What the stored yield assumes, and the dates that it covers."""
    if not (cube := sources.yields.get("whole")):
        return None
    return {"assumptions": cube.attrs.get("assumptions", ""), "dates": spans_of(cube, "whole")[0].label}


def daily_means(daily: Totals, whole: Totals) -> pd.DataFrame:
    """Over the region; of a large one, over some tiles spread across it."""
    is_covered, rows = read_layer(whole.cube, "coverage", 0, "").values > 0, np.arange(len(daily.spans))
    tiles = [tile for tile in daily.cube.tiles() if is_covered[tile.slices].any()] or daily.cube.tiles()
    tiles = [tiles[at] for at in np.unique(np.linspace(0, len(tiles) - 1, _SAMPLED_TILES).astype(int))]
    means = {}
    for name in ("ghi", "dni", "ghi_clear", "dni_clear", "ghi_variability"):
        sums = np.zeros((2, len(rows)))
        for tile in tiles:
            for part in np.array_split(rows, math.ceil(len(rows) / 64)):
                values = daily.cube[name].read_rows(part, tile)
                sums[:, part] += np.nansum(values, axis=1, dtype=float), (~np.isnan(values)).sum(axis=1)
        means[name] = sums[0] / np.where(sums[1], sums[1], np.nan)
    return pd.DataFrame(means, to_datetime64(daily.cube.load("time")))


def daylight(cube: Cube, day: Any, means: pd.DataFrame | None = None) -> np.ndarray:
    """The finished daylight slots of a local date; by default of the one whose sky changed most."""
    times, status = cube.load("time"), cube.load("status")
    dates, is_used = (times + clock_offset(cube)) // DAY, status == Status.USED
    if not is_used.any():
        raise InputError(f"{cube.folder} has no finished slot with a scan. Run its pipeline again.")
    if day is not None:
        date = parse_time(day).timestamp() // DAY
    elif means is not None and means["ghi_variability"].notna().any():
        date = means["ghi_variability"].idxmax().timestamp() // DAY
    else:
        date = dates[is_used][-1]
    if not is_used[dates == date].any():
        first, last = (stamp(each * DAY, "%Y-%m-%d") for each in dates[is_used][[0, -1]])
        raise InputError(f"{cube.folder} has no scan on {day}. Choose a day with scans, from {first} to {last}.")
    slots = np.flatnonzero((dates == date) & (status != Status.PENDING))
    is_lit = sun.cosine(sun.direction(times[slots]), cube.grid.sample_verticals(5)).max(axis=1) > 0
    slots = slots[is_lit | ~is_lit.any()]
    return slots if len(slots) <= _MOST_FRAMES else slots[:: math.ceil(len(slots) / _MOST_FRAMES)]


def modelled_share(cube: Cube) -> float:
    """Of the daytime values in a sample of slots, those whose bounds are modelled."""
    used = np.flatnonzero(cube.load("status") == Status.USED)
    counts = np.zeros(2)
    for slot in np.random.default_rng(0).permutation(used)[:24]:
        flags = read_layer(cube, "quality", slot, "").values[~np.isnan(read_layer(cube, "ghi", slot, "").values)]
        flags &= ~np.uint16(Quality.DEFAULT_CLEAR_SKY | Quality.SNOW | Quality.FILLED)
        counts += (flags == Quality.MODELLED_BOUNDS).sum(), (flags & ~np.uint16(Quality.MODELLED_BOUNDS) == 0).sum()
    return counts[0] / max(counts[1], 1)


def settings(cube: Cube) -> dict[str, str]:
    """Of local paths only the name is shown, and of URLs no credentials: the page is for other people."""

    def shown(value: Any) -> str:
        if isinstance(value, list):
            return ", ".join(map(shown, value))
        if isinstance(value, str) and "://" in value:
            return re.sub(r"(?<=://)[^/]*@|\?.*", "", value)
        return re.sub(r"^(/|\w:\\).*[/\\]", "", str(value)) if not isinstance(value, float) else f"{value:.8g}"

    sections = {
        key: section for key, section in json.loads(cube.attrs["pipeline"]).items() if isinstance(section, dict)
    }
    return {
        f"{name}.{key}": shown(value)
        for name, section in sections.items()
        for key, value in section.items()
        if value is not None and name != "chunks"
    } | {"period.step": f"{step_of(cube) // 60} min"}
