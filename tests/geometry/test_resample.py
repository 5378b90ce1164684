import numpy as np
import pytest
from rasterio import Affine
from rasterio.warp import Resampling, reproject

from heliocube.geometry import FixedGrid, Grid, Satellite
from heliocube.geometry.resample import METHODS, Resampler, suitable_method

SOURCE = FixedGrid(Satellite(-137.0), 0.0336, 0.1064, 28e-6, (240, 240))
BOUNDS = [-122.0, 36.6, -121.0, 37.4]


def resampled(image, grid, method, window=None, source=SOURCE):
    resampler = Resampler(source, grid, window or grid.whole, method)
    return resampler(image[resampler.needed.slices].astype(np.float32))


@pytest.fixture
def image():
    rows, columns = np.indices(SOURCE.shape)
    return 100 + 30 * np.sin(rows / 7) * np.cos(columns / 9)


@pytest.mark.parametrize(
    ("method", "crs", "resolution", "tolerance"),
    [
        ("nearest", "EPSG:4326", 0.01, 1e-4),
        ("bilinear", "EPSG:32610", 400, 0.01),
        ("average", "EPSG:4326", 0.05, 0.5),
    ],
)
def test_agrees_with_gdal(image, method, crs, resolution, tolerance):
    grid, height = Grid.covering(BOUNDS, crs, resolution), SOURCE.satellite.height
    expected = np.zeros(grid.shape)
    reproject(
        image,
        expected,
        src_transform=Affine(
            SOURCE.step * height, 0, SOURCE.west * height, 0, -SOURCE.step * height, SOURCE.north * height
        ),
        src_crs=SOURCE.satellite.crs,
        dst_transform=Affine(resolution, 0, grid.west, 0, -resolution, grid.north),
        dst_crs=crs,
        resampling=Resampling[method],
    )
    # GDAL approximates the transformation, and so picks a neighbour now and then.
    assert np.median(abs(resampled(image, grid, method) - expected)) < tolerance * (20 if method == "bilinear" else 1)


def test_the_native_average_is_the_mean_of_the_good_pixels(image):
    image[0, 0] = image[2, 0:2] = image[3, 0] = np.nan
    expected = np.nanmean(image.reshape(120, 2, 120, 2), axis=(1, 3))
    expected[1, 0] = np.nan  # three of its four pixels are missing
    np.testing.assert_allclose(resampled(image, Grid.native(SOURCE, 2000), "average"), expected, rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_missing_pixels_neither_spread_nor_darken(method):
    image = np.where(np.random.default_rng(0).random(SOURCE.shape) < 0.1, np.nan, 7.0)
    found = resampled(image, Grid.covering(BOUNDS, "EPSG:4326", 0.02), method)
    assert np.isnan(found).mean() < 0.12
    np.testing.assert_allclose(found[~np.isnan(found)], 7, rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_tiles_give_the_same_bits_as_the_whole(image, method):
    grid = Grid.covering(BOUNDS, "EPSG:4326", 0.04)
    whole = resampled(image, grid, method)
    for tile in grid.whole.split((19, 8)):
        np.testing.assert_array_equal(resampled(image, grid, method, tile), whole[tile.slices])


def test_numbers_in_space_are_dropped():
    limb = FixedGrid(Satellite(-75.0), 0.1498, 0.0014, 28e-6, (100, 100))
    grid = Grid.native(limb, 1000)
    found = resampled(np.ones(limb.shape), grid, "nearest", source=limb)
    np.testing.assert_array_equal(np.isnan(found), np.isnan(grid.positions(grid.whole)[0]))
    assert 0.1 < np.isnan(found).mean() < 0.9


def test_the_default_suits_the_two_resolutions():
    found = [suitable_method(Grid.covering(BOUNDS, "EPSG:4326", size), 1) for size in (0.003, 0.01, 0.02)]
    assert found == ["bilinear", "nearest", "average"]
