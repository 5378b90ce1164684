"""The commands that make and show cubes. Each imports what it needs when it runs, so that `--help` is quick."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from heliocube._util.errors import HeliocubeError, InputError
from heliocube.cli.app import CubePath, End, PipelineFile, Scheduler, Start, Workers, app, output_option
from heliocube.cli.progress import reporter


@app.command()
def demo(folder: Annotated[Path, typer.Argument(help="A new or empty folder.")] = Path("demo")) -> None:
    """Run the whole job on simulated scans, without a network."""
    from heliocube import pipeline
    from heliocube.simulate import demo as simulated

    print("Simulating 12 days of scans and two stations around San Francisco Bay", file=sys.stderr)
    file = simulated.prepare(folder)
    with reporter() as progress:
        summary = pipeline.run(file, progress=progress)
    print(f"{summary}\n\n{simulated.score(summary.output)}")
    print(f"Next: open {summary.report} in a browser, or edit {file} and `heliocube run` it.")


@app.command()
def run(
    file: PipelineFile,
    workers: Workers = None,
    scheduler: Scheduler = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only count cells, files and disk space.")] = False,
    follow: Annotated[bool, typer.Option("--follow", help="Keep adding new scans until stopped.")] = False,
    interval: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="How often --follow looks (folder 5, bucket 30).")
    ] = None,
) -> None:
    """Make a pipeline's cubes, or compute what they lack."""
    from heliocube import pipeline

    if interval is not None and not follow:
        raise InputError("--interval has no meaning without --follow. Add --follow, or leave it out.")
    if dry_run:
        print(pipeline.plan(file))
        return
    with reporter() as progress:
        if not follow:
            print(pipeline.run(file, workers=workers, scheduler=scheduler, progress=progress))
            return
        for news in pipeline.follow(file, interval=interval, workers=workers, scheduler=scheduler, progress=progress):
            if isinstance(news, HeliocubeError):
                print(f"Still following. {news}", file=sys.stderr, flush=True)
            else:
                print(f"{news}\n", flush=True)


@app.command()
def info(cube: CubePath) -> None:
    """Show what a cube holds, and how much of it is complete."""
    from heliocube import products

    print(products.describe(cube))


@app.command("map")
def draw_map(
    cube: CubePath,
    output: Annotated[str | None, output_option("FILE", "A .png or .tif; by default VARIABLE.png.")] = None,
    variable: Annotated[str | None, typer.Option(metavar="NAME", help="Such as ghi (default), dni or C01.")] = None,
    time: Annotated[
        str | None, typer.Option(metavar="UTC", help="Such as 2019-10-27T20:00; by default the last noon.")
    ] = None,
) -> None:
    """Save one slot as a PNG or a Cloud-Optimised GeoTIFF. `resource` maps totals."""
    from heliocube import products

    target = output or f"{variable or 'ghi'}.png"
    print(f"{target}: {products.save_map(cube, target, variable, time)}")


@app.command()
def fetch(
    what: Annotated[
        str, typer.Argument(metavar="PIPELINE|CODES", help="A pipeline file, or stations such as dra,hnx.")
    ],
    folder: Annotated[
        Path | None, typer.Argument(help="By default `scans` beside the pipeline file, or `stations`.")
    ] = None,
    start: Start = None,
    end: End = None,
) -> None:
    """Download a pipeline's scans, or SURFRAD and SOLRAD days, from NOAA."""
    from heliocube import pipeline
    from heliocube._util import catalog

    file = Path(what)
    with reporter() as progress:
        if file.is_file() or not (start or end or what.lower().split(",")[0] in catalog.entries("stations")):
            if start or end:
                raise InputError("A pipeline has its own period. Leave --start and --end out.")
            print(pipeline.fetch(file, folder or file.parent / "scans", progress=progress))
        elif start and end:
            from heliocube import stations

            print(stations.fetch(what, start, end, folder or "stations", progress=progress))
        else:
            raise InputError("Stations are fetched for a period. Give --start and --end.")
