"""DNI from GHI: DISC (Maxwell 1987), DIRINT (Perez et al. 1992) and DIRINDEX (Perez et al. 2002).

Arrays are (time, cells). The dew point is taken as unknown.
"""

from typing import NamedTuple

import numpy as np

from heliocube._util.curves import polynomial
from heliocube._util.kernels import compiled, fused
from heliocube.clearsky.dirint_table import CORRECTIONS
from heliocube.geometry.slots import HOUR
from heliocube.geometry.sun import Position

_SOLAR_CONSTANT = 1370.0
_LOWEST_ELEVATION = 3.0
_LONGEST_PATH = 12.0
_CLEARNESS_EDGES = (0.24, 0.4, 0.56, 0.7, 0.8)
_ZENITH_EDGES = (25.0, 40.0, 55.0, 70.0, 80.0)
_CHANGE_EDGES = (0.015, 0.035, 0.07, 0.15, 0.3)
_CORRECTIONS = np.array(CORRECTIONS, np.float32).ravel()
_ZENITH_BINS, _CHANGE_BINS = 6, 7  # the last of change stands for "not known"

# DIRINDEX divides by DIRINT's DNI for a clear sky. Below this many W/m² that ratio is noise, or infinite.
_LEAST_CLEAR_BEAM = 50.0
_LARGEST_BEAM_INDEX = 1.25


class _Path(NamedTuple):
    """What DISC and DIRINT take from the sun's position alone."""

    per_horizontal: np.ndarray  # one over the extraterrestrial irradiance on level ground
    beam_top: np.ndarray
    air_mass: np.ndarray
    per_height_factor: np.ndarray  # frees the clearness of the sun's height
    zenith_bin: np.ndarray


@fused
def _path(sun: Position, relative_pressure: np.ndarray, orbit_factor: np.ndarray) -> _Path:
    """DISC was fitted with Kasten's air mass of 1966."""
    top = orbit_factor * _SOLAR_CONSTANT
    air_mass = relative_pressure / (sun.cos_zenith + 0.15 * np.power(sun.elevation + 3.885, -1.253))
    air_mass = np.minimum(air_mass, _LONGEST_PATH)
    height_factor = 1.031 * np.exp(-1.4 * air_mass / (0.9 * air_mass + 9.4)) + 0.1
    per_height_factor = np.where(sun.cos_zenith < 0, np.nan, 1 / height_factor)
    beam_top = np.where(sun.elevation >= _LOWEST_ELEVATION, top, 0)
    zenith_bin = np.digitize(90 - sun.elevation, _ZENITH_EDGES) * 1.0
    return _Path(1 / (top * np.maximum(sun.cos_zenith, 0.065)), beam_top, air_mass, per_height_factor, zenith_bin)


def _clearness(ghi: np.ndarray, path: _Path) -> np.ndarray:
    return np.minimum(ghi * path.per_horizontal, 1)


@fused
def _steady_clearness(ghi: np.ndarray, path: _Path) -> np.ndarray:
    return np.minimum(_clearness(ghi, path) * path.per_height_factor, 1)


@fused
def _disc(ghi: np.ndarray, path: _Path) -> np.ndarray:
    kt = _clearness(ghi, path)
    is_cloudy = kt <= 0.6
    a = np.where(
        is_cloudy, polynomial(kt, (0.512, -1.56, 2.286, -2.222)), polynomial(kt, (-5.743, 21.77, -27.49, 11.56))
    )
    b = np.where(is_cloudy, polynomial(kt, (0.37, 0.962)), polynomial(kt, (41.4, -118.5, 66.05, 31.9)))
    c = np.where(is_cloudy, polynomial(kt, (-0.28, 0.932, -2.048)), polynomial(kt, (-47.01, 184.2, -222.0, 73.81)))
    clear_transmittance = polynomial(path.air_mass, (0.866, -0.122, 0.0121, -0.000653, 1.4e-5))
    return np.maximum((clear_transmittance - a - b * np.exp(c * path.air_mass)) * path.beam_top, 0)


