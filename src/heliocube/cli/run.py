"""`heliocube run`."""

import sys
from typing import Annotated

import typer

from heliocube._util.errors import HeliocubeError, InputError
from heliocube.cli.options import PipelineFile, Scheduler, Workers, option
from heliocube.cli.progress import reporter


def run(
    file: PipelineFile,
    workers: Workers = None,
    scheduler: Scheduler = None,
    dry_run: Annotated[
        bool,
        typer.Option(
            "--dry-run",
            help="Only count the cells, the files, the disk space and each band's download. "
            "Nothing is written, and NOAA's buckets are not asked.",
        ),
    ] = False,
    follow: Annotated[
        bool, typer.Option("--follow", help="Keep adding new scans as they arrive, until you stop the command.")
    ] = False,
    interval: Annotated[
        float | None,
        option(
            "SECONDS",
            "How often --follow looks for new scans. "
            "By default it is every 5 seconds in a folder, and every 30 in a bucket.",
        ),
    ] = None,
) -> None:
    """Make a pipeline's cubes, or compute what they lack.

    The same command resumes an interrupted run, extends the cubes to a longer period, and adds scans that came late.
    """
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
        for outcome in pipeline.follow(
            file, interval=interval, workers=workers, scheduler=scheduler, progress=progress
        ):
            if isinstance(outcome, HeliocubeError):
                print(f"Still following. {outcome}", file=sys.stderr, flush=True)
            else:
                print(f"{outcome}\n", flush=True)
