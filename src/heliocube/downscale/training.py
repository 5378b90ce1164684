"""From hourly records to a scored downscaler."""

import functools
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube import verify
from heliocube._util.errors import HeliocubeWarning, InputError, pick
from heliocube._util.progress import Progress, reported
from heliocube.downscale.cleaning import Hours
from heliocube.downscale.learned import SCALE, SCORES, Downscaler, sequences_of
from heliocube.downscale.physical import FORMULAS, Physical, constrained
from heliocube.learn import deep, learners, splits
from heliocube.stations.datasets import read_records
from heliocube.stations.record import distinct, is_simulated

if TYPE_CHECKING:
    import xarray as xr

_OF_NETWORKS: dict[str, list[Any]] = {"learning_rate": [2e-3, 5e-4, 5e-3], "width": [32, 64], "dropout": [0.1, 0.3]}
# What the search draws from. The first of each is tried first.
LEARNERS: dict[str, dict[str, list[Any]]] = {
    "mlp": {"window": [12, 1, 3, 6, 18, 24, 48], "width": [16, 32], "alpha": [0.3, 0.1, 1, 3]},
    "lstm": {"window": [12, 3, 6, 24]} | _OF_NETWORKS,
    "gru": {"window": [12, 3, 6, 24]} | _OF_NETWORKS,
    "cnn": {"window": [24, 12, 48, 72]} | _OF_NETWORKS,
}
_LEAST_DAYS = 30


