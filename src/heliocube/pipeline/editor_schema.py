"""The JSON Schema of a pipeline file, from the settings and the estimators' fields."""

import dataclasses
import json
import types
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BeforeValidator, PlainValidator, WrapValidator
from pydantic.fields import FieldInfo

from heliocube._util import catalog
from heliocube.estimators import Estimator, table
from heliocube.forecast.dayahead.physical import METHODS as DAY_AHEAD_METHODS
from heliocube.forecast.intraday.methods import METHODS as INTRADAY_METHODS
from heliocube.pipeline import forms
from heliocube.pipeline.forms import Form, Json
from heliocube.pipeline.key_types import LISTED, SWITCH, Bounds, Reader
from heliocube.pipeline.settings import Section, Settings
from heliocube.stations import options

_ABOUT = (
    "A pipeline names a region, a period, its sources and an output. It needs `satellite` or `weather` or both. "
    "Relative paths start at the folder of the pipeline file, and an unknown key is an error."
)
_METHOD = (
    "The estimator. By default an existing output keeps its own. A new one gets `allsky`, unless a key of `heliosat` "
    "is given, which chooses that, so write `method: allsky` beside `dynamic_range`."
)
# What their fields hold is replaced once more is known, as their descriptions say.
_WITHOUT_FIXED_DEFAULT = "period.step", "clearsky.model"
_LIMITS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def json_schema() -> dict[str, Any]:
    """Describe the pipeline file as a JSON Schema, with which an editor can complete and check its keys.

    Returns
    -------
    dict
        A schema of draft 7, as `heliocube schema` prints it. It also describes the keys of any estimator that you
        have registered. A method that it does not know may have any keys.

    Notes
    -----
    The schema checks each key by itself. Whether the keys agree with each other, and whether the files that they
    name exist, is checked by `plan` and `run`.

    Examples
    --------
    >>> from heliocube import pipeline
    >>> schema = pipeline.json_schema()
    >>> schema["required"]
    ['region', 'period', 'output']
    >>> schema["properties"]["map"]["default"]
    True
    """
    heading = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "heliocube pipeline"}
    # The round trip gives plain lists, and shares no part with the forms.
    return json.loads(json.dumps(heading | {"description": _ABOUT} | _section(Settings, "")))


def _section(section: type[Section], prefix: str) -> Json:
    keys, required = {}, [name for name, field in section.model_fields.items() if field.is_required()]
    for name, field in sorted(section.model_fields.items(), key=lambda item: item[0] != section.main_key):
        default = bool(field.default) if SWITCH in field.metadata else field.default
        if name in required or prefix + name in _WITHOUT_FIXED_DEFAULT:
            default = None
        keys[name] = _key(_form_of_key(field, prefix + name), field.description, default, name in required)
    found = _object(keys, required)
    if section.needs_any_of:
        found["anyOf"] = [{"required": [name]} for name in section.needs_any_of]
    return found


def _object(keys: Mapping[str, Json], required: Sequence[str] = ()) -> Json:
    found = {"type": "object", "properties": keys, "additionalProperties": False}
    return found | {"required": required} if required else found


def _key(form: Form, description: str | None, default: Any, is_required: bool) -> Json:
    found: Json = {"description": description} if description else {}
    if isinstance(default, str | int | float) or (default and isinstance(default, tuple)):
        found["default"] = default
    return found | (form if is_required else form | forms.EMPTY).schema


def _form_of_key(field: FieldInfo, path: str) -> Form:
    return _known_elsewhere(path) or _form_of(field.annotation, field.metadata, path)


def _known_elsewhere(path: str) -> Form | None:
    """The keys whose names and limits lie in a catalog, or in the code to which a run hands them."""
    if path == "estimator":
        return _estimators()
    regions, source = forms.offered(catalog.entries("regions")), forms.text("a path or a URL")
    model_file = forms.text("the path of a model file")
    return {
        "region.bounds": _form_of(Bounds) | regions | forms.text("a state or a country"),
        "region.shape": regions | forms.text("a state, a country or a path"),
        "satellite.source": forms.offered(catalog.entries("sources")) | source,
        "weather.source": forms.offered(catalog.entries("models")) | source,
        "day_ahead.method": forms.offered(DAY_AHEAD_METHODS) | model_file,
        "day_ahead.threshold": forms.between(0, 2),
        "day_ahead.overcast_share": forms.between(0, 1),
        "day_ahead.quantiles": forms.list_of(forms.between(0.01, 0.99)),
        "intraday.method": forms.offered(INTRADAY_METHODS) | model_file,
        "stations.stamp": forms.choice(options.STAMPS),
        "stations.date_order": forms.choice(options.DATE_ORDERS),
        "stations.decimal": forms.choice(".,"),
    }.get(path)


