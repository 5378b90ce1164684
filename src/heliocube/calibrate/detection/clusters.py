"""The detector of Blue Skies (Palani et al. 2017): a correlation filter, then a clustering filter."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heliocube.clearsky.ineichen import SOLAR_CONSTANT
from heliocube.clearsky.observations import Observations

_WINDOW_SECONDS, _LEAST_VALUES = 1800, 3
_LEAST_CORRELATION = 0.9
# In W/m². Around noon the trend is flat and a correlation is noise, so half an hour this near a line passes too.
_LEAST_SCATTER = 3.0
# DBSCAN's radius, in zenith over 90° and residual over its scale; and a core's neighbours, as a share of the densest.
_RADIUS, _CORE_SHARE, _RESIDUAL_SCALE = 0.04, 0.2, 500.0
# A clear sky's GHI, over that of the default model.
_DULLEST = 0.8
_LARGEST_STEP = 15.0  # W/m²


def blue_skies(record: Observations, residuals: str = "min-max") -> np.ndarray:
    length = max(round(_WINDOW_SECONDS / record.step) | 1, _LEAST_VALUES)
    ghi, top = (
        sliding_window_view(np.pad(each, length // 2, constant_values=np.nan), length)
        for each in (record.values["ghi"], record.extraterrestrial)
    )
    candidates = np.flatnonzero(record.is_day & np.isfinite(record.values["ghi"]))
    passed, points = [], []
    for rows in np.array_split(candidates, len(candidates) // 50_000 + 1):
        rows = rows[_follows_the_sun(ghi[rows], top[rows])]
        reductions = [np.mean] if residuals == "mean" else [np.min, np.max]
        shortfalls = [(each(top[rows], axis=1) - each(ghi[rows], axis=1)) / _RESIDUAL_SCALE for each in reductions]
        passed.append(rows)
        points.append(np.column_stack([np.arccos(record.cosine[rows]) / (np.pi / 2), *shortfalls]))
    rows, is_clear = np.concatenate(passed), np.zeros(len(record), bool)
    if rows.size:
        is_bright = record.values["ghi"][rows] > _DULLEST * record.clear()["ghi"][rows]
        is_clear[rows[is_bright]] = _in_a_cluster(np.concatenate(points)[is_bright])
    return _widened(is_clear, record.values["ghi"] - record.clear()["ghi"])


def _widened(is_clear: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """A value whose own moving window reaches into a gap, a cloud or the night is clear if it continues a clear one."""
    continues = abs(np.diff(excess)) < _LARGEST_STEP
    return is_clear | np.append(False, is_clear[:-1] & continues) | np.append(is_clear[1:] & continues, False)


def _follows_the_sun(ghi: np.ndarray, top: np.ndarray) -> np.ndarray:
    """For moving windows along the second axis. One with a gap does not."""
    ghi, top = (each - each.mean(axis=1, keepdims=True) for each in (ghi, top))
    variance = (ghi**2).mean(axis=1)
    correlation = (ghi * top).mean(axis=1) / np.sqrt(variance * (top**2).mean(axis=1) + 1e-9)
    scatter = np.sqrt(variance * np.maximum(1 - correlation**2, 0))
    return ((correlation > _LEAST_CORRELATION) & (scatter < 0.01 * SOLAR_CONSTANT)) | (scatter < _LEAST_SCATTER)


def _in_a_cluster(points: np.ndarray) -> np.ndarray:
    """Points are gathered into small boxes first, or a year of minutes would have billions of neighbours."""
    from scipy.spatial import KDTree
    from sklearn.cluster import DBSCAN

    if not len(points):
        return np.zeros(0, bool)
    boxes, box_of, counts = np.unique(np.rint(points * 4 / _RADIUS), axis=0, return_inverse=True, return_counts=True)
    # The sun spends far longer at some heights than at others, so each height's densest place counts alike.
    density = np.array([counts[near].sum() for near in KDTree(boxes).query_ball_point(boxes, 4)])
    heights = boxes[:, 0].astype(int) // 4
    densest = np.zeros(heights.max() + 1)
    np.maximum.at(densest, heights, density)
    labels = DBSCAN(4, min_samples=100).fit_predict(boxes, sample_weight=counts / densest[heights] * 100 / _CORE_SHARE)
    return labels[box_of.ravel()] >= 0
