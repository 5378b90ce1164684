"""The commands for users who have only daily totals."""

from pathlib import Path
from typing import Annotated, Any

import typer

from heliocube._util.errors import InputError
from heliocube.cli.app import Seed, Tries, app, output_option, refuse_unused, train, with_station_options
from heliocube.cli.progress import reporter
from heliocube.cli.training import Epochs, TestFrom, TestMonths, TestStations, keep, require_free, training_keys


@app.command()
@with_station_options
def downscale(
    source: Annotated[
        str,
        typer.Argument(metavar="DAILY", help="A station's table; or a daily cube, or an output with resource maps."),
    ],
    method: Annotated[
        str, typer.Option(metavar="NAME", help="collares-pereira, garg, yao, or a model file.")
    ] = "collares-pereira",
    output: Annotated[
        str | None, output_option("FILE", "By default hourly.csv for a place, and hourly.zarr for a grid.")
    ] = None,
    variable: Annotated[str | None, typer.Option(metavar="NAME", help="Of a cube; by default ghi.")] = None,
    utc_offset: Annotated[
        float | None,
        typer.Option(metavar="HOURS", help="Of the days; by default a table's zone, a cube's bounds, or solar time."),
    ] = None,
    conserve: Annotated[bool, typer.Option(help="Make the hours add up to the day's total.")] = True,
    **options: Any,
) -> None:
    """Spread daily totals of GHI over their hours."""
    from heliocube import downscale, stations
    from heliocube.products.hourly import save_hours
    from heliocube.stations import datasets

    path = inside if (inside := Path(source, "resource", "daily.zarr")).exists() else Path(source)
    if datasets.is_array(path):
        unit = options.pop("unit", None)
        refuse_unused(options, "on a cube")
        daily = datasets.open_any(path)
    else:
        daily, unit = stations.read(source, **options), None
    hours = downscale.estimate(daily, method, variable=variable, unit=unit, utc_offset=utc_offset, conserve=conserve)
    target = save_hours(hours, output or ("hourly.zarr" if hours["ghi"].ndim > 1 else "hourly.csv"))
    print(f"{target}: {hours.sizes['time']:,} hours, from {hours.attrs['source']}\n{hours.attrs['notes']}")


@train.command("downscale")
@with_station_options
def train_downscale(
    stations: Annotated[
        list[str], typer.Argument(metavar="STATIONS...", help="Hourly or finer GHI: files or folders.")
    ],
    output: Annotated[str, output_option("FILE", "The model file.")] = "downscale.model",
    learner: Annotated[str, typer.Option(metavar="NAME", help="mlp; or with PyTorch lstm, gru or cnn.")] = "mlp",
    test_months: TestMonths = None,
    test_from: TestFrom = None,
    test_stations: TestStations = None,
    epochs: Epochs = 20,
    tries: Tries = 4,
    seed: Seed = 0,
    **options: Any,
) -> None:
    """Learn how a day's GHI spreads over its hours."""
    from heliocube import downscale
    from heliocube.stations.datasets import read_records

    require_free(output)
    if outputs := [each for each in stations if Path(each, "irradiance.zarr").exists()]:
        raise InputError(f"{outputs[0]} is a pipeline's output. Give stations, or a series from `heliocube point`.")
    keys = training_keys(test_months, test_from, test_stations, epochs=epochs, tries=tries, seed=seed)
    with reporter() as progress:
        model = downscale.train(read_records(stations, options), learner, **keys, progress=progress)
    keep(model, output, f"heliocube downscale DAILY --method {output}")
