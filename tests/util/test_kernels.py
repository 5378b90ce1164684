import os
import re
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliocube._util.curves import polynomial, ramp
from heliocube._util.kernels import cache, compiling, fused
from heliocube.geometry import sun


@fused
def of_numpy(x, positive, cosine):
    steps = np.digitize(x, (-1.0, 0.0, 2.0)) * 1.0, np.rint(x), np.nan_to_num(x, nan=3), ramp(x, 2, -1)
    limits = np.minimum(x, cosine), np.maximum(cosine, x), np.fmin(x, cosine), np.fmax(cosine, x)
    powers = np.exp(x), np.expm1(x), np.log(positive), np.log1p(positive), np.power(positive, cosine)
    angles = np.sin(1.5 * cosine), np.tan(1.5 * cosine), np.arcsin(cosine), np.arccos(cosine), np.hypot(x, cosine)
    return steps, limits, powers, angles, polynomial(cosine, (3, cosine, 0.5))


def test_the_compiled_functions_are_numpys():
    random = np.random.default_rng(0)
    x = random.normal(size=20_000) * 10 ** random.uniform(-4, 1, 20_000)
    values = np.float32([x, 10 ** random.uniform(-6, 6, x.size), random.uniform(-1, 1, x.size)])
    values[2, :2], values[:, 2:100][random.random((3, 98)) < 0.3] = (-1, 1), np.nan
    found, expected = (np.vstack(of_numpy(*values.astype(dtype))) for dtype in (np.float32, float))
    assert found.dtype == np.float32
    np.testing.assert_allclose(found, expected, rtol=5e-6, atol=3e-7)


class Pair(NamedTuple):
    value: np.ndarray
    counts: np.ndarray


@fused
def decayed(pair, rate, factor):
    return Pair(np.exp(-rate * pair.value) * factor, pair.counts & (pair.value > 0.5))


@given(st.integers(0, 10**6), st.lists(st.sampled_from([0, 1, 3, 127, 128, 129, 300]), min_size=1, max_size=3))
def test_no_shape_or_layout_changes_a_bit(seed, shape):
    random, shape = np.random.default_rng(seed), [min(side, 3) for side in shape[:-1]] + shape[-1:]

    def array():
        own = [side if random.random() < 0.7 else 1 for side in shape]
        return random.random([2 * side for side in own], np.float32)[*(slice(None, None, -2) for _ in own)]

    value, counts, rate = random.random(shape, np.float32), array() > 0.5, array()
    found = decayed(Pair(value, counts), rate, 2)
    flat = [np.roll(each.ravel(), 1) for each in np.broadcast_arrays(value, counts, rate)]
    for own, alike in zip(found, decayed(Pair(*flat[:2]), flat[2], 2), strict=True):
        np.testing.assert_array_equal(own, np.roll(alike, -1).reshape(shape))
    np.testing.assert_allclose(found.value, 2 * np.exp(-rate * value), rtol=1e-6)
    np.testing.assert_array_equal(found.counts, counts & (value > 0.5))


def test_a_formula_works_on_several_cells_at_once_in_single_precision(monkeypatch):
    texts = []
    monkeypatch.setattr(cache, "machine_code", lambda name, *own: texts.append(str(compiling.optimised(*own, name))))
    fused(sun.position.formula)(*np.ones((2, 0), np.float32))
    assert re.search(r"<\d+ x float>", texts[0]) and " double " not in texts[0]


_SCRIPT = """
import sys, numpy as np, constants
from heliocube._util.kernels import fused
print(fused(lambda x: constants.scaled(x))(np.ones(1, np.float32))[0], "numba" in sys.modules)
"""


def test_machine_code_is_kept_until_it_is_outdated_or_damaged(tmp_path):
    def start(factor):
        (tmp_path / "constants.py").write_text(f"FACTOR = {factor}\ndef scaled(x): return FACTOR * x")
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, "-c", _SCRIPT], cwd=tmp_path, env=env, **pipes)

    results = [each.communicate() for each in [start(2.0) for _ in range(3)]]
    assert all(out.startswith("2.0") for out, _ in results)
    assert sorted(error for _, error in results) == ["", "", cache.NOTICE + "\n"]
    assert start(2.0).communicate() == (f"2.0 {sys.platform != 'linux'}\n", "")
    (file,) = tmp_path.glob("heliocube/*.bin")
    file.write_bytes(file.read_bytes()[:-9])
    assert start(2.0).communicate()[0] == "2.0 True\n"
    assert start(3.0).communicate()[0] == "3.0 True\n"


@pytest.mark.parametrize("has_home", [True, False])
def test_an_install_that_cannot_be_written_to_works(tmp_path, monkeypatch, has_home):
    (tmp_path / "file").touch()  # nobody can write under it, not even root
    places = [tmp_path / "file/install", tmp_path / ("home" if has_home else "file/home")]
    monkeypatch.setattr(cache, "folders", lambda: places)
    factor = 5.0 + has_home
    monkeypatch.setitem(globals(), "_FACTOR", factor)
    assert fused(lambda x: _FACTOR * x)(np.ones(1, np.float32)) == factor
    assert len(list(tmp_path.rglob("*.bin"))) == has_home


_FACTOR = 1.0
