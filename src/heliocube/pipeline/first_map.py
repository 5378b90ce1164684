"""From a region and a date to the pipeline that maps them."""

import re
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from heliocube._util.errors import InputError, StorageError
from heliocube._util.progress import Progress
from heliocube._util.text import words
from heliocube.abi import sources
from heliocube.cube.folder import is_url
from heliocube.engine.fingerprints import digest
from heliocube.geometry import Grid
from heliocube.geometry.grid import LONGITUDE_LATITUDE, check_bounds, resolution_for
from heliocube.geometry.slots import HOUR, ISO, parse_step, parse_time, stamp
from heliocube.pipeline import map_dates, runner, viewpoints
from heliocube.pipeline.grids import require_possible, with_mask
from heliocube.pipeline.loading import absolute
from heliocube.pipeline.requested_map import NOT_DRAWN
from heliocube.pipeline.scan_files import EmptySourceError
from heliocube.pipeline.settings import Region
from heliocube.pipeline.summary import Summary, table
from heliocube.regions import choosing

# In degrees. A picture cannot show many more cells than this.
_RESOLUTIONS, _MOST_CELLS = (0.02, 0.05, 0.1, 0.2, 0.5), 1_000_000
_IMPATIENT = {"config_kwargs": {"retries": {"total_max_attempts": 1}}}
_NUMBERS = re.compile(r"[\[(]?\s*[-+.\d][-+.\d\s,;]*[\])]?")


@dataclass(frozen=True)
class FirstMap:
    """`pipeline` has absolute paths, so that it means the same wherever it is saved. `about` is for people."""

    pipeline: dict[str, Any]
    about: dict[str, str]
    notes: list[str]

    @property
    def pipeline_file(self) -> str:
        heading = "# Save this as a file, and `heliocube run FILE` makes the same map.\n"
        return heading + yaml.safe_dump(self.pipeline, sort_keys=False, default_flow_style=None, width=120)

    def plan(self) -> str:
        """What was chosen, and what will be downloaded. No bucket is asked."""
        work = runner.plan(self.pipeline)
        return f"{table(self.about)}\n{replace(work, notes=(*work.notes, *self.notes))}"

    def run(self, progress: Progress | None = None) -> Summary:
        """Unlike a pipeline's run, this fails if no map comes of it."""
        try:
            self._require_network()
            summary = runner.run(self.pipeline, progress=progress)
        except (StorageError, EmptySourceError) as error:
            if advice := self._advice(error):
                raise type(error)(f"{error}\n{advice}") from error
            raise
        if not summary.map:
            raise InputError(next(note for note in summary.notes if note.startswith(NOT_DRAWN)))
        return summary

    def _require_network(self) -> None:
        """A run repeats each request for most of a minute, which is long to wait for "no connection"."""
        if sources.is_catalog_entry(source := self.pipeline["satellite"]["source"]):
            hour = int(parse_time(self.pipeline["period"]["start"]).timestamp()) // HOUR * HOUR
            sources.list_hours(source, "Rad", "F", [hour], sources.storage_options(source, _IMPATIENT))

    def _advice(self, error: Exception) -> str | None:
        if not sources.is_catalog_entry(source := self.pipeline["satellite"]["source"]):
            return None
        if isinstance(error, EmptySourceError):
            if parse_time(self.pipeline["period"]["start"]).timestamp() > time.time() - map_dates.PUBLISHING:
                return "A scan takes some minutes to reach the bucket. Try again shortly, or give `now` as the date."
            return "NOAA's archive has gaps. Try another date, or another satellite with --source."
        if any(entry["bucket"] in str(error) for *_, entry in sources.services(source)):
            return (
                "The scans come from NOAA's open bucket, which needs the internet but no account. Without a network, "
                "name a folder of scans with --source, or try `heliocube demo`."
            )
        return None


