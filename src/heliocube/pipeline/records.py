"""The settings that each cube depends on, as its root attributes record them."""

import functools
import hashlib
import json
from pathlib import Path
from typing import Any

from heliocube._util.errors import InputError
from heliocube._util.version import __version__
from heliocube.cube import schema
from heliocube.cube.folder import is_url
from heliocube.geometry.slots import round_up, stamp, to_seconds
from heliocube.pipeline.layout import Layout
from heliocube.pipeline.loading import Pipeline
from heliocube.pipeline.settings import Settings

_ISO = "%Y-%m-%dT%H:%MZ"
_TITLES = {
    schema.RADIANCE_CUBE: "ABI radiance",
    schema.RANGE_CUBE: "Heliosat dynamic range",
    schema.IRRADIANCE_CUBE: "Surface solar irradiance",
}

Record = dict[str, Any]


def of_radiance(pipeline: Pipeline, margin: int) -> Record:
    settings = pipeline.settings
    given = settings.model_dump(mode="json")
    record = {f"{section}.{key}": value for section in ("region", "satellite") for key, value in given[section].items()}
    return record | {
        "satellite.source": [settings.satellite.source, pipeline.source_as_written],
        "satellite.bands": list(settings.bands),
        "estimator.band": settings.estimator.band,
        "the margin of cells that the estimator needs": margin,
        "period.step": settings.period.step,
        "minutes from a whole step to period.start": int(round_up(settings.period.start.timestamp()))
        % settings.period.step_seconds
        // 60,
    }


def of_dynamic_range(layout: Layout) -> Record:
    estimator = layout.settings.estimator
    return {
        "estimator.dynamic_range": estimator.dynamic_range,
        "estimator.low_ranks": list(estimator.low_ranks),
        "clearsky.elevation": identity(layout.settings.clearsky.elevation),
        "period.start": stamp(layout.period.start, _ISO),
        # These change only when radiance.zarr was removed and made anew.
        "radiance": _digest([layout.grid, layout.chunks, layout.resampling, layout.period.step, estimator.band]),
    }


def of_irradiance(layout: Layout) -> Record:
    settings = layout.settings
    own = {f"estimator.{key}": identity(value) for key, value in settings.estimator.own.items() if key != "low_ranks"}
    return of_dynamic_range(layout) | own | of_sky(settings)


def of_sky(settings: Settings) -> Record:
    return {f"clearsky.{key}": identity(value) for key, value in settings.clearsky if key != "elevation"}


def of_weather(pipeline: Pipeline) -> Record:
    wish = pipeline.settings.weather
    assert wish
    region = {f"region.{key}": value for key, value in pipeline.settings.region.model_dump(mode="json").items()}
    source = [wish.source, pipeline.weather_as_written]
    return region | {"weather.source": source, "weather.resampling": wish.resampling, "weather.prefer": wish.prefer}


def require_same(where: object, changes: list[str]) -> None:
    if changes:
        listed = "".join(f"\n  {change}" for change in changes)
        raise InputError(f"{where} was made with other settings:{listed}\nRestore them, or choose another output.")


def identity(value: float | str | None) -> float | str | None:
    """A file counts as changed when its content has, wherever it lies. A folder is judged by its files' stamps."""
    if not isinstance(value, str) or is_url(value) or not (Path(value).is_absolute() and Path(value).exists()):
        return value
    if (path := Path(value)).is_file():
        return _content(path, path.stat().st_size, path.stat().st_mtime_ns)
    files = sorted(each for each in path.rglob("*") if each.is_file())
    return f"folder {_digest([(str(f.relative_to(path)), f.stat().st_size, f.stat().st_mtime_ns) for f in files])}"


@functools.lru_cache(32)
def _content(path: Path, *_: int) -> str:
    with path.open("rb") as file:
        return f"file {hashlib.file_digest(file, 'sha1').hexdigest()[:12]}"


def _digest(value: object) -> str:
    return hashlib.sha1(repr(value).encode()).hexdigest()[:12]


def differences(attrs: dict[str, Any], wanted: Record) -> list[str]:
    """How a stored cube's settings differ from the wanted ones, in words."""
    stored = json.loads(attrs["depends_on"])
    found = []
    for key, new in wanted.items():
        old = stored.get(key)
        if key.endswith(".source"):  # the same if it resolves, or is written, the same
            if old[0] != new[0] and old[1] != new[1]:
                found.append(f"{key}: {old[0]} → {new[0]}")
        elif old != new:
            found.append(f"{key}: {_word(old)} → {_word(new)}")
    return found


def _word(value: object) -> object:
    return "default" if value is None else value


def attributes(name: str, layout: Layout, record: Record, simulated: bool) -> dict[str, Any]:
    resolved = layout.settings.model_dump(mode="json")
    resolved["period"] |= {"start": stamp(layout.period.start, _ISO), "end": stamp(layout.period.end, _ISO)}
    resolved["region"]["resolution"] = layout.grid.resolution
    methods = set(layout.resampling.values())
    resolved["satellite"] |= {
        "bands": layout.settings.bands,
        "resampling": methods.pop() if len(methods) == 1 else None,
    }
    resolved["estimator"] = {key: resolved["estimator"][key] for key in layout.settings.estimator.own}
    resolved["chunks"] = {dim: layout.chunks[dim] for dim in schema.SPACE_TIME}
    return {
        "title": _TITLES[name] + (" (simulated)" if simulated else ""),
        "source": schema.source(simulated),
        "heliocube_version": __version__,
        "pipeline": json.dumps(resolved),
        "depends_on": json.dumps(record),
        "resampling": json.dumps(layout.resampling),
    }


def period_start(attrs: dict[str, Any]) -> int:
    return int(to_seconds(json.loads(attrs["pipeline"])["period"]["start"].removesuffix("Z")))
