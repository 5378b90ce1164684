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
    windows: Annotated[
        str,
        typer.Argument(
            help="The windows from `heliocube samples --for satdl`, "
            "or the output folder that holds them as windows.zarr."
        ),
    ],
    output: ModelFile = "satdl.model",
    variant: Annotated[
        str,
        option(
            "NAME",
            "The network: dnna8 has eight bands and attention, dnn8 the same bands without attention, "
            "and dnn16 all bands without it.",
        ),
    ] = "dnna8",
    bands: Annotated[
        str | None,
        option(
            "LIST",
            "Other ABI bands than the variant's, such as 1,3,13, "
            "or auto to leave out those that correlate closely with another.",
        ),
    ] = None,
    window: Annotated[
        int, option("N", "The side of the window that the network sees, as an odd number of cells.")
    ] = 11,
    test_months: TestMonths = None,
    test_from: TestFrom = None,
    test_stations: TestStations = None,
    epochs: Epochs = 60,
    tries: Tries = 2,
    seed: Seed = 0,
) -> None:
    """Train SAT-DL for GHI and DNI on windows around stations.

    It needs PyTorch. A pipeline takes the file as `estimator.model`, with `method: satdl`.
    """
    from heliocube import satdl

    require_free(output)
    keys = training_keys(test_months, test_from, test_stations, epochs=epochs, tries=tries, seed=seed)
    with reporter() as progress:
        model = satdl.train(windows, variant, bands=bands, window=window, **keys, progress=progress)
    save(model, output, f"estimator: {{method: satdl, model: {output}}}")
