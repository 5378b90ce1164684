"""`heliocube zones`."""

from typing import Annotated, Any

from heliocube.cli.options import CubePath, Scheduler, Workers, argument, option, output_option
from heliocube.cli.progress import reporter


def zones(
    cube: CubePath,
    shapes: Annotated[
        str,
        argument(
            "SHAPES",
            "The zones: a GeoJSON, GeoPackage, KML or zipped shapefile, the name of a US state or a country, "
            "or `states` or `countries` for all of those.",
        ),
    ],
    output: Annotated[
        str | None,
        output_option(
            "FOLDER",
            "The folder for the results. "
            "By default it lies in `zones` in the pipeline's output, and is named after the shapes.",
        ),
    ] = None,
    layer: Annotated[str | None, option("NAME", "The layer to take from a file that has several.")] = None,
    name_column: Annotated[
        str | None, option("NAME", "The column that holds the zones' names. By default a likely one is taken.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Give totals, a map and a time series for each zone.

    Each cell counts by the area that it shares with the zone. The totals are in kWh/m², and the series in W/m².
    """
    from heliocube import products

    keys: dict[str, Any] = {"layer": layer, "name_column": name_column, "workers": workers, "scheduler": scheduler}
    with reporter() as progress:
        print(products.zone_totals(cube, shapes, output, **keys, progress=progress))
