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
    """Fit a clear-sky model to the clear samples of one station, by the method Blue Skies.

    GHI is fitted, and DNI too if it was measured. No weather is needed. The learner "basic" needs 5 days with clear
    periods, and the others need 20.

    Parameters
    ----------
    record
        A station's record with GHI and perhaps DNI, as from `stations.read`.
    learner
        What the parameters vary with. They are constant with "basic". "seasonal", "hourly" and "azimuthal" follow the
        season, the solar hour and the sun's azimuth. "seasonal-hourly" and "seasonal-azimuthal" follow two of those.
    base
        The formula that is fitted. "beer-lambert" is the paper's own, with three parameters. "ineichen" is
        Ineichen-Perez, whose one parameter is the Linke turbidity.
    seasons
        The number of equal parts of the year for the seasonal learners, from 2 to 12.
    detector
        The detector of clear periods, as the `method` of `detect`.
    test_from
        A date. The model is trained on the days before it, and scored on those from it on. By default all days are
        trained on, and the scores come from further models. Those leave out each fourth month in turn, or each fourth
        run of three days if the record is shorter than nine months.

    Returns
    -------
    BlueSkies
        The model, which serves as the `model` of `estimate`. Printing it shows its scores, which `about["scores"]`
        holds. `save(path)` writes a file for a pipeline.

    Raises
    ------
    HeliocubeError
        If the record lacks GHI, or too few of its days have clear periods.

    Notes
    -----
    Unlike in the paper, the parameters run linearly between the middles of the bins, and are drawn gently towards the
    constant fit. At other altitudes than the station's, the model is scaled as Ineichen-Perez would be. In a month
    that is neither one of the training nor next to one, Ineichen-Perez with the climatology is used instead.

    References
    ----------
    Palani et al. (2017). Blue Skies: a methodology for data-driven clear sky modelling. International Joint Conference
    on Artificial Intelligence.

    Examples
    --------
    >>> from heliocube import clearsky, stations
    >>> record = stations.read("demo/stations/valley.csv")
    >>> model = clearsky.train_blue_skies(record, "basic")
    >>> sky = clearsky.estimate(record, model)
    >>> list(sky.data_vars)
    ['ghi_clear', 'dni_clear', 'apparent_zenith']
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
