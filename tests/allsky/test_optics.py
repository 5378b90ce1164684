import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliocube._util import catalog
from heliocube.allsky import air, clouds, snow
from heliocube.allsky.angles import Angles, glint, land_factor
from heliocube.geometry.slots import DAY, HOUR


def angles(cos_sun, cos_view, azimuth):
    """The azimuth is 0 with the sun behind the satellite."""
    phase = cos_sun * cos_view + np.sqrt((1 - cos_sun**2) * (1 - cos_view**2)) * np.cos(np.radians(azimuth))
    cosines = [np.atleast_2d(each).astype(np.float32) for each in np.broadcast_arrays(cos_sun, cos_view, phase)]
    return Angles(*cosines, land_factor(*cosines))


def monte_carlo(depth, albedo, cos_sun, cos_view, azimuth, count=40_000):
    """The reflectance of air over a matt ground, by photons that each send their share to the satellite."""
    random, turn = np.random.default_rng(0), np.radians(azimuth)
    sine = np.sqrt(1 - cos_view**2)
    view = np.array([sine * np.cos(turn), sine * np.sin(turn), cos_view])
    way = np.tile([-np.sqrt(1 - cos_sun**2), 0, -cos_sun], (count, 1))
    below_top, weight, total = np.zeros(count), np.ones(count), 0.0
    while len(weight):
        below_top = below_top - way[:, 2] * random.exponential(size=len(weight))
        is_in = (below_top > 0) & (weight > 1e-3)
        way, weight, lands = way[is_in], weight[is_in], below_top[is_in] >= depth
        below_top = np.minimum(below_top[is_in], depth)
        sent = np.where(lands, albedo, 0.75 * (1 + (way @ view) ** 2) / (4 * cos_view))
        total += (weight * sent * np.exp(-below_top / cos_view)).sum()
        new = random.normal(size=way.shape)
        new /= np.linalg.norm(new, axis=1, keepdims=True)
        new[lands, 2] = abs(new[lands, 2])
        weight = weight * np.where(lands, 2 * albedo * new[:, 2], 0.75 * (1 + (new * way).sum(axis=1) ** 2))
        way = new
    return total / count


@pytest.mark.parametrize("albedo", [0.02, 0.2, 0.8])
@pytest.mark.parametrize("geometry", [(0.9, 0.7, 30), (0.4, 0.65, 10), (0.35, 0.5, 150)])
def test_taking_the_air_away_gives_the_ground_of_a_monte_carlo_model(albedo, geometry):
    band, seen = catalog.band(1), angles(*geometry)
    one = np.ones((1, 1), np.float32)
    ozone = np.exp(-0.004 * (1 / geometry[0] + 1 / geometry[1]))
    radiance = monte_carlo(0.197, albedo, *geometry) * ozone * geometry[0] * band.esun / np.pi
    found = air.reflectance(np.float32([[radiance]]), one, air.Air.of(band, seen, one, one))
    assert found.item() == pytest.approx(albedo, abs=0.02)


def test_glint_adds_up_to_the_albedo_of_water():
    cos_view, azimuth = np.meshgrid((np.arange(200) + 0.5) / 200, np.arange(1, 360, 2))
    usual, brightest = glint(angles(np.cos(np.radians(30)), cos_view, azimuth))
    assert 2 * (usual * cos_view).mean() == pytest.approx(0.022, abs=0.002)  # Fresnel's, at 30°
    assert (brightest >= 0.999 * usual).all()
    assert azimuth.flat[usual.argmax()] in (179, 181)


def test_land_is_brightest_with_the_sun_behind_the_satellite():
    assert angles(1.0, 1.0, 0).land_factor.item() == pytest.approx(1, abs=0.01)
    assert (np.diff(angles(0.6, 0.6, np.arange(0, 121, 20)).land_factor) < 0).all()


def test_transmittance_falls_smoothly_and_never_to_nothing():
    passed = clouds.transmittance(np.linspace(0, 1.2, 1201))
    assert passed[0] == 1 and 0.02 < passed[-1] < 0.05
    assert (np.diff(passed) < 0).all() and abs(np.diff(passed, 2)).max() < 1e-5


@given(st.integers(0, 10**6), st.booleans())
def test_the_nearest_clear_view_is_recalled(seed, looks_ahead):
    random, reach = np.random.default_rng(seed), snow.memory(looks_ahead)
    times = np.sort(random.choice(400, random.integers(0, 12), replace=False)) * float(HOUR)
    seconds, views = np.sort(random.uniform(0, 400, 6)) * HOUR, random.choice([0, 0, 1, 40, 70], (len(times), 5))
    values, ages = snow.recall(views.astype(np.uint8), times, seconds, reach)
    for row, cell in np.ndindex(values.shape):
        known = [
            (abs(time - seconds[row]) / DAY, view)
            for time, view in zip(times, views[:, cell], strict=True)
            if view and -reach.before <= time - seconds[row] <= reach.after
        ]
        assert (ages[row, cell], values[row, cell]) == pytest.approx(min(known, default=(np.inf, 0)), rel=1e-5)
