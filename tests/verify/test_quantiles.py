import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from sklearn.metrics import mean_pinball_loss

from heliocube import HeliocubeError, verify
from heliocube.verify.quantiles import central_bands, chance_range

# Evenly spread over the standard normal distribution, so that their means are its expectations.
NORMAL = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_the_crps_is_the_integral_of_its_definition(seed):
    random = np.random.default_rng(seed)
    levels = np.sort(np.r_[random.uniform(0.05, 0.3), random.uniform(0.7, 0.95), random.uniform(0.35, 0.65, seed % 3)])
    values, observed = np.sort(random.integers(0, 6, len(levels))).astype(float), random.integers(0, 16) / 2
    slopes = np.diff(values) / np.diff(levels)
    knots = np.r_[max(values[0] - slopes[0] * levels[0], 0), values, values[-1] + slopes[-1] * (1 - levels[-1])]
    x = np.arange(-1, 50, 1e-3) + 5e-4
    wanted = ((np.interp(x, knots, np.r_[0, levels, 1]) - (x > observed)) ** 2).sum() * 1e-3
    assert verify.crps(dict(zip(levels, values, strict=True)), observed, lowest=0) == pytest.approx(wanted, abs=1e-4)


@pytest.mark.parametrize(
    ("levels", "within"),
    [((0.1, 0.5, 0.9), 0.015), ((0.1, 0.25, 0.75, 0.9), 0.005), (np.arange(1, 20) / 20, 0.0005)],
)
def test_a_few_levels_give_the_crps_of_a_normal_distribution(levels, within):
    found = verify.crps({level: stats.norm.ppf(level) for level in levels}, xr.DataArray(NORMAL))
    assert found == pytest.approx(1 / np.sqrt(np.pi), rel=within)


def test_the_crps_of_a_certain_forecast_is_its_absolute_error():
    assert verify.crps({0.1: 0.3, 0.9: 0.3}, xr.DataArray(NORMAL)) == pytest.approx(abs(NORMAL - 0.3).mean())


def test_scores_of_bands_that_are_right_and_half_as_wide_lazily():
    levels, spread = (0.025, 0.1, 0.5, 0.9, 0.975, 0.99), xr.DataArray([1, 0.5], dims="step")
    observed = xr.DataArray(np.append(NORMAL, np.nan), dims="time").chunk()
    found = verify.quantile_scores({level: stats.norm.ppf(level) * spread for level in levels}, observed, "time")
    assert found["crps"].chunks and found["count"].values.tolist() == [4000, 4000]
    assert list(found)[3:] == ["coverage_80", "width_80", "coverage_95", "width_95"]
    edge = stats.norm.ppf(0.9) * spread.values
    np.testing.assert_allclose(found["coverage_80"], 2 * stats.norm.cdf(edge) - 1, atol=1e-3)
    np.testing.assert_allclose(found["width_80"], 2 * edge)
    losses = [mean_pinball_loss(NORMAL, np.full(4000, stats.norm.ppf(level)), alpha=level) for level in levels]
    assert found["pinball"].values[0] == pytest.approx(np.mean(losses))


def test_a_tie_lies_within_a_band_and_half_below_a_quantile():
    lower, upper, observed = np.array([[0, 0, 0, 0], [0, 5, 5, 5], [0, 0, 3, 6.0]])
    within = verify.quantile_scores({0.1: lower, 0.9: upper}, observed, [])["coverage_80"]
    assert within.values.tolist() == verify.coverage(lower, upper, observed, []).values.tolist() == [1, 1, 1, 0]
    assert verify.share_below(lower, observed) == 0.25


def test_levels_that_allow_less():
    assert list(verify.quantile_scores({0.9: 1}, 2)) == ["count", "pinball"]
    assert central_bands([0.9975, 0.3, 0.0025]) == {"99_5": (0.0025, 0.9975)}
    with pytest.raises(HeliocubeError, match="a level on each side"):
        verify.crps({0.5: 1, 0.9: 2}, 2)
    with pytest.raises(HeliocubeError, match="between 0 and 1"):
        verify.quantile_scores({10: 1, 90: 2}, 2)


@pytest.mark.parametrize(("days", "together"), [(60, 0), (60, 0.6), (10, 0.6), (200, 0.95)])
def test_a_calibrated_forecast_stays_in_the_range_of_chance(days, together):
    """`together` is the correlation of the errors within a day."""
    random, counts = np.random.default_rng(0), np.full(days, 40)
    common = random.normal(size=(400, days)) * together**0.5
    hits = random.binomial(40, stats.norm.cdf((stats.norm.ppf(0.75) - common) / (1 - together) ** 0.5))
    least, most = np.transpose([chance_range(each, counts, 0.75) for each in hits])
    shares = hits.mean(axis=1) / 40
    assert 0.92 <= ((least <= shares) & (shares <= most)).mean() <= 0.995


def test_one_value_a_day_has_the_binomial_range():
    hits = (np.arange(100) < 80).astype(float)
    assert chance_range(hits, np.ones(100), 0.8) == pytest.approx(np.divide(stats.binom.interval(0.95, 100, 0.8), 100))
    assert chance_range(np.array([3.0]), np.array([50]), 0.8) == (0, 1)
