"""What cloud motion does to single images: filling, smoothing, resizing and sampling. Lengths are in cells."""

import numpy as np


def filled(image: np.ndarray, blank: float = 0) -> np.ndarray:
    """A float32 copy with the nearest known value in each NaN cell, or `blank` if there is none."""
    is_unknown = np.isnan(image)
    if is_unknown.all() or not is_unknown.any():
        return np.nan_to_num(image, nan=blank).astype(np.float32, copy=False)
    return from_nearest(image, is_unknown).astype(np.float32)


def from_nearest(images: np.ndarray, is_unknown: np.ndarray) -> np.ndarray:
    """(…, y, x), with the values of the nearest known cell in each unknown one. Some cell must be known."""
    from scipy.ndimage import distance_transform_edt

    return images[..., *distance_transform_edt(is_unknown, return_distances=False, return_indices=True)]


def smoothed(field: np.ndarray, sigma: float) -> np.ndarray:
    """By a bell of this standard deviation. A wide one is applied to a smaller copy."""
    import cv2

    shrink = max(int(sigma // 4), 1)
    small = cv2.GaussianBlur(shrunk(field, shrink), (0, 0), max(sigma / shrink, 0.1), borderType=cv2.BORDER_REPLICATE)
    return enlarged(small, field.shape)


def shrunk(field: np.ndarray, factor: int) -> np.ndarray:
    """The means of blocks of about `factor` by `factor` cells."""
    import cv2

    size = [-(-side // factor) for side in field.shape[1::-1]]
    return field if factor == 1 else cv2.resize(field, size, interpolation=cv2.INTER_AREA)


def enlarged(field: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    import cv2

    return field if field.shape[:2] == shape[:2] else cv2.resize(field, shape[1::-1])


def positions(shape: tuple[int, ...]) -> np.ndarray:
    """(y, x, 2): each cell's column and row."""
    return np.stack(np.meshgrid(*(np.arange(side, dtype=np.float32) for side in shape[1::-1])), axis=-1)


def sampled(field: np.ndarray, at: np.ndarray, *, is_cubic: bool = False) -> np.ndarray:
    """The field at (y, x, 2) columns and rows. Beyond its edge stands the nearest value."""
    import cv2

    return cv2.remap(field, at, None, cv2.INTER_CUBIC if is_cubic else cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)


def is_set(mask: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Whether the cell nearest to each of (y, x, 2) columns and rows exists, and is true in the mask."""
    import cv2

    return cv2.remap(np.ascontiguousarray(mask).view(np.uint8), at, None, cv2.INTER_NEAREST).view(bool)
