"""`heliocube demo`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from heliocube.cli.progress import reporter


def demo(
    folder: Annotated[
        Path, typer.Argument(help="A new or empty folder for the scans, the pipeline file and the output.")
    ] = Path("demo"),
) -> None:
    """Run the whole job on simulated scans, without a network.

    This simulates twelve days of scans and two stations around San Francisco Bay, writes a pipeline file for them and
    runs it. The output has the cubes, resource maps and a report.
    """
    from heliocube import pipeline
    from heliocube.simulate import demo as simulated

    print("Simulating 12 days of scans and two stations around San Francisco Bay", file=sys.stderr)
    file = simulated.prepare(folder)
    with reporter() as progress:
        summary = pipeline.run(file, progress=progress)
    print(f"{summary}\n\n{simulated.score(summary.output)}")
    print(f"Next: open {summary.report} in a browser, or edit {file} and `heliocube run` it.")
