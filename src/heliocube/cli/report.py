"""`heliocube report`."""

from typing import Annotated, Any

import typer

from heliocube.cli.options import output_option, with_station_options
from heliocube.cli.progress import reporter


@with_station_options
def report(
    cube: Annotated[str, typer.Argument(metavar="OUTPUT", help="A pipeline's output.")],
    stations: Annotated[
        list[str] | None, typer.Argument(metavar="[STATIONS]...", help="Files or folders to validate against.")
    ] = None,
    output: Annotated[str | None, output_option("FILE", "By default report.html in the pipeline's output.")] = None,
    day: Annotated[
        str | None, typer.Option(metavar="DATE", help="For the time slider; by default the most changeable.")
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The page's heading.")] = None,
    **options: Any,
) -> None:
    """Write one HTML page with maps, coverage and validation."""
    from heliocube import products

    options |= {"stations": stations or None, "day": day, "title": title}
    with reporter() as progress:
        print(products.save_report(cube, output, **options, progress=progress))
