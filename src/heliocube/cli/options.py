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


PipelineFile = Annotated[Path, argument("PIPELINE", "A pipeline file, which is written in YAML.")]
CubePath = Annotated[str, argument("CUBE", "The output folder of a pipeline, or one cube in it.")]
OutputPath = Annotated[str, argument("OUTPUT", "The output folder of a pipeline.")]
Workers = Annotated[
    int | None,
    option(
        "N",
        "Run on a local Dask cluster with this many workers. "
        "By default, all of this machine's cores are used without Dask.",
    ),
]
Scheduler = Annotated[
    str | None, option("ADDRESS", "Run on the Dask cluster with this scheduler, such as tcp://HOST:8786.")
]
Start = Annotated[
    str | None,
    option(
        "UTC", "The start of the period, such as 2019-10-01 or 2019-10-01T18:00. It is in UTC unless it has a zone."
    ),
]
End = Annotated[str | None, option("UTC", "The end of the period, which is excluded.")]
Seed = Annotated[
    int,
    typer.Option(
        metavar="N", min=0, max=2**31, help="The seed of every random choice. Give another for another model."
    ),
]
Tries = Annotated[int, option("N", "How many random settings of the learner are tried. The best one is kept.")]
Detector = Annotated[
    str,
    option(
        "NAME",
        "The method that finds clear periods in the measurements: bright-sun, reno, blue-skies, "
        "blue-skies-mean or wavelet. With auto it is the first of these that the record allows.",
    ),
]
Delay = Annotated[
    float | None,
    option(
        "HOURS",
        "The hours after its start at which a weather run counts as published. "
        "By default the catalog gives them for each model.",
    ),
]
LookAhead = Annotated[
    bool,
    typer.Option(
        "--allow-look-ahead",
        help="Accept a cube whose slots depend on later scans, as with a monthly dynamic range. "
        "Scores will then flatter the forecast.",
    ),
]
Files = Annotated[list[str], argument("FILE...", "The files of one station, or a folder of them.")]
Formats = Annotated[
    str | None,
    option(
        "LIST",
        "The kinds of file to save beside the Zarr cubes: png, tif, or by default both. "
        "With zarr alone, neither is saved.",
        "--formats",
        "--format",
    ),
]
MinCoverage = Annotated[
    float,
    option(
        "SHARE",
        "The share of the clear-sky energy, from 0 to 1, that must fall in slots with an estimate. "
        "With less, a total is NaN.",
    ),
]

# Of the commands that take a site or a plane.
Latitude = Annotated[
    float | None,
    option("DEGREES", "The latitude of one site, whose figures are given in place of maps.", "--latitude", "--lat"),
]
Longitude = Annotated[
    float | None, option("DEGREES", "The longitude of that site. West is negative.", "--longitude", "--lon")
]
Sites = Annotated[
    str | None,
    option(
        "FILE", "A CSV or Excel table of several sites, with their latitude, longitude and perhaps name and altitude."
    ),
]
HorizonFile = Annotated[
    str | None,
    option(
        "FILE",
        "The horizon of the site: a PVGIS file, a table of azimuths and elevations, an elevation raster, "
        "or the word none. By default it comes from the pipeline's elevation raster, if there is one.",
    ),
]
Adapt = Annotated[
    str | None,
    option(
        "FILES", "The files of a station whose measurements correct the series. If you name no site, it is the station."
    ),
]
AdaptMethod = Annotated[
    str,
    option(
        "NAME",
        "How --adapt corrects the series: linear fits a regression, and quantile matches the measured distribution.",
    ),
]
Tilt = Annotated[
    float | None,
    option(
        "DEGREES",
        "The tilt of the plane or of the tracker's axis. "
        "By default a fixed plane is tilted by the latitude, and an axis is level.",
    ),
]
Azimuth = Annotated[
    float | None,
    option(
        "DEGREES",
        "The azimuth of the plane or of the axis, clockwise from north. By default it is towards the equator.",
    ),
]
GroundCoverage = Annotated[
    float | None,
    option(
        "RATIO",
        "The ground coverage ratio for which a single-axis tracker backtracks. By default it does not backtrack.",
    ),
]

# Of `samples` and `train intraday`.
Stations = Annotated[
    list[str] | None,
    argument(
        "[STATIONS]...",
        "Files or folders of the stations whose measurements are the targets. "
        "Without them, a forecaster's targets are the cube's own cells.",
    ),
]
Size = Annotated[
    int | None,
    option(
        "N",
        "The side of the window around a site, as an odd number of cells. "
        "By default it is 11 for the clear-sky index, and 21 for radiance.",
    ),
]
Bands = Annotated[
    str | None,
    option("LIST", "The ABI bands of radiance inputs, such as 1,3,13. By default they are all that the output has."),
]
History = Annotated[
    int | None, option("MINUTES", "How far before the issue time the inputs reach. By default it is 60 minutes.")
]
Horizons = Annotated[
    str | None,
    option("LIST", "The minutes ahead to forecast, such as 15,30,60. By default they are every 15 up to 180."),
]
Stride = Annotated[
    int | None,
    option(
        "N", "Without stations, the number of cells from one site to the next. By default it is the side of the window."
    ),
]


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
