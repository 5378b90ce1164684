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
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only count cells, files and disk space.")] = False,
    follow: Annotated[bool, typer.Option("--follow", help="Keep adding new scans until stopped.")] = False,
    interval: Annotated[float | None, option("SECONDS", "How often --follow looks (folder 5, bucket 30).")] = None,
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
        for outcome in pipeline.follow(
            file, interval=interval, workers=workers, scheduler=scheduler, progress=progress
        ):
            if isinstance(outcome, HeliocubeError):
                print(f"Still following. {outcome}", file=sys.stderr, flush=True)
            else:
                print(f"{outcome}\n", flush=True)
