"""A description of cubes in words, from their tables alone."""

import json
import os
from typing import Any

import numpy as np

from heliocube._util.text import first_few, labelled, listed_settings
from heliocube.cube import Cube, Status, schema, weather
from heliocube.cube.locating import corrections_in_words, find_cubes, output_of, step_of
from heliocube.geometry.slots import DAY, HOUR, stamp

_MOST_GAPS = 5


def describe(location: str | os.PathLike[str], storage_options: dict[str, Any] | None = None) -> str:
    """Describe what a cube holds, and how much of it is complete.

    This is the text that `heliocube info` prints. No values of the grid are read, so it is quick for a cube of any
    size.

    Parameters
    ----------
    location
        The path or URL of a cube, or of a pipeline's output, whose cubes are then described one after another.
    storage_options
        Options for fsspec, such as the credentials of a bucket.

    Returns
    -------
    str
        For each cube, its source, variables, grid and times, with its gaps and the slots that are unfinished. A last
        line says so if a run is under way or was interrupted.

    Raises
    ------
    HeliocubeError
        If there is no cube at the location.

    Examples
    --------
    >>> from heliocube import products
    >>> print(products.describe("demo/output/irradiance.zarr"))
    /.../irradiance.zarr
      Holds      Surface solar irradiance...
      Time       2019-10-01 00:00 to 2019-10-12 23:...
    """
    cubes = find_cubes(location, storage_options)
    output = output_of(cubes[0])
    parts = [_describe(cube) for cube in cubes]
    if (output / schema.STATE_FOLDER).read(schema.JOURNAL) is not None:
        parts.append("A run is under way or was interrupted, so values may still change. The same command resumes it.")
    return "\n\n".join(parts)


def _describe(cube: Cube) -> str:
    fields = [variable for variable in cube.variables.values() if len(variable.dims) > 2]
    x, y = cube.grid.axes(corners=True)
    rows = {
        "Holds": f"{cube.attrs['title']}, from {cube.attrs['source']}; format {cube.attrs['heliocube_format']}",
        "Variables": ", ".join(variable.name for variable in fields),
        "Grid": str(cube.grid),
        "Extent": f"x {x[0]:.8g} to {x[-1]:.8g}, y {y[-1]:.8g} to {y[0]:.8g}",
    }
    kinds = {
        "azimuth": _horizons,
        "days": _totals,
        "cell_latitude": _station_windows,
        "interval": _days,
        "time": _slots,
        "step": _runs,
        "window_start": _dynamic_range,
    }
    rows |= next(describe(cube) for variable, describe in kinds.items() if variable in cube.variables)
    if "quality" in cube.variables and "time" in cube.sizes:
        rows |= {"Bands": cube.attrs["bands"]} if cube.attrs.get("bands") else {}
        rows |= {"Corrected": made} if (made := corrections_in_words(cube.attrs)) else {}
        for row, section in (("Estimator", "estimator"), ("Clear sky", "clearsky")):
            rows[row] = listed_settings(json.loads(cube.attrs["pipeline"])[section])
    return f"{cube.folder}\n" + labelled(((f"  {name}", value) for name, value in rows.items()), 13)


def _slots(cube: Cube) -> dict[str, str]:
    times, status = cube.load("time"), cube.load("status")
    status = status.reshape(len(times), -1)
    pending = (status == Status.PENDING).any(axis=1)
    step = max(step_of(cube), HOUR) if cube.folder.name == schema.GROUND_CUBE else step_of(cube)
    rows = {
        "Time": f"{stamp(times[0])} to {stamp(times[-1])} UTC, every {step // 60}min",
        "Complete": f"{np.count_nonzero(~pending):,} of {len(times):,} slots",
    }
    if pending.any():
        rows["Unfinished"] = _stretches(times, pending)
    for name, column in zip(cube.load("band") if "band" in cube.sizes else ["Scans"], status.T, strict=True):
        counts = np.bincount(column, minlength=len(Status))
        words = [f"{counts[each]:,} {each.name.lower()}" for each in Status if each and counts[each]]
        rows[name] = ", ".join(words) or "none"
    if (gaps := status.max(axis=1) >= Status.MISSING).any():
        rows["Gaps"] = _stretches(times, gaps)
    return rows


