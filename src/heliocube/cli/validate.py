"""`heliocube validate`."""

from typing import Annotated, Any

import typer

from heliocube._util.errors import InputError
from heliocube.cli.options import Detector, argument, option, output_option, with_station_options


@with_station_options
def validate(
    cube: Annotated[
        str,
        argument(
            "CUBE", "The output folder of a pipeline, a cube of forecasts, or another estimate as Zarr, netCDF or CSV."
        ),
    ],
    stations: Annotated[list[str], argument("STATIONS...", "Files or folders of one or more stations.")],
    output: Annotated[str, output_option("FOLDER", "The folder for the tables and the plots.")] = "validation",
    max_zenith: Annotated[float, option("DEGREES", "The largest zenith angle of the sun that is scored.")] = 85,
    detector: Detector = "auto",
    adapt: Annotated[bool, typer.Option("--adapt", help="Also report what site adaptation would gain.")] = False,
    live: Annotated[
        bool,
        typer.Option(
            "--live", help="Start intra-day forecasts from each station's latest measurements before scoring them."
        ),
    ] = False,
    **options: Any,
) -> None:
    """Score estimates or forecasts against ground stations.

    This prints the errors for each station and overall, and saves them as tables and plots. The options from
    --latitude on give what the station files do not say themselves.
    """
    from heliocube import products

    validation = products.validate(cube, stations, max_zenith=max_zenith, detector=detector, live=live, **options)
    files = validation.save(output)
    print(validation)
    if adapt and not hasattr(validation, "sources"):
        print(f"\nNo adaptation: {cube} holds forecasts of several horizons. Give the estimate's cube for that.")
    for series, record in getattr(validation, "sources", []) if adapt else []:
        try:
            print(f"\n{products.adapt(series, record)}")
        except InputError as error:
            print(f"\nNo adaptation: {error}")
    print("\n" + "\n".join(files))
