"""`heliocube report`."""

from typing import Annotated, Any

from heliocube.cli.options import argument, option, output_option, with_station_options
from heliocube.cli.progress import reporter


@with_station_options
def report(
    cube: Annotated[str, argument("OUTPUT", "A pipeline's output.")],
    stations: Annotated[list[str] | None, argument("[STATIONS]...", "Files or folders to validate against.")] = None,
    output: Annotated[str | None, output_option("FILE", "By default report.html in the pipeline's output.")] = None,
    day: Annotated[str | None, option("DATE", "For the time slider; by default the most changeable.")] = None,
    title: Annotated[str | None, option("TEXT", "The page's heading.")] = None,
    **options: Any,
) -> None:
    """Write one HTML page with maps, coverage and validation."""
    from heliocube import products

    options |= {"stations": stations or None, "day": day, "title": title}
    with reporter() as progress:
        print(products.save_report(cube, output, **options, progress=progress))
