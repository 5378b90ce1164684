"""From a sampler to a scored intra-day network."""

import functools
import warnings
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from heliocube import verify
from heliocube._util.errors import HeliocubeWarning, InputError
from heliocube._util.progress import Progress
from heliocube.abi.imagery import NORMALISATION
from heliocube.forecast.intraday import bands
from heliocube.forecast.intraday.learned import Intraday, build, outputs_of
from heliocube.forecast.sampling.pool import Pool
from heliocube.forecast.sampling.sampler import Sampler
from heliocube.forecast.sky import LARGEST_INDEX
from heliocube.geometry.slots import DAY, SECONDS_PER_DEGREE
from heliocube.learn import deep, splits
from heliocube.verify.horizons import COLUMNS

_CHOICES: dict[str, list[Any]] = {
    "learning_rate": [2e-3, 5e-4],
    "l2": [1e-5, 1e-3],
    "width": [64, 32, 128],
    "activation": ["gelu", "relu", "selu", "tanh"],
}
_MOST_BYTES, _MOST_SAMPLES, _LEAST_SAMPLES = 2_000_000_000, 500_000, 20


def train_intraday(
    sampler: Sampler,
    *,
    test_months: Sequence[int] | None = None,
    test_from: Any = None,
    test_stations: Sequence[str] | None = None,
    epochs: int = 40,
    tries: int = 2,
    seed: int = 0,
    progress: Progress | None = None,
) -> Intraday:
    """Train a network that forecasts the clear-sky index and its quantiles at all of a sampler's horizons.

    It needs PyTorch, and uses a GPU if there is one. A fifth of the days that are not left out for the test serves to
    stop the training, to choose among the tries and to calibrate the quantiles.

    Parameters
    ----------
    sampler
        The samples, with `inputs="index"` or `inputs="normalised"`. Their weather is not used. Training takes up to
        about 2 GB or 500,000 of them, and warns if there are more.
    test_months
        The months, from 1 to 12, to leave out and test on. If no test is chosen in any way, they are March, June,
        September and December.
    test_from
        A date from which on the days are left out and tested on.
    test_stations
        The names of stations to leave out and test on. If times are chosen too, the test is of those stations at
        those times.
    epochs
        The most passes over the samples. Training stops sooner when the validation no longer gains.
    tries
        How many settings of learning rate, penalty, width and activation to try.
    seed
        The seed of every random choice.
    progress
        A function that is called with the name of a stage, its steps done and its steps in all.

    Returns
    -------
    Intraday
        The trained model, which `next_hours` and `pipeline.run_intraday` take as their `method`. Printing it shows
        the test's scores for each horizon. `save(path)` writes its file, and the dict `about` holds its inputs, its
        `scores` and its learning `curves`.

    Raises
    ------
    HeliocubeError
        If PyTorch is missing, or if the split leaves fewer than four days to train on or too few samples.

    Notes
    -----
    The sampler decides which of the thesis's three models this is: the chain, on the index of SAT-DL's cube; the
    network on the bands; or the network on any other irradiance. Unlike in the thesis, the dense layers also get the
    middle and the mean of each image and the sun's zenith, the network gives quantiles, and the search is random.

    References
    ----------
    Chen (2024). Integrated Remote Sensing and Machine Learning Techniques for Solar Forecasting and Resource
    Assessment. PhD thesis, The Hong Kong Polytechnic University, chapter 6.

    Romano, Patterson and Candès (2019). Conformalized quantile regression. Advances in Neural Information Processing
    Systems.

    Examples
    --------
    The demo's cube looks ahead, which will do for a trial but not for a true score.

    >>> from heliocube import forecast
    >>> sampler = forecast.Sampler("demo/output", "demo/stations", window=1, horizons=[60, 120], allow_look_ahead=True)
    >>> model = forecast.train_intraday(sampler, test_from="2019-10-10", epochs=3, tries=1)
    >>> [row["minutes"] for row in model.about["scores"]]
    [60, 120]
    >>> model.save("trial.model")
    """
    from heliocube._util.xarray import xr

    deep.require_torch()
    frames, recipe = sampler.frames, sampler.recipe
    if frames.inputs == "radiance":
        raise InputError('The network takes its bands normalised. Give the sampler inputs="normalised".')
    pool = _pool(sampler, seed)
    columns = pool.columns
    solar = columns["time"] + np.nan_to_num(frames.positions(*recipe.cells.T)[1])[columns["site"]] * SECONDS_PER_DEGREE
    split = splits.split(
        (solar // DAY).astype(int), sampler.sites[columns["site"]], test_months, test_from, test_stations, seed
    )
    if min(len(split.training), len(split.validation)) < _LEAST_SAMPLES:
        raise InputError(
            f"There are {len(split.training)} samples to train on and {len(split.validation)} to validate on. "
            f"Each needs {_LEAST_SAMPLES}: give more days or sites."
        )
    about = {
        "heliocube_format": 2,
        "inputs": frames.inputs,
        "channels": list(frames.channels),
        "normalisation": None if frames.inputs == "index" else NORMALISATION,
        "clear_sky": sampler.clear_sky,
        "window": recipe.side,
        "lags": recipe.lags,
        "step": frames.step,
        "horizons": (recipe.steps // 60).tolist(),
        "levels": bands.LEVELS.tolist(),
        "geometry": frames.geometry and asdict(frames.geometry),
        "cell_km": frames.cell_km,
        "source": sampler.source,
        "is_simulated": "simulated" in sampler.source,
        "samples": len(split.training),
        "trained": split.trained,
        "tested": split.tested,
        "seed": seed,
    }
    target = np.minimum(columns["target_index"], LARGEST_INDEX)

    def inputs(rows: np.ndarray) -> list[np.ndarray]:
        return [pool.windows(rows), columns["zenith"][rows]]

    network, rows = functools.partial(build, about), (split.training, split.validation)
    task = deep.Task("Training", network, inputs, target, *rows, bands.LEVELS.tolist())
    fit = deep.search(task, _CHOICES, tries, epochs, seed, progress)

    shifts = bands.shifts_for(outputs_of(fit.network, inputs, split.validation)[1:], target[split.validation])
    about |= {"settings": fit.settings, "curves": {"index": fit.curves}, "shifts": shifts.tolist()}
    model = Intraday(deep.weights_of(fit.network), about)

    own = {
        name: xr.DataArray(each[split.test], dims=("sample", "step")[: each.ndim])
        for name, each in columns.items()
        if name != "is_filled"
    }
    forecast, lowest, *_, highest = (own["ghi_clear"] * each for each in model.on_samples(inputs, split.test))
    found = verify.horizon_scores(
        forecast, own["target"], own["ghi_clear"], own["latest_index"], own["latest_clear"], "sample"
    )
    found["coverage_80"] = verify.coverage(lowest, highest, own["target"], "sample")
    scores = [
        {"minutes": minutes} | {key: float(found[key][at]) for key in (*COLUMNS, "coverage_80")}
        for at, minutes in enumerate(about["horizons"])
    ]
    return Intraday(model.weights, about | {"scores": scores})


def _pool(sampler: Sampler, seed: int) -> Pool:
    taken, held, count = [], 0, 0
    for pool in sampler.pools(seed):
        if held > _MOST_BYTES or count > _MOST_SAMPLES:
            warnings.warn(f"Training takes {count:,} of the samples, in blocks drawn at random.", HeliocubeWarning, 3)
            break
        taken.append(pool)
        held, count = held + pool.nbytes, count + len(pool)
    sampler.require_any(bool(taken))
    return Pool.joined(taken)
