"""The best-available series: for each time the newest run, interpolated between its steps."""

from collections.abc import Sequence

import numpy as np

from heliocube.clearsky.site import Site
from heliocube.cube import quantiles
from heliocube.forecast.issued_sky import base_unless_issued
from heliocube.forecast.run_tables import Runs
from heliocube.forecast.sky import LARGEST_INDEX, Sky
from heliocube.geometry.slots import HOUR

FLUXES = ("ghi", "dni", "dhi", "poa_global")
LONGEST_GAP = 3 * HOUR
# Of the standard atmosphere: K a metre, and gravity over the gas constant of dry air.
_LAPSE, _GRAVITY_OVER_GAS = 0.0065, 9.80665 / 287.05


def best(runs: Runs, names: Sequence[str], times: np.ndarray, cells: np.ndarray, site: Site) -> dict[str, np.ndarray]:
    """(time, cells) of each variable. NaN where the steps around a time lie more than three hours apart.

    Quantiles are interpolated as irradiance is, and never cross.
    Temperature and pressure move from the model's terrain to the site's altitude, if the runs have a terrain.
    """
    # A series has no issue time, and needs of a clear sky only its shape between two steps.
    site = base_unless_issued(site)
    wanted = {*names, *(["terrain", "temp_air"] if {"temp_air", "pressure"} & set(names) else [])}
    wanted |= {"ghi", "dni", "dhi"} if wanted & {"dni", "dhi"} else set()
    fluxes = wanted & {*FLUXES, "ghi_clear", *quantiles.variables_among(wanted)}
    sky, held = Sky.of(site, times) if fluxes else None, wanted & runs.available.keys()
    found = {name: _at(runs, name, times, cells, site, sky if name in fluxes else None) for name in held}
    for levels in filter(None, (quantiles.among(found, flux) for flux in quantiles.FLUXES)):
        values = np.stack([found[name] for name in levels], axis=-1)
        ordered = np.sort(values)
        values[~np.isnan(values)] = ordered[~np.isnan(ordered)]
        found |= {name: values[..., at] for at, name in enumerate(levels)}
    if sky and "ghi_clear" in found:
        found["ghi_clear"] = np.where(np.isnan(found["ghi_clear"]), sky.ghi, found["ghi_clear"])
    if sky and {"ghi", "dni", "dhi"} <= found.keys():
        found |= sky.split(found["ghi"], found["dni"])
    if "terrain" in found:
        rise = np.nan_to_num(site.altitude - found["terrain"])
        kelvin = np.nan_to_num(found.get("temp_air", 15.0), nan=15.0) + 273.15
        if "pressure" in found:
            found["pressure"] *= np.exp(-_GRAVITY_OVER_GAS * rise / (kelvin - _LAPSE * rise / 2))
        if "temp_air" in found:
            found["temp_air"] -= _LAPSE * rise
    return {name: found[name] for name in names if name in found}


def newest(runs: Runs, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each valid time that has this variable, ascending, with the run and the step of its shortest lead."""
    run, step = (each[::-1] for each in np.nonzero(runs.available[name]))
    valid, first = np.unique(runs.references[run] + runs.steps[step], return_index=True)
    return valid, run[first], step[first]


def _at(runs: Runs, name: str, times: np.ndarray, cells: np.ndarray, site: Site, sky: Sky | None) -> np.ndarray:
    """With a `sky`, the variable is interpolated through its clear-sky index."""
    valid, run, step = newest(runs, name)
    near = np.flatnonzero((valid >= times.min() - 2 * LONGEST_GAP) & (valid <= times.max() + 2 * LONGEST_GAP))
    if not near.size:
        return np.full((len(times), len(cells)), np.nan, np.float32)
    near = near[:1] if name == "terrain" else near
    valid, intervals = valid[near], runs.intervals[name][run[near], step[near]]
    values, middles = runs.read(name, run[near], step[near], cells), valid - intervals / 2
    if name == "terrain":
        return values.repeat(len(times), axis=0)
    if name == "wind_direction":
        east, north = (between(turn(np.radians(values)), middles, times) for turn in (np.sin, np.cos))
        return np.degrees(np.arctan2(east, north)) % 360
    if not sky:
        return between(values, middles, times)
    at_steps = Sky.of(site, valid, intervals)
    found = through_index(at_steps.index(values, name), np.isnan(values), middles, times) * sky.clear(name)
    if name.startswith("poa_global"):
        # A plane that faces a low sun gets many times the clear sky of level ground, which no index holds.
        found += between(np.maximum(values - LARGEST_INDEX * at_steps.ghi, 0), middles, times) * sky.position.is_up
    return found


def through_index(index: np.ndarray, is_missing: np.ndarray, known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """A clear-sky index between steps. Beside a step in the dark it is held, and between two it is 1."""
    before, after, share = _brackets(known, wanted)
    first, last = index[before], index[after]
    blend = np.nan_to_num(np.where(np.isnan(first + last), np.fmax(first, last), first + (last - first) * share), nan=1)
    return np.where(is_missing[before] | is_missing[after] | np.isnan(share), np.nan, blend)


def between(values: np.ndarray, known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    before, after, share = _brackets(known, wanted)
    return values[before] + (values[after] - values[before]) * share


def _brackets(known: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The known times at or around each wanted one, and how far along it lies: NaN outside them, or in a gap."""
    order = np.argsort(known, kind="stable")
    before, after = np.searchsorted(known[order], wanted, "right") - 1, np.searchsorted(known[order], wanted)
    is_inside = (before >= 0) & (after < len(known))
    before, after = order.take(before, mode="clip"), order.take(after, mode="clip")
    length = known[after] - known[before]
    share = np.where(is_inside & (length <= LONGEST_GAP), (wanted - known[before]) / np.maximum(length, 1), np.nan)
    return before, after, share.astype(np.float32)[:, None]
