"""Reading a pipeline from a file or a dict."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from heliocube._util import text
from heliocube._util.errors import InputError
from heliocube.abi import sources
from heliocube.clearsky import choice
from heliocube.cube import schema, store
from heliocube.cube.folder import is_url
from heliocube.engine.fingerprints import digest
from heliocube.estimators import table
from heliocube.geometry.slots import round_up
from heliocube.nwp import models
from heliocube.pipeline.settings import WHERE_KEYS_ARE, Settings, estimator_keys
from heliocube.regions.choosing import is_file

LARGEST_FILE = 100_000

PipelineLike = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Pipeline:
    """Settings whose paths are absolute. The sources as written survive moving a project to another folder."""

    settings: Settings
    source_as_written: str
    weather_as_written: str
    is_followed: bool = False

    def with_keys(self, **keys: Any) -> "Pipeline":
        return replace(self, settings=self.settings.model_copy(update=keys))

    @property
    def scan_settings(self) -> dict[str, Any]:
        """Those that radiance.zarr must keep."""
        settings, period = self.settings, self.settings.period
        return (
            self._keys("region")
            | self._keys("satellite")
            | {
                "satellite.source": [settings.satellite.source, self.source_as_written],
                "satellite.bands": settings.bands,
                "estimator.band": settings.estimator.bands[0],
                "the margin of cells that the estimator needs": settings.estimator.halo,
                "period.step": period.step,
                "minutes from a whole step to period.start": int(round_up(period.start.timestamp()))
                % period.step_seconds
                // 60,
            }
        )

    @property
    def weather_settings(self) -> dict[str, Any]:
        """Those that weather.zarr must keep."""
        own = self._keys("weather")
        source = {"weather.source": [own["weather.source"], self.weather_as_written]}
        return self._keys("region") | source | {key: own[key] for key in ("weather.resampling", "weather.prefer")}

    def _keys(self, section: str) -> dict[str, Any]:
        given = getattr(self.settings, section).model_dump(mode="json")
        if section == "region":  # a shape counts by its content, wherever it lies
            outline = self.settings.region.outline
            given = {key: value for key, value in given.items() if key != "layer"}
            given["shape"] = outline and f"outline {digest(outline.normalize().wkb)}"
        return {f"{section}.{key}": value for key, value in given.items()}


def load(pipeline: PipelineLike, with_model: bool = True) -> Pipeline:
    """Without `with_model`, the estimator's model need not exist yet."""
    if isinstance(pipeline, Mapping):
        name, base, content = "The pipeline", Path.cwd(), dict(pipeline)
    else:
        path = Path(pipeline).expanduser()
        name, base, content = str(path), path.absolute().parent, _parse(path)
    try:
        settings = Settings.model_validate(content)
    except ValidationError as error:
        problems = [_explain(problem) for problem in error.errors()]
        raise InputError(f"{name}: " + "\n  ".join(problems)) from None

    satellite, clearsky, estimator = settings.satellite, settings.clearsky, settings.estimator
    if satellite.source and not sources.is_catalog_entry(satellite.source):
        satellite = satellite.model_copy(update={"source": absolute(satellite.source, base)})
    clearsky = clearsky.model_copy(update={key: absolute(path, base) for key, path in clearsky.paths.items()})
    resolved: dict[str, Any] = {
        "satellite": satellite,
        "clearsky": clearsky,
        "output": absolute(settings.output, base),
    }
    if shape := settings.region.shape:
        try:
            resolved["region"] = settings.region.with_outline(absolute(shape, base) if is_file(shape) else shape)
        except InputError as error:
            raise InputError(f"{name}: in `region`: {error}") from error
    if settings.map and settings.map.file:
        resolved["map"] = settings.map.model_copy(update={"file": absolute(settings.map.file, base)})
    resolved["stations"] = tuple(
        each.model_copy(update={"path": absolute(each.path, base)}) for each in settings.stations
    )
    if settings.weather and not models.entry(settings.weather.source):
        resolved["weather"] = settings.weather.model_copy(update={"source": absolute(settings.weather.source, base)})
    for key, section in (("day_ahead", settings.day_ahead), ("intraday", settings.intraday)):
        if section and (model := Path(absolute(section.method, base))).is_file():
            resolved[key] = section.model_copy(update={"method": str(model)})
    files = {
        key: absolute(str(path), base) for key, path in estimator.options.items() if path and key in estimator.file_keys
    }
    resolved["estimator"] = replace(estimator, **files)
    written = settings.satellite.source, settings.weather.source if settings.weather else ""
    settings = settings.model_copy(update=resolved)
    if settings.satellite.source:
        settings = _with_defaults(settings, estimator_keys(content.get("estimator") or {}))
    return Pipeline(_with_trained_grid(settings) if with_model else settings, *written)


