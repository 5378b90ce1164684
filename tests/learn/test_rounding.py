"""Chunks must not show in a learned model's values, whichever kernels BLAS has for the processor."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from support import rounding

HAS_AVX2 = bool({"AVX2", "X86_V3"} & set(np.show_config("dicts")["SIMD Extensions"].get("found", [])))
OLDER_KERNELS = ["Nehalem", "Sandybridge", "Haswell"] if HAS_AVX2 else []


@pytest.mark.parametrize("kernels", ["own", *OLDER_KERNELS])
def test_pieces_differ_from_the_whole_by_far_less_than_a_stored_step(kernels):
    environment = os.environ if kernels == "own" else os.environ | {"OPENBLAS_CORETYPE": kernels}
    differences = json.loads(subprocess.check_output([sys.executable, rounding.__file__], env=environment))
    assert differences["network"] < 1e-5  # a tenth of the step of cloud_index
    assert differences["regressions"] < 1e-12