def train(
    records: "xr.Dataset | Sequence[xr.Dataset]",
    learner: str = "mlp",
    *,
    test_months: Sequence[int] | None = None,
    test_from: Any = None,
    test_stations: Sequence[str] | None = None,
    epochs: int = 20,
    tries: int = 4,
    seed: int = 0,
    progress: Progress | None = None,
) -> Downscaler:
    """Learn from stations how a day's total of GHI spreads over its hours.

    Training needs 30 whole days. Of the days that are not left out for the test, a fifth serves to choose among the
    tries, and to stop the training of "lstm", "gru" and "cnn" early.

    Parameters
    ----------
    records
        A station's record with hourly or finer GHI, as from `stations.read`, or a list of them.
    learner
        "mlp" for a network with one hidden layer, or with PyTorch "lstm", "gru" or "cnn".
    test_months
        The months, from 1 to 12, that are left out and tested on. If none of the three ways to choose the test is
        given, they are March, June, September and December.
    test_from
        A date from which on the days are left out and tested on.
    test_stations
        The names of the stations that are left out and tested on. If months or a date are given too, the test is of
        those stations at those times.
    epochs
        The most passes over the training samples, for "lstm", "gru" and "cnn".
    tries
        How many settings the random search tries. They include the number of earlier hours that the learner sees.
    seed
        The seed of every random choice.
    progress
        A function that is called with the name of a stage, its steps done and its steps in all. By default nothing is
        reported.

    Returns
    -------
    Downscaler
        The model, which serves as the `method` of `estimate`. Printing it shows its scores beside those of the three
        formulas, which `about["scores"]` holds. `save(path)` writes it to a file.

    Raises
    ------
    HeliocubeError
        If a record has steps of over an hour, or too few whole days are left to train or test on.

    Notes
    -----
    Unlike in the dissertation, a learner gives a correction to the formula of Collares-Pereira. Days that are unlike
    those of the training keep that formula, with a warning.

    References
    ----------
    Cumbicos (2024). Hourly GHI Data Estimation from Daily Measurements Using Machine Learning Techniques. Master's
    dissertation, Universidade Estadual de Campinas.

    Examples
    --------
    `station.csv` stands for some months of your own measurements.

    >>> from heliocube import downscale, stations
    >>> model = downscale.train(stations.read("station.csv"), test_from="2019-02-20", tries=1)
    >>> list(model.about["scores"])
    ['mlp', 'collares-pereira', 'garg', 'yao']
    """
    choices = pick(LEARNERS, learner, "learner")
    if learner != "mlp":
        deep.require_torch()
    given = read_records(records, {})
    sites = [Hours.of(record) for record in given]
    names = [place.name for place in distinct([site.place for site in sites])]
    # A row for each whole day: its station, and its place among that one's days.
    whole = np.array([(at, day) for at, site in enumerate(sites) for day in np.flatnonzero(site.means[:, 0] > 0)])
    if len(whole) < _LEAST_DAYS:
        raise InputError(
            f"Too few whole days at {' and '.join(names)}: found {len(whole)}, needed {_LEAST_DAYS}. Give a "
            "longer record."
        )
    dates = np.array([sites[at].dates[day] for at, day in whole])
    split = splits.split(dates, np.array(names)[whole[:, 0]], test_months, test_from, test_stations, seed)

    def gathered(of_site: Any, rows: np.ndarray) -> np.ndarray:
        return np.concatenate([of_site(site)[whole[rows][whole[rows, 0] == at, 1]] for at, site in enumerate(sites)])

    def lit_hours(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        usual = gathered(lambda site: Physical()(site.means, site.days)[..., 0], rows)
        sequences = gathered(functools.partial(_all_sequences, max(choices["window"])), rows)
        return sequences[usual > 0], ((gathered(lambda site: site.ghi[..., 0], rows) - usual) / SCALE)[usual > 0]

    (inputs, target), (other_inputs, other_target) = lit_hours(split.training), lit_hours(split.validation)
    days = gathered(lambda site: np.column_stack([site.days.sunset[:, 0], site.means]), split.training)
    about = {
        "learner": learner,
        "range": [days.min(axis=0).tolist(), days.max(axis=0).tolist()],
        "stations": [names[at] for at in np.unique(whole[split.training, 0])],
        "days": len(split.training),
        "trained": split.trained,
        "tested": split.tested,
        "is_simulated": any(map(is_simulated, given)),
        "seed": seed,
    }
    if learner == "mlp":
        model = _perceptron(about, (inputs, target), (other_inputs, other_target), tries, seed, progress)
    else:
        from heliocube.downscale.networks import build

        both, targets = np.concatenate([inputs, other_inputs]), np.append(target, other_target)[:, None]
        rows = np.arange(len(target)), np.arange(len(target), len(both))
        task = deep.Task("Training", functools.partial(build, learner), lambda own: [both[own]], targets, *rows)
        fit = deep.search(task, choices, tries, epochs, seed, progress)
        about |= {"settings": fit.settings, "curves": {learner: fit.curves}}
        model = Downscaler(deep.weights_of(fit.network), about)

    measured, scores = gathered(lambda site: site.ghi, split.test), {}
    for name, method in ({learner: model} | {name: Physical(name) for name in FORMULAS}).items():
        with warnings.catch_warnings(action="ignore", category=HeliocubeWarning):
            found = gathered(
                lambda site, m=method: constrained(m(site.means, site.days), site.means, site.days, True), split.test
            )
        scores[name] = {key: float(value) for key, value in verify.scores(found, measured)[list(SCORES)].items()}
    return replace(model, about=model.about | {"scores": scores})


def _all_sequences(length: int, site: Hours) -> np.ndarray:
    return sequences_of(site.means, site.days, length)(np.arange(site.ghi.size)).reshape(-1, 24, length, 3)


def _perceptron(
    about: dict[str, Any],
    training: tuple[np.ndarray, np.ndarray],
    validation: tuple[np.ndarray, np.ndarray],
    tries: int,
    seed: int,
    progress: Progress | None,
) -> Downscaler:
    usual, tried, errors = learners.LEARNERS["mlp"], list[Downscaler](), []
    for settings in reported(deep.candidates(LEARNERS["mlp"], tries, seed), "Training", progress):
        length = settings["window"]
        inputs, others = (each[:, -length:].reshape(len(each), -1) for each, _ in (training, validation))
        fixed = usual.fixed | {"hidden_layer_sizes": (settings["width"],), "max_iter": 400}
        own = replace(usual, fixed=fixed, choices={"alpha": [settings["alpha"]]})
        predictor, _ = learners.fit(own, inputs, training[1], np.ones(len(inputs)), np.zeros(len(inputs)), 1, seed)
        tried.append(Downscaler(predictor.arrays, about | {"settings": settings}))
        errors.append(np.mean((predictor(others) - validation[1]) ** 2))
    return tried[int(np.argmin(errors))]
