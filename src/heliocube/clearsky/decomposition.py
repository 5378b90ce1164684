"""DNI from GHI: DISC (Maxwell 1987), DIRINT (Perez et al. 1992) and DIRINDEX (Perez et al. 2002).

Arrays are (time, cells). The dew point is taken as unknown.
"""

from collections.abc import Callable, Sequence

import numpy as np

from heliocube._util.fast_math import Scale, at_least, at_most
from heliocube.clearsky.dirint_table import CORRECTIONS
from heliocube.geometry.slots import HOUR
from heliocube.geometry.sun import COSINE, Position, elevation

_SOLAR_CONSTANT = 1370.0
_LOWEST_ELEVATION = 3.0
_LONGEST_PATH = 12.0
_CLEARNESS, _AIR_MASS = Scale(0, 1), Scale(0.25, _LONGEST_PATH)
_CLEARNESS_EDGES = (0.24, 0.4, 0.56, 0.7, 0.8)
_ZENITH_EDGES = (25, 40, 55, 70, 80)
_NEGATED_COSINE_EDGES = (-np.cos(np.radians(_ZENITH_EDGES))).tolist()
_CHANGE_EDGES = (0.015, 0.035, 0.07, 0.15, 0.3)
_CORRECTIONS = np.array(CORRECTIONS, np.float32).ravel()
_CHANGE_BINS = 7  # the last stands for "not known"

# DIRINDEX divides by DIRINT's DNI for a clear sky. Below this many W/m² that ratio is noise, or infinite.
_LEAST_CLEAR_BEAM = 50.0
_LARGEST_BEAM_INDEX = 1.25


@COSINE.tabulate
def _kasten_air_mass(cos_zenith: np.ndarray) -> np.ndarray:
    """DISC was fitted with this air mass of 1966."""
    return 1 / (cos_zenith + 0.15 * (elevation(cos_zenith) + 3.885) ** -1.253)


@_AIR_MASS.tabulate
def _clear_transmittance(air_mass: np.ndarray) -> np.ndarray:
    return np.polyval((1.4e-5, -0.000653, 0.0121, -0.122, 0.866), air_mass)


@_AIR_MASS.tabulate
def _height_factor(air_mass: np.ndarray) -> np.ndarray:
    return 1.031 * np.exp(-1.4 / (0.9 + 9.4 / air_mass)) + 0.1


def _disc_term(cloudy: Sequence[float], clear: Sequence[float]) -> Callable[[np.ndarray], np.ndarray]:
    return _CLEARNESS.tabulate(lambda kt: np.where(kt <= 0.6, np.polyval(cloudy, kt), np.polyval(clear, kt)))


_disc_a = _disc_term((-2.222, 2.286, -1.56, 0.512), (11.56, -27.49, 21.77, -5.743))
_disc_b = _disc_term((0.962, 0.37), (31.9, 66.05, -118.5, 41.4))
_disc_c = _disc_term((-2.048, 0.932, -0.28), (73.81, -222.0, 184.2, -47.01))


def _bin(values: np.ndarray, edges: Sequence[float]) -> np.ndarray:
    number = (values >= edges[0]).view(np.uint8)
    for edge in edges[1:]:
        number += (values >= edge).view(np.uint8)
    return number


