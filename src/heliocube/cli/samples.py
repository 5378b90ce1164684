"""`heliocube samples`."""

from typing import Annotated, Any

import typer

from heliocube._util.errors import pick
from heliocube.cli.options import (
    Bands,
    Delay,
    End,
    History,
    Horizons,
    LookAhead,
    Scheduler,
    Size,
    Start,
    Stations,
    Stride,
    Workers,
    given,
    output_option,
    refuse_unused,
    sampler_keys,
    with_station_options,
)
from heliocube.cli.progress import reporter


@with_station_options
def samples(
    source: Annotated[
        str,
        typer.Argument(
            metavar="OUTPUT",
            help="The output folder of a pipeline, or a file with other irradiance. "
            "With --for satdl, an output folder or a pipeline file.",
        ),
    ],
    stations: Stations = None,
    purpose: Annotated[
        str,
        typer.Option(
            "--for",
            metavar="USE",
            help="What is cut: samples for a forecaster (forecast), or windows to train SAT-DL (satdl).",
        ),
    ] = "forecast",
    output: Annotated[
        str | None,
        output_option(
            "ZARR", "The store to write. By default it is samples.zarr or windows.zarr in the pipeline's output."
        ),
    ] = None,
    window: Size = None,
    inputs: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            help="What the windows hold: index for the clear-sky index, which is the default, radiance, "
            "or normalised for the bands as SAT-DL takes them.",
        ),
    ] = None,
    bands: Bands = None,
    history: History = None,
    horizons: Horizons = None,
    stride: Stride = None,
    start: Start = None,
    end: End = None,
    delay: Delay = None,
    clear_sky: Annotated[
        str | None,
        typer.Option(
            metavar="SKY",
            help="The clear sky of the indices: pipeline for the pipeline's own, which is the default, "
            "or ineichen for Ineichen-Perez.",
        ),
    ] = None,
    allow_look_ahead: LookAhead = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    **options: Any,
) -> None:
    """Cut training samples for a forecaster, or for SAT-DL.

    A sample holds the recent images around a site, and the irradiance that followed. With --for satdl it is a window
    of radiance around a station, with the measurement of that time. The options from --latitude on give what the
    station files do not say themselves.
    """
    from heliocube import forecast, pipeline
    from heliocube.cube.locating import output_of
    from heliocube.forecast.sampling.samples import SAMPLES_STORE

    keys = sampler_keys(
        bands,
        horizons,
        inputs=inputs,
        history=history,
        stride=stride,
        start=start,
        end=end,
        delay=delay,
        clear_sky=clear_sky,
        allow_look_ahead=allow_look_ahead,
    )
    cluster = given(workers=workers, scheduler=scheduler)
    refuse_unused(pick({"forecast": {}, "satdl": keys}, purpose, "use"), f"with --for {purpose}")
    options |= given(window=window)
    with reporter() as progress:
        if purpose == "satdl":
            print(pipeline.write_windows(source, stations or None, output, **cluster, progress=progress, **options))
            return
        sampler = forecast.Sampler(source, stations or None, **keys, **options)
        target = output or (
            str(output_of(sampler.frames.cube) / SAMPLES_STORE) if sampler.frames.cube else SAMPLES_STORE
        )
        count = sampler.to_zarr(target, progress=progress, **cluster)
    print(f"{target}: {count:,} samples at {len(sampler.sites):,} sites, from {sampler.source}")
