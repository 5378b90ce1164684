"""`heliocube report`."""

from typing import Annotated, Any

from heliocube.cli.options import OutputPath, argument, option, output_option, with_station_options
from heliocube.cli.progress import reporter


@with_station_options
def report(
    cube: OutputPath,
    stations: Annotated[
        list[str] | None,
        argument(
            "[STATIONS]...",
            "Files or folders of the stations to validate against. Without them, the page has no validation.",
        ),
    ] = None,
    output: Annotated[
        str | None, output_option("FILE", "The page to write. By default it is report.html in the pipeline's output.")
    ] = None,
    day: Annotated[
        str | None,
        option("DATE", "The local date that the time slider shows. By default it is the day whose sky changed most."),
    ] = None,
    title: Annotated[str | None, option("TEXT", "The heading of the page.")] = None,
    **options: Any,
) -> None:
    """Write one HTML page with maps, coverage and validation.

    The page needs no server, so it can be sent as a file. The options from --latitude on give what the station files
    do not say themselves.
    """
    from heliocube import products

    options |= {"stations": stations or None, "day": day, "title": title}
    with reporter() as progress:
        print(products.save_report(cube, output, **options, progress=progress))