def longest_step(usual: float) -> float:
    """Values more seconds apart than this say nothing about how steady the sky is."""
    return min(1.5 * usual, 1.49 * HOUR)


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
        self._breaks, self._look_ahead = np.flatnonzero(~follows), look_ahead
        extraterrestrial = orbit_factor * _SOLAR_CONSTANT
        self._horizontal = at_least(sun.cos_zenith, 0.065)
        self._horizontal *= extraterrestrial
        self._beam_top = sun.is_above(_LOWEST_ELEVATION) * extraterrestrial
        self._air_mass = at_most(_kasten_air_mass(sun.index) * relative_pressure, _LONGEST_PATH)
        path = _AIR_MASS.index(self._air_mass)
        self._clear_transmittance, self._height_factor = _clear_transmittance(path), _height_factor(path)
        np.copyto(self._height_factor, np.float32("nan"), where=sun.cos_zenith < 0)
        self._zenith_entry = _bin(-sun.cos_zenith, _NEGATED_COSINE_EDGES) * np.uint8(_CHANGE_BINS)

    def __call__(self, ghi: np.ndarray) -> np.ndarray:
        clearness = at_most(ghi / self._horizontal, 1)
        steady = at_most(clearness / self._height_factor, 1)
        entry = _bin(steady, _CLEARNESS_EDGES) * np.uint8(_CHANGE_BINS * (len(_ZENITH_EDGES) + 1))
        entry += self._zenith_entry
        entry += self._change_bin(steady)
        dni = self.disc(clearness)
        dni *= _CORRECTIONS.take(entry, mode="clip")
        return dni

    def disc_of(self, ghi: np.ndarray) -> np.ndarray:
        return self.disc(at_most(ghi / self._horizontal, 1))

    def disc(self, clearness: np.ndarray) -> np.ndarray:
        kt = _CLEARNESS.index(clearness)
        loss = _disc_c(kt)
        loss *= self._air_mass
        np.exp(loss, out=loss)
        loss *= _disc_b(kt)
        loss += _disc_a(kt)
        dni = np.subtract(self._clear_transmittance, loss, out=loss)
        dni *= self._beam_top
        # Zero, or NaN where GHI is unknown.
        return np.maximum(dni, clearness * 0, out=dni)

    def _change_bin(self, steady: np.ndarray) -> np.ndarray:
        steps = np.empty((len(steady) + 1, steady.shape[1]), steady.dtype)
        np.abs(np.subtract(steady[1:], steady[:-1], out=steps[1:-1]), out=steps[1:-1])
        steps[0] = steps[-1] = steps[self._breaks + 1] = np.nan
        change = steps[:-1]
        if self._look_ahead:  # the mean of those that are known
            change = np.fmax(steps[:-1], steps[1:])
            change += np.fmin(steps[:-1], steps[1:])
            change *= 0.5
        return _bin(change, _CHANGE_EDGES) + np.isnan(change).view(np.uint8) * np.uint8(_CHANGE_BINS - 1)


def dirint(model: Dirint, ghi: np.ndarray, ghi_clear: np.ndarray, dni_clear: np.ndarray) -> np.ndarray:
    return model(ghi)


def dirindex(model: Dirint, ghi: np.ndarray, ghi_clear: np.ndarray, dni_clear: np.ndarray) -> np.ndarray:
    """Clear-sky DNI, scaled by DIRINT's DNI for this sky over its DNI for a clear one.

    Unlike the paper, it bounds that ratio, and near the horizon takes it from the clear-sky index alone.
    """
    reference = model(ghi_clear)
    beam_index = model(ghi)
    beam_index /= at_least(reference, _LEAST_CLEAR_BEAM)
    faint = np.flatnonzero((reference < _LEAST_CLEAR_BEAM) & (ghi_clear > 0))
    beam_index.put(faint, _beam_index_near_horizon(ghi.take(faint) / ghi_clear.take(faint)))
    return at_most(beam_index, _LARGEST_BEAM_INDEX) * dni_clear


def _beam_index_near_horizon(clear_sky_index: np.ndarray) -> np.ndarray:
    """An empirical curve: no beam under a clear-sky index of 0.28, and all of it at 1."""
    base = np.clip(clear_sky_index - 0.38 * (1 - clear_sky_index), 0, 1)
    return base * base * np.sqrt(base)


METHODS = {"dirindex": dirindex, "dirint": dirint}


def close(ghi: np.ndarray, dni: np.ndarray, cos_zenith: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """DNI and DHI that add up to GHI. DNI is lowered where DHI would be negative."""
    cos_zenith = at_least(cos_zenith, 1e-6)
    dni = np.minimum(dni, ghi / cos_zenith)
    cos_zenith *= dni
    return dni, at_least(np.subtract(ghi, cos_zenith, out=cos_zenith), 0)
