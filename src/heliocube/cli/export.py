"""`heliocube export`."""

from typing import Annotated, Any

from heliocube.cli.options import CubePath, End, Scheduler, Start, Workers, option, output_option
from heliocube.cli.progress import reporter


def export(
    cube: CubePath,
    output: Annotated[
        str | None,
        output_option("FILE", "The .nc file to write. By default it is named after the cube, in the current folder."),
    ] = None,
    variables: Annotated[
        str | None,
        option("LIST", "The variables to keep, such as ghi,dni. By default all are kept.", "--variables", "--variable"),
    ] = None,
    start: Start = None,
    end: End = None,
    every: Annotated[
        str | None, option("LENGTH", "Keep only slots that are this far apart, such as 1h. Nothing is averaged.")
    ] = None,
    bounds: Annotated[
        str | None,
        option(
            "W,S,E,N",
            "Keep only the cells within these west, south, east and north edges in degrees, "
            "such as -122.5,37,-121.5,38.",
        ),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Save a cube, or a part of it, as compressed CF NetCDF.

    An output folder stands for its irradiance. If the command is interrupted, the same command goes on from there.
    """
    from heliocube import products

    part: dict[str, Any] = {"variables": variables, "start": start, "end": end, "every": every, "bounds": bounds}
    with reporter() as progress:
        print(products.save_netcdf(cube, output, **part, workers=workers, scheduler=scheduler, progress=progress))
