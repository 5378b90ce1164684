"""From stored windows to a scored model."""

import functools
import os
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from heliocube import verify
from heliocube._util import catalog
from heliocube._util.errors import InputError, pick
from heliocube._util.progress import Progress
from heliocube._util.xarray import xr
from heliocube.abi.imagery import EIGHT, NORMALISATION
from heliocube.cube.windows import WINDOWS_CUBE
from heliocube.learn import deep, splits
from heliocube.satdl.bands import select_bands
from heliocube.satdl.model import LARGEST_INDEX, SatDL, clear_weight
from heliocube.satdl.samples import Samples
from heliocube.steps.axes import bands_in

# Each variant's bands, and whether it has attention.
VARIANTS = {"dnna8": (EIGHT, True), "dnn8": (EIGHT, False), "dnn16": (tuple(f"C{n:02}" for n in range(1, 17)), False)}
_CHOICES: dict[str, list[Any]] = {"learning_rate": [3e-3, 1e-3], "l2": [1e-4, 1e-5], "width": [32, 64]}
_THRESHOLDS = np.arange(0.6, 1.3, 0.02).round(2).tolist()
_LEAST_SAMPLES = 20


def train(
    windows: xr.Dataset | str | os.PathLike[str],
    variant: str = "dnna8",
    *,
    bands: Sequence[int | str] | str | None = None,
    window: int = 11,
    test_months: Sequence[int] | None = None,
    test_from: Any = None,
    test_stations: Sequence[str] | None = None,
    epochs: int = 60,
    tries: int = 2,
    seed: int = 0,
    progress: Progress | None = None,
) -> SatDL:
    """Train a SAT-DL network for GHI, and one for DNI if that was measured.

    This needs PyTorch, and uses a GPU if there is one. Of the days that are not left out for the test, a fifth serves
    to stop early, to choose among the tries, and to fit the blend.

    Parameters
    ----------
    windows
        What `pipeline.write_windows` wrote, as a path or a Dataset, or the output that holds it.
    variant
        "dnna8" has bands 1, 3, 4, 5, 6, 7, 9 and 11, and attention. "dnn8" has those without attention, and "dnn16"
        has all bands without it.
    bands
        Other bands than the variant's, or "auto" for those that `satdl.select_bands` finds on the training days.
    window
        The cells along a window's side. It is odd, and from 9 up to the side of the stored windows.
    test_months
        The months, from 1 to 12, to leave out and test on. If you choose no test at all, they are 3, 6, 9 and 12.
    test_from
        The date from which on the days are left out and tested on.
    test_stations
        The names of stations to leave out and test on. With times too, the test is of those stations at those times.
    epochs
        The most passes through the training windows. Training stops sooner when it no longer gains.
    tries
        How many settings of the learning rate, the penalty and the width to try.
    seed
        It fixes every random choice.
    progress
        A function that is called with a stage's name, its steps done and its steps in all.

    Returns
    -------
    SatDL
        The model, for `satdl.estimate`. `save(path)` writes its file, and printing it shows its scores on the test.
        The dict `about` has its bands, grid, stations, days, learning `curves` and `scores`.

    Raises
    ------
    HeliocubeError
        If PyTorch or a band is lacking, or too few windows are left for training, validation or the test.

    Notes
    -----
    Reflective bands enter as reflectance over the cosine of the zenith, and thermal ones as brightness temperature,
    where the thesis scales radiance to its range. One model serves all stations, and the learning rate halves when the
    validation stalls.

    References
    ----------
    Chen (2024). Integrated Remote Sensing and Machine Learning Techniques for Solar Forecasting and Resource
    Assessment. PhD thesis, The Hong Kong Polytechnic University, chapter 5.

    Examples
    --------
    >>> from heliocube import pipeline, satdl
    >>> summary = pipeline.write_windows("demo/output", "demo/stations", window=9)  # simulated
    >>> model = satdl.train("demo/output", bands=[1], window=9, test_from="2019-10-10", epochs=5, tries=1)
    >>> model.about["tested"]
    'from 2019-10-10'
    >>> model.save("satdl.model")
    """
    usual, attention = pick(VARIANTS, variant.lower(), "variant")
    deep.require_torch()
    from heliocube.satdl.network import Network

    store = _opened(windows, window)

    def loaded(names: Sequence[str], side: int, is_raw: bool = False) -> tuple[Samples, splits.Split]:
        if lacking := [name for name in names if name not in store]:
            raise InputError(
                f"The windows lack {', '.join(lacking)}. Add them to `satellite.bands` and cut the windows anew, or "
                f"choose with --bands (bands= in Python) from {', '.join(bands_in(store))}."
            )
        samples = Samples.of(store, names, side, is_raw)
        return samples, splits.split(samples.days, samples.stations, test_months, test_from, test_stations, seed)

    if isinstance(bands, str) and bands == "auto":
        middles, split = loaded(bands_in(store), 1, is_raw=True)
        pixels = zip(bands_in(store), middles.windows[split.training, :, 0, 0].T, strict=True)
        bands = select_bands(xr.Dataset({name: ("sample", each) for name, each in pixels}))
    elif isinstance(bands, str):
        bands = bands.split(",")
    names = sorted({catalog.band(band).name for band in (usual if bands is None else bands)})
    samples, split = loaded(names, window)

    fits, indices = {}, {}
    for flux in ("ghi", "dni"):
        target = np.minimum(samples.values[f"{flux}_index"], LARGEST_INDEX)
        training, validation = (rows[np.isfinite(target[rows])] for rows in (split.training, split.validation))
        if min(len(training), len(validation)) < _LEAST_SAMPLES:
            if flux == "dni":
                continue
            raise InputError(
                f"There are {len(training)} windows to train on and {len(validation)} to validate on. Each needs "
                f"{_LEAST_SAMPLES}: give more days or stations."
            )
        build = functools.partial(Network, len(names), window, attention)
        task = deep.Task(
            f"Training {flux.upper()}",
            lambda settings, build=build: build(settings["width"]),  # type: ignore[misc]
            lambda rows: [samples.windows[rows]],
            target[:, None],
            training,
            validation,
        )
        fits[flux] = deep.search(task, _CHOICES, tries, epochs, seed, progress)
        indices[flux] = np.full(len(target), np.nan)
        rows = np.concatenate([split.validation, split.test])
        indices[flux][rows] = deep.predict(fits[flux].network, task.inputs, rows)[:, 0].clip(0, LARGEST_INDEX)

    blend = _fit_blend(samples, indices, split.validation)
    about = {
        "variant": variant.lower(),
        "bands": names,
        "window": window,
        "attention": attention,
        "normalisation": NORMALISATION,
        "geometry": asdict(samples.geometry),
        "settings": {flux: fit.settings for flux, fit in fits.items()},
        "blend": blend,
        "source": store.attrs["source"],
        "is_simulated": "simulated" in store.attrs["source"],
        "stations": np.unique(samples.stations[split.training]).tolist(),
        "samples": len(split.training),
        "trained": split.trained,
        "tested": split.tested,
        "seed": seed,
        "curves": {flux: fit.curves for flux, fit in fits.items()},
        "scores": list(_scores(samples, indices, _blended(indices, blend), split.test)),
    }
    weights = {
        name: each for flux, fit in fits.items() for name, each in deep.weights_of(fit.network, f"{flux}/").items()
    }
    return SatDL(weights, about)