def compose(
    region: str,
    date: str,
    *,
    file: str | None = None,
    variable: str = "ghi",
    folder: str | None = None,
    source: str | None = None,
    sector: str | None = None,
    resolution: float | None = None,
    step: str | None = None,
) -> FirstMap:
    """Choose all that is not given. Nothing is written, and no bucket is asked.

    The arguments are those of `heliocube map`, and `file` is its `-o`.
    """
    here = Path.cwd()
    name, keys, area = _region(region.strip(), here)
    grid = with_mask(_grid(area.bounds, resolution), area)
    when = map_dates.understand(date, grid, time.time(), parse_step(step) if step else map_dates.DAY_STEP)
    if step and not when.is_day:
        raise InputError("--step has no effect on the map of a moment. Leave it out, or give a date alone.")
    slots, notes = when.slots, []
    span = f"summed over the local solar day {when}" if when.is_day else f"at {stamp(when.seconds)} UTC"
    about = {"Map": f"{variable}, {span}"}
    if source and not sources.is_catalog_entry(source):
        source = absolute(source, here)
        satellite = {"source": source} | ({"sector": sector} if sector else {})
    else:
        view = viewpoints.choose(grid, (slots.start + slots.end) / 2, source)
        satellite, notes = {"source": view.source, "sector": sector or view.sector}, view.notes
        about["Satellite"] = f"{view.source} (GOES-{view.platform[1:]}), sector {satellite['sector']}"

    stem = f"{name}_{str(when).replace(':', '')}"
    # Cubes keep their settings, so other choices, and other shapes of the same name, need a folder of their own.
    own = source, sector, resolution, step, area.outline.wkb if choosing.is_file(area.shape or "") else None
    cubes = f"out/{stem}_{digest(own)[:6]}" if any(own) else f"out/{stem}"
    pipeline = {
        "region": keys | {"resolution": grid.resolution},
        "period": {"start": stamp(slots.start, ISO), "end": stamp(slots.end, ISO), "step": f"{slots.step // 60}min"},
        "satellite": satellite,
        "map": {
            "day" if when.is_day else "time": str(when),
            "variable": variable,
            "file": absolute(file or f"{stem}_{variable}.png", here),
        },
        "output": absolute(folder or cubes, here),
    }
    return FirstMap(pipeline, about, notes)


def _region(text: str, here: Path) -> tuple[str, dict[str, Any], Region]:
    """A name for files, the pipeline's keys, and the region with its outline."""
    if _NUMBERS.fullmatch(plain := text.replace("−", "-")):
        bounds = _bounds(plain)
        sides = zip(bounds, ("EW", "NS") * 2, strict=True)
        name = "".join(f"{abs(edge):g}{letters[edge < 0]}" for edge, letters in sides)
        return name, {"bounds": bounds}, Region.model_validate({"bounds": bounds})
    if entry := choosing.catalog_entry(text):
        return _slug(text), {"bounds": list(entry["bounds"])}, Region.model_validate({"bounds": entry["bounds"]})
    if not text or is_url(text):
        raise InputError(f"'{text}' is no region. Give a name, a local file of shapes, or west,south,east,north.")
    if choosing.is_file(text) and _holds_cubes(Path(absolute(text, here))):
        raise InputError(f"{text} holds cubes, and a DATE goes with a region. To map a slot of it, give --time.")
    shape, name = (absolute(text, here), Path(text).stem) if choosing.is_file(text) else (text, text)
    return _slug(name), {"shape": shape}, Region.model_validate({"shape": shape}).with_outline(shape)


def _holds_cubes(path: Path) -> bool:
    return path.is_dir() and (path.suffix == ".zarr" or any(path.glob("*.zarr")))


def _bounds(text: str) -> list[float]:
    try:
        bounds = [float(each) for each in re.split(r"[\s,;]+", text.strip("[]() ,;"))]
    except ValueError:
        bounds = []
    if len(bounds) != 4:
        raise InputError(f"'{text}' are not four numbers. Give west,south,east,north, as in -124,33,-117,40.")
    check_bounds(bounds)
    return bounds


def _slug(name: str) -> str:
    return words(name).replace(" ", "-") or "region"


def _grid(bounds: tuple[float, ...], resolution: float | None) -> Grid:
    if resolution is not None:
        if not resolution > 0:
            raise InputError(f"The resolution is {resolution:g}. Give a positive number of degrees, such as 0.02.")
        return require_possible(
            Grid.covering(bounds, LONGITUDE_LATITUDE, resolution_for(LONGITUDE_LATITUDE, resolution))
        )
    grids = (Grid.covering(bounds, LONGITUDE_LATITUDE, each) for each in _RESOLUTIONS)
    return next(grid for grid in grids if grid.size <= _MOST_CELLS)
