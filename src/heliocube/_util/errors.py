"""Errors that a user can act on. Each message gives the cause and the remedy."""

import difflib
from collections.abc import Iterable, Mapping
from typing import TypeVar

T = TypeVar("T")


class HeliocubeError(Exception):
    """A problem with the input, the storage or a cluster, whose message gives the cause and a remedy.

    The command line prints the message without a traceback. An error about a setting, an argument or the content of a
    file is also a `ValueError`.

    Examples
    --------
    >>> import heliocube
    >>> try:
    ...     heliocube.abi.open_scans("demo/scans", calibration="reflectence")
    ... except heliocube.HeliocubeError as error:
    ...     print(error)
    Unknown calibration 'reflectence'. Did you mean 'reflectance'?
    """


class HeliocubeWarning(UserWarning):
    """A doubt about the input, such as a unit that had to be guessed. The work goes on.

    Examples
    --------
    To stop at the first such doubt, turn these warnings into errors:

    >>> import warnings
    >>> import heliocube
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", heliocube.HeliocubeWarning)
    ...     record = heliocube.stations.read("demo/stations/coast.csv")
    """


class InputError(HeliocubeError, ValueError):
    """A setting or an argument that cannot be used."""


class BadFileError(InputError):
    """A file whose content cannot be used. A run skips it and goes on."""

    def __init__(self, path: str, cause: str, remedy: str = "Fetch the file again or leave it out") -> None:
        super().__init__(path, cause, remedy)
        self.path = path
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}. {self.remedy}."


class StorageError(HeliocubeError):
    """A disk or a bucket failed. This stops a run: it says nothing about whether the data exists."""


def suggest(word: object, known: Iterable[str]) -> str:
    """A sentence that points to the nearest known word, or lists them all."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(word).lower(), choices, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(choices)}."


def pick(table: Mapping[str, T], name: str, what: str) -> T:
    """Look a name up in a table of choices."""
    if name not in table:
        raise InputError(f"Unknown {what} '{name}'. {suggest(name, table)}")
    return table[name]