def _horizons(cube: Cube) -> dict[str, str]:
    return {"Complete": f"{np.count_nonzero(cube.load('status')):,} of {cube.sizes['azimuth']} azimuths"}


def _totals(cube: Cube) -> dict[str, str]:
    times, done = cube.load("time"), cube.load("status") != Status.PENDING
    last = times[-1] + (cube.load("days")[-1] - 1) * DAY
    dates = f"{stamp(times[0], '%Y-%m-%d')} to {stamp(last, '%Y-%m-%d')}, in local solar time"
    return {"Dates": dates, "Complete": f"{np.count_nonzero(done):,} of {len(done):,} maps"}


def _station_windows(cube: Cube) -> dict[str, str]:
    times, is_cut = cube.load("time"), np.isfinite(cube.load("scan_start")).all(axis=1)
    return {
        "Extent": f"around {', '.join(cube.load('station').tolist())}",
        "Time": f"{stamp(times[0])} to {stamp(times[-1])} UTC; {is_cut.sum():,} slots have all bands",
    }


def _days(cube: Cube) -> dict[str, str]:
    noons, status = cube.load("time"), cube.load("status")
    rows = {
        "Days": f"around {stamp(noons[0])} to {stamp(noons[-1])} UTC",
        "Complete": f"{np.count_nonzero(status):,} of {len(status):,} days",
    }
    return rows | ({"Gaps": _stretches(noons, gaps)} if (gaps := status == Status.MISSING).any() else {})


def _forecasts(cube: Cube) -> dict[str, str]:
    steps, status = cube.load("step") // 60, cube.load("status")[:, 0]
    issued = cube.load("reference_time")[status == Status.USED]
    rows = {"Method": cube.attrs["method"], "Steps": f"{steps[0]} to {steps[-1]} min"}
    rows["Issued"] = f"{len(issued):,}, from {stamp(issued[0])} to {stamp(issued[-1])} UTC" if issued.size else "none"
    return rows | ({"Unfinished": f"{count:,}"} if (count := int((status == Status.PENDING).sum())) else {})


def _runs(cube: Cube) -> dict[str, str]:
    if "intraday" in cube.attrs:
        return _forecasts(cube)
    references, steps, status = cube.load("reference_time"), cube.load("step") // HOUR, cube.load("status")
    rows = {
        "Runs": f"{len(references):,}, from {stamp(references[0])} to {stamp(references[-1])} UTC",
        "Steps": f"hours {steps[0]} to {steps[-1]}; {weather.status_counts(status)}",
        "Complete": f"{np.count_nonzero(status):,} of {status.size:,} steps",
    }
    if len(gaps := np.argwhere(status >= Status.MISSING)):
        words = [f"{stamp(references[run])} +{steps[step]} h" for run, step in gaps]
        rows["Gaps"] = first_few(words, _MOST_GAPS, "; ")
    return rows


def _dynamic_range(cube: Cube) -> dict[str, str]:
    done = cube.load("high_revision") != 0
    strategy = json.loads(cube.attrs["pipeline"])["estimator"]["dynamic_range"]
    return {"Complete": f"{np.count_nonzero(done):,} of {len(done):,} windows of the {strategy} range"}


def _stretches(times: np.ndarray, is_chosen: np.ndarray) -> str:
    edges = np.flatnonzero(np.diff(np.pad(is_chosen, 1))).reshape(-1, 2)
    ends = (dict.fromkeys([stamp(times[first]), stamp(times[stop - 1])]) for first, stop in edges)
    return first_few([" to ".join(each) for each in ends], _MOST_GAPS, "; ")
