"""The types of a pipeline file's values. Each says how the loader reads one, and in which forms editors accept it."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, ValidationError

from heliocube._util import catalog
from heliocube._util.errors import InputError, pick, suggest
from heliocube.clearsky.maps import ALTITUDE_RANGE
from heliocube.clearsky.models import MODELS
from heliocube.clearsky.scene import INPUTS
from heliocube.cube import schema
from heliocube.geometry.grid import LONGITUDE_LATITUDE, check_bounds, parse_crs
from heliocube.geometry.slots import parse_step, parse_time
from heliocube.pipeline import forms
from heliocube.pipeline.forms import Form

NATIVE = "native"
_BOOLEAN = TypeAdapter(bool)


@dataclass(frozen=True, eq=False)
class Reader:
    """An annotation for a single value. `read` runs before pydantic checks the type."""

    read: Callable[[Any], Any]
    form: Form

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return BeforeValidator(self._read_single).__get_pydantic_core_schema__(source, handler)

    def _read_single(self, value: Any) -> Any:
        # As text, a list would pass for the name of a file.
        if isinstance(value, list | tuple | dict):
            raise InputError(f"This must be a single value, not {repr(value)[:60]}.")
        return self.read(value)


def one_of(choices: Iterable[str], what: str) -> Reader:
    table = {choice.lower(): choice for choice in choices}
    return Reader(lambda value: pick(table, str(value).strip().lower(), what), forms.choice(table.values()))


def sky_input(name: str, *words: str) -> Reader:
    """A number, a file or one of the words. Its range is checked when the clear sky is made."""

    def read(value: Any) -> float | str:
        value = _number_or_text(value)
        return _word_or_path(value, words) if isinstance(value, str) else value

    number = forms.between(INPUTS[name].lowest, INPUTS[name].highest)
    return Reader(read, (number | forms.choice(words) if words else number) | forms.FILE)


def _number_or_text(value: Any) -> float | str:
    try:
        return float(value)
    except (TypeError, ValueError):
        return str(value)


def _word_or_path(value: Any, words: Iterable[str]) -> str:
    text = str(value).strip()
    if text.lower() in words:
        return text.lower()
    if not re.search(r"[./\\]", text):
        nearest = f"{suggest(text, words)} " if words else ""
        raise InputError(f"'{text}' is not known. {nearest}A file is named with its ending, or as ./{text}.")
    return text


def _crs(value: Any) -> str:
    text = str(value).strip()
    if text.lower() == NATIVE:
        return NATIVE
    text = f"EPSG:{text}" if text.isdigit() else text
    parse_crs(text)
    return text.upper() if re.fullmatch(r"\w+:\d+", text) else text


def _bounds(bounds: tuple[float, ...]) -> tuple[float, ...]:
    check_bounds(bounds)
    return bounds


def _switch(value: Any) -> Any:
    try:
        return {} if _BOOLEAN.validate_python(value.strip() if isinstance(value, str) else value) else None
    except ValidationError:
        return value


# A list of one may be written without its brackets.
LISTED = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
# A section may be turned on, with its defaults, or off.
SWITCH = BeforeValidator(_switch)

_CORNER = forms.between(-360, 360), forms.between(-90, 90)
Bounds = Annotated[tuple[float, ...], AfterValidator(_bounds), forms.row_of(*_CORNER, *_CORNER)]
Crs = Annotated[str, Reader(_crs, forms.offered([LONGITUDE_LATITUDE, NATIVE]) | forms.text("another CRS"))]
Time = Annotated[datetime, Reader(parse_time, forms.dated("a date or a time"))]
Date = Annotated[datetime, Reader(parse_time, forms.dated("a date"))]
Step = Annotated[str, Reader(lambda value: f"{parse_step(value) // 60}min", forms.step())]
BandName = Annotated[str, Reader(lambda value: catalog.band(value).name, forms.band())]
Location = Annotated[str, Field(min_length=1), Reader(str, forms.text("a path or a URL"))]
SkyModel = Annotated[str, Reader(lambda value: _word_or_path(value, MODELS), forms.choice(MODELS) | forms.FILE)]
Elevation = Annotated[float | str, Reader(_number_or_text, forms.between(*ALTITUDE_RANGE) | forms.PATH)]
Precision = Annotated[
    float, AfterValidator(schema.require_step), forms.one_of_numbers([schema.USUAL_STEP, schema.FINE_STEP])
]
