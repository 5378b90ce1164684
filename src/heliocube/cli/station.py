"""`heliocube station`."""

from typing import Annotated, Any

import typer

from heliocube._util.errors import InputError
from heliocube.cli.options import Detector, Files, option, output_option, with_station_options


@with_station_options
def station(
    files: Files,
    output: Annotated[
        str,
        output_option("FILE", "The .png that shows the record by day and hour. Further pictures are named after it."),
    ] = "station.png",
    detect: Annotated[
        bool,
        typer.Option("--detect", help="Find the clear periods, and class each day as clear, partly clear or cloudy."),
    ] = False,
    detector: Detector = "auto",
    track: Annotated[
        bool,
        typer.Option("--track", help="Estimate the clear-sky DNI from each measurement in turn, as if in real time."),
    ] = False,
    table: Annotated[str | None, option("FILE", "A .csv file for what --detect and --track find.")] = None,
    **options: Any,
) -> None:
    """Check a station's record, sum it up, and draw it.

    The format of the files is told from their content. The options from --latitude on give what the files do not say
    themselves.
    """
    from heliocube import stations
    from heliocube.products.station import inspect_station

    detect |= detector != "auto"
    if table and not (detect or track):
        raise InputError("--table has nothing to hold. Add --detect or --track.")
    record = stations.check(stations.read(files, **options))
    for text in inspect_station(record, output, detector if detect else None, track, table):
        print(text)
