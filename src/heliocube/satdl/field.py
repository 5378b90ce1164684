"""The network's exact form for whole images, in NumPy: the value of every window, without cutting any.

Pooling without a stride, and a dilated second convolution, give the features of all windows at once. A window's own
lie two pixels apart, and attention shares out their weights. Images are flat here, row after row, so that a
neighbour is an offset and every run of values is long. What wraps round from one row to the next is never used.
"""

import functools
import itertools
import os
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from heliocube.geometry import Box

_BLOCK = (128, 256)
# Pixels in a run of the dense layers, which then stay in the processor's cache.
_RUN = 2048
# Runs are whole multiples of this, since BLAS rounds a ragged end differently. Some kernels, such as OpenBLAS's for
# AVX2, still round by a pixel's place in its run. That is far below a stored step, and float64 takes twice the time.
_LANES = 64
_EPSILON = 1e-5


class Field:
    """`weights` are those of `network.Network`, by PyTorch's names."""

    def __init__(self, weights: Mapping[str, np.ndarray], window: int) -> None:
        own = {name.removeprefix("branches."): each for name, each in weights.items()}
        self._window, bands = window, len(own["normalise.running_mean"])
        gain = 1 / np.sqrt(own["normalise.running_var"] + np.float32(_EPSILON))
        shift = -own["normalise.running_mean"] * gain
        first = own["first.weight"].reshape(bands, -1, 9)
        # The normalisation goes into the first convolution, whose bias multiplies a row of ones.
        bias = own["first.bias"].reshape(bands, -1) + first.sum(axis=2) * shift[:, None]
        self._first = np.concatenate([first * gain[:, None, None], bias[..., None]], axis=2)
        second = own["second.weight"].reshape(bands, -1, first.shape[1], 9)
        self._features = second.shape[1]
        self._second = np.ascontiguousarray(second.transpose(0, 3, 1, 2).reshape(bands, -1, first.shape[1]))
        self._second_bias = own["second.bias"].reshape(bands, -1, 1)
        self._attend = (
            (own["attend.weight"].reshape(bands, -1, 1), own["attend.bias"]) if "attend.bias" in own else None
        )
        names = sorted(name.removesuffix(".bias") for name in own if name.startswith("dense") and name.endswith("bias"))
        self._dense = [(own[f"{name}.weight"], own[f"{name}.bias"][:, None]) for name in names]
        self._taps = round((self._dense[0][0].shape[1] / bands / self._features) ** 0.5)

    def __call__(self, images: np.ndarray) -> np.ndarray:
        """For (times, bands, height, width), the value of every whole window: smaller by the window less one."""
        reach, (count, bands, height, width) = self._window - 1, images.shape
        tall = images.transpose(1, 0, 2, 3).reshape(bands, count * height, width)
        found = np.empty((count * height, width - reach), np.float32)

        def fill(block: Box) -> None:
            found[block.slices] = self._block(
                tall[:, block.top : block.bottom + reach, block.left : block.right + reach]
            )

        blocks = list(Box(0, count * height - reach, 0, width - reach).split(_BLOCK))
        with _blas().limit(limits=1), ThreadPoolExecutor(min(threads(), len(blocks))) as pool:
            list(pool.map(fill, blocks))
        return found.reshape(count, height, -1)[:, : height - reach]

    def _block(self, images: np.ndarray) -> np.ndarray:
        (bands, height, width), reach = images.shape, self._window - 1
        corners = [down * width + right for down, right in itertools.product(range(0, 2 * self._taps, 2), repeat=2)]
        count = _whole((height - reach) * width)
        features = np.empty((bands, self._features, count + corners[-1]), np.float32)
        for band, image in enumerate(images):
            self._convolve(band, image.ravel(), width, features[band])
        shares: Any = None
        if self._attend:
            weights = np.exp(np.tanh((features * self._attend[0]).sum(axis=1) + self._attend[1][:, None]))
            features *= weights[:, None]
            shares = 1 / sum(weights[:, None, corner : corner + count] for corner in corners)
        found = np.empty(count, np.float32)
        for start in range(0, count, _RUN):
            length = min(_RUN, count - start)
            values: np.ndarray = np.empty((bands, self._features, len(corners), length), np.float32)
            for tap, corner in enumerate(corners):
                own = features[..., start + corner : start + corner + length]
                np.multiply(own, 1 if shares is None else shares[..., start : start + length], out=values[:, :, tap])
            values = values.reshape(-1, length)
            for weight, bias in self._dense[:-1]:
                values = weight @ values
                values += bias
                np.maximum(values, 0, out=values)
            found[start : start + length] = (values * self._dense[-1][0].T).sum(axis=0) + self._dense[-1][1][0]
        return found[: (height - reach) * width].reshape(-1, width)[:, : width - reach]

    def _convolve(self, band: int, image: np.ndarray, width: int, into: np.ndarray) -> None:
        """Both convolutions of one band, with the pooling between them."""
        offsets = [down * width + right for down, right in itertools.product(range(3), repeat=2)]
        pooled_count = _whole(into.shape[1] + 2 * offsets[-1])
        count = _whole(pooled_count + width + 1)
        padded, shifted = np.zeros(max(count + offsets[-1], image.size), np.float32), np.ones((10, count), np.float32)
        padded[: image.size] = image
        for tap, offset in enumerate(offsets):
            shifted[tap] = padded[offset : offset + count]
        first = self._first[band] @ shifted
        across = np.maximum(first[:, :-1], first[:, 1:])
        pooled = np.maximum(across[:, :pooled_count], across[:, width : width + pooled_count])
        np.maximum(pooled, 0, out=pooled)
        into[:] = self._second_bias[band]
        for offset, part in zip(offsets, (self._second[band] @ pooled).reshape(9, self._features, -1), strict=True):
            into += part[:, 2 * offset : 2 * offset + into.shape[1]]
        np.maximum(into, 0, out=into)


def _whole(count: int) -> int:
    return -(-count // _LANES) * _LANES


def threads() -> int:
    """One in a worker, which has been told so."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return max(int(asked), 1) if asked.isdigit() else os.cpu_count() or 1


@functools.cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
