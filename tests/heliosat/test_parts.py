import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliocube.dynamic_range import ranks
from heliocube.heliosat.conversions import CONVERSIONS


def counts(seed, rows):
    """With ties, and with zeros for none."""
    return (np.random.default_rng(seed).integers(0, 12, (rows, 9)) * 5000).astype(np.uint16)


@given(st.integers(0, 999), st.integers(1, 40), st.integers(1, 12))
def test_peaks_merge_as_sorting_would(seed, rows, depth):
    values, peaks = counts(seed, rows), np.zeros((depth, 9), np.uint16)
    ranks.keep_highest(peaks, values[: rows // 2])
    ranks.keep_highest(peaks, np.sort(values[rows // 2 :], axis=0)[::-1][:depth])
    np.testing.assert_array_equal(peaks, np.sort(np.pad(values, ((0, depth), (0, 0))), axis=0)[::-1][:depth])


@given(st.integers(0, 999), st.integers(1, 25), st.integers(1, 4), st.integers(0, 6), st.integers(1, 30), st.booleans())
def test_sliding_lows_are_those_of_sorting_each_window(seed, length, first, more, stride, accept_fewer):
    values, last = counts(seed, 50), first + more
    spans = [(max(0, stop - length), stop, accept_fewer) for stop in range(1, 51, stride)]
    for (start, stop, _), means in zip(spans, ranks.means_of_lowest(values, spans, (first, last)), strict=True):
        for column, mean in zip(values[start:stop].T, means, strict=True):
            chosen = np.sort(column[column > 0])[first - 1 : last]
            enough = len(chosen) > (0 if accept_fewer else more)
            assert mean == (round(chosen.mean()) if enough else 0)


def as_published(name, n, clear):
    if name == "linear":
        return (0.02 + 0.98 * (1 - n)) * clear
    if name == "perez":
        k = 2.36 * n**5 - 6.2 * n**4 + 6.22 * n**3 - 2.63 * n**2 - 0.58 * n + 1
        return k * clear * (0.0001 * k * clear + 0.9)
    if n <= 0.8:
        return min(1.2, 1 - n) * clear
    if name == "hammer":
        return (2.0667 - 3.6667 * n + 1.6667 * n**2 if n <= 1.1 else 0.05) * clear
    return (1.1661 - 1.781 * n + 0.73 * n**2 if n <= 1.05 else 0.09) * clear


@pytest.mark.parametrize("name", CONVERSIONS)
def test_conversions_follow_the_publications(name):
    index = np.linspace(0, 1, 97) if name in ("linear", "perez") else np.linspace(-1, 2, 197)
    expected = [as_published(name, n, 800) for n in index]
    np.testing.assert_allclose(CONVERSIONS[name](index, np.full(index.shape, 800.0)), expected, atol=0.05)


@pytest.mark.parametrize("name", CONVERSIONS)
def test_conversions_stay_in_bounds_and_pass_nan_on(name):
    ghi = CONVERSIONS[name](np.append(np.linspace(-3, 3, 99), np.nan), np.full(100, 1000.0))
    assert ((ghi[:-1] > 0) & (ghi[:-1] <= 1200.01)).all()
    assert np.isnan(ghi[-1])
