"""The fit of allsky's coefficients."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from scipy import optimize

from allsky import data
from heliocube import steps
from heliocube.allsky import uncertainty
from heliocube.allsky.coefficients import Coefficients
from heliocube.allsky.estimator import AllSky
from heliocube.clearsky import climate, decomposition
from heliocube.clearsky.models import Model, auto_sky, clear_fields
from heliocube.clearsky.site import ClearSky, Site
from heliocube.cube.schema import BRIGHTNESS
from heliocube.estimators.block import Block, Past
from heliocube.geometry.slots import DAY
from heliocube.geometry.sun import orbit_factor
from heliocube.steps.axes import Axes
from heliocube.steps.bounds import periods_of
from heliocube.steps.estimation import run

# Every fit starts here, so that none knows of the months that it leaves out.
_START = Coefficients(1, 0, 0, 0.9, 0.02, 0.2, 0.05, 2)
_CLOUDS = "cloud_brightness", "backscatter", "cloud_blueness", "sunlit_contrast"
_WITHIN = 0.6827


def estimator_with(coefficients: Coefficients, **options: object) -> AllSky:
    return type("Refitted", (AllSky,), {"coefficients": coefficients})(**options)


def estimate(scans: xr.Dataset, coefficients: Coefficients, **options: object) -> xr.Dataset:
    """`allsky.estimate` with other coefficients."""
    return run(estimator_with(coefficients, **options), scans, None, None, None)


class DesertRock:
    """Its scans as one block, whose dynamic range is ranked once."""

    def __init__(self) -> None:
        estimator = AllSky(("C01", "C03"))
        scans = estimator.prepared(data.desert_rock())
        axes, self.measured = Axes(scans["C01"]), data.measured_hours("dra")
        site, ranges = (
            _site(scans),
            {band: steps.dynamic_range(steps.normalise(scans, band)) for band in estimator.bands},
        )

        def bound(band: str, rows: np.ndarray, name: str = "low") -> np.ndarray:
            return BRIGHTNESS.pack(ranges[band][name].values[rows, None])

        lit = np.flatnonzero(axes.geometry.is_lit(site))
        past = Past(periods_of(axes, estimator.history).days_seen, bound, np.zeros(0), lambda: np.zeros((0, 1)))
        readers = (
            lambda band, rows: scans[band].values[rows, None, None].astype(np.float32),
            lambda rows: (bound("C01", rows), bound("C01", rows, "high")),
        )
        self._block = Block(axes.geometry, lit, axes.step, site, (1, 1), site, 0, Model(auto_sky), *readers, past=past)
        self._times = scans["time"].values[lit]

    def hours(self, coefficients: Coefficients, months: Sequence[int]) -> pd.DataFrame:
        ((_, fields),) = estimator_with(coefficients, bands=("C01", "C03")).estimate(self._block)
        found = xr.Dataset({name: ("time", each[:, 0]) for name, each in fields.items()}, {"time": self._times})
        return data.hourly(found, self.measured[self.measured.index.month.isin(months)])

    def fit(self, months: Sequence[int] = (1, 2, 3)) -> Coefficients:
        """An error counts more where there is less light, or the many bright hours would decide alone."""

        def errors(values: np.ndarray) -> np.ndarray:
            hours = self.hours(_with(_START, _CLOUDS, values), months)
            return (hours["error"] / np.sqrt(hours["index"])).to_numpy()

        start = [getattr(_START, name) for name in _CLOUDS]
        found = _with(_START, _CLOUDS, optimize.least_squares(errors, start, x_scale=0.1, jac=_slopes(errors)).x)

        def spread(coefficients: Coefficients) -> tuple[np.ndarray, np.ndarray]:
            hours = self.hours(coefficients, months)
            return (hours["error"] / hours["rest2"]).to_numpy(), (hours["uncertainty"] / hours["rest2"]).to_numpy()

        return _covering(found, ("clear_error", "cloud_error"), spread)


class Beam:
    """No measured DNI goes with the scans, so NSRDB's clear-sky index stands in for allsky's, at three stations."""

    def __init__(self, year: str) -> None:
        self._stations = []
        for record in (data.quarter_hours(station).sel(time=year) for station in data.SURFRAD):
            site, seconds = _site(record), record["time"].values.astype("datetime64[s]").astype(float)
            _, position, ghi, dni = clear_fields(seconds, site, Model(auto_sky))
            passed, follows = record["index"].values[:, None].astype(np.float32), np.ones(len(seconds) - 1, bool)
            dirint = decomposition.Dirint(
                position, site.relative_pressure, orbit_factor(seconds)[:, None], follows, True
            )
            error = (
                np.minimum(decomposition.dirindex(dirint, passed * ghi, ghi, dni), dni) - record["dni"].values[:, None]
            )
            index, aerosol = 1 - passed.clip(0, 1), climate.aerosol_depth(site, seconds // DAY)
            inputs = index, uncertainty.of_clouds(index, follows, True), 0, position.cos_zenith, aerosol
            self._stations.append((inputs, np.where(position.is_above(15), error, np.nan), dni))

    def hours(self, coefficients: Coefficients) -> tuple[np.ndarray, np.ndarray]:
        """The errors and the uncertainties, as shares of the clear sky."""
        found = []
        for inputs, error, clear in self._stations:
            stated = uncertainty.deviations(*inputs, coefficients)[1] * clear
            found.append([each[: len(each) // 4 * 4].reshape(-1, 4).mean(axis=1) for each in (error, stated, clear)])
        error, stated, clear = np.concatenate(found, axis=1)
        is_known = np.isfinite(error + stated)
        return error[is_known] / clear[is_known], stated[is_known] / clear[is_known]

    def fit(self, coefficients: Coefficients) -> Coefficients:
        return _covering(coefficients, ("clear_beam_error", "cloud_beam_error"), self.hours)


def _site(record: xr.Dataset) -> Site:
    return Site(record["latitude"].values, record["longitude"].values, ClearSky(), record["altitude"].values)


def _with(coefficients: Coefficients, names: Sequence[str], values: np.ndarray) -> Coefficients:
    return coefficients._replace(**dict(zip(names, values.tolist(), strict=True)))


def _slopes(function: Callable[[np.ndarray], np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
    """SciPy's own steps would vanish in single precision."""
    return lambda values: optimize.approx_fprime(values, function, 1e-3)


def _covering(
    coefficients: Coefficients, names: Sequence[str], spread: Callable[[Coefficients], tuple[np.ndarray, np.ndarray]]
) -> Coefficients:
    """A quantile regression of the errors' sizes."""

    def pinball(logarithms: np.ndarray) -> float:
        error, stated = spread(_with(coefficients, names, np.exp(logarithms)))
        excess = abs(error) - stated
        return float(np.maximum(_WITHIN * excess, (_WITHIN - 1) * excess).mean())

    start = np.log([getattr(coefficients, name) for name in names])
    found = optimize.minimize(pinball, start, method="Nelder-Mead", options={"xatol": 0.01, "fatol": 1e-5})
    return _with(coefficients, names, np.exp(found.x))
