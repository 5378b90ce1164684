"""The arguments and options that several commands share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from heliocube._util.errors import InputError
from heliocube.stations.options import Options, flag


def argument(placeholder: str, help: str) -> Any:
    return typer.Argument(metavar=placeholder, help=help)


def option(placeholder: str, help: str, *flags: str) -> Any:
    """Its flag is by default the parameter's name."""
    return typer.Option(*flags, metavar=placeholder, help=help)


def output_option(placeholder: str, help: str) -> Any:
    return option(placeholder, help, "--output", "-o")


PipelineFile = Annotated[Path, argument("PIPELINE", "A pipeline file (YAML).")]
CubePath = Annotated[str, argument("CUBE", "A pipeline's output, or one cube in it.")]
Workers = Annotated[int | None, option("N", "Start a local Dask cluster.")]
Scheduler = Annotated[str | None, option("ADDRESS", "Use a running Dask cluster.")]
Start = Annotated[str | None, option("UTC", "Such as 2019-10-01.")]
End = Annotated[str | None, option("UTC", "It is excluded.")]
Seed = Annotated[int, typer.Option(metavar="N", min=0, max=2**31, help="For every random choice.")]
Tries = Annotated[int, option("N", "Settings for the search to try.")]
Detector = Annotated[
    str, option("NAME", "Of clear sky: auto, bright-sun, reno, blue-skies, blue-skies-mean or wavelet.")
]
Delay = Annotated[float | None, option("HOURS", "Until a weather run is published; by default the catalog's.")]
LookAhead = Annotated[
    bool, typer.Option("--allow-look-ahead", help="Accept a cube in which slots depend on later ones.")
]
Files = Annotated[list[str], argument("FILE...", "One station's files, or a folder of them.")]

# Of `samples` and `train intraday`.
Stations = Annotated[
    list[str] | None, argument("[STATIONS]...", "The targets; for forecasts, by default the cube's cells.")
]
Size = Annotated[int | None, option("N", "Its odd side: 11 for the index, 21 for radiance.")]
Bands = Annotated[str | None, option("LIST", "Of radiance; by default all that the output has.")]
History = Annotated[int | None, option("MINUTES", "Of inputs before the issue time (60).")]
Horizons = Annotated[str | None, option("LIST", "Minutes ahead; by default every 15 up to 180.")]
Stride = Annotated[int | None, option("N", "Without stations, the cells between sites.")]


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


def sampler_keys(bands: str | None, horizons: str | None, **others: Any) -> dict[str, Any]:
    return given(**others, bands=bands and bands.split(","), horizons=numbers(horizons, "minutes"))


def with_station_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the options of `stations.read`. It receives those that were used as `**options`."""
    fields = {field.name: field for field in dataclasses.fields(Options)}

    @functools.wraps(command)
    def wrapped(**keys: Any) -> None:
        if pairs := keys.pop("columns"):
            if not all("=" in pair for pair in pairs):
                raise InputError('--column takes a variable and a name. Write it as ghi="Pyranometer 2".')
            keys["columns"] = {key.strip().lower(): label for key, _, label in (pair.partition("=") for pair in pairs)}
        command(**{key: value for key, value in keys.items() if value is not None or key not in fields})

    own = [each for each in inspect.signature(command).parameters.values() if each.kind != each.VAR_KEYWORD]
    for name, field in fields.items():
        kind, about = list[str] | None if name == "columns" else field.type, field.metadata
        annotation = Annotated[kind, option(about["placeholder"], about["help"], flag(name), *about["aliases"])]  # type: ignore[valid-type]
        own.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation))
    wrapped.__signature__ = inspect.Signature(own)  # type: ignore[attr-defined]
    wrapped.__annotations__ = {each.name: each.annotation for each in own}
    return wrapped
