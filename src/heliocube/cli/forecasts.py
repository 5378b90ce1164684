"""The commands that train models and forecast with them."""

from typing import Annotated, Any

import typer

from heliocube._util.errors import InputError
from heliocube.cli.app import (
    Delay,
    End,
    LookAhead,
    Scheduler,
    Seed,
    Start,
    Tries,
    Workers,
    app,
    given,
    output_option,
    refuse_unused,
    train,
    with_station_options,
)
from heliocube.cli.progress import reporter

Output = Annotated[str, typer.Argument(metavar="OUTPUT", help="The output of a pipeline that has `weather`.")]


@app.command()
def forecast(
    cube: Annotated[str, typer.Argument(metavar="OUTPUT", help="A pipeline's output.")],
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help="advection (default), persistence, or a model file.")
    ] = None,
    start: Start = None,
    end: End = None,
    every: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Of a hindcast, such as 30min; by default each slot.")
    ] = None,
    alone: Annotated[bool, typer.Option("--no-hand-over", help="Leave the output's weather out.")] = False,
    delay: Delay = None,
    allow_look_ahead: LookAhead = False,
    day_ahead: Annotated[
        str | None,
        typer.Option(
            metavar="METHOD",
            help="Forecast from the weather instead: model, cloud-scaling, liu-jordan, blend-cloud-scaling, "
            "blend-liu-jordan, or a model file.",
        ),
    ] = None,
    threshold: Annotated[
        float | None, typer.Option(metavar="INDEX", help="Above it a day-ahead blend acts (0.85; 0.35).")
    ] = None,
    overcast_share: Annotated[
        float | None, typer.Option(metavar="SHARE", help="What cloud scaling leaves under full cover (0.35).")
    ] = None,
    output: Annotated[
        str | None, output_option("CUBE", "By default forecast.zarr or day_ahead.zarr in the output.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Forecast the next hours from the latest scan, or from each of a period; or the next day."""
    from heliocube import pipeline

    hours = given(
        method=method,
        start=start,
        end=end,
        every=every,
        no_hand_over=alone,
        delay=delay,
        allow_look_ahead=allow_look_ahead,
    )
    day = given(threshold=threshold, overcast_share=overcast_share)
    refuse_unused(hours if day_ahead else day, "with --day-ahead" if day_ahead else "without --day-ahead")
    with reporter() as progress:
        keys: dict[str, Any] = {"target": output, "workers": workers, "scheduler": scheduler, "progress": progress}
        if day_ahead:
            print(pipeline.run_day_ahead(cube, day_ahead, **day, **keys))
        else:
            print(pipeline.run_intraday(cube, hand_over=not hours.pop("no_hand_over", False), **hours, **keys))


@train.command("day-ahead")
@with_station_options
def train_day_ahead(
    cube: Output,
    stations: Annotated[
        list[str] | None,
        typer.Argument(metavar="[STATIONS]...", help="The target; by default the output's irradiance."),
    ] = None,
    output: Annotated[str, output_option("FILE", "The model file.")] = "day-ahead.model",
    learner: Annotated[
        str,
        typer.Option(metavar="NAME", help="ensemble, linear, knn, svr, tree, random-forest, gradient-boosting or mlp."),
    ] = "ensemble",
    variables: Annotated[
        str | None, typer.Option(metavar="LIST", help="The weather's variables to use besides GHI.")
    ] = None,
    input: Annotated[
        str, typer.Option(metavar="KIND", help="The model's GHI as its clear-sky index, or as ghi.")
    ] = "index",
    neighbourhood: Annotated[int, typer.Option(metavar="N", help="1, 3 or 5 model cells across.")] = 1,
    hours: Annotated[str, typer.Option(metavar="FIRST-LAST", help="The leads to forecast.")] = "1-24",
    keep: Annotated[int | None, typer.Option(metavar="N", help="Use only the N most informative inputs.")] = None,
    mount: Annotated[
        str | None, typer.Option(metavar="KIND", help="Forecast a fixed, single-axis or dual-axis plane.")
    ] = None,
    tilt: Annotated[float | None, typer.Option(metavar="DEGREES", help="As for `point`.")] = None,
    azimuth: Annotated[float | None, typer.Option(metavar="DEGREES", help="As for `point`.")] = None,
    ground_coverage: Annotated[float | None, typer.Option(metavar="RATIO", help="As for `point`.")] = None,
    test_from: Annotated[
        str | None, typer.Option(metavar="DATE", help="Score from here on; by default the last quarter.")
    ] = None,
    tries: Tries = 6,
    seed: Seed = 0,
    **options: Any,
) -> None:
    """Learn a weather model's error in irradiance, from stations or from the cube."""
    import xarray as xr

    from heliocube import forecast
    from heliocube.cube import locating
    from heliocube.forecast import runs
    from heliocube.learn.files import require_free
    from heliocube.stations import read_all

    first, _, last = hours.partition("-")
    if not (first.strip().isdigit() and last.strip().isdigit()):
        raise InputError(f"'{hours}' are no hours. Write them as 1-24.")
    require_free(output)
    if not stations and "cloud_index" not in locating.find_cubes(cube, None)[-1].variables:
        raise InputError(f"{cube} has no irradiance from scans to learn from. Name the files of a station.")
    held = runs.of_cube(locating.weather_cube(cube, None))
    target = (
        read_all(stations, **options) if stations else xr.open_zarr(str(locating.irradiance_cube(cube, None).folder))
    )
    keys: dict[str, Any] = {
        "variables": variables and [name.strip() for name in variables.split(",")],
        "input": input,
        "neighbourhood": neighbourhood,
    }
    keys |= {"hours": (int(first), int(last)), "keep": keep, "test_from": test_from, "tries": tries, "seed": seed}
    keys |= {"mount": mount, "tilt": tilt, "azimuth": azimuth, "ground_coverage": ground_coverage}
    with reporter() as progress:
        model = forecast.train_day_ahead(held, target, learner, **keys, progress=progress)
    model.save(output)
    print(f"{model}\n\nSaved as {output}. Use it with: heliocube forecast {cube} --day-ahead {output}")
