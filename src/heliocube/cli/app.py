"""The application that the commands join, and the arguments that several of them share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from heliocube._util.errors import InputError
from heliocube._util.version import __version__

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
train = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Train a model, and save it as a file.")
app.add_typer(train, name="train")

PipelineFile = Annotated[Path, typer.Argument(metavar="PIPELINE", help="A pipeline file (YAML).")]
CubePath = Annotated[str, typer.Argument(metavar="CUBE", help="A pipeline's output, or one cube in it.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Start a local Dask cluster.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use a running Dask cluster.")]
Start = Annotated[str | None, typer.Option(metavar="UTC", help="Such as 2019-10-01.")]
End = Annotated[str | None, typer.Option(metavar="UTC", help="It is excluded.")]
Seed = Annotated[int, typer.Option(metavar="N", min=0, max=2**31, help="For every random choice.")]
Tries = Annotated[int, typer.Option(metavar="N", help="Settings for the search to try.")]
Detector = Annotated[
    str,
    typer.Option(metavar="NAME", help="Of clear sky: auto, bright-sun, reno, blue-skies, blue-skies-mean or wavelet."),
]
Delay = Annotated[
    float | None, typer.Option(metavar="HOURS", help="Until a weather run is published; by default the catalog's.")
]
LookAhead = Annotated[
    bool, typer.Option("--allow-look-ahead", help="Accept a cube in which slots depend on later ones.")
]

# Each option's type, flags, placeholder and help.
_STATION_OPTIONS: dict[str, tuple[Any, tuple[str, ...], str, str]] = {
    "latitude": (float, ("--latitude", "--lat"), "DEGREES", "North is positive."),
    "longitude": (float, ("--longitude", "--lon"), "DEGREES", "East is positive."),
    "altitude": (float, ("--altitude",), "METRES", "Above the sea."),
    "name": (str, ("--name",), "TEXT", "What to call the place."),
    "station": (str, ("--station",), "CODE", "A listed station, such as dra, in place of those four."),
    "timezone": (str, ("--timezone",), "ZONE", "Of a table's stamps: UTC, UTC-7, America/Denver, …"),
    "stamp": (str, ("--stamp",), "WHERE", "Its stamps mark the start, middle or end (default) of an interval."),
    "date_order": (str, ("--date-order",), "ORDER", "Of its dates: dmy, mdy or ymd."),
    "decimal": (str, ("--decimal",), "MARK", "Its decimal mark: . or ,"),
    "unit": (str, ("--unit",), "UNIT", "Of its irradiance, such as kW/m2 or kJ/m2."),
    "columns": (list[str], ("--column",), "VARIABLE=NAME", 'Such as ghi="Pyranometer 2"; may be repeated.'),
    "sheet": (str, ("--sheet",), "NAME", "Of a workbook."),
    "encoding": (str, ("--encoding",), "NAME", "If it is neither Unicode nor Windows-1252."),
}


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"heliocube {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Zarr cubes and maps of surface solar irradiance from GOES ABI scans."""


def given(**options: Any) -> dict[str, Any]:
    """Those that the user has set."""
    return {key: value for key, value in options.items() if value is not None and value is not False}


def refuse_unused(options: dict[str, Any], when: str) -> None:
    if options:
        raise InputError(f"--{next(iter(options)).replace('_', '-')} has no effect {when}. Leave it out.")


def numbers(text: str | None, what: str) -> list[int] | None:
    try:
        return None if text is None else [int(each) for each in text.split(",")]
    except ValueError:
        raise InputError(f"'{text}' are no {what}. Give whole numbers with commas between them.") from None


def output_option(placeholder: str, help: str) -> Any:
    return typer.Option("--output", "-o", metavar=placeholder, help=help)


def with_station_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the options of `stations.read`. It receives those that were used as `**options`."""

    @functools.wraps(command)
    def wrapped(**keys: Any) -> None:
        if pairs := keys.pop("columns"):
            if not all("=" in pair for pair in pairs):
                raise InputError('--column takes a variable and a name. Write it as ghi="Pyranometer 2".')
            keys["columns"] = {key.strip().lower(): label for key, _, label in (pair.partition("=") for pair in pairs)}
        command(**{key: value for key, value in keys.items() if value is not None or key not in _STATION_OPTIONS})

    own = [each for each in inspect.signature(command).parameters.values() if each.kind != each.VAR_KEYWORD]
    for name, (kind, flags, placeholder, help) in _STATION_OPTIONS.items():
        annotation = Annotated[kind | None, typer.Option(*flags, metavar=placeholder, help=help)]  # type: ignore[valid-type]
        own.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation))
    wrapped.__signature__ = inspect.Signature(own)  # type: ignore[attr-defined]
    wrapped.__annotations__ = {each.name: each.annotation for each in own}
    return wrapped
