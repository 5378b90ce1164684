import functools

import pytest

from heliocube.engine.batches import Batches


@pytest.mark.parametrize(("threads", "seconds", "size"), [(2, 0.1, 1), (1000, 0.1, 200), (1000, 60, 1), (4, 1e-6, 4)])
def test_batches_grow_with_the_cluster_and_lose_no_task(threads, seconds, size):
    batches = Batches(((key, functools.partial(abs, -key)) for key in range(1000)), lambda: threads)
    sizes, results = [], []
    for keys, batch in batches:
        sizes.append(len(keys))
        results += batches.unpack(keys, (batch()[0], seconds * len(keys)))
    assert results == [(key, key) for key in range(1000)]
    assert sizes[:2] == [1, size]
