"""Learning turbidity from the weather of one station, or of several."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from heliocube._util.errors import InputError, pick
from heliocube._util.progress import Progress
from heliocube.calibrate import training
from heliocube.calibrate.derived_turbidity import FLUXES, derived
from heliocube.calibrate.training import ClearSamples, Days
from heliocube.clearsky.learned.turbidity import (
    AVERAGES,
    FLAG,
    INPUTS,
    NEEDED,
    VARIANTS,
    TurbidityModel,
    inputs_of,
    weather_means,
)
from heliocube.clearsky.models import Model
from heliocube.clearsky.scene import LEARNED, Source
from heliocube.learn import learners
from heliocube.learn.predictors import Predictor
from heliocube.stations.datasets import read_records

if TYPE_CHECKING:
    import xarray as xr

LEAST_DAYS = 20
_FOLDS, _DAYS_IN_BLOCK = 5, 10
# A few hundred days call for other settings than the hours of a forecaster.
LEARNERS = {
    "linear": replace(learners.LEARNERS["linear"], choices={"alpha": [10, 1, 3, 30, 100]}),
    "random-forest": replace(
        learners.LEARNERS["random-forest"],
        choices={"min_samples_leaf": [5, 3, 10, 20], "max_features": [0.4, 0.8]},
        fixed={"n_estimators": 60},
        most_samples=20_000,
    ),
    "mlp": learners.LEARNERS["mlp"],
}


def train_turbidity(
    records: "xr.Dataset | Sequence[xr.Dataset]",
    learner: str = "linear",
    *,
    average: str = "day",
    detector: str = "auto",
    test_from: Any = None,
    tries: int = 5,
    seed: int = 0,
    progress: Progress | None = None,
) -> TurbidityModel:
    """Learn the Linke turbidity from the temperature, humidity, pressure and wind at stations.

    The model gives one turbidity for GHI, and another for DNI if that was measured. Training needs 20 clear or partly
    clear days.

    Parameters
    ----------
    records
        A station's record, as from `stations.read`, or a list of them for a model that transfers to other places. Each
        needs `ghi`, `temp_air` and `relative_humidity`. `dni`, `pressure` and `wind_speed` are used if they are there.
    learner
        "linear", "random-forest", or "mlp" for a small neural network. None needs PyTorch.
    average
        The period for which the model gives one value: "day", "hour" or "5min". A pipeline takes only "day".
    detector
        The detector of clear periods, as the `method` of `detect`.
    test_from
        A date. The model is trained on the days before it, and scored on those from it on. By default all days are
        trained on, and the scores come from further models. Those leave out each station in turn, or each fourth month
        of a single station, or each fourth run of three days if its record is shorter than nine months.
    tries
        How many settings of the learner the random search tries.
    seed
        The seed of every random choice.
    progress
        A function that is called with the name of a stage, its steps done and its steps in all. By default nothing is
        reported.

    Returns
    -------
    TurbidityModel
        The model, which serves as the `turbidity` of `estimate`. Printing it shows its scores, which `about["scores"]`
        holds. `predict(record)` gives the turbidity at a station, and `save(path)` writes a file for a pipeline.

    Raises
    ------
    HeliocubeError
        If a record lacks GHI, temperature or humidity, if two records are of one place, or if too few days are clear.

    Notes
    -----
    Unlike in the thesis, the clear hours of cloudy days are learned from too, the turbidity has a slope with air mass,
    and the season enters as a sine and a cosine. Weather that is unlike that of the training gets the climatology.
    Pressure is an input, so a model of one station serves only places within about 200 m of its altitude.

    References
    ----------
    Chen (2024). Integrated Remote Sensing and Machine Learning Techniques for Solar Forecasting and Resource
    Assessment. PhD thesis, The Hong Kong Polytechnic University. Chapters 2 and 4.

    Examples
    --------
    `station.csv` stands for some months of your own measurements, with temperature and humidity.

    >>> from heliocube import clearsky, stations
    >>> record = stations.read("station.csv")
    >>> model = clearsky.train_turbidity(record, test_from="2019-02-20")
    >>> sky = clearsky.estimate(record, turbidity=model)
    >>> sky["ghi_clear"].dims
    ('time',)
    """
    pick(LEARNERS, learner, "learner")
    length = pick(AVERAGES, average, "average")
    stations = [ClearSamples.of(record, detector) for record in read_records(records, {})]
    for one, other in itertools.combinations((station.record.place for station in stations), 2):
        if one.is_near(other) and not abs(one.altitude - other.altitude) > 20:
            raise InputError(
                f"Two records are of one place, {one}. Join them, or neither could be left out of the other."
            )
    tables = [_samples(station, length) for station in stations]

    def chosen(days: Days) -> pd.DataFrame:
        return pd.concat([tables[number][tables[number]["day"].isin(own)] for number, own in days.items()], keys=days)

    final, folds, scheme = training.folds(stations, test_from)
    training.require_days(
        stations, _count(chosen(final)), LEAST_DAYS, "clear or partly clear days with weather", test_from
    )
    report, about = progress or (lambda *_: None), {"learner": learner, "average": average}
    report("Training", 0, len(folds) + 1)
    model = TurbidityModel(dict(_fit(chosen(final), learner, tries, seed)), about)
    estimates = [{name: np.full(len(each.record), np.nan) for name in ("ghi", "dni", FLAG)} for each in stations]
    for done, (fitted, scored) in enumerate(folds, 1):
        report("Training", done, len(folds) + 1)
        if _count(table := chosen(fitted)) >= LEAST_DAYS / 2:
            tested = model if fitted is final else TurbidityModel(dict(_fit(table, learner, tries, seed)), about)
            for number, days in scored.items():
                rows = np.isin(stations[number].record.days, days)
                for name, values in _clear_sky(tested, stations[number], rows).items():
                    estimates[number][name][rows] = values
    report("Training", len(folds) + 1, len(folds) + 1)

    scores, shares = [], {}
    for station, own in zip(stations, estimates, strict=True):
        if (rows := station.is_clear & ~np.isnan(own["ghi"])).any():
            scores += training.score(station, rows, {"learned": {flux: own[flux][rows] for flux in FLUXES}})
            shares[station.record.place.name] = float(own[FLAG][rows].mean())
    used = chosen(final)["day"].groupby(level=0).unique().explode().to_numpy(int)
    return replace(model, about=about | training.about(stations, used, scheme, scores) | {"climatology_share": shares})


def _samples(station: ClearSamples, length: int) -> pd.DataFrame:
    """A row for each period that has both a turbidity and weather."""
    station.record.require(NEEDED, "a turbidity model", "`train clearsky` learns from irradiance alone.")
    means = weather_means(station.record, length)
    inputs = pd.DataFrame(inputs_of(means, station.record.site), means.index, INPUTS)
    table = derived(station.record[station.is_clear], length).join(inputs, how="inner")
    table["is_good"] = table["day"].isin(station.record.days[station.is_in_good_day])
    return table.dropna(subset=["ghi", *INPUTS[:-1]])


def _count(table: pd.DataFrame) -> int:
    """Of clear and partly clear days. The clear hours of others are learned from too, for what they weigh."""
    return int(table["day"][table["is_good"]].groupby(level=0).nunique().sum())


def _fit(table: pd.DataFrame, learner: str, tries: int, seed: int) -> Iterator[tuple[str, Predictor]]:
    """A variant that would lose many of the days, as when some stations have no wind, is left out."""
    for flux in (flux for flux in FLUXES if flux in table):
        chosen, slope = LEARNERS[learner], _slope(table, flux)
        for variant, count in VARIANTS.items():
            own = table.dropna(subset=[flux, *INPUTS[:count]])
            if _count(own) >= max(LEAST_DAYS / 2, 0.8 * _count(table.dropna(subset=flux))):
                inputs, days = own[list(INPUTS[:count])].to_numpy(), own["day"].to_numpy(int)
                target, weight = (own[flux] - slope * own[f"{flux}_slant"]).to_numpy(), own[f"{flux}_weight"].to_numpy()
                fitted, best = learners.fit(chosen, inputs, target, weight, days, tries, seed, split=_blocks)
                # One search serves both variants.
                chosen = replace(chosen, choices={key: [value] for key, value in best.items()})
                more = {"range": np.array([inputs.min(axis=0), inputs.max(axis=0)]), "slope": np.array(slope)}
                yield f"{flux}/{variant}", Predictor(fitted.arrays | more)


def _slope(table: pd.DataFrame, flux: str) -> float:
    """It differs from place to place, so of several stations only what they agree on is kept."""
    sums = table[[f"{flux}_xy", f"{flux}_xx"]].groupby(level=0).sum(min_count=1).dropna().to_numpy()
    slopes = sums[:, 0] / (sums[:, 1] + 1)
    return float(np.clip(0, slopes.min(), slopes.max())) if slopes.size else 0.0


def _blocks(days: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Folds that follow time would score each season by a model that has not seen it."""
    for fold in range(_FOLDS):
        if (own := days // _DAYS_IN_BLOCK % _FOLDS == fold).any() and not own.all():
            yield ~own, own


def _clear_sky(model: TurbidityModel, station: ClearSamples, rows: np.ndarray) -> dict[str, np.ndarray]:
    if not rows.any():
        return {}
    record = station.record[rows]
    found = model.at_station(record)

    def source(name: str) -> Source:
        return lambda *_: (found[name][:, None], np.arange(len(record)))

    return record.clear(Model(inputs={key: source(name) for key, name in LEARNED.items()})) | {FLAG: found[FLAG]}
