"""`heliocube fetch`."""

from pathlib import Path
from typing import Annotated

import typer

from heliocube._util.errors import InputError
from heliocube.cli.options import End, Start, argument, given, refuse_unused
from heliocube.cli.progress import reporter


def fetch(
    what: Annotated[
        str,
        argument("PIPELINE|CODES", "A pipeline file, or the codes of stations, such as dra,hnx or NV_Mercury_3_SSW."),
    ],
    folder: Annotated[
        Path | None,
        typer.Argument(
            help="Where the files go. "
            "By default it is `scans` beside the pipeline file, or `stations` in the current folder."
        ),
    ] = None,
    start: Start = None,
    end: End = None,
    hourly: Annotated[
        bool, typer.Option("--hourly", help="Download USCRN's hourly means in place of its five-minute ones.")
    ] = False,
) -> None:
    """Download a pipeline's scans, or stations' data, from NOAA.

    With a pipeline file, this mirrors the scans that it would read from the bucket, which needs the extra
    `heliocube[download]`. With the codes of SURFRAD, SOLRAD or USCRN stations, it needs --start and --end.
    """
    from heliocube import pipeline
    from heliocube.stations import listed

    file = Path(what)
    with reporter() as progress:
        if file.is_file() or not (start or end or what.lower().split(",")[0] in listed.entries()):
            if start or end:
                raise InputError("A pipeline has its own period. Leave --start and --end out.")
            refuse_unused(given(hourly=hourly), "on a pipeline")
            print(pipeline.fetch(file, folder or file.parent / "scans", progress=progress))
        elif start and end:
            from heliocube import stations

            print(stations.fetch(what, start, end, folder or "stations", hourly=hourly, progress=progress))
        else:
            raise InputError("Stations are fetched for a period. Give --start and --end.")
