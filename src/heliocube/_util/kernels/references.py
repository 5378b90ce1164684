"""What a kernel's source refers to, so that all of it is compiled, and any change in it is noticed."""

import enum
import hashlib
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np


def is_named_tuple(value: Any) -> bool:
    return isinstance(value, type) and issubclass(value, tuple)


def is_namespace(value: Any) -> bool:
    """A module, an enumeration or another object whose attributes a kernel reads."""
    is_value = isinstance(value, int | float | str | bytes | tuple | np.ndarray | np.generic | None)
    return isinstance(value, enum.EnumType) or not (is_value or callable(value))


def named_in(function: Callable[..., Any], holder: Any = None) -> dict[str, Any]:
    """Those of a function's globals, or of a namespace's attributes, whose names it uses. Kernels are unwrapped."""
    names = function.__code__.co_names
    if holder is None:
        found = {name: function.__globals__[name] for name in names if name in function.__globals__}
    else:
        found = {name: getattr(holder, name) for name in names if hasattr(holder, name)}
        found = {name: value for name, value in found.items() if not isinstance(value, types.ModuleType)}
    return {name: value.formula if hasattr(value, "_versions") else value for name, value in found.items()}


def fingerprint(function: Callable[..., Any], *more: object) -> str:
    return hashlib.sha256(repr([*_parts(function, function, set()), *more]).encode()).hexdigest()[:32]


def _parts(value: Any, user: Callable[..., Any], seen: set[Any]) -> Iterator[object]:
    if isinstance(value, types.FunctionType):
        yield value.__qualname__
        if value not in seen:
            seen.add(value)
            code = value.__code__
            constants = [each for each in code.co_consts if not isinstance(each, str | types.CodeType)]
            yield code.co_code, code.co_names, code.co_varnames, constants, value.__defaults__
            for each in named_in(value).values():
                yield from _parts(each, value, seen)
    elif is_named_tuple(value):
        yield value._fields
    elif isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    elif is_namespace(value):
        for each in named_in(user, value).values() if value is not np else ():
            yield from _parts(each, user, seen)
    else:
        yield getattr(value, "__name__", value)
