"""Running a NumPy formula as one loop over its cells, with no arrays in between."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from heliocube._util.kernels import cache

P = ParamSpec("P")
R = TypeVar("R")
T = TypeVar("T", bound=tuple)

# The loop takes so many cells at a time. A row's last run overlaps the one before, so that no cell is left to other
# instructions, which might round differently. A value that serves a whole row is repeated for one run.
_RUN = 128
_LOOP = f"""
def loop(rows, cells, {{parameters}}):
    for row in range(rows):
        for run in range((cells + {_RUN - 1}) // {_RUN}):
            start = min(run * {_RUN}, cells - {_RUN})
            for at in range({_RUN}):
                {{results}} = formula({{arguments}})
"""


class fused(Generic[P, R]):
    """A decorator for a formula that treats each cell alone.

    It takes and returns arrays that broadcast, numbers, and tuples or named tuples of them. It may call other plain
    functions, and those of NumPy that `scalars` has. `np.where` takes the place of `if`.

    Single precision runs compiled. With any array in double precision, NumPy runs the formula as it stands.
    """

    def __init__(self, formula: Callable[P, R]) -> None:
        functools.update_wrapper(self, formula)
        self.formula = formula
        self._versions: dict[tuple[str, ...], tuple[Any, cache.MachineCode]] = {}

    def __call__(self, *given: P.args, **named: P.kwargs) -> R:
        return self.into(None, *given, **named)

    def __reduce__(self) -> str:
        return self.formula.__qualname__

    def into(self, target: R | None, *given: P.args, **named: P.kwargs) -> R:
        """The same, with the results cast into arrays of the caller's. They may not overlap the arguments."""
        assert not named, "a kernel takes its arguments by position"
        leaves, targets = _leaves(given), [] if target is None else _leaves((target,))
        kinds = tuple(map(_kind, leaves + targets))
        if "*d" in kinds:
            with np.errstate(all="ignore"):
                found = self.formula(*given, **named)
            for each, values in zip(targets, _leaves((found,)), strict=False):
                each[...] = values
            return found if target is None else target
        if kinds not in self._versions:
            self._versions[kinds] = self._build(given, targets)
        example, code = self._versions[kinds]
        if not targets:
            shape = np.broadcast_shapes(*{leaf.shape for leaf in leaves if isinstance(leaf, np.ndarray)})
            targets = [np.empty(shape, _stored_as(each)) for each in _leaves((example,))]
        shape = targets[0].shape
        if targets[0].size:
            (_run if len(shape) in (1, 2) and shape[-1] >= _RUN else _run_as_one_row)(code, leaves, targets)
        return _like(example, iter(targets))

    def _build(self, given: tuple[Any, ...], targets: list[np.ndarray]) -> tuple[Any, cache.MachineCode]:
        """NumPy tries the formula on one cell, which shows what it returns."""
        leaves = _leaves(given)
        ones = (np.ones(1, float if _kind(leaf)[-1] == "f" else np.result_type(leaf)) for leaf in leaves)
        with np.errstate(all="ignore"):
            example = self.formula(*_like(given, ones))  # type: ignore[call-arg]
        dtypes = [each.dtype for each in targets] or [_stored_as(each) for each in _leaves((example,))]
        kinds = [*map(_kind, leaves), *(f"*{dtype.char}" for dtype in dtypes)]

        parameters, types, values = [], ["q", "q"], []
        for number, kind in enumerate(kinds):
            name = f"x{number}"
            is_array = kind.startswith("*")
            parameters += [name, f"{name}_row", f"{name}_run"] if is_array else [name]
            types += [kind.replace("?", "B"), "q", "q"] if is_array else [kind.replace("?", "B")]
            value = f"{name}[row * {name}_row + start * {name}_run + at]" if is_array else name
            values.append(f"{value} != 0" if kind.endswith("?") and number < len(leaves) else value)
        names: dict[str, Any] = {"formula": self.formula}
        written = iter(values)
        arguments = ", ".join(_source(each, written, names) for each in given)
        results = _source(example, written, None)
        exec(_LOOP.format(parameters=", ".join(parameters), arguments=arguments, results=results), names)
        return example, cache.machine_code(self.formula.__name__, names["loop"], types)


def taken(fields: T, index: Any) -> T:
    """A named tuple with the same part of each of its arrays."""
    return _like(fields, (leaf[index] for leaf in _leaves(fields)))


def _run(code: cache.MachineCode, leaves: list[Any], targets: list[np.ndarray]) -> None:
    cells = targets[0].shape[-1]
    rows = targets[0].size // cells
    assert all(each.shape == targets[0].shape and each.strides[-1] == each.itemsize for each in targets)
    arguments, alive = [rows, cells], []
    for leaf in leaves + targets:
        if not isinstance(leaf, np.ndarray):
            arguments.append(leaf)
            continue
        if leaf.ndim != 2:
            leaf = leaf.reshape(1, -1)
        (height, width), across, size = leaf.shape, leaf.strides[1], leaf.itemsize
        assert height in (1, rows) and width in (1, cells), "the arrays do not broadcast"
        if is_one_for_row := width == 1 or across == 0:
            leaf = leaf[:, :1].repeat(_RUN, axis=1)
        elif across != size:
            leaf = np.ascontiguousarray(leaf)
        alive.append(leaf)
        arguments += leaf.ctypes.data, leaf.strides[0] // size if height > 1 else 0, not is_one_for_row
    code(*arguments)


def _run_as_one_row(code: cache.MachineCode, leaves: list[Any], targets: list[np.ndarray]) -> None:
    """For short rows, such as a station's, and for more than two dimensions."""
    shape, size = targets[0].shape, targets[0].size

    def flat(leaf: np.ndarray) -> np.ndarray:
        found = np.zeros(max(size, _RUN), leaf.dtype)
        found[:size].reshape(shape)[...] = leaf
        return found

    rows = [np.empty(max(size, _RUN), each.dtype) for each in targets]
    _run(code, [flat(leaf) if isinstance(leaf, np.ndarray) and leaf.size > 1 else leaf for leaf in leaves], rows)
    for target, row in zip(targets, rows, strict=True):
        target[...] = row[:size].reshape(shape)


def _leaves(values: Sequence[Any]) -> list[Any]:
    found = []
    for value in values:
        if isinstance(value, tuple):
            found += _leaves(value)
        else:
            found.append(value)
    return found


def _like(example: Any, leaves: Iterator[Any]) -> Any:
    """The reverse of `_leaves`."""
    if not isinstance(example, tuple):
        return next(leaves)
    return getattr(example, "_make", tuple)([_like(each, leaves) for each in example])


def _source(example: Any, leaves: Iterator[str], classes: dict[str, Any] | None) -> str:
    """Like `_like`, as Python. The `classes` of named tuples are noted, or else left out."""
    if not isinstance(example, tuple):
        return next(leaves)
    name = ""
    if classes is not None and type(example) is not tuple:
        classes[name := f"{type(example).__name__}{len(classes)}"] = type(example)
    return f"{name}({''.join(_source(each, leaves, classes) + ', ' for each in example)})"


def _kind(leaf: Any) -> str:
    """As `cache.machine_code` names types. A plain number takes the precision of the arrays, as in NumPy."""
    if isinstance(leaf, np.ndarray):
        assert leaf.dtype.isnative
        return "*" + leaf.dtype.char
    return "?" if isinstance(leaf, bool) else "f"


def _stored_as(result: Any) -> np.dtype:
    dtype = np.result_type(result)
    return np.dtype(np.float32) if dtype.kind == "f" else dtype
