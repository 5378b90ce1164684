"""Fitting Blue Skies to one station's clear samples, by least squares."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import InputError, pick
from heliocube.calibrate import training
from heliocube.clearsky.learned.blue_skies import LEARNERS, STARTS, BlueSkies, Geometry, base_model, corners, shape_of
from heliocube.clearsky.models import Model
from heliocube.clearsky.observations import Observations
from heliocube.geometry.slots import months_of

if TYPE_CHECKING:
    import xarray as xr

_LEAST_DAYS, _LEAST_DAYS_OF_BASIC = 20, 5
_MOST_SAMPLES = 20_000
# A knot is drawn to the basic fit as if this share of all samples lay on it, and agreed with that fit.
_PULL = 2e-4
_NUDGE = 1e-5


def train_blue_skies(
    record: "xr.Dataset",
    learner: str = "seasonal-hourly",
    *,
    base: str = "beer-lambert",
    seasons: int = 4,
    detector: str = "auto",
    test_from: Any = None,
) -> BlueSkies:
    """Fit a clear-sky model to one station's GHI, and to its DNI if that is measured.

    The result serves as the `model` of `estimate`. It has `save(path)` and `about`, and prints its scores.

    Args:
        record: As from `stations.read`.
        learner: "basic", "seasonal", "hourly", "azimuthal", "seasonal-hourly" or "seasonal-azimuthal".
        base: "beer-lambert", the paper's own with three parameters; or "ineichen", with Linke turbidity alone.
        seasons: The number of equal parts of the year, from 2 to 12.
        detector: As the method of `detect`.
        test_from: Train before this date and score from it on. By default all days are trained on, and the scores
            come from further models that leave out each fourth month in turn.
    """
    needed = _LEAST_DAYS if pick(LEARNERS, learner, "learner") else _LEAST_DAYS_OF_BASIC
    pick(STARTS, base, "base model")
    if seasons not in range(2, 13):
        raise InputError(f"{seasons} seasons are not possible. Give a number from 2 to 12.")
    station = training.ClearSamples.of(record, detector)
    final, folds, scheme = training.folds([station], test_from)

    def clear_in(days: training.Days) -> np.ndarray:
        return station.is_clear & np.isin(station.record.days, days[0])

    def days_of(rows: np.ndarray) -> np.ndarray:
        return np.unique(station.record.days[rows])

    used = days_of(clear_in(final))
    training.require_days([station], len(used), needed, "days with clear periods", test_from)
    about = {"learner": learner, "base": base, "seasons": seasons} | training.about([station], used, scheme, [])
    model = _fit(station.record[clear_in(final)], about)
    estimates = {flux: np.full(len(station.record), np.nan) for flux in ("ghi", "dni")}
    for fitted, scored in folds:
        if len(days_of(clear_in(fitted))) >= needed / 2 and (rows := clear_in(scored)).any():
            tested = model if fitted is final else _fit(station.record[clear_in(fitted)], about)
            for flux, values in station.record[rows].clear(Model(tested.prepare)).items():
                estimates[flux][rows] = values
    rows = ~np.isnan(estimates["ghi"])
    scores = training.score(station, rows, {"learned": {flux: values[rows] for flux, values in estimates.items()}})
    return replace(model, about=model.about | {"scores": scores})


def _fit(clear: Observations, about: dict[str, Any]) -> BlueSkies:
    tables = {}
    for flux, start in STARTS[about["base"]].items():
        known = np.flatnonzero(clear.values.get(flux, np.zeros(len(clear))) > 0)
        if len(known) >= len(clear) / 4:
            own = clear[known[:: len(known) // _MOST_SAMPLES + 1]]
            basic = _least_squares(own, flux, np.array(start), about | {"learner": "basic"})
            tables[flux] = _least_squares(own, flux, basic[:, 0], about) if LEARNERS[about["learner"]] else basic
    return BlueSkies(tables, about | {"months": np.unique(months_of(clear.days)).tolist()})


def _least_squares(clear: Observations, flux: str, start: np.ndarray, about: dict[str, Any]) -> np.ndarray:
    """The table (parameter, knot). A knot that no sample reaches keeps the values of `start`."""
    from scipy import optimize, sparse

    count = math.prod(shape_of(about["learner"], about["seasons"]))
    weights = sum(
        sparse.csr_array((weight[:, 0], (np.arange(len(clear)), number[:, 0])), (len(clear), count))
        for number, weight in corners(about["learner"], about["seasons"], clear.site, clear.seconds)
    )
    at = Geometry(clear.position, clear.orbit[:, None], clear.site.altitude)

    def modelled(parameters: np.ndarray) -> np.ndarray:
        return base_model(about["base"], flux, list(parameters[..., None]), at)[:, 0]

    def slopes(parameters: np.ndarray) -> list[np.ndarray]:
        level = modelled(parameters)
        return [(modelled(parameters + _NUDGE * row[:, None]) - level) / _NUDGE for row in np.eye(len(start))]

    def of_samples(change: np.ndarray) -> np.ndarray:
        return start[:, None] + (weights @ change.reshape(-1, count).T).T

    sizes = np.linalg.norm(slopes(start[:, None]), axis=1).repeat(count)
    pull = sizes * math.sqrt(_PULL if count > 1 else 1e-9)

    def errors(change: np.ndarray) -> np.ndarray:
        return np.concatenate([modelled(of_samples(change)) - clear.values[flux], pull * change])

    def jacobian(change: np.ndarray) -> Any:
        columns = [sparse.diags_array(slope) @ weights for slope in slopes(of_samples(change))]
        whole = sparse.vstack([sparse.hstack(columns), sparse.diags_array(pull)], "csr")
        return whole if count > 1 else whole.toarray()

    found = optimize.least_squares(errors, np.zeros(len(pull)), jacobian, x_scale="jac", ftol=1e-5, max_nfev=60)
    return start[:, None] + found.x.reshape(-1, count)
