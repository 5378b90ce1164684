"""From what a user writes under `clearsky:`, or passes as arguments, to a model."""

import os
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.errors import InputError, suggest
from heliocube.clearsky import models
from heliocube.clearsky.models import MODELS, Model
from heliocube.clearsky.scene import INPUTS, Source
from heliocube.clearsky.supplied import Supplied, lag_of
from heliocube.clearsky.supplied_inputs import factor_of, fields, opened, over_time_and_place
from heliocube.learn import files
from heliocube.rasters import places

if TYPE_CHECKING:
    from heliocube.clearsky.learned.blue_skies import BlueSkies
    from heliocube.clearsky.learned.turbidity import TurbidityModel

CLIMATOLOGY = "climatology"
_RATIO_RANGE = (0.2, 3.0)


def load_model(path: str | os.PathLike[str]) -> "TurbidityModel | BlueSkies":
    """Load a clear-sky model that was learned from stations.

    Parameters
    ----------
    path
        A file from `heliocube train turbidity` or `heliocube train clearsky`, or from the `save` of such a model.

    Returns
    -------
    TurbidityModel or BlueSkies
        The model, as `train_turbidity` or `train_blue_skies` returned it. `estimate` takes the first as its
        `turbidity`, and the second as its `model`.

    Raises
    ------
    HeliocubeError
        If the file is missing or damaged, or holds another kind of model.

    Examples
    --------
    >>> from heliocube import clearsky, stations
    >>> record = stations.read("demo/stations/valley.csv")
    >>> clearsky.train_blue_skies(record, "basic").save("valley.model")
    >>> clearsky.load_model("valley.model").about["learner"]
    'basic'
    """
    from heliocube.clearsky.learned import blue_skies, turbidity

    with files.opened(path, turbidity.KIND, blue_skies.KIND) as (about, arrays):
        if about["kind"] == turbidity.KIND:
            return turbidity.TurbidityModel.of(about, arrays)
        return blue_skies.BlueSkies(arrays, about)


def is_model_file(value: object) -> bool:
    return isinstance(value, str | os.PathLike) and (
        files.is_ours(value) or (str(value).endswith(".model") and Path(value).is_file())
    )


def choose(model: Any = "ineichen", **given: Any) -> Model:
    """Inputs that are None, and a climatological turbidity, count as not given."""
    given = {name: value for name, value in given.items() if not (value is None or _is(value, CLIMATOLOGY))}
    if named := next((name for name in MODELS if _is(model, name)), None):
        formula, takes = MODELS[named]
        chosen = Model(formula)
    else:
        chosen, takes = _own(model), ()
    for name, value in given.items():
        if name not in INPUTS:
            raise InputError(f"Unknown input '{name}'. {suggest(name, INPUTS)}")
        if name not in takes:
            users = " or ".join(each for each, (_, names) in MODELS.items() if name in names)
            raise InputError(f"`{name}` has no effect on {named or 'this model'}. Leave it out, or choose {users}.")
        chosen = chosen.given(**sources(name, value))
    return chosen


def default_model(usual: str, given: Collection[str]) -> str:
    """For a user who names inputs but no model. Only Ineichen-Perez has a turbidity."""
    return "ineichen" if "turbidity" in given else usual


def _is(value: object, word: str) -> bool:
    return isinstance(value, str) and value.strip().lower() == word


def _own(model: Any) -> Model:
    """A trained model, or a supplied clear sky."""
    if isinstance(model, str) and not Path(model).exists() and Path(model).name == Path(model).stem == model:
        raise InputError(f"Unknown clear-sky model '{model}'. {suggest(model, MODELS)} A file may be named too.")
    name, model = (str(model) if isinstance(model, str | os.PathLike) else "The clear sky"), _trained(model)
    if hasattr(model, "predict"):
        raise InputError(f"{name} is a turbidity model. Give it as `turbidity`.")
    if hasattr(model, "prepare"):
        return Model(model.prepare)
    return _supplied_sky(model, name)


def _trained(given: Any) -> Any:
    return load_model(given) if is_model_file(given) else given


def _supplied_sky(given: Any, name: str) -> Model:
    found = {}
    if isinstance(given, str | os.PathLike) or hasattr(given, "data_vars"):
        source = opened(given, name)
        held = [flux for flux in ("ghi", "dni") if f"{flux}_clear" in source.variables]
        found = {flux: over_time_and_place(source, f"{flux}_clear", centre=False)[0] for flux in held}
    if not found or any("time" not in array.dims for array in found.values()):
        raise InputError(f"{name} has no `ghi_clear` or `dni_clear` over `time`. Give its clear sky those names.")
    if not all(places.positions(array) or places.axes_of(array) for array in found.values()):
        raise InputError(f"{name} has no position. Give it x, y and a CRS, or latitude and longitude coordinates.")
    ratios = {}
    for flux, array in found.items():
        unit = str(array.attrs.get("units", ""))
        factor = factor_of("" if unit == "1" else unit, name, {"W m-2": 1})
        ratios[flux] = Supplied.of(array, name, _RATIO_RANGE, flux=flux, factor=factor)
    lag = lag_of(ratios["ghi"].array, name, ratios["ghi"].step) if "ghi" in ratios and len(found["ghi"]) > 1 else 0
    times = {"time": next(iter(ratios.values())).array["time"] - np.timedelta64(int(lag), "s")}
    return Model(
        models.supplied_sky,
        {f"{flux}_ratio": replace(each, array=each.array.assign_coords(times)) for flux, each in ratios.items()},
    )


def sources(name: str, value: Any) -> dict[str, float | Source]:
    """One input, as a number, a file or an array. Turbidity may come as a pair, for GHI and for DNI."""
    spec = INPUTS[name]
    if isinstance(value, int | float | np.number):
        if not spec.lowest <= value <= spec.highest:
            raise InputError(f"The {name} is {value:g}. Give a value from {spec.range_in_words}.")
        return {name: float(value)}
    label, value = (str(value) if isinstance(value, str | os.PathLike) else f"The {name}"), _trained(value)
    if hasattr(value, "prepare"):
        raise InputError(f"{label} is a whole clear-sky model. Give it as `model`.")
    if not (isinstance(value, str | os.PathLike) or hasattr(value, "coords")):
        raise InputError(f"{label} cannot serve as {name}. Give a number, a file of values, or a DataArray.")
    return {**fields(name, value, label)}
