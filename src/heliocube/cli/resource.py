"""`heliocube resource`."""

from typing import Annotated, Any

from heliocube.cli.options import CubePath, Scheduler, Workers, option, output_option
from heliocube.cli.progress import reporter


def resource(
    cube: CubePath,
    output: Annotated[str | None, output_option("FOLDER", "By default `resource` in the cube's output.")] = None,
    periods: Annotated[
        str, option("LIST", "To draw: any of daily, monthly, annual, whole.", "--periods", "--period")
    ] = "monthly,annual,whole",
    formats: Annotated[str, option("LIST", "Any of png and tif, or zarr alone.", "--formats", "--format")] = "png,tif",
    min_coverage: Annotated[float, option("SHARE", "With less, a total is NaN.")] = 0.7,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Make daily, monthly, annual and whole-period maps in kWh/m²."""
    from heliocube import products

    keys: dict[str, Any] = {"periods": periods.split(","), "formats": formats.split(","), "min_coverage": min_coverage}
    with reporter() as progress:
        print(products.resource_maps(cube, output, **keys, workers=workers, scheduler=scheduler, progress=progress))
