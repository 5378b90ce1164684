"""Compiled kernels: `fused` for a NumPy formula, and `compiled` for a loop that NumPy cannot express.

numba compiles each on first use. Its machine code is kept on the disk, and later runs load that without numba.
"""

from heliocube._util.kernels.formulas import fused, taken
from heliocube._util.kernels.loops import compiled

__all__ = ["compiled", "fused", "taken"]
