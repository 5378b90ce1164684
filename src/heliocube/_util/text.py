"""Text from files, however they were saved, and text for people to read."""

import codecs
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from heliocube._util.errors import InputError

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_UNDECODED = re.compile("[\udc80-\udcff]+")
_FOREIGN = re.compile("[\udc80-\udcff][^\0-\x7f]{2}|[^\0-\x7f]{2}[\udc80-\udcff]|(?:[\udc80-\udc9f][@-~]){2}")
_CONTROL = re.compile("[\0-\x08\x0e-\x19\x1c-\x1f]")
# What text pasted from a page, or saved by an old system, brings with it.
_STAND_INS = {"\r\n": "\n", "\r": "\n", "\u00a0": " ", "\u202f": " ", "\u2212": "-"}
_STAND_INS |= dict.fromkeys("\ufeff\u200b\u200e\x1a", "")
# Digits, the point and letters, as East Asian keyboards type them.
_FULL_WIDTH = re.compile("[\uff0e\uff10-\uff19\uff21-\uff3a\uff41-\uff5a]+")


def decode(data: bytes, encoding: str | None = None) -> str:
    """Unicode by its mark or its look, or else Windows-1252. Raises UnicodeError where a known encoding is broken."""
    encoding = _marked(data) or encoding or _unmarked(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError as error:
        raise InputError(f"Unknown encoding '{encoding}'. Give one such as utf-8, cp1250 or mac-roman.") from error
    except UnicodeError:
        if encoding:
            raise
        # Byte by byte, since a file may be UTF-8 but for one line that was added elsewhere.
        text = _UNDECODED.sub(_as_western, data.decode("utf-8", "surrogateescape"))
    return tidy(text)


def _marked(data: bytes) -> str | None:
    return next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)


def _unmarked(data: bytes) -> str | None:
    """UTF-16 shows in a zero at every other byte. A run of zeros, as a power cut leaves it, does not count."""
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if abs(even - odd) * 3 <= len(data[:200]):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def is_binary(data: bytes) -> bool:
    """Whether no encoding would make text of it."""
    encoding = _marked(data) or _unmarked(data) or "utf-8"
    head = re.sub(r"(?<=[ -~\r\n]{20})\0+", "", data[:8192].decode(encoding, "replace"))
    is_noise = not encoding.startswith("utf-8") and 10 * len(head.encode("ascii", "ignore")) < len(head)
    return is_noise or data.startswith(b"%PDF") or 100 * len(_CONTROL.findall(head)) > len(head)


def _as_western(found: re.Match[str]) -> str:
    return found[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def is_in_other_code_page(data: bytes) -> bool:
    """Western words seldom have three letters beyond ASCII in a row."""
    if data.isascii() or data.startswith(tuple(_BYTE_ORDER_MARKS)) or b"\0" in data[:200]:
        return False
    return bool(_FOREIGN.search(data.decode("utf-8", "surrogateescape")))


def tidy(text: str) -> str:
    for odd, plain in _STAND_INS.items():
        text = text.replace(odd, plain)
    return text if text.isascii() else _FULL_WIDTH.sub(lambda found: unicodedata.normalize("NFKC", found[0]), text)


def words(text: str) -> str:
    """Lower-case ASCII letters and digits, with one space for anything else: "Radiação_Global" as "radiacao global"."""
    bare = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[a-z0-9]+", bare.casefold()))


def table(rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    """Aligned columns: the first `labels` of them to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if at < labels else cell.rjust(width)
            for at, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    )


def figure(value: float, form: str) -> str:
    return f"{value:{form}}" if math.isfinite(value) else "–"


def score_table(corner: str, scores: Mapping[Any, Mapping[str, float]], columns: Mapping[str, tuple[str, str]]) -> str:
    """A row for each of `scores`. `columns` gives the heading and the format of each key."""
    rows = [
        [str(name), *(figure(own[key], form) for key, (_, form) in columns.items())] for name, own in scores.items()
    ]
    return table([[corner, *(heading for heading, _ in columns.values())], *rows])


def labelled(rows: Iterable[tuple[str, str]], width: int = 11) -> str:
    """A line for each label and its text, with the labels in a column this wide."""
    return "\n".join(f"{label:<{width}}{text}" for label, text in rows)


def first_few(items: Sequence[str], most: int, separator: str = ", ") -> str:
    more = [f"and {len(items) - most:,} more"] if len(items) > most else []
    return separator.join([*items[:most], *more])


def as_list(given: Iterable[Any] | str) -> list[Any]:
    """Text is parted at its commas, and not into letters."""
    return [each.strip() for each in given.split(",")] if isinstance(given, str) else list(given)


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def if_simulated(label: str, is_simulated: bool) -> str:
    return f"{label} (simulated)" if is_simulated else label


def listed_settings(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} {value}" for key, value in settings.items() if value is not None)


def paragraphs(*parts: str) -> str:
    """Those that are not empty, with a blank line between them."""
    return "\n\n".join(filter(None, parts))


def summary(rows: Mapping[str, str], scores: str, is_simulated: bool) -> str:
    """How every trained model describes itself."""
    warning = "Trained on simulated input: it has no real skill, and these figures say nothing of real skies.\n"
    return (warning if is_simulated else "") + paragraphs(labelled(rows.items(), 10), scores)
