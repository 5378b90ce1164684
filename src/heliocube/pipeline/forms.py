"""The ways in which a value may be written in a pipeline file, as pieces of JSON Schema (draft 7).

The loader reads every value as text, so it takes `"0.02"` for a number, `2019` for a name and `Yes` for true. An editor
tells those apart. A form therefore has its usual ways, which editors offer, and other spellings, which they let pass.
"""

import functools
import operator
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from heliocube.geometry.slots import CADENCE, DAY, HOUR

Json = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Form:
    """`a | b` takes what either takes. A `$comment` says in words what a kind of text must be."""

    usual: tuple[Json, ...] = ()
    spellings: tuple[Json, ...] = ()

    def __or__(self, other: "Form") -> "Form":
        return Form(_joined(self.usual, other.usual), _joined(self.spellings, other.spellings))

    @property
    def schema(self) -> Json:
        return {"anyOf": [*self.usual, *(each | {"doNotSuggest": True} for each in self.spellings)]}


def any_of(alternatives: Iterable[Form]) -> Form:
    return functools.reduce(operator.or_, alternatives)


def _joined(first: tuple[Json, ...], second: tuple[Json, ...]) -> tuple[Json, ...]:
    return (*first, *(each for each in second if each not in first))


def _matching(pattern: str) -> Json:
    return {"type": "string", "pattern": rf"^\s*({pattern})\s*$"}


def spelled(words: Iterable[str]) -> Json:
    """In any letter case. JSON Schema's patterns have no flag for that."""
    return _matching("|".join("".join(map(_in_any_case, word)) for word in words))


def _in_any_case(sign: str) -> str:
    return sign if sign in "0123456789-" else f"[{''.join(dict.fromkeys(sign.lower() + sign.upper()))}]"


_QUOTED_NUMBER = _matching(r"[-+−]?[\d_.]*\d[\d_.]*([eE][-+−]?[\d_]+)?")
# Said the other way round, it would make editors offer `true` for every text.
_NUMBER_OR_BOOLEAN = {"not": {"type": ["string", "array", "object", "null"]}}
ANYTHING = Form(({},))
# A key with nothing after it is as good as absent.
EMPTY = Form(spellings=({"type": "null"},))
BOOLEAN = Form(
    ({"type": "boolean"},),
    (
        spelled(["true", "false", "yes", "no", "on", "off", "t", "f", "y", "n", "1", "0"]),
        {"type": "integer", "minimum": 0, "maximum": 1},
    ),
)
MAPPING = Form(({"type": "object"},))
PATH = Form(({"type": "string", "$comment": "a path"},))
FILE = Form(({"type": "string", "pattern": r"[./\\]", "$comment": "a path with an ending or a slash"},))


def text(what: str = "any text", shortest: int = 1) -> Form:
    return Form(({"type": "string", "minLength": shortest, "$comment": what},), (_NUMBER_OR_BOOLEAN,))


def dated(what: str) -> Form:
    """It has a year. As a number, it is a date such as 20191001."""
    written = {"type": "string", "pattern": r"\d{4}", "patternErrorMessage": f"Expected {what}, such as 2019-10-01."}
    return Form((written | {"$comment": what},), ({"type": "number", "minimum": 10**7},))


def offered(names: Iterable[Any]) -> Form:
    return Form(({"enum": list(names)},))


def choice(words: Iterable[str]) -> Form:
    words = list(words)
    return offered(words) | Form(spellings=(spelled(words),))


def number(kind: str = "number", **limits: float) -> Form:
    """`limits` are keywords of JSON Schema."""
    return Form(({"type": kind, **limits},), (_QUOTED_NUMBER,))


def between(lowest: float, highest: float, kind: str = "number") -> Form:
    return number(kind, minimum=lowest, maximum=highest)


def one_of_numbers(values: Iterable[float]) -> Form:
    return offered(values) | Form(spellings=(_QUOTED_NUMBER,))


def band(numbers: Iterable[int] = range(1, 17)) -> Form:
    numbers = list(numbers)
    return offered(numbers) | Form(spellings=(_matching(f"[cC]?0?({'|'.join(map(str, numbers))})"),))


def step() -> Form:
    """A whole count of a unit must divide a day. Fractions are left to the loader."""
    steps = [seconds for seconds in range(CADENCE, DAY + 1, CADENCE) if DAY % seconds == 0]
    lengths = [r"\d+\.\d+\s*[smhdSMHD]"]
    for letter, unit in {"s": 1, "m": 60, "h": HOUR, "d": DAY}.items():
        counts = [seconds // unit for seconds in steps if seconds % unit == 0]
        lengths.append(rf"(0*({'|'.join(map(str, counts))})){'?' if 1 in counts else ''}\s*{_in_any_case(letter)}")
    any_step = _matching(f"([pP][tT])?({'|'.join(lengths)})[a-zA-Z]*")
    return offered(["5min", "10min", "15min", "30min", "1h"]) | Form(
        (any_step | {"$comment": "another length of time"},)
    )


def list_of(item: Form) -> Form:
    return Form(({"type": "array", "items": item.schema},))


def row_of(*items: Form) -> Form:
    """A list with one of each."""
    count = len(items)
    return Form(({"type": "array", "items": [each.schema for each in items], "minItems": count, "maxItems": count},))
