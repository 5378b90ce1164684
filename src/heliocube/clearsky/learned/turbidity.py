"""Linke turbidity from the weather, by a trained model (Chen 2024, ch. 4)."""

import itertools
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from heliocube._util.text import paragraphs
from heliocube.clearsky.learned.summary import describe
from heliocube.clearsky.observations import Observations
from heliocube.clearsky.site import TURBIDITY_RANGE, Site
from heliocube.geometry.slots import CADENCE, DAY, HOUR, year_fraction
from heliocube.learn import files
from heliocube.learn.predictors import Predictor

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

KIND, FLAG = "turbidity", "is_climatology"
AVERAGES = {"day": DAY, "hour": HOUR, "5min": CADENCE}
NEEDED, OPTIONAL = ("temp_air", "relative_humidity"), ("pressure", "wind_speed")
INPUTS = (
    *("climatology", "temp_air", "relative_humidity", "log_humidity", "precipitable_water", "pressure"),
    *("season_cosine", "season_sine", "wind_speed"),
)
# The number of inputs that each variant takes. The later one is preferred wherever it applies.
VARIANTS = {"calm": len(INPUTS) - 1, "windy": len(INPUTS)}
# An input may pass the range of the training by this share of it.
_MARGIN = 0.15
# In Pa: the weather spans this much at any one place, whether or not the training saw it.
_PRESSURE, _PRESSURE_SPAN = INPUTS.index("pressure"), 4000
# These are held to the range, but are no reason to doubt the weather.
_CALENDAR = [INPUTS.index(name) for name in ("climatology", "season_cosine", "season_sine")]


