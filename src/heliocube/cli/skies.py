"""The commands that look at a station, and learn the clear sky from it."""

from pathlib import PurePath
from typing import Annotated, Any

import typer

from heliocube._util.errors import InputError
from heliocube.cli.app import Detector, Seed, Tries, app, output_option, train, with_station_options
from heliocube.cli.progress import reporter

Files = Annotated[list[str], typer.Argument(metavar="FILE...", help="One station's files, or a folder of them.")]
TestFrom = Annotated[
    str | None,
    typer.Option(metavar="DATE", help="Train before this and score after; by default leave parts out in turn."),
]


@app.command()
@with_station_options
def station(
    files: Files,
    output: Annotated[
        str, output_option("FILE", "The day-by-hour picture. Others are named after it.")
    ] = "station.png",
    detect: Annotated[bool, typer.Option("--detect", help="Find the clear periods, and class the days.")] = False,
    detector: Detector = "auto",
    track: Annotated[bool, typer.Option("--track", help="Follow the clear-sky DNI as if in real time.")] = False,
    table: Annotated[str | None, typer.Option(metavar="FILE", help="Save what those two find as CSV.")] = None,
    **options: Any,
) -> None:
    """Check a station's record, sum it up, and draw it."""
    from heliocube import stations
    from heliocube.cube import saving
    from heliocube.products import exports, figures, station_sky
    from heliocube.products.station import describe_station, draw_station

    detect |= detector != "auto"
    if table and not (detect or track):
        raise InputError("--table has nothing to hold. Add --detect or --track.")
    if table:
        saving.require_ending(table, ".csv")
    record = stations.check(stations.read(files, **options))
    findings: dict[str, Any] = {"clear": station_sky.Detection.of(record, detector)} if detect else {}
    findings |= {"dni": station_sky.Tracking.of(record)} if track else {}
    print("\n".join([describe_station(record), *map(str, findings.values())]))
    print(f"{'Picture':<11}{draw_station(record, output)}")
    folder, name = saving.split(output)
    for ending, each in findings.items():
        picture = figures.png(each.picture())
        print(f"{'Picture':<11}{saving.save(folder, f'{PurePath(name).stem}-{ending}.png', picture.__bytes__)}")
    if table:
        rows = station_sky.to_csv(list(findings.values()), exports.is_simulated(record))
        print(f"{'Table':<11}{saving.save(*saving.split(table), lambda: rows)}")


@train.command("turbidity")
@with_station_options
def train_turbidity(
    stations: Annotated[
        list[str], typer.Argument(metavar="STATIONS...", help="Files or folders of one or more stations.")
    ],
    output: Annotated[str, output_option("FILE", "The model file.")] = "turbidity.model",
    learner: Annotated[str, typer.Option(metavar="NAME", help="linear, random-forest or mlp.")] = "linear",
    average: Annotated[str, typer.Option(metavar="LENGTH", help="day, hour or 5min. A grid takes day.")] = "day",
    detector: Detector = "auto",
    test_from: TestFrom = None,
    tries: Tries = 5,
    seed: Seed = 0,
    **options: Any,
) -> None:
    """Learn Linke turbidity from temperature, humidity, pressure and wind."""
    from heliocube import clearsky
    from heliocube.learn.files import require_free
    from heliocube.stations.datasets import read_records

    require_free(output)
    keys: dict[str, Any] = {
        "average": average,
        "detector": detector,
        "test_from": test_from,
        "tries": tries,
        "seed": seed,
    }
    with reporter() as progress:
        model = clearsky.train_turbidity(read_records(stations, options), learner, **keys, progress=progress)
    model.save(output)
    print(f"{model}\n\nSaved as {output}." + f" Use it with: clearsky: {{turbidity: {output}}}" * (average == "day"))


@train.command("clearsky")
@with_station_options
def train_clearsky(
    files: Files,
    output: Annotated[str, output_option("FILE", "The model file.")] = "clearsky.model",
    learner: Annotated[
        str,
        typer.Option(metavar="NAME", help="basic, seasonal, hourly, azimuthal, seasonal-hourly or seasonal-azimuthal."),
    ] = "seasonal-hourly",
    base: Annotated[str, typer.Option(metavar="NAME", help="beer-lambert or ineichen.")] = "beer-lambert",
    seasons: Annotated[int, typer.Option(metavar="N", help="Equal parts of the year, from 2 to 12.")] = 4,
    detector: Detector = "auto",
    test_from: TestFrom = None,
    **options: Any,
) -> None:
    """Fit a Blue Skies model to one station's clear periods."""
    from heliocube import clearsky, stations
    from heliocube.learn.files import require_free

    require_free(output)
    keys: dict[str, Any] = {"base": base, "seasons": seasons, "detector": detector, "test_from": test_from}
    model = clearsky.train_blue_skies(stations.read(files, **options), learner, **keys)
    model.save(output)
    print(f"{model}\n\nSaved as {output}. Use it with: clearsky: {{model: {output}}}")