def _with_defaults(settings: Settings, estimator: dict[str, Any]) -> Settings:
    """Without a method, an existing output keeps its own. Without a model, the clear sky is the estimator's."""
    stored = None if "method" in estimator else store.read_attrs(settings.folder / schema.RADIANCE_CUBE)
    if earlier := json.loads((stored or {}).get("pipeline", "{}")).get("estimator", {}).get("method"):
        settings = settings.model_copy(update={"estimator": table.choose_for_output(earlier, **estimator)})
    sky = settings.clearsky
    if "model" not in sky.model_fields_set:
        sky = sky.model_copy(update={"model": choice.default_model(settings.estimator.clear_sky, sky.model_fields_set)})
    return settings.model_copy(update={"clearsky": sky})


def _with_trained_grid(settings: Settings) -> Settings:
    """A trained estimator brings its grid, where the pipeline names none."""
    cells, region = settings.estimator.trained_on, settings.region
    if not cells or region.resolution or ("crs" in region.model_fields_set and region.crs != cells.crs):
        return settings
    region = region.model_copy(update={"crs": cells.crs, "resolution": cells.resolution})
    return settings.model_copy(update={"region": region})


def absolute(location: str, base: Path) -> str:
    location = location.removeprefix("file://")
    return location.rstrip("/") if is_url(location) else os.path.normpath(base / Path(location).expanduser())


def _explain(problem: Any) -> str:
    where = ".".join(str(part) for part in problem["loc"] if isinstance(part, str))
    if problem["type"] == "missing":
        return f"`{where}` is missing or incomplete. Add it; {WHERE_KEYS_ARE}."
    cause = problem.get("ctx", {}).get("error") or f"{problem['msg']}, not {repr(problem['input'])[:60]}."
    return f"in `{where}`: {cause}" if where else str(cause)


class _Loader(yaml.BaseLoader):
    """Leaves every value as text for the settings to interpret, so that `010` and `1:30` mean what they say."""

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            raise yaml.MarkedYAMLError(problem="aliases (*name) are not supported", problem_mark=self.get_mark())
        return super().compose_node(parent, index)

    def construct_scalar(self, node: Any) -> Any:
        return None if node.style is None and node.value in ("", "~", "null") else node.value

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        found: dict[str, Any] = {}
        for key, value in node.value:
            name = str(key.value).strip()
            if name in found:
                raise yaml.MarkedYAMLError(problem=f"the key '{name}' occurs twice", problem_mark=key.start_mark)
            # fsspec wants its own options as booleans and numbers.
            typed = name == "storage_options"
            found[name] = yaml.SafeLoader("").construct_document(value) if typed else self.construct_object(value, True)
        return found

    yaml_implicit_resolvers = yaml.SafeLoader.yaml_implicit_resolvers


def _parse(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give the path of a pipeline file.") from error
    if len(data) > LARGEST_FILE:
        raise InputError(f"{path} is larger than the limit of 100 kB. Give the path of a pipeline file.")
    try:
        content = yaml.load("\n".join(line.rstrip() for line in text.decode(data).splitlines()), _Loader)
    except (yaml.YAMLError, UnicodeError, RecursionError) as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", "it is not text")
        where = f", line {mark.line + 1}" if mark else ""
        raise InputError(f"{path}{where}: {problem}. Correct the YAML; indent with spaces.") from error
    if content is None:
        raise InputError(f"{path} is empty. Give at least region, period, satellite and output.")
    return content
