"""`heliocube station`."""

from pathlib import PurePath
from typing import Annotated, Any

import typer

from heliocube._util.errors import InputError
from heliocube.cli.options import Detector, Files, option, output_option, with_station_options


@with_station_options
def station(
    files: Files,
    output: Annotated[
        str, output_option("FILE", "The day-by-hour picture. Others are named after it.")
    ] = "station.png",
    detect: Annotated[bool, typer.Option("--detect", help="Find the clear periods, and class the days.")] = False,
    detector: Detector = "auto",
    track: Annotated[bool, typer.Option("--track", help="Follow the clear-sky DNI as if in real time.")] = False,
    table: Annotated[str | None, option("FILE", "Save what those two find as CSV.")] = None,
    **options: Any,
) -> None:
    """Check a station's record, sum it up, and draw it."""
    from heliocube import stations
    from heliocube.cube import saving
    from heliocube.products import figures, station_sky
    from heliocube.products.station import describe_station, draw_station
    from heliocube.stations.record import is_simulated

    detect |= detector != "auto"
    if table and not (detect or track):
        raise InputError("--table has nothing to hold. Add --detect or --track.")
    if table:
        saving.require_ending(table, ".csv")
    record = stations.check(stations.read(files, **options))
    results: dict[str, Any] = {"clear": station_sky.Detection.of(record, detector)} if detect else {}
    results |= {"dni": station_sky.Tracking.of(record)} if track else {}
    print("\n".join([describe_station(record), *map(str, results.values())]))
    print(f"{'Picture':<11}{draw_station(record, output)}")
    folder, name = saving.split(output)
    for ending, each in results.items():
        picture = figures.png(each.picture())
        print(f"{'Picture':<11}{saving.save(folder, f'{PurePath(name).stem}-{ending}.png', picture.__bytes__)}")
    if table:
        rows = station_sky.to_csv(list(results.values()), is_simulated(record))
        print(f"{'Table':<11}{saving.save(*saving.split(table), lambda: rows)}")
