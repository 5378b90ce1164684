"""The command that cuts samples for learning, and the options that it shares with `train intraday`."""

from typing import Annotated, Any

import typer

from heliocube._util.errors import pick
from heliocube.cli.app import (
    Delay,
    End,
    LookAhead,
    Scheduler,
    Start,
    Workers,
    app,
    given,
    numbers,
    output_option,
    refuse_unused,
    with_station_options,
)
from heliocube.cli.progress import reporter

Stations = Annotated[
    list[str] | None,
    typer.Argument(metavar="[STATIONS]...", help="The targets; for forecasts, by default the cube's cells."),
]
Size = Annotated[int | None, typer.Option(metavar="N", help="Its odd side: 11 for the index, 21 for radiance.")]
Bands = Annotated[str | None, typer.Option(metavar="LIST", help="Of radiance; by default all that the output has.")]
History = Annotated[int | None, typer.Option(metavar="MINUTES", help="Of inputs before the issue time (60).")]
Horizons = Annotated[str | None, typer.Option(metavar="LIST", help="Minutes ahead; by default every 15 up to 180.")]
Stride = Annotated[int | None, typer.Option(metavar="N", help="Without stations, the cells between sites.")]


def sampler_keys(bands: str | None, horizons: str | None, **others: Any) -> dict[str, Any]:
    return given(**others, bands=bands and bands.split(","), horizons=numbers(horizons, "minutes"))


@app.command()
@with_station_options
def samples(
    source: Annotated[
        str,
        typer.Argument(
            metavar="OUTPUT", help="A pipeline's output, or other irradiance. For satdl, an output or a pipeline file."
        ),
    ],
    stations: Stations = None,
    purpose: Annotated[str, typer.Option("--for", metavar="USE", help="forecast, or satdl.")] = "forecast",
    output: Annotated[
        str | None, output_option("ZARR", "By default samples.zarr or windows.zarr in the pipeline's output.")
    ] = None,
    window: Size = None,
    inputs: Annotated[str | None, typer.Option(metavar="KIND", help="index (default), radiance or normalised.")] = None,
    bands: Bands = None,
    history: History = None,
    horizons: Horizons = None,
    stride: Stride = None,
    start: Start = None,
    end: End = None,
    delay: Delay = None,
    allow_look_ahead: LookAhead = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    **options: Any,
) -> None:
    """Cut aligned inputs and targets for a forecaster, or windows for SAT-DL."""
    from heliocube import forecast, pipeline
    from heliocube.cube.locating import output_of
    from heliocube.forecast.sampling.store import SAMPLES_STORE

    keys = sampler_keys(
        bands,
        horizons,
        inputs=inputs,
        history=history,
        stride=stride,
        start=start,
        end=end,
        delay=delay,
        allow_look_ahead=allow_look_ahead,
    )
    cluster = given(workers=workers, scheduler=scheduler)
    refuse_unused(pick({"forecast": cluster, "satdl": keys}, purpose, "use"), f"with --for {purpose}")
    options |= given(window=window)
    with reporter() as progress:
        if purpose == "satdl":
            print(pipeline.write_windows(source, stations or None, output, **cluster, progress=progress, **options))
            return
        sampler = forecast.Sampler(source, stations or None, **keys, **options)
        target = output or (
            str(output_of(sampler.frames.cube) / SAMPLES_STORE) if sampler.frames.cube else SAMPLES_STORE
        )
        count = sampler.to_zarr(target, progress=progress)
    print(f"{target}: {count:,} samples at {len(sampler.sites):,} sites, from {sampler.source}")
