import numpy as np
import pytest

from heliocube.forecast.sampling.pool import Pool


def pool_of(count):
    random = np.random.default_rng(count)
    return Pool(random.random((count, 1, 3, 3), np.float32), random.integers(count, size=(4, 2)), {"a": np.arange(4)})


@pytest.mark.parametrize(("budget", "taken"), [(0, 1), (300, 2), (600, 3), (10**6, 4)])
def test_a_pool_is_filled_to_its_budget_even_by_one_far_over_it(budget, taken):
    pools = [pool_of(count) for count in (3, 5, 200, 2)]
    found, expected = Pool.filled(rest := iter(pools), budget), Pool.joined(pools[:taken])
    np.testing.assert_array_equal(found.windows(np.arange(len(found))), expected.windows(np.arange(len(expected))))
    assert found.nbytes == expected.nbytes and len(list(rest)) == len(pools) - taken
    assert Pool.filled(rest, budget) is None
