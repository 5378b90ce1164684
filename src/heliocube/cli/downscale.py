"""`heliocube downscale`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from heliocube.cli.options import Scheduler, Workers, output_option, refuse_unused, with_station_options
from heliocube.cli.progress import reporter


@with_station_options
def downscale(
    source: Annotated[
        str,
        typer.Argument(
            metavar="DAILY",
            help="The daily totals: a table, gridded files (one file, a folder or a pattern), "
            "or the output folder of a pipeline.",
        ),
    ],
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="The formula collares-pereira, garg or yao, or a file from `heliocube train downscale`.",
        ),
    ] = "collares-pereira",
    output: Annotated[
        str | None,
        output_option(
            "FILE", "Where the hours are saved. By default it is hourly.csv for one place, and hourly.zarr for a grid."
        ),
    ] = None,
    variable: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The variable of gridded files that holds the totals. "
            "By default it is ghi, or the only one with a usual name for it.",
        ),
    ] = None,
    utc_offset: Annotated[
        float | None,
        typer.Option(
            metavar="HOURS",
            help="The offset from UTC of the clock on which the days begin. "
            "By default it follows a table's zone, the bounds of a cube's time, or solar time.",
        ),
    ] = None,
    conserve: Annotated[bool, typer.Option(help="Whether the hours are scaled to add up to the day's total.")] = True,
    workers: Workers = None,
    scheduler: Scheduler = None,
    **options: Any,
) -> None:
    """Spread daily totals of GHI over their hours.

    The result is the mean GHI of each hour in W/m². It follows the typical course of a day, and has none of the
    passing clouds of a real one. The options from --latitude on give what a table does not say itself.
    """
    from heliocube import downscale, stations
    from heliocube.products.hourly import save_hours
    from heliocube.rasters import formats

    path = inside if (inside := Path(source, "resource", "daily.zarr")).exists() else Path(source)
    keys: dict[str, Any] = {"variable": variable, "unit": None, "utc_offset": utc_offset, "conserve": conserve}
    if formats.is_gridded(path):
        formats.find(path)  # a wrong path is the likelier cause of options that have no effect
        keys |= {key: options.pop(key) for key in ("unit", "stamp") if key in options}
        refuse_unused(options, "on a cube")
        daily: Any = path
    else:
        daily = stations.read(source, **options)
    hours = downscale.estimate(daily, method, **keys)
    target = output or ("hourly.zarr" if hours["ghi"].ndim > 1 else "hourly.csv")
    with reporter() as progress:
        target = save_hours(hours, target, [path, method], keys | options, workers, scheduler, progress)
    print(f"{target}: {hours.sizes['time']:,} hours, from {hours.attrs['source']}\n{hours.attrs['notes']}")
