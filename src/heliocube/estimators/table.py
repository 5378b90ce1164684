"""The estimators by name. Nothing else outside an estimator's own package names it."""

import dataclasses
import functools
import pkgutil
from typing import Any

from heliocube._util.errors import InputError, pick, suggest
from heliocube.estimators.protocol import Estimator

DEFAULT = "heliosat"
_ESTIMATORS: dict[str, str | type[Estimator]] = {
    "heliosat": "heliocube.heliosat.estimator:Heliosat",
    "satdl": "heliocube.satdl.estimator:SatDLEstimator",
}


def register(estimator: type[Estimator]) -> type[Estimator]:
    """A class decorator that makes your own estimator known by its `name`, for `estimator.method`."""
    _ESTIMATORS[estimator.name] = estimator
    return estimator


def choose(method: str = DEFAULT, **options: Any) -> Estimator:
    """Options may be text, as a pipeline file gives them."""
    chosen = _load(str(method).strip().lower())
    for key in sorted(options.keys() - _keys(chosen)):
        if any(key in _keys(_load(other)) for other in _ESTIMATORS):
            raise InputError(f"`{key}` has no effect on {chosen.name}. Leave it out, or change `method`.")
        raise InputError(f"Unknown key '{key}'. {suggest(key, ['method', *_keys(chosen)])}")
    return chosen(**{key: _converted(chosen, key, value) for key, value in options.items()})


def _load(name: str) -> type[Estimator]:
    found = pick(_ESTIMATORS, name, "method")
    return pkgutil.resolve_name(found) if isinstance(found, str) else found


def _keys(estimator: type[Estimator]) -> dict[str, Any]:
    return {field.name: field.type for field in dataclasses.fields(estimator)}


def _converted(estimator: type[Estimator], key: str, value: Any) -> Any:
    from pydantic import ValidationError

    try:
        return _adapter(_keys(estimator)[key]).validate_python(value)
    except ValidationError as error:
        raise InputError(f"`{key}`: {error.errors()[0]['msg']}, not {repr(value)[:60]}.") from None


@functools.cache
def _adapter(kind: Any) -> Any:
    from pydantic import ConfigDict, TypeAdapter

    return TypeAdapter(kind, config=ConfigDict(allow_inf_nan=False, arbitrary_types_allowed=True))
