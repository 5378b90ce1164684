"""A pipeline's `clearsky:` as a model, from its settings or from what a cube recorded of them."""

import functools
import itertools
import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from heliocube._util.errors import HeliocubeError, InputError
from heliocube.clearsky import choice
from heliocube.clearsky.from_weather import OFFERS, ForAuto, FromWeather
from heliocube.clearsky.learned.turbidity import TurbidityModel
from heliocube.clearsky.models import MODELS, Model
from heliocube.clearsky.scene import INPUTS
from heliocube.clearsky.site import AUTO
from heliocube.engine.fingerprints import identity

WEATHER = "weather"
# What the settings say of an array or a model, which attributes cannot hold.
UNRECORDED = "given in Python"
# The ways in which a clear sky makes a cube look ahead, as cubes record them.
TAKES_WHOLE_DAY = "its clear sky takes the weather of the whole day"
TAKES_LATER_VALUES = "its clear sky is interpolated towards a file's later values"


@dataclass(frozen=True)
class Chosen:
    """`model` lacks the inputs that `from_weather` derives. Those in `may_take` are derived if they can be."""

    model: Model
    from_weather: FromWeather | ForAuto | None
    may_take: tuple[str, ...] = ()

    @classmethod
    def asked(cls, settings: Mapping[str, Any]) -> Self:
        """From the keys of `clearsky:`. It opens the files that they name."""
        model, given = settings.get("model", "ineichen"), {name: settings.get(name) for name in INPUTS}
        return cls._auto(given) if model == AUTO else cls._other(model, given)

    @classmethod
    def _auto(cls, given: dict[str, Any]) -> Self:
        of_weather = [name for name in OFFERS if given[name] == WEATHER]
        needs = tuple(OFFERS[name][0] for name in of_weather)
        # The weather also fills the gaps in a file.
        may_take = tuple(name for name in OFFERS if given[name] is None or _is_file(given[name]))
        return cls(choice.choose(AUTO, **given | dict.fromkeys(of_weather)), ForAuto(needs, True), may_take)

    @classmethod
    def _other(cls, model: Any, given: dict[str, Any]) -> Self:
        for name in ("aod", "snow_cover"):
            if given[name] == WEATHER:
                raise InputError(f"Only the model auto takes `{name}` from the weather. Set `clearsky.model: auto`.")
        turbidity, derived = given["turbidity"], None
        if choice.is_model_file(turbidity):
            derived = FromWeather(model=_daily_model(str(turbidity)))
        elif turbidity == WEATHER:
            aod = given.pop("aod")
            aod = INPUTS["aod"].default if aod in (None, choice.CLIMATOLOGY) else choice.sources("aod", aod)["aod"]
            derived = FromWeather(aod=aod)
        # Any number stands in for what the weather will give, so that a model that does not take it is refused.
        if derived:
            given["turbidity"] = 3
        if given["water"] == WEATHER:
            derived, given["water"] = derived or FromWeather(), None if turbidity == WEATHER else 1
        chosen = choice.choose(model, **given)
        own = {name: each for name, each in chosen.inputs.items() if not (derived and name in derived.inputs)}
        return cls(replace(chosen, inputs=own), derived)

    def with_weather(self, held: Collection[str], for_estimator: Collection[str] = ()) -> Self:
        """For a weather cube that holds some variables, and an estimator that would take some."""
        if not isinstance(derive := self.from_weather, ForAuto):
            return self
        offered = ([each for each in OFFERS[name] if each in held][:1] for name in self.may_take)
        needs = tuple(sorted({*derive.needs, *itertools.chain(*offered), *set(held) & set(for_estimator)}))
        return replace(self, from_weather=replace(derive, needs=needs) if needs else None)

    @property
    def needs(self) -> tuple[str, ...]:
        return self.from_weather.needs if self.from_weather else ()

    @property
    def fields(self) -> list[Any]:
        """The inputs that come from a user's files."""
        return list(filter(callable, [*self.model.inputs.values(), self.from_weather and self.from_weather.aod]))

    @property
    def about(self) -> dict:
        """Of the trained model, if there is one."""
        trained = (self.from_weather and self.from_weather.model) or getattr(self.model.formula, "__self__", None)
        return trained.about if trained else {}

    @property
    def is_simulated(self) -> bool:
        return bool(self.about.get("is_simulated"))


@dataclass(frozen=True)
class Recorded:
    """The keys of `clearsky:` in a cube's attributes, but for the elevation and those that have their defaults.

    A task carries only these words. Each process opens the files that they name once, when it first needs them.
    """

    settings: dict[str, Any]

    @classmethod
    def of(cls, attrs: Mapping[Any, Any]) -> "Recorded":
        found = json.loads(attrs.get("pipeline", "{}")).get("clearsky", {})
        usual = {"model": "ineichen", "turbidity": choice.CLIMATOLOGY, "elevation": found.get("elevation")}
        return cls({key: value for key, value in found.items() if value not in (None, usual.get(key))})

    @property
    def is_plain(self) -> bool:
        """Whether it is Ineichen-Perez with the climatology or a constant turbidity."""
        return self.settings.keys() <= {"turbidity"} and not isinstance(self.settings.get("turbidity"), str)

    @functools.cached_property
    def identities(self) -> dict[str, Any]:
        """The settings, with what stands for the present content of each file."""
        return {key: identity(value) for key, value in self.settings.items()}

    @property
    def chosen(self) -> Chosen:
        """If a file cannot be used, the defaults stand in for all files."""
        return self._rebuilt[0]

    @property
    def problem(self) -> str:
        """In a sentence, why the defaults stand in, if they do."""
        return self._rebuilt[1]

    @property
    def _rebuilt(self) -> tuple[Chosen, str]:
        return _rebuild(json.dumps(self.settings), json.dumps(self.identities))


@functools.lru_cache(4)
def _rebuild(written: str, _identities: str) -> tuple[Chosen, str]:
    """The identities only key the cache, so that a file that has changed is opened again."""
    settings = json.loads(written)
    if unknown := [key for key, value in settings.items() if value == UNRECORDED]:
        problem = f"Its `{unknown[0]}` was {UNRECORDED}, and is not recorded."
    else:
        try:
            return Chosen.asked(settings), ""
        except (HeliocubeError, OSError) as error:
            problem = str(error)
    without_files = {key: value for key, value in settings.items() if not _is_file(value)}
    return Chosen.asked(without_files), problem


def _is_file(value: object) -> bool:
    return isinstance(value, str) and value.strip().lower() not in (*MODELS, choice.CLIMATOLOGY, WEATHER)


def _daily_model(path: str) -> TurbidityModel:
    model = choice.load_model(path)
    if not isinstance(model, TurbidityModel):
        raise InputError(f"{path} is a whole clear-sky model. Give it as `clearsky.model`.")
    if model.about["average"] != "day":
        raise InputError(
            f"{path} gives turbidity by {model.about['average']}. A grid takes one trained with `--average day`."
        )
    return model
