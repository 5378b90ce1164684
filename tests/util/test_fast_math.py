import numpy as np

from heliocube._util import fast_math


def test_a_table_is_within_half_a_step_and_holds_at_its_ends():
    scale = fast_math.Scale(-2, 6)
    same = scale.tabulate(lambda x: x)
    values = np.random.default_rng(0).uniform(-3, 7, 10_000).astype(np.float32)
    np.testing.assert_allclose(same(scale.index(values)), values.clip(-2, 6), atol=0.52 * 8 / 65536)


def test_limits_pass_nan_on():
    values = np.array([[-1, np.nan, 2]], np.float32)
    np.testing.assert_array_equal(fast_math.at_least(values, 0), [[0, np.nan, 2]])
    np.testing.assert_array_equal(fast_math.at_most(values, 0), [[-1, np.nan, 0]])
