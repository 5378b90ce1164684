"""Training the day-ahead forecaster."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from heliocube._util.errors import InputError, pick
from heliocube._util.progress import Progress, reported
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
    """Learn the error of a model's irradiance, and its quantiles.

    Print the result for its scores, `save` it, or give it to `day_ahead`.

    Args:
        runs: From `nwp.open_runs`, or `weather.zarr` in xarray. Runs at single places can be joined along any
            new dimension, to learn from all their stations at once.
        target: A station's record, a list of them, or an irradiance cube in xarray.
        learner: "linear", "knn", "svr", "tree", "random-forest", "gradient-boosting", "mlp", or an "ensemble" of
            three regressions and the networks that give the quantiles of every learner.
        variables: The model's variables to use besides GHI. By default those that it has of cloud cover,
            temperature, boundary-layer height and humidity.
        input: Whether the model's GHI goes in as the clear-sky "index" or as "ghi".
        neighbourhood: 1, 3 or 5 model cells across.
        window: The hours before and after each step that go in.
        hours: The first and the last lead to forecast.
        keep: Use only this many of the weather's columns: those with the most mutual information.
        mount: Forecast `poa_global` on this mount. It, `tilt`, `azimuth` and `ground_coverage` are as for
            `products.plane_of_array`.
        test_from: Days from this date on are scored, and not trained on. By default the last quarter.
        tries: How many settings the search tries, on three folds in time.
        cells: How many of a cube's cells to train on.
        seed: For every random choice.
        progress: As for `heliocube.run`.
    """
    pick(learners.LEARNERS, learner, "learner")
    if min(tries, cells, seed + 1, 1 if keep is None else keep) < 1:
        raise InputError("The tries, the cells and the inputs to keep count from 1, and the seed from 0.")
    runs = runs if isinstance(runs, Runs) else arrays.runs_of(runs)[0]
    names = ["ghi", *(variables or [name for name in USUAL if name in runs.available])]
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