def _opened(windows: Any, window: int) -> xr.Dataset:
    from heliocube.learn.blocks import SMALLEST_WINDOW
    from heliocube.stations.datasets import open_any

    if isinstance(windows, str | os.PathLike) and Path(windows, WINDOWS_CUBE).exists():
        windows = Path(windows, WINDOWS_CUBE)
    store = open_any(windows) if isinstance(windows, str | os.PathLike) else windows
    if "geometry" not in store.attrs or "station" not in store.dims:
        name = windows if isinstance(windows, str | os.PathLike) else "The Dataset"
        raise InputError(
            f"{name} holds no windows over time and station. Cut them with `heliocube samples --for satdl`."
        )
    if window % 2 == 0 or not SMALLEST_WINDOW <= window <= store.sizes["y"]:
        raise InputError(
            f"A window of {window} is not possible. Give an odd side of {SMALLEST_WINDOW} or more, and at most "
            f"that of the stored windows, {store.sizes['y']}."
        )
    return store


def _blended(indices: dict[str, np.ndarray], blend: dict[str, Any]) -> dict[str, np.ndarray]:
    weight = clear_weight(indices, blend["threshold"])
    return {flux: each + weight * (blend["level"][flux] - each) for flux, each in indices.items()}


def _fit_blend(samples: Samples, indices: dict[str, np.ndarray], rows: np.ndarray) -> dict[str, Any]:
    """The index of a clear sky, and the threshold with the least error, in which clear skies count tenfold."""
    values = {name: each[rows] for name, each in samples.values.items()}
    own, is_clear = {flux: each[rows] for flux, each in indices.items()}, values["is_clear"] == 1
    level = {}
    for flux in own:
        known = is_clear & np.isfinite(values[flux])
        level[flux] = float(values[flux][known].sum() / values[f"{flux}_clear"][known].sum()) if known.any() else 1.0

    def error(threshold: float) -> float:
        found = _blended(own, {"threshold": threshold, "level": level})
        return sum(
            np.nansum(np.where(is_clear, 10, 1) * (found[flux] * values[f"{flux}_clear"] - values[flux]) ** 2)
            for flux in own
        )

    return {"threshold": min(_THRESHOLDS, key=error), "level": level}


def _scores(
    samples: Samples, indices: dict[str, np.ndarray], blended: dict[str, np.ndarray], test: np.ndarray
) -> Iterator[dict[str, Any]]:
    is_clear, stations = samples.values["is_clear"][test], samples.stations[test]
    subsets = [("all", test), ("clear", test[is_clear == 1]), ("cloudy", test[is_clear == 0])]
    subsets += [(name, test[stations == name]) for name in np.unique(stations).tolist() if (stations != name).any()]
    for flux in indices:
        for subset, rows in subsets:
            clear, measured = samples.values[f"{flux}_clear"][rows], samples.values[flux][rows]
            if np.nansum(measured) > 0:
                plain, mixed = (verify.scores(each[flux][rows] * clear, measured) for each in (indices, blended))
                found = {key: float(plain[key]) for key in ("rmse", "nrmse", "nmbe")}
                found |= {f"blend_{key}": float(mixed[key]) for key in ("nrmse", "nmbe")}
                yield {"variable": flux, "subset": subset, "count": int(plain["count"]), **found}
