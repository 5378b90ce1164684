"""`heliocube resource`."""

from typing import Annotated, Any

from heliocube.cli.options import CubePath, MinCoverage, Scheduler, Workers, option, output_option
from heliocube.cli.progress import reporter


def resource(
    cube: CubePath,
    output: Annotated[
        str | None,
        output_option("FOLDER", "The folder for the maps. By default it is `resource` in the pipeline's output."),
    ] = None,
    periods: Annotated[
        str,
        option(
            "LIST",
            "The periods that are saved as pictures and GeoTIFFs: any of daily, monthly, annual and whole. "
            "All four are stored as Zarr.",
            "--periods",
            "--period",
        ),
    ] = "monthly,annual,whole",
    formats: Annotated[
        str,
        option(
            "LIST",
            "The kinds of file to save for those periods: png, tif or both. With zarr alone, neither is saved.",
            "--formats",
            "--format",
        ),
    ] = "png,tif",
    min_coverage: MinCoverage = 0.7,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Map daily, monthly, annual and whole-period totals.

    The totals are of GHI and DNI in kWh/m², and a day runs from midnight to midnight in mean solar time. The cube
    must have a step of two hours or less. A second run computes only what has changed.
    """
    from heliocube import products

    keys: dict[str, Any] = {"periods": periods.split(","), "formats": formats.split(","), "min_coverage": min_coverage}
    with reporter() as progress:
        print(products.resource_maps(cube, output, **keys, workers=workers, scheduler=scheduler, progress=progress))
