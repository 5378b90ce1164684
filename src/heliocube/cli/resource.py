"""`heliocube resource`."""

from typing import Annotated, Any

import typer

from heliocube.cli.options import CubePath, Scheduler, Workers, output_option
from heliocube.cli.progress import reporter


def resource(
    cube: CubePath,
    output: Annotated[str | None, output_option("FOLDER", "By default `resource` in the cube's output.")] = None,
    periods: Annotated[
        str,
        typer.Option("--periods", "--period", metavar="LIST", help="To draw: any of daily, monthly, annual, whole."),
    ] = "monthly,annual,whole",
    formats: Annotated[
        str, typer.Option("--formats", "--format", metavar="LIST", help="Any of png and tif, or zarr alone.")
    ] = "png,tif",
    min_coverage: Annotated[float, typer.Option(metavar="SHARE", help="With less, a total is NaN.")] = 0.7,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Make daily, monthly, annual and whole-period maps in kWh/m²."""
    from heliocube import products

    keys: dict[str, Any] = {"periods": periods.split(","), "formats": formats.split(","), "min_coverage": min_coverage}
    with reporter() as progress:
        print(products.resource_maps(cube, output, **keys, workers=workers, scheduler=scheduler, progress=progress))
