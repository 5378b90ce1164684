"""`heliocube train downscale`."""

from pathlib import Path
from typing import Annotated, Any

from heliocube._util.errors import InputError
from heliocube.cli.options import Seed, Tries, argument, option, with_station_options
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
def train_downscale(
    stations: Annotated[list[str], argument("STATIONS...", "Files or folders of stations with hourly or finer GHI.")],
    output: ModelFile = "downscale.model",
    learner: Annotated[
        str, option("NAME", "The kind of network: mlp, or lstm, gru or cnn, which need PyTorch.")
    ] = "mlp",
    test_months: TestMonths = None,
    test_from: TestFrom = None,
    test_stations: TestStations = None,
    epochs: Epochs = 20,
    tries: Tries = 4,
    seed: Seed = 0,
    **options: Any,
) -> None:
    """Learn how a day's GHI spreads over its hours.

    It needs 30 whole days of measurements. `heliocube downscale --method` takes the file.
    """
    from heliocube import downscale
    from heliocube.stations.datasets import read_records

    require_free(output)
    if outputs := [each for each in stations if Path(each, "irradiance.zarr").exists()]:
        raise InputError(f"{outputs[0]} is a pipeline's output. Give stations, or a series from `heliocube point`.")
    keys = training_keys(test_months, test_from, test_stations, epochs=epochs, tries=tries, seed=seed)
    with reporter() as progress:
        model = downscale.train(read_records(stations, options), learner, **keys, progress=progress)
    save(model, output, f"heliocube downscale DAILY --method {output}")