def periods_of(record: Observations, length: int) -> np.ndarray:
    return record.days if length == DAY else (record.seconds // length).astype(np.int64)


def weather_means(record: Observations, length: int) -> "pd.DataFrame":
    """By period: means over the daytime, the `seconds` since 1970, and the `climatology`."""
    import pandas as pd

    lit = record[record.is_day] if record.is_day.any() else record
    columns = {name: lit.values.get(name, np.nan) for name in (*NEEDED, *OPTIONAL)} | {"seconds": lit.seconds}
    means = pd.DataFrame(columns).groupby(periods_of(lit, length)).mean()
    return means.assign(climatology=record.site.turbidity(means["seconds"].to_numpy() // DAY)[:, 0])


def inputs_of(means: Mapping[Any, Any], site: Site) -> np.ndarray:
    """Shape (samples, inputs). `means` has the weather, `seconds` and `climatology`, of one cell or of each."""
    from pvlib.atmosphere import gueymard94_pw

    temperature, humidity, pressure, wind = (np.asarray(means.get(name, np.nan)) for name in (*NEEDED, *OPTIONAL))
    humidity = np.clip(humidity, 1, 100)
    pressure = np.where(np.isnan(pressure), site.pressure, pressure)
    season = 2 * np.pi * (year_fraction(means["seconds"]) + np.where(site.place[0] < 0, 0.5, 0))
    columns = [np.asarray(means["climatology"]), temperature, humidity, np.log(humidity)]
    columns += [gueymard94_pw(temperature, humidity), pressure, np.cos(season), np.sin(season), wind]
    return np.column_stack(np.broadcast_arrays(*columns))


@dataclass(frozen=True)
class TurbidityModel:
    """A model of the Linke turbidity from the weather, as `train_turbidity` gives it. Printing it shows its scores.

    Attributes
    ----------
    predictors
        The fitted regressions, named as "ghi/calm" or "dni/windy" by their flux and by whether they take the wind.
        Their arrays include the `range` of their inputs, and the `slope` with air mass.
    about
        What the model records of its training, such as its `learner`, its `stations` and its `scores`.
    """

    predictors: dict[str, Predictor]
    about: dict[str, Any]

    @classmethod
    def of(cls, about: dict[str, Any], arrays: Mapping[str, np.ndarray]) -> "TurbidityModel":
        owners = dict.fromkeys(name.rpartition("/")[0] for name in arrays)
        return cls({owner: Predictor(files.under(arrays, owner)) for owner in owners}, about)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file, for `load_model` or for a pipeline's `clearsky.turbidity`.

        Parameters
        ----------
        path
            The file to write. An existing one is replaced only if it is a model file of heliocube's.
        """
        arrays = {f"{owner}/{name}": a for owner, each in self.predictors.items() for name, a in each.arrays.items()}
        files.save(path, KIND, self.about, arrays)

    def __call__(self, inputs: np.ndarray) -> dict[str, np.ndarray]:
        """`turbidity_ghi` and `slope_ghi`, the same of DNI, and the flag. Without measured DNI, GHI's serve both.

        Where an input is missing or unlike those of the training, the climatology stands in, with no slope.
        """
        turbidity: dict[str, np.ndarray] = {}
        slope: dict[str, float] = {}
        for flux, (variant, count) in itertools.product(("ghi", "dni"), VARIANTS.items()):
            if predictor := self.predictors.get(f"{flux}/{variant}"):
                lowest, highest = predictor.arrays["range"]
                held = inputs[:, :count].clip(lowest, highest)
                margin = _MARGIN * (highest - lowest)
                margin[_PRESSURE] = max(margin[_PRESSURE], (_PRESSURE_SPAN - (highest - lowest)[_PRESSURE]) / 2)
                is_near = abs(inputs[:, :count] - held) <= margin
                is_near[:, _CALENDAR] = True
                rows, slope[flux] = is_near.all(axis=1), float(predictor.arrays["slope"])
                values = turbidity.setdefault(flux, np.full(len(inputs), np.nan))
                values[rows] = predictor(held[rows]).clip(*TURBIDITY_RANGE)
        found = {FLAG: np.isnan(turbidity["ghi"] + turbidity.setdefault("dni", turbidity["ghi"]))}
        for flux, values in turbidity.items():
            found[f"turbidity_{flux}"] = np.where(found[FLAG], inputs[:, 0], values)
            found[f"slope_{flux}"] = np.where(found[FLAG], 0, slope.get(flux, 0))
        return found

    def predict(self, record: "xr.Dataset") -> "xr.Dataset":
        """Predict the Linke turbidity at the times of a station's record, from its weather.

        Parameters
        ----------
        record
            A record with `temp_air` and `relative_humidity`, and perhaps `pressure` and `wind_speed`, as from
            `stations.read`.

        Returns
        -------
        xarray.Dataset
            Over `time`, `turbidity_ghi` and `turbidity_dni` at air mass 2. At another air mass m, add `slope_ghi` or
            `slope_dni` times ln(m / 2). `is_climatology` is True where the climatology is used, because the weather is
            missing or unlike that of the training.
        """
        from heliocube._util.xarray import xr

        observed = Observations.of(record, clean=False)
        observed.require(NEEDED, "a turbidity model")
        files.warn_if_simulated(self.about, "turbidity model")
        coords = {"time": record["time"].values, "interval": ("time", observed.interval), **observed.place.coords}
        return xr.Dataset({name: ("time", values) for name, values in self.at_station(observed).items()}, coords)

    def at_station(self, record: Observations) -> dict[str, np.ndarray]:
        """The night takes the values of the next daytime."""
        length = AVERAGES[self.about["average"]]
        means = weather_means(record, length)
        found = self(inputs_of(means, record.site))
        rows = np.searchsorted(means.index, periods_of(record, length)).clip(max=len(means) - 1)
        return {name: values[rows] for name, values in found.items()}

    def __str__(self) -> str:
        about = self.about
        fluxes = " and ".join(dict.fromkeys(name.partition("/")[0].upper() for name in self.predictors))
        wind = "with or without wind" if "ghi/windy" in self.predictors else "without wind"
        rows = {"Model": f"turbidity of {fluxes} by {about['average']}, by {about['learner']}, {wind}"}
        unlike = "of the values, whose weather is unlike that of the training."
        shares = about["climatology_share"].items()
        notes = [f"{name}: climatology stood in for {share:.0%} {unlike}" for name, share in shares if share >= 0.005]
        return paragraphs(describe(about, rows), "\n".join(notes))
