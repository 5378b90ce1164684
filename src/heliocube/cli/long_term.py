"""`heliocube long-term`."""

from typing import Annotated, Any

from heliocube.cli.options import (
    Formats,
    Latitude,
    Longitude,
    OutputPath,
    Scheduler,
    Workers,
    given,
    option,
    output_option,
    refuse_unused,
)
from heliocube.cli.progress import reporter

Variability = Annotated[
    float | None,
    option(
        "SHARE",
        "The standard deviation between years as a share of the mean, such as 0.03. "
        "By default it comes from the cube's years.",
    ),
]
Uncertainty = Annotated[
    float | None,
    option(
        "SHARE",
        "The standard uncertainty of the estimate as a share of the mean, such as 0.04. By default one is assumed.",
    ),
]


def long_term(
    cube: OutputPath,
    output: Annotated[
        str | None,
        output_option(
            "PATH",
            "The folder for the maps, by default `long_term` in the pipeline's output. For a site it is a .csv file.",
        ),
    ] = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
    formats: Formats = None,
    ghi_variability: Variability = None,
    dni_variability: Variability = None,
    ghi_uncertainty: Uncertainty = None,
    dni_uncertainty: Uncertainty = None,
    enough_years: Annotated[
        int | None,
        option("N", "With fewer whole years than this, the variability is partly assumed. By default it is 10."),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Map the mean months and year, with P50, P75, P90 and P99.

    The totals of GHI and DNI are in kWh/m², and P90 is the yearly total that is exceeded with a chance of 90%. A mean
    month needs one whole month in the cube, and the other figures need each of the twelve calendar months.
    """
    from heliocube import products

    if latitude is not None:
        refuse_unused(given(formats=formats), "for a site")
    keys: dict[str, Any] = given(
        latitude=latitude,
        longitude=longitude,
        formats=formats and formats.split(","),
        ghi_variability=ghi_variability,
        dni_variability=dni_variability,
        ghi_uncertainty=ghi_uncertainty,
        dni_uncertainty=dni_uncertainty,
        enough_years=enough_years,
    )
    with reporter() as progress:
        print(products.long_term(cube, output, **keys, workers=workers, scheduler=scheduler, progress=progress))
