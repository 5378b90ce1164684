"""`heliocube forecast`."""

from typing import Annotated, Any

import typer

from heliocube.cli.options import (
    Delay,
    End,
    LookAhead,
    OutputPath,
    Scheduler,
    Start,
    Workers,
    given,
    option,
    output_option,
    refuse_unused,
)
from heliocube.cli.progress import reporter


def forecast(
    cube: OutputPath,
    method: Annotated[
        str | None,
        option(
            "NAME",
            "How the next hours are forecast: advection, which is the default, persistence, "
            "or a file from `heliocube train intraday`.",
        ),
    ] = None,
    start: Start = None,
    end: End = None,
    every: Annotated[
        str | None,
        option(
            "LENGTH",
            "The time between the forecasts of a hindcast, such as 30min. By default one is issued at each slot.",
        ),
    ] = None,
    alone: Annotated[
        bool,
        typer.Option(
            "--no-hand-over", help="Forecast from the scans alone, and do not pass over to the output's weather model."
        ),
    ] = False,
    delay: Delay = None,
    allow_look_ahead: LookAhead = False,
    day_ahead: Annotated[
        str | None,
        option(
            "METHOD",
            "Forecast from the runs of the weather model instead. The method is model, cloud-scaling, liu-jordan, "
            "blend-cloud-scaling, blend-liu-jordan, or a file from `heliocube train day-ahead`.",
        ),
    ] = None,
    threshold: Annotated[
        float | None,
        option(
            "INDEX",
            "A day-ahead blend acts where the weather model's index exceeds this. By default it is a clear-sky index "
            "of 0.85 for blend-cloud-scaling, and a clearness index of 0.35 for blend-liu-jordan.",
        ),
    ] = None,
    overcast_share: Annotated[
        float | None,
        option(
            "SHARE",
            "The share of the clear-sky GHI that cloud scaling leaves under a full cover of cloud. "
            "By default it is 0.35.",
        ),
    ] = None,
    quantiles: Annotated[
        str | None,
        option(
            "LIST", "The levels of a trained day-ahead model's quantiles besides 0.1, 0.5 and 0.9, such as 0.05,0.95."
        ),
    ] = None,
    output: Annotated[
        str | None,
        output_option(
            "CUBE", "The cube to write. By default it is forecast.zarr or day_ahead.zarr in the pipeline's output."
        ),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Forecast irradiance for the next hours, or the next day.

    By default one forecast is issued from the latest scan. With --start, --end or --every it is a hindcast, which
    issues one at each time of a past period. With --day-ahead, each run of the weather model gives a forecast.
    """
    from heliocube import pipeline

    hours = given(method=method, start=start, end=end, every=every)
    hours |= given(no_hand_over=alone, delay=delay, allow_look_ahead=allow_look_ahead)
    day = given(threshold=threshold, overcast_share=overcast_share, quantiles=quantiles and quantiles.split(","))
    refuse_unused(hours if day_ahead else day, "with --day-ahead" if day_ahead else "without --day-ahead")
    with reporter() as progress:
        keys: dict[str, Any] = {"target": output, "workers": workers, "scheduler": scheduler, "progress": progress}
        if day_ahead:
            print(pipeline.run_day_ahead(cube, day_ahead, **day, **keys))
        else:
            print(pipeline.run_intraday(cube, hand_over=not hours.pop("no_hand_over", False), **hours, **keys))
