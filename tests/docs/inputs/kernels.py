import numpy as np


def check(folder, names):
    assert names["by_kernel"].dtype == np.float32
    np.testing.assert_allclose([names["by_numpy"], names["by_kernel"]], [[400, 0]] * 2, rtol=1e-5)
