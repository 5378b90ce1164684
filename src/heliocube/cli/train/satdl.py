"""`heliocube train satdl`."""

from typing import Annotated

import typer

from heliocube.cli.options import Seed, Tries, option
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


def train_satdl(
    windows: Annotated[str, typer.Argument(help="From `samples --for satdl`, or the output that holds windows.zarr.")],
    output: ModelFile = "satdl.model",
    variant: Annotated[
        str, option("NAME", "dnna8 (eight bands, attention), dnn8 (none) or dnn16 (all bands).")
    ] = "dnna8",
    bands: Annotated[str | None, option("LIST", "Others, or auto to choose by correlation.")] = None,
    window: Annotated[int, option("N", "The odd side of a window.")] = 11,
    test_months: TestMonths = None,
    test_from: TestFrom = None,
    test_stations: TestStations = None,
    epochs: Epochs = 60,
    tries: Tries = 2,
    seed: Seed = 0,
) -> None:
    """Train SAT-DL for GHI and DNI on windows around stations."""
    from heliocube import satdl

    require_free(output)
    keys = training_keys(test_months, test_from, test_stations, epochs=epochs, tries=tries, seed=seed)
    with reporter() as progress:
        model = satdl.train(windows, variant, bands=bands, window=window, **keys, progress=progress)
    save(model, output, f"estimator: {{method: satdl, model: {output}}}")
