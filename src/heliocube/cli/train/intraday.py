"""`heliocube train intraday`."""

from pathlib import Path
from typing import Annotated, Any

from heliocube.cli.options import (
    Bands,
    End,
    History,
    Horizons,
    LookAhead,
    Seed,
    Size,
    Start,
    Stations,
    Stride,
    Tries,
    argument,
    given,
    option,
    sampler_keys,
    with_station_options,
)
from heliocube.cli.progress import reporter
from heliocube.cli.train.shared import (
    Epochs,
    ModelFile,
    TestFrom,
    TestMonths,
    TestStations,
    require_free,
    save,
    training_keys,
)


@with_station_options
def train_intraday(
    source: Annotated[str, argument("OUTPUT", "The output folder of a pipeline, or a file with other irradiance.")],
    stations: Stations = None,
    output: ModelFile = "intraday.model",
    inputs: Annotated[
        str, option("KIND", "What the network sees: index for the clear-sky index, or radiance for the bands.")
    ] = "index",
    window: Size = None,
    bands: Bands = None,
    history: History = None,
    horizons: Horizons = None,
    stride: Stride = None,
    start: Start = None,
    end: End = None,
    allow_look_ahead: LookAhead = False,
    test_months: TestMonths = None,
    test_from: TestFrom = None,
    test_stations: TestStations = None,
    epochs: Epochs = 40,
    tries: Tries = 2,
    seed: Seed = 0,
    **options: Any,
) -> None:
    """Train the network that forecasts the next three hours.

    It needs PyTorch. `heliocube forecast --method` takes the file, as does a pipeline's `intraday`.
    """
    from heliocube import forecast
    from heliocube.learn.deep import require_torch

    require_free(output)
    require_torch()
    options |= sampler_keys(bands, horizons, window=window, history=history, stride=stride, start=start, end=end)
    options |= given(allow_look_ahead=allow_look_ahead)
    inputs = "normalised" if inputs == "radiance" else inputs
    sampler = forecast.Sampler(source, stations or None, inputs=inputs, weather=[], **options)
    keys = training_keys(test_months, test_from, test_stations, epochs=epochs, tries=tries, seed=seed)
    with reporter() as progress:
        model = forecast.train_intraday(sampler, **keys, progress=progress)
    command = f"heliocube forecast {source} --method {output} -o {Path(output).stem}.zarr"
    save(model, output, command if sampler.frames.cube else f"forecast.next_hours({source!r}, {output!r}), in Python")
