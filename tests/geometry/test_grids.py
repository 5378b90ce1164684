import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliocube import HeliocubeError
from heliocube.geometry import Box, Grid, Satellite, sun
from heliocube.geometry.grid import check_bounds


@given(st.sampled_from([-75.0, -89.5, -137.0]), st.integers(0, 1000))
def test_scan_angles_match_proj_and_end_at_its_horizon(longitude, seed):
    satellite = Satellite(longitude)
    north, east = np.random.default_rng(seed).uniform([-90, -180], [90, 180], (300, 2)).T
    expected = np.array(pyproj.Proj(satellite.crs)(east, north)) / satellite.height
    found = np.array(satellite.scan_angles(sun.vertical(north, east)))
    np.testing.assert_allclose(found, np.where(np.isinf(expected), np.nan, expected), atol=1e-11)


def test_space_is_where_proj_finds_no_earth():
    satellite = Satellite(-75.0)
    x, y = np.random.default_rng(0).uniform(-0.16, 0.16, (2, 5000))
    longitude, _ = pyproj.Proj(satellite.crs)(x * satellite.height, y * satellite.height, inverse=True)
    np.testing.assert_array_equal(satellite.sees_earth(x, y), np.isfinite(longitude))


def test_cell_centres_lie_half_a_cell_inside_the_bounds():
    x, y = Grid.covering([-124, 33, -117, 40], "EPSG:4326", 0.01).axes()
    assert (x.size, y.size) == (700, 700)
    np.testing.assert_allclose([x[0], x[-1], y[0], y[-1]], [-123.995, -117.005, 39.995, 33.005])


@given(st.integers(1, 40), st.integers(1, 40), st.integers(1, 50), st.integers(1, 50))
def test_tiles_cover_each_cell_once(rows, columns, height, width):
    visits = np.zeros((rows, columns))
    for tile in Box(0, rows, 0, columns).split((height, width)):
        visits[tile.slices] += 1
    assert (visits == 1).all()


@pytest.mark.parametrize(
    ("bounds", "cause"),
    [
        ([-117, 33, -124, 40], "swapped: west"),
        ([-124, 40, -117, 33], "swapped: south"),
        ([33, -124, 40, -117], "not on the globe"),
        ([1, 2, 3], "four numbers"),
    ],
)
def test_bad_bounds_are_explained(bounds, cause):
    with pytest.raises(HeliocubeError, match=cause):
        check_bounds(bounds)
