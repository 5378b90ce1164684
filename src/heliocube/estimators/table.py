"""The estimators by name. Nothing else outside an estimator's own package names it."""

import dataclasses
import functools
import pkgutil
from typing import Any

from heliocube._util.errors import InputError, pick, suggest
from heliocube.estimators.protocol import Estimator

DEFAULT = "allsky"
# It has steps of its own, and is kept by the pipelines and outputs from when it was the default.
PUBLISHED = "heliosat"
_ESTIMATORS: dict[str, str | type[Estimator]] = {
    "allsky": "heliocube.allsky.estimator:AllSky",
    "heliosat": "heliocube.heliosat.estimator:Heliosat",
    "satdl": "heliocube.satdl.estimator:SatDLEstimator",
}


def register(estimator: type[Estimator]) -> type[Estimator]:
    """Make your own estimator known by its `name`, for `estimator.method` in a pipeline and for `steps.estimate`.

    Use it as a class decorator. It holds for the running Python process, so the command line does not know the name.

    Parameters
    ----------
    estimator
        A subclass of `Estimator`. It replaces any estimator of the same name. Write the name in lower case.

    Returns
    -------
    type
        The same class.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> from heliocube import abi
    >>> from heliocube.estimators import Estimator, register
    >>> @register
    ... @dataclass
    ... class Overcast(Estimator):
    ...     name, bands = "overcast", ("C01",)
    ...     share: float = 0.3
    ...
    ...     def estimate(self, block):
    ...         yield slice(None), block.fields(self.share * block.clear_sky["ghi"])
    >>> scan = abi.open_scans("demo/scans/*_s20192751959*")  # simulated
    >>> float(scan.helio.estimate("overcast", share=0.25)["cloud_index"].max())
    0.75
    """
    _ESTIMATORS[estimator.name] = estimator
    return estimator


def choose(method: str | None = None, **options: Any) -> Estimator:
    """Options may be text, as a pipeline file gives them. Without a method, any key of Heliosat's chooses that."""
    if method is None:
        method = PUBLISHED if options.keys() & _keys(_load(PUBLISHED)) else DEFAULT
    chosen = _load(str(method).strip().lower())
    for key in sorted(options.keys() - _keys(chosen)):
        if any(key in _keys(other) for other in known().values()):
            raise InputError(f"`{key}` has no effect on {chosen.name}. Leave it out, or change `method`.")
        raise InputError(f"Unknown key '{key}'. {suggest(key, ['method', *_keys(chosen)])}")
    return chosen(**{key: _converted(chosen, key, value) for key, value in options.items()})


def choose_for_output(earlier: str, **options: Any) -> Estimator:
    """Without a method, for an output that `earlier` has made. It keeps the default that it began with."""
    is_kept = earlier == DEFAULT and options.keys() <= _keys(_load(DEFAULT)).keys()
    is_for_default = options.keys() & _keys(_load(DEFAULT)).keys() - _keys(_load(PUBLISHED)).keys()
    return choose(DEFAULT if is_kept or is_for_default else PUBLISHED, **options)


def known() -> dict[str, type[Estimator]]:
    return {name: _load(name) for name in _ESTIMATORS}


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
