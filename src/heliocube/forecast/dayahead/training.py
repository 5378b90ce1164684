"""Training the day-ahead forecaster."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from heliocube._util.errors import InputError, pick
from heliocube._util.progress import Progress, reported
from heliocube._util.text import as_list
from heliocube.clearsky.plane import Plane
from heliocube.forecast.dayahead import arrays, scoring, targets
from heliocube.forecast.dayahead.context import RecipeInContext
from heliocube.forecast.dayahead.distribution import Distribution
from heliocube.forecast.dayahead.features import USUAL, Recipe
from heliocube.forecast.dayahead.learned import Learned
from heliocube.forecast.dayahead.regressions import Regressions
from heliocube.forecast.grouping import groups
from heliocube.forecast.runs import Runs
from heliocube.geometry import sun
from heliocube.geometry.slots import DAY, parse_time
from heliocube.learn import learners
from heliocube.learn.splits import dates
from heliocube.stations.record import is_simulated

FEWEST_DAYS, _TEST_SHARE = 10, 0.25
_LOWEST_SCORED = np.cos(np.radians(90 - sun.LEAST_TRUSTED_ELEVATION))
_MOST_VALUES = 250_000_000


def train_day_ahead(
    runs: Any,
    target: Any,
    learner: str = "ensemble",
    *,
    variables: Sequence[str] | None = None,
    input: str = "index",
    neighbourhood: int = 1,
    window: int = 6,
    hours: tuple[int, int] = (1, 24),
    keep: int | None = None,
    mount: str | None = None,
    tilt: float | None = None,
    azimuth: float | None = None,
    ground_coverage: float | None = None,
    test_from: Any = None,
    tries: int = 6,
    cells: int = 64,
    seed: int = 0,
    progress: Progress | None = None,
) -> Learned:
    """Learn the error of a weather model's irradiance, and the quantiles of that error.

    The runs and the target need ten days in common, and a year to cover the seasons.

    Parameters
    ----------
    runs
        Weather with `ghi` over `reference_time`, `step` and any dimensions of space, from `nwp.open_runs` or as
        `weather.zarr` in xarray. Runs at single places can be joined along a new dimension, to learn from all their
        stations at once.
    target
        The true irradiance: a record from `stations.read`, a list of records, or an irradiance cube in xarray.
    learner
        The regression: `"linear"`, `"knn"`, `"svr"`, `"tree"`, `"random-forest"`, `"gradient-boosting"` or `"mlp"`.
        The default `"ensemble"` blends three regressions with the networks that give the quantiles of every learner.
    variables
        The weather's variables to use besides `ghi`. By default they are those that it has of `cloud_cover`,
        `temp_air`, `boundary_layer_height` and `relative_humidity`.
    input
        Whether the weather model's GHI goes in as a clear-sky `"index"`, or as `"ghi"` in W/m².
    neighbourhood
        The side of the square of weather that goes in: 1, 3 or 5 of the weather model's cells.
    window
        How many hours before and after each step go in, from 0 to 12.
    hours
        The first and the last lead to forecast, in hours from the start of a run.
    keep
        How many of the weather's inputs to keep, by their mutual information with the target. An input is one variable
        at one hour and one cell. By default all are kept.
    mount
        `"fixed"`, `"single-axis"` or `"dual-axis"`, to forecast the irradiance on that plane in place of GHI. The
        target is the record's `poa_global` if it has one, and is otherwise transposed from its GHI.
    tilt
        The tilt in degrees from the horizontal. By default it is the latitude for a fixed plane, and 0 for an axis.
    azimuth
        The direction of the plane or the axis, in degrees clockwise from north. By default it is towards the equator.
    ground_coverage
        The ratio of module area to ground area, with which a single axis backtracks. By default it does not.
    test_from
        The date from which on the days are scored and not trained on. By default they are the last quarter.
    tries
        How many of the learner's settings to try, each on three folds in time.
    cells
        If the target is a cube, how many of its cells to draw at random and train on.
    seed
        The seed of every random choice.
    progress
        A function that is called with the name of a stage, its steps done and its steps in all.

    Returns
    -------
    Learned
        The trained model, which `day_ahead` and `pipeline.run_day_ahead` take as their `method`. Printing it shows the
        test's scores. `save(path)` writes its file, and the dict `about` holds the `scores`, their `breakdown` by
        lead, hour, season and station, and the `ranking` of the variables.

    Raises
    ------
    HeliocubeError
        If there are too few days, a station lies outside the runs, or the samples would hold over 250 million values.

    Notes
    -----
    Unlike in the thesis, one model serves all hours and learns the error relative to the clear sky. A run's first and
    last values hold beyond its ends, and the boosting is not XGBoost. The thesis has no ensemble and no quantiles.

    References
    ----------
    Yadavally (2020). An Exploration of Machine Learning Based Day-Ahead Solar Irradiance Forecasting Methodologies.
    Master's thesis, University of Georgia, chapter 3.

    Taylor (2000). A quantile regression neural network approach to estimating the conditional density of multiperiod
    returns. Journal of Forecasting.

    Romano, Patterson and Candès (2019). Conformalized quantile regression. Advances in Neural Information Processing
    Systems.

    Examples
    --------
    >>> from heliocube import forecast, nwp, simulate, stations
    >>> files = simulate.write_runs("runs", [-121.0, 37.2, -120.8, 37.3], "2019-10-01", "2019-10-13", cycles=[6])
    >>> runs, record = nwp.open_runs("runs"), stations.read("demo/stations/valley.csv")
    >>> model = forecast.train_day_ahead(runs, record, "linear", tries=1)
    >>> model.outputs
    ('ghi', 'dni', 'dhi', 'ghi_clear', 'ghi_p10', 'ghi_p50', 'ghi_p90')
    >>> model.save("valley.model")
    """
    pick(learners.LEARNERS, learner, "learner")
    if min(tries, cells, seed + 1, 1 if keep is None else keep) < 1:
        raise InputError("The tries, the cells and the inputs to keep count from 1, and the seed from 0.")
    runs = runs if isinstance(runs, Runs) else arrays.runs_of(runs)[0]
    names = ["ghi", *as_list(variables or [name for name in USUAL if name in runs.available])]
    runs.require(names, "training")
    plane = Plane.wanted(mount, tilt=tilt, azimuth=azimuth, ground_coverage=ground_coverage)
    recipe = RecipeInContext(tuple(dict.fromkeys(names)), input, neighbourhood, window, (hours[0], hours[1]), plane)
    if not recipe.steps(runs).size:
        raise InputError(f"{runs.name} has no step from hour {hours[0]} to {hours[1]}. Choose hours that it has.")
    sites = targets.of(target, runs, plane, cells, seed)
    table = _table(runs, recipe, sites, progress)
    is_past, is_test = _divide(table["time"] // DAY, test_from)

    past = {name: values[is_past] for name, values in table.items()}
    information = learners.mutual_information(
        past["inputs"][:, : len(recipe.columns)], past["measured"] / (past["scale"] if input == "index" else 1), seed
    )
    of_weather = np.array([column.split()[0] in recipe.variables for column in recipe.columns])
    ranked = [at for at in np.argsort(-information, kind="stable") if of_weather[at]]
    kept = np.sort([*ranked[:keep], *np.flatnonzero(~of_weather)])
    stations, verticals = _stations(past, sites)
    regressions, settings = Regressions.fit(
        learner, past | {"inputs": past["inputs"][:, kept]}, stations, tries, seed, progress
    )
    with_summaries = recipe.with_summaries(kept)
    distribution = Distribution.fit(
        past | {"inputs": past["inputs"][:, with_summaries]},
        recipe.is_local[with_summaries],
        verticals,
        seed,
        progress,
    )

    ranking: dict[str, float] = {}
    for at in ranked:
        ranking.setdefault(recipe.columns[at].split()[0], round(float(information[at]), 3))
    is_scored = is_test & (table["cosine"] > _LOWEST_SCORED)
    about = {
        "heliocube_format": 2,
        "learner": learner,
        "settings": settings,
        "target": f"{'POA' if plane else 'GHI'} of {', '.join(dict.fromkeys(site.name for site in sites))}",
        "source": runs.source,
        "is_simulated": runs.is_simulated or any(is_simulated(site.record) for site in sites),
        "samples": int(is_past.sum()),
        "trained": dates(past["time"]),
        "tested": dates(table["time"][is_test]),
        "ranking": ranking,
    }
    model = Learned(recipe, kept, regressions, about, distribution)
    scored = {name: values[is_scored] for name, values in table.items()}
    return dataclasses.replace(
        model, about=about | scoring.scores(model.with_quantiles(scored), scored, [site.name for site in sites])
    )


def _table(runs: Runs, recipe: Recipe, sites: list[targets.Target], progress: Progress | None) -> dict[str, np.ndarray]:
    """A row for each run, step of daylight and site that has a measurement."""
    steps, cells = recipe.steps(runs), np.array([site.cell for site in sites])
    ends, intervals = runs.references[:, None] + runs.steps[steps], runs.intervals["ghi"][:, steps]
    # Persistence takes the latest day that was over at the reference time.
    back = np.ceil(np.maximum(runs.steps[steps], 1) / DAY) * DAY
    measured, earlier = (
        np.stack([targets.means(site.record["value"], times, intervals) for site in sites], axis=-1)
        for times in (ends, ends - back)
    )
    if np.count_nonzero(measured > 0) * recipe.width > _MOST_VALUES:
        raise InputError(
            f"The samples would hold more than the limit of {_MOST_VALUES:,} values. Take fewer cells, "
            f"variables or neighbours."
        )
    wanted = np.flatnonzero(np.isfinite(measured).any(axis=(1, 2)) & runs.available["ghi"][:, steps].any(axis=1))
    skies, rows = recipe.skies(runs, wanted, runs.locate(cells)), []
    for run, sky in zip(reported(wanted.tolist(), "Collecting", progress), skies, strict=True):
        samples = recipe.samples(runs, run, cells, sky)
        own = samples.is_usable & np.isfinite(measured[run])
        times = np.broadcast_to(ends[run, :, None], own.shape)
        columns = {"measured": measured[run], "earlier": earlier[run], "cosine": samples.sky.position.cos_zenith}
        columns |= {"time": times, "lead": times - runs.references[run], "site": np.indices(own.shape)[1]}
        rows.append(samples.rows(own) | {name: values[own] for name, values in columns.items()})
    return {name: np.concatenate([row[name] for row in rows]) for name in rows[0]} if rows else {"time": np.empty(0)}


def _stations(rows: dict[str, np.ndarray], sites: list[targets.Target]) -> tuple[list[np.ndarray], np.ndarray]:
    """The rows at each cell that has days enough to be known, the longest first, and the verticals as (3, cells).

    The cells of a grid stand for all of it, so they count as one that has no place.
    """
    if any(site.is_of_grid for site in sites):
        return [np.arange(len(rows["site"]))], np.empty((3, 0), np.float32)
    by_cell = groups(np.array([site.cell for site in sites])[rows["site"]])
    days = np.array([len(np.unique(rows["time"][own] // DAY)) for own in by_cell])
    known = [by_cell[at] for at in np.argsort(-days, kind="stable") if days[at] >= min(FEWEST_DAYS, days.max())]
    return known, rows["vertical"][[own[0] for own in known]].T


def _divide(days: np.ndarray, test_from: Any) -> tuple[np.ndarray, np.ndarray]:
    kinds = np.unique(days)
    if len(kinds) < FEWEST_DAYS:
        raise InputError(
            f"The runs and the target have {len(kinds)} days in common, and {FEWEST_DAYS} are needed. "
            f"Give more days, and hours that fall in daylight."
        )
    first = kinds[-round(len(kinds) * _TEST_SHARE)] if test_from is None else parse_time(test_from).timestamp() // DAY
    if (kinds < first).sum() < FEWEST_DAYS // 2 or first > kinds[-1]:
        raise InputError(
            f"The days in common are {dates(kinds * DAY)}. Start the test within them, after at least "
            f"{FEWEST_DAYS // 2}."
        )
    return days < first, days >= first