@fused
def _entry(path: _Path, steady: np.ndarray, sides: tuple[np.ndarray, ...]) -> np.ndarray:
    """In DIRINT's table. `sides` has the steady clearness of the slots before and after, and whether each counts."""
    before, after, has_before, has_after = sides
    rise, fall = np.where(has_before, abs(steady - before), np.nan), np.where(has_after, abs(steady - after), np.nan)
    change = (np.fmax(rise, fall) + np.fmin(rise, fall)) / 2  # the mean of those that are known
    entry = np.digitize(steady, _CLEARNESS_EDGES) * _ZENITH_BINS + path.zenith_bin
    return entry * _CHANGE_BINS + np.digitize(change, _CHANGE_EDGES) + np.isnan(change)


@compiled
def _correct(dni: np.ndarray, entries: np.ndarray) -> None:
    for at in range(len(dni)):
        dni[at] *= _CORRECTIONS[entries[at]]


def longest_step(usual: float) -> float:
    """Values more seconds apart than this say nothing about how steady the sky is."""
    return min(1.5 * usual, 1.49 * HOUR)


def sides_that_count(follows: np.ndarray, look_ahead: bool) -> tuple[np.ndarray, np.ndarray]:
    """Over (rows, 1): whether each row is compared with the one before it, and with the one after."""
    joins = np.concatenate([[False], follows, [False]])[:, None]
    return joins[:-1], joins[1:] & look_ahead


class Dirint:
    """DIRINT for one set of sun positions; call it with GHI.

    `follows[i]` says whether row i + 1 comes directly after row i, so that the change between them counts.
    Without `look_ahead`, a row is compared only with the one before it.
    """

    def __init__(
        self,
        sun: Position,
        relative_pressure: np.ndarray,
        orbit_factor: np.ndarray,
        follows: np.ndarray,
        look_ahead: bool,
    ) -> None:
        self._path = _path(sun, relative_pressure, orbit_factor)
        self._has_sides = sides_that_count(follows, look_ahead)

    def __call__(self, ghi: np.ndarray) -> np.ndarray:
        steady = np.empty((len(ghi) + 2, ghi.shape[1]), np.result_type(ghi, *self._path))
        steady[0] = steady[-1] = np.nan
        _steady_clearness.into(steady[1:-1], ghi, self._path)
        dni, entries = np.ascontiguousarray(self.disc_of(ghi)), np.empty(steady[1:-1].shape, np.uint8)
        _entry.into(entries, self._path, steady[1:-1], (steady[:-2], steady[2:], *self._has_sides))
        _correct(dni.reshape(-1), entries.reshape(-1))
        return dni

    def disc_of(self, ghi: np.ndarray) -> np.ndarray:
        return _disc(ghi, self._path)


def dirint(model: Dirint, ghi: np.ndarray, ghi_clear: np.ndarray, dni_clear: np.ndarray) -> np.ndarray:
    return model(ghi)


def dirindex(model: Dirint, ghi: np.ndarray, ghi_clear: np.ndarray, dni_clear: np.ndarray) -> np.ndarray:
    """Clear-sky DNI, scaled by DIRINT's DNI for this sky over its DNI for a clear one.

    Unlike the paper, it bounds that ratio, and near the horizon takes it from the clear-sky index alone.
    """
    return _scaled_beam(model(ghi), model(ghi_clear), ghi, ghi_clear, dni_clear)


@fused
def _scaled_beam(
    beam: np.ndarray, reference: np.ndarray, ghi: np.ndarray, ghi_clear: np.ndarray, dni_clear: np.ndarray
) -> np.ndarray:
    is_faint = (reference < _LEAST_CLEAR_BEAM) & (ghi_clear > 0)
    share = np.where(
        is_faint, _beam_index_near_horizon(ghi / ghi_clear), beam / np.maximum(reference, _LEAST_CLEAR_BEAM)
    )
    return np.minimum(share, _LARGEST_BEAM_INDEX) * dni_clear


def _beam_index_near_horizon(clear_sky_index: np.ndarray) -> np.ndarray:
    """An empirical curve: no beam under a clear-sky index of 0.28, and all of it at 1."""
    base = np.clip(clear_sky_index - 0.38 * (1 - clear_sky_index), 0, 1)
    return base * base * np.sqrt(base)


METHODS = {"dirindex": dirindex, "dirint": dirint}


@fused
def close(ghi: np.ndarray, dni: np.ndarray, cos_zenith: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """DNI and DHI that add up to GHI. DNI is lowered where DHI would be negative."""
    cos_zenith = np.maximum(cos_zenith, 1e-6)
    dni = np.minimum(dni, ghi / cos_zenith)
    return dni, np.maximum(ghi - dni * cos_zenith, 0)
