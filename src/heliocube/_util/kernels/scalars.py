"""NumPy's functions for one value in single precision, written so that LLVM can work on several cells at once.

Those of the C library take one cell at a time, and are five times as slow. These are right to about six digits.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types

# What it decorates is called without its first argument.
intrinsic: Callable[[Any], Any] = extending.intrinsic

OF_NUMPY = {
    *("where", "minimum", "maximum", "fmin", "fmax", "clip", "isnan", "nan_to_num", "digitize"),
    *("sqrt", "hypot", "rint", "floor"),
    *("exp", "expm1", "log", "log1p", "power", "sin", "tan", "arcsin", "arccos", "degrees", "radians"),
}


def _fitted(function: Callable[[np.ndarray], np.ndarray], lowest: float, highest: float, degree: int) -> tuple:
    """The terms of the polynomial that meets a function at Chebyshev's points."""
    series = np.polynomial.Chebyshev.interpolate(function, degree, (lowest, highest))
    return tuple(series.convert(kind=np.polynomial.Polynomial).coef.tolist())


_LN_2 = math.log(2)
# Added to a float, this leaves the nearest integer in its last bits, as the exponent of a float would hold it.
_FRACTION_BITS, _EXPONENT_BIAS = 23, 127
_ROUNDER = 1.5 * 2**_FRACTION_BITS + _EXPONENT_BIAS
_BITS_OF_ROOT_HALF = np.float32(0.5**0.5).view(np.int32)

_EXP2M1 = _fitted(lambda x: np.expm1(x * _LN_2) / x, -0.5, 0.5, 5)
# These are polynomials in the square of x, for the function over x. The tangent's is without its pole.
_LOG_OF_RATIO = _fitted(lambda z: 2 * np.arctanh(z**0.5) / z**0.5, 0, 0.03, 2)
_SINE = _fitted(lambda z: np.sin(z**0.5) / z**0.5, 0, 1.6**2, 4)
_TANGENT = _fitted(lambda z: np.tan(z**0.5) / z**0.5 * (math.pi**2 / 4 - z), 0, 1.6**2, 4)
_ARCSINE = _fitted(lambda z: np.arcsin(z**0.5) / z**0.5, 0, 0.25, 4)


@intrinsic
def where(typing: Any, condition: Any, chosen: Any, other: Any) -> Any:
    """With no branch."""
    result = typing.unify_types(chosen, other)
    return result(types.boolean, result, result), lambda _, builder, __, given: builder.select(*given)


@intrinsic
def polynomial(_: Any, x: Any, terms: Any) -> Any:
    """As `curves.polynomial`, with fused multiplications and additions where the processor has them."""

    def horner(context: Any, builder: Any, _: Any, given: Any) -> Any:
        single, total = given[0].type, None
        step = builder.module.declare_intrinsic("llvm.fmuladd", [single], ir.FunctionType(single, [single] * 3))
        for number in reversed(range(len(terms))):
            term = context.cast(builder, builder.extract_value(given[1], number), terms[number], types.float32)
            total = term if total is None else builder.call(step, [total, given[0], term])
        return total

    return types.float32(types.float32, terms), horner


def _instruction(name: str) -> Any:
    """numba would call the C library for some of these."""

    def apply(_: Any, builder: Any, __: Any, given: Any) -> Any:
        return builder.call(builder.module.declare_intrinsic(f"llvm.{name}", [given[0].type]), given)

    return intrinsic(lambda _, x: (types.float32(types.float32), apply))


sqrt, rint, floor = map(_instruction, ("sqrt", "rint", "floor"))


def isnan(x: float) -> bool:
    return x != x


def minimum(a: float, b: float) -> float:
    return where(b != b, b, where(b < a, b, a))


def maximum(a: float, b: float) -> float:
    return where(b != b, b, where(b > a, b, a))


def fmin(a: float, b: float) -> float:
    return where(b != b, a, where(a < b, a, b))


def fmax(a: float, b: float) -> float:
    return where(b != b, a, where(a > b, a, b))


def clip(x: float, lowest: float, highest: float) -> float:
    return minimum(maximum(x, lowest), highest)


def nan_to_num(x: float, nan: float = 0.0) -> float:
    """It leaves infinities as they are."""
    return where(x != x, nan, x)


@intrinsic
def digitize(_: Any, x: Any, edges: Any) -> Any:
    """As a float, since numba would work on with integers of 64 bits."""

    def count(context: Any, builder: Any, _: Any, given: Any) -> Any:
        found = ir.Constant(given[0].type, 0)
        for number, kind in enumerate(edges):
            edge = context.cast(builder, builder.extract_value(given[1], number), kind, types.float32)
            found = builder.select(
                builder.fcmp_ordered("<", given[0], edge), found, ir.Constant(found.type, number + 1)
            )
        return found

    return types.float32(types.float32, edges), count


def hypot(a: float, b: float) -> float:
    return sqrt(a * a + b * b)


def _exp_in_parts(x: float) -> tuple[Any, Any]:
    """The nearest power of two, and the share by which the exponential exceeds it."""
    twos = clip(x * (1 / _LN_2), -127.0, 127.0)
    rounded = twos + _ROUNDER
    rest, bits = twos - (rounded - _ROUNDER), np.int32(np.float32(rounded).view(np.int32) << _FRACTION_BITS)
    return bits.view(np.float32), rest * polynomial(rest, _EXP2M1)


def exp(x: float) -> float:
    power_of_two, excess = _exp_in_parts(x)
    return power_of_two + power_of_two * excess


def expm1(x: float) -> float:
    power_of_two, excess = _exp_in_parts(x)
    return power_of_two - 1 + power_of_two * excess


def log(x: float) -> float:
    """It is NaN at 0 too."""
    bits = np.float32(x).view(np.int32)
    twos = np.int32(np.int32(bits - _BITS_OF_ROOT_HALF) >> _FRACTION_BITS)
    near_one = np.int32(bits - (twos << _FRACTION_BITS)).view(np.float32)
    ratio = (near_one - 1) / (near_one + 1)
    return where(x > 0, np.float32(twos) * _LN_2 + ratio * polynomial(ratio * ratio, _LOG_OF_RATIO), np.nan)


def log1p(x: float) -> float:
    total = 1 + x
    return log(total) + (x - (total - 1)) / total  # what the sum lost in rounding


def power(base: float, exponent: float) -> float:
    """Of a base that is positive."""
    return exp(exponent * log(base))


def sin(x: float) -> float:
    """Of an elevation: from -1.6 to 1.6."""
    return x * polynomial(x * x, _SINE)


def tan(x: float) -> float:
    """Of an elevation: from -1.6 to 1.6."""
    return x * polynomial(x * x, _TANGENT) / ((math.pi / 2 - x) * (math.pi / 2 + x))


def arcsin(x: float) -> float:
    """Beyond a half, by the sine of half the complement."""
    is_steep = abs(x) > 0.5
    square = where(is_steep, (1 - abs(x)) / 2, x * x)
    angle = where(is_steep, sqrt(square), abs(x)) * polynomial(square, _ARCSINE)
    return math.copysign(where(is_steep, math.pi / 2 - 2 * angle, angle), x)


def arccos(x: float) -> float:
    return math.pi / 2 - arcsin(x)


def degrees(x: float) -> float:
    return x * (180 / math.pi)


def radians(x: float) -> float:
    return x * (math.pi / 180)
