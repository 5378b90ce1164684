"""Compiling a loop that is written out."""

import functools
from collections.abc import Callable
from typing import Any, Generic, ParamSpec

import numpy as np

from heliocube._util.kernels import cache

P = ParamSpec("P")


class compiled(Generic[P]):
    """A decorator for a function of contiguous arrays and numbers. Its floats have single precision.

    It makes no arrays and returns nothing, but fills those that it is given, which may not overlap. Nothing checks
    its indices.
    """

    def __init__(self, loop: Callable[P, None]) -> None:
        functools.update_wrapper(self, loop)
        self.formula = loop
        self._versions: dict[tuple[str, ...], cache.MachineCode] = {}

    def __call__(self, *given: P.args, **named: P.kwargs) -> None:
        assert not named, "a kernel takes its arguments by position"
        kinds = tuple(map(_kind, given))
        if kinds not in self._versions:
            self._versions[kinds] = cache.machine_code(self.formula.__name__, self.formula, kinds)
        arguments: list[Any] = []
        for each in given:
            if isinstance(each, np.ndarray):
                assert each.flags.c_contiguous and each.dtype.isnative
                # numba's array, without the two fields that name its owner.
                arguments += None, None, each.size, each.itemsize, each.ctypes.data, *each.shape, *each.strides
            else:
                arguments.append(each)
        self._versions[kinds](*arguments)


def _kind(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"{value.ndim}{value.dtype.char}"
    return "q" if isinstance(value, int | np.integer) else "f"
