"""From a kernel's source to machine code, by numba."""

import enum
import functools
import re
import types
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from llvmlite import binding
from numba.core import ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.untyped_passes import LiteralPropagationSubPipelinePass

from heliocube._util import curves
from heliocube._util.kernels import scalars
from heliocube._util.kernels.references import is_namespace, named_in

# What machine code may call beside LLVM's own functions: every process has these.
_OF_C = re.compile(r"llvm\..*|mem(set|cpy|move)")


@register_pass(mutates_CFG=False, analysis_only=False)
class _SinglePrecision(FunctionPass):
    """Plain numbers yield to single precision, as in NumPy. numba would take them for double."""

    _name = "heliocube_single_precision"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for each in block.find_insts(ir.Assign):
                if isinstance(each.value, ir.Const | ir.Global) and type(each.value.value) in (int, float, tuple):
                    each.value = ir.Const(_constant(each.value.value), each.loc)
        return True


class _Pipeline(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        # Told that no arrays overlap, LLVM works on several cells at once however many arrays there are.
        self.state.flags.noalias = True
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_SinglePrecision, LiteralPropagationSubPipelinePass)
        passes.finalize()
        return [passes]


# NaN keeps its meaning. Products may be fused with sums, and a division may become a product.
_OPTIONS: dict[str, Any] = {
    "pipeline_class": _Pipeline,
    "fastmath": {"contract", "arcp"},
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def object_code(function: Callable[..., None], kinds: Sequence[str], count: int, symbol: str, machine: Any) -> bytes:
    """`count` is the number of values in which the caller will pass the arguments."""
    module = optimised(function, kinds, symbol)
    needed = [each.name for each in module.functions if each.is_declaration and not _OF_C.fullmatch(each.name)]
    assert not needed, f"{symbol} calls {needed}, which a later process would lack"
    taken = len(list(module.get_function(symbol).arguments))
    assert taken == 2 + count, f"numba {numba.__version__} passes arguments in an unknown way"
    return machine.emit_object(module)


def optimised(function: Callable[..., None], kinds: Sequence[str], symbol: str) -> Any:
    """An LLVM module, in which the function has the name `symbol`."""
    signature = tuple(map(_numba_type, kinds))
    # An operation waits several cycles for the one before, and a second group of cells fills that time.
    binding.set_option("", "-force-vector-interleave=2")
    try:
        kernel = numba.njit(numba.void(*signature), **_OPTIONS)(_for_numba(function))
    finally:
        binding.set_option("", "-force-vector-interleave=0")
    module, name = (
        binding.parse_assembly(kernel.inspect_llvm(signature)),
        kernel.overloads[signature].fndesc.mangled_name,
    )
    for each in [*module.functions, *module.global_variables]:
        if each.name == name:
            each.name = symbol
        elif not each.is_declaration:
            each.linkage = "internal"
    return module


def _numba_type(kind: str) -> Any:
    element = numba.from_dtype(np.dtype(kind[-1]))
    if kind[0].isdigit():
        return numba.types.Array(element, int(kind[0]), "C")
    return numba.types.CPointer(element) if kind[0] == "*" else element


def _for_numba(function: Callable[..., Any]) -> Callable[..., Any]:
    """A copy that calls compiled functions in place of the plain ones and NumPy's."""
    names = {name: _translated(value, function) for name, value in named_in(function).items()}
    names["__name__"] = function.__module__ or __name__
    return types.FunctionType(function.__code__, names, function.__name__, _constant(function.__defaults__))


def _constant(value: Any) -> Any:
    if isinstance(value, enum.IntFlag | enum.IntEnum):
        return np.uint16(value)
    if isinstance(value, float):
        return np.float32(value)
    if type(value) is int and abs(value) < 2**15:
        return np.int16(value)
    return tuple(map(_constant, value)) if type(value) is tuple else value


def _translated(value: Any, user: Callable[..., Any]) -> Any:
    if value is curves.polynomial:
        return scalars.polynomial
    if isinstance(value, types.FunctionType):
        return _inlined(value)
    if not is_namespace(value):
        return value
    members = named_in(user, value)
    if value is np:
        members = {name: getattr(scalars, name) if name in scalars.OF_NUMPY else each for name, each in members.items()}
        # A field may have the name of one of NumPy's other functions, which numba must not be asked to compile.
        members = {name: each for name, each in members.items() if not _is_numpys_own(each)}
    stand_in = types.ModuleType(getattr(value, "__name__", "constants"))
    vars(stand_in).update({name: _constant(_translated(each, user)) for name, each in members.items()})
    return stand_in


def _is_numpys_own(value: Any) -> bool:
    return isinstance(value, types.FunctionType) and value.__module__.startswith("numpy")


@functools.cache
def _inlined(function: Callable[..., Any]) -> Any:
    return numba.njit(forceinline=True, **_OPTIONS)(_for_numba(function))
