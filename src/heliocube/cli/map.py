"""`heliocube map`."""

import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from heliocube._util.errors import InputError
from heliocube.cli.options import argument, given, option, output_option, refuse_unused
from heliocube.cli.progress import reporter

_NEGATIVE_BOUNDS = re.compile(r"-[\d.]+(?:[,; ].*)?")


class MapCommand(TyperCommand):
    """Bounds in the Americas begin with a minus, which would be read as the start of a flag."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        takes_value = {flag for each in self.params if not getattr(each, "is_flag", True) for flag in each.opts}
        shielded = [
            f" {word}" if _NEGATIVE_BOUNDS.fullmatch(word) and before not in takes_value else word
            for before, word in zip(["", *args], args, strict=False)
        ]
        return super().parse_args(ctx, shielded)


def draw_map(
    place: Annotated[
        str,
        argument(
            "REGION|CUBE",
            "With a DATE, the region: a name, a file of shapes, or west,south,east,north in degrees. "
            "Without one, a cube or the output folder of a pipeline.",
        ),
    ],
    date: Annotated[
        list[str] | None,
        argument(
            "[DATE]",
            "A date such as 2019-10-27 or `yesterday` for the day's total, "
            "or a time such as 2019-10-27T20:00 or `now` for that moment. A time is in UTC unless it has a zone.",
        ),
    ] = None,
    output: Annotated[
        str | None,
        output_option(
            "FILE",
            "The map to write, as a .png or as a .tif, which is a Cloud-Optimised GeoTIFF. "
            "By default it is a PNG that is named after its content.",
        ),
    ] = None,
    variable: Annotated[
        str | None, option("NAME", "What is mapped, such as dni, or the band C01 at one moment. By default it is ghi.")
    ] = None,
    time: Annotated[
        str | None,
        option(
            "UTC",
            "For a cube, the time whose nearest slot is mapped, such as 2019-10-27T20:00. "
            "By default it is the last day's scan with the highest sun.",
        ),
    ] = None,
    source: Annotated[
        str | None,
        option(
            "NAME",
            "For a region, the scans: goes-east, goes-west, or any other `satellite.source`, such as a folder. "
            "By default it is the satellite that stands higher over the region.",
        ),
    ] = None,
    sector: Annotated[
        str | None,
        option(
            "NAME",
            "For a region, the sector: conus, full-disk or mesoscale. "
            "By default it is conus if that holds the region, and otherwise full-disk.",
        ),
    ] = None,
    resolution: Annotated[
        float | None,
        option(
            "DEGREES",
            "For a region, the side of a cell. "
            "By default it is 0.02, or coarser for a region of over a million such cells.",
        ),
    ] = None,
    step: Annotated[
        str | None,
        option(
            "TIME", "For a day's total, the time between the scans that are read, up to 2h. By default it is 30min."
        ),
    ] = None,
    folder: Annotated[
        str | None,
        option(
            "PATH",
            "For a region, the folder for the cubes of this map. "
            "By default it lies in `out`, and is named after the region and the date.",
        ),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only say what would be downloaded, and print the pipeline file.")
    ] = False,
) -> None:
    """Map a region on a date, or one slot of a cube.

    \b
      heliocube map california 2019-10-27             the day's irradiation, in kWh/m2
      heliocube map -124,33,-117,40 2019-10-27T20:00  the irradiance then (UTC), in W/m2
      heliocube map out/california --variable dni     a slot of a pipeline's output

    With a DATE, the scans come from NOAA's open bucket, which needs the internet but no account. The command then
    prints the pipeline file that repeats the map.
    """
    choices = given(source=source, sector=sector, resolution=resolution, step=step, folder=folder)
    if date:
        refuse_unused(given(time=time), "beside a DATE, which may hold the time")
        _map_region(place, " ".join(date), dry_run, choices | given(file=output, variable=variable))
    else:
        _map_cube(place.removeprefix(" "), output, variable, time, choices | given(dry_run=dry_run))


def _map_region(region: str, date: str, is_dry: bool, choices: dict[str, Any]) -> None:
    from heliocube.pipeline import first_map

    job = first_map.compose(region, date, **choices)
    print(job.plan(), end="\n\n", file=sys.stderr, flush=True)
    if not is_dry:
        with reporter() as progress:
            summary = job.run(progress)
        print(f"\n{summary}\n", file=sys.stderr, flush=True)
    print(job.pipeline_file, end="")


def _map_cube(cube: str, output: str | None, variable: str | None, time: str | None, unused: dict[str, Any]) -> None:
    from heliocube import products

    refuse_unused(unused, "without a DATE after the region")
    target = output or f"{variable or 'ghi'}.png"
    try:
        print(f"{target}: {products.save_map(cube, target, variable, time)}")
    except InputError as error:
        if "://" in cube or Path(cube).expanduser().is_dir():
            raise
        raise InputError(
            f"{error} To map a region, add a date, as in `heliocube map california 2019-10-27`."
        ) from error
