"""The table of commands. Each imports what it needs when it runs, so that `--help` is quick."""

import logging
from typing import Annotated

import typer

from heliocube._util.version import __version__
from heliocube.cli.demo import demo
from heliocube.cli.downscale import downscale
from heliocube.cli.export import export
from heliocube.cli.fetch import fetch
from heliocube.cli.forecast import forecast
from heliocube.cli.info import info
from heliocube.cli.long_term import long_term
from heliocube.cli.map import MapCommand, draw_map
from heliocube.cli.point import point
from heliocube.cli.pv_yield import pv_yield
from heliocube.cli.report import report
from heliocube.cli.resource import resource
from heliocube.cli.run import run
from heliocube.cli.samples import samples
from heliocube.cli.schema import schema
from heliocube.cli.stac import stac
from heliocube.cli.station import station
from heliocube.cli.train.clearsky import train_clearsky
from heliocube.cli.train.day_ahead import train_day_ahead
from heliocube.cli.train.downscale import train_downscale
from heliocube.cli.train.intraday import train_intraday
from heliocube.cli.train.satdl import train_satdl
from heliocube.cli.train.turbidity import train_turbidity
from heliocube.cli.typical_year import typical_year
from heliocube.cli.validate import validate
from heliocube.cli.zones import zones

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    demo,
    run,
    info,
    draw_map,
    fetch,
    downscale,
    forecast,
    samples,
    station,
    resource,
    long_term,
    zones,
    pv_yield,
    point,
    typical_year,
    validate,
    report,
    export,
    stac,
    schema,
):
    name = {draw_map: "map", pv_yield: "yield"}.get(command)
    app.command(name, cls=MapCommand if command is draw_map else None)(command)

train = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Train a model, and save it as a file.")
for trainer in (train_downscale, train_day_ahead, train_satdl, train_intraday, train_turbidity, train_clearsky):
    train.command(trainer.__name__.removeprefix("train_").replace("_", "-"))(trainer)
app.add_typer(train, name="train")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"heliocube {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
    verbose: Annotated[
        bool, typer.Option("--verbose", help="Log each stage and each repeated request to standard error.")
    ] = False,
) -> None:
    """Zarr cubes and maps of surface solar irradiance from GOES ABI scans."""
    if verbose:
        logging.basicConfig(format="%(asctime)s %(message)s")
        logging.getLogger("heliocube").setLevel(logging.INFO)
