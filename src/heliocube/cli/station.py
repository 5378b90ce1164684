"""`heliocube station`."""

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
    from heliocube.products.station import inspect_station

    detect |= detector != "auto"
    if table and not (detect or track):
        raise InputError("--table has nothing to hold. Add --detect or --track.")
    record = stations.check(stations.read(files, **options))
    for text in inspect_station(record, output, detector if detect else None, track, table):
        print(text)
