"""The intra-day network on whole images, against itself window by window."""

import numpy as np
import pandas as pd
import pytest
import torch
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from heliocube.cube.intraday import Caveat
from heliocube.forecast.frames import open_frames
from heliocube.forecast.intraday import field, learned
from heliocube.forecast.intraday.network import Network
from heliocube.forecast.sampling.pool import stand_ins
from heliocube.geometry import Box
from heliocube.learn import deep

LAGS, STEPS = 4, 3


def random_network(channels, side, activation="gelu"):
    """Biases and running means are off their defaults, as after a training."""
    torch.manual_seed(0)
    network = Network(channels, LAGS, side, STEPS, 16, activation)
    for name, each in network.state_dict().items():
        if name.endswith(("bias", "running_mean", "running_var")):
            each += 0.3 * torch.rand(each.shape)
    return network.eval()


def window_by_window(network, images, zenith):
    side = images.shape[-1] - zenith.shape[-1] + 1
    windows = sliding_window_view(images, (side, side), (2, 3)).transpose(2, 3, 0, 1, 4, 5)
    windows = windows.reshape(-1, *windows.shape[2:])
    is_whole = ~np.isnan(windows).any(axis=(2, 3, 4))
    filled = windows[np.arange(len(windows))[:, None], stand_ins(is_whole)]
    found = deep.predict(network, lambda at: [filled[at], zenith.reshape(STEPS, -1).T[at]], np.arange(len(filled)))
    return np.where(is_whole[:, -1], found.T, np.nan).reshape(zenith.shape)


@pytest.mark.parametrize("has_gaps", [False, True])
@pytest.mark.parametrize(
    ("channels", "side", "activation"),
    [(1, 1, "tanh"), (2, 7, "selu"), (1, 9, "relu"), (1, 11, "gelu"), (3, 21, "gelu")],
)
def test_whole_images_give_what_each_window_gives(monkeypatch, channels, side, activation, has_gaps):
    monkeypatch.setattr(field, "_BLOCK", (24, 30))
    # So that even in these small blocks both ways are taken.
    monkeypatch.setattr(field, "_CELLS_PER_WINDOW", 25)
    random, network = np.random.default_rng(0), random_network(channels, side, activation)
    images = random.standard_normal((LAGS, channels, 24 + side, 39 + side), np.float32)
    zenith = random.uniform(0, 100, (STEPS, 25, 40))
    if has_gaps:
        images[1] = images[0, -1, :9] = images[2, 0, 20, 15] = images[-1, 0, 3, -2] = np.nan
    given, expected = images.copy(), window_by_window(network, images, zenith)
    assert np.nanstd(expected, axis=(1, 2)).min() > 0.01 and np.isnan(expected).any() == has_gaps
    np.testing.assert_allclose(field.predict(network, images, zenith), expected, rtol=0, atol=1e-5)
    np.testing.assert_array_equal(images, given)


def test_a_newest_image_that_is_missing_gives_no_forecast():
    images = np.ones((LAGS, 1, 12, 12), np.float32)
    images[-1] = np.nan
    assert np.isnan(field.predict(random_network(1, 11), images, np.zeros((STEPS, 2, 2)))).all()


def test_a_region_that_is_read_in_parts_has_no_seam(monkeypatch):
    coords = {
        "time": pd.date_range("2019-10-04T19:00", periods=LAGS, freq="5min"),
        "latitude": 38 - 0.02 * np.arange(30),
        "longitude": -121 + 0.02 * np.arange(40),
    }
    ghi = xr.DataArray(np.random.default_rng(0).uniform(100, 800, (LAGS, 30, 40)), coords)
    about = {"inputs": "index", "channels": ["index"], "lags": LAGS, "window": 11, "horizons": [15, 30, 45]}
    settings = {"width": 16, "activation": "gelu"}
    model = learned.Intraday(deep.weights_of(random_network(1, 11)), about | {"settings": settings})
    frames = open_frames(ghi.to_dataset(name="ghi"))
    whole = model(frames, LAGS - 1, frames.extent)
    monkeypatch.setattr(learned, "_READ_AT_ONCE", (16, 16))
    parts = model(frames, LAGS - 1, patch := Box(3, 30, 7, 40))
    np.testing.assert_allclose(parts.index, whole.index[:, *patch.slices], rtol=0, atol=1e-5, equal_nan=False)
    np.testing.assert_array_equal(parts.flags, whole.flags[:, *patch.slices])
    expected = np.pad(np.zeros((20, 30)), 5, constant_values=Caveat.FROM_OUTSIDE)
    assert (whole.flags == expected).all()