def _form_of(kind: Any, marks: Sequence[Any] = (), path: str = "") -> Form:
    """Of a type with the `marks` of its annotation. One that is not understood takes anything."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return _form_of(parts[0], [*parts[1:], *marks], path)
    marks = [each for mark in marks for each in (mark.metadata if isinstance(mark, FieldInfo) else [mark])]
    for mark in marks:
        if isinstance(mark, Form | Reader):
            return mark if isinstance(mark, Form) else mark.form
    if SWITCH in marks:
        return _form_of(kind, (), path) | forms.BOOLEAN
    if LISTED in marks:
        return forms.list_of(item := _form_of(parts[0], (), path)) | item
    if any(isinstance(mark, BeforeValidator | PlainValidator | WrapValidator) for mark in marks):
        return forms.ANYTHING
    if origin in (Union, types.UnionType):
        return forms.any_of(_form_of(part, marks, path) for part in parts if part is not types.NoneType)
    if origin is Literal and all(isinstance(part, str) for part in parts):
        return forms.offered(parts)
    if origin is list or (origin is tuple and ... in parts):
        return forms.list_of(_form_of(parts[0], (), path))
    if origin is tuple:
        return forms.row_of(*(_form_of(part, (), path) for part in parts))
    if kind in (int, float):
        limits = {word: getattr(mark, name) for mark in marks for name, word in _LIMITS.items() if hasattr(mark, name)}
        return forms.number("integer" if kind is int else "number", **limits)
    if origin is None and isinstance(kind, type) and issubclass(kind, Section):
        keys, main = Form((_section(kind, f"{path}."),)), kind.main_key
        return keys | _form_of_key(kind.model_fields[main], f"{path}.{main}") if main else keys
    return {bool: forms.BOOLEAN, str: forms.text(shortest=0), dict: forms.MAPPING}.get(origin or kind, forms.ANYTHING)


def _estimators() -> Form:
    """Each method has keys of its own. One that is not in the table may be registered by the time of the run."""
    known = {name: _keys_of(each) for name, each in table.known().items()}
    method = forms.offered(known) | forms.text("the name of an estimator of your own")
    cases = [
        {"if": {"properties": {"method": forms.spelled([name])}, "required": ["method"]}, "then": keys}
        for name, keys in known.items()
    ]
    default = known[table.DEFAULT]["properties"]
    either = _of_estimator(default | known[table.PUBLISHED]["properties"] | default, "The estimator")
    unnamed = {"if": {"properties": {"method": {"type": "null"}}}, "then": either}
    keys = {"method": _key(method, _METHOD, table.DEFAULT, is_required=False)}
    return Form(({"type": "object", "properties": keys, "allOf": [*cases, unnamed]},)) | method


def _keys_of(estimator: type[Estimator]) -> Json:
    keys: dict[str, Json] = {"method": {}}
    required = []
    for field in dataclasses.fields(estimator):
        has_no_default = field.default is field.default_factory is dataclasses.MISSING
        if is_required := field.metadata.get("required", has_no_default):
            required.append(field.name)
        form = forms.text("a path") if field.name in estimator.file_keys else _form_of_option(field)
        keys[field.name] = _key(form, field.metadata.get("description"), field.default, is_required)
    return {"$comment": estimator.name} | _of_estimator(keys, estimator.name, required)


def _of_estimator(keys: Mapping[str, Json], name: str, required: Sequence[str] = ()) -> Json:
    """The loader drops empty keys before it knows the method, so any of those may be there."""
    others = {"type": "null", "errorMessage": f"{name} has no such key."}
    return _object(keys, required) | {"additionalProperties": others}


def _form_of_option(field: dataclasses.Field[Any]) -> Form:
    """A field's metadata may narrow its type to some `choices`, some `bands` or a `range` of numbers."""
    about = field.metadata
    if "choices" in about:
        return forms.choice(about["choices"])
    if "bands" in about:
        band = forms.band(about["bands"])
        return forms.list_of(band) | band if isinstance(field.default, tuple) else band
    if "range" not in about:
        return _form_of(field.type)
    lowest, highest = about["range"]
    if isinstance(field.default, tuple):
        return forms.row_of(*(forms.between(lowest, highest, "integer") for _ in field.default))
    return forms.between(lowest, highest)
