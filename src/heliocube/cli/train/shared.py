"""What the commands that train share: their options, and how they save a model."""

from pathlib import Path
from typing import Annotated, Any

from heliocube.cli.options import numbers, option, output_option

ModelFile = Annotated[str, output_option("FILE", "The model file to write.")]
Epochs = Annotated[
    int, option("N", "The most passes through the training data. Training stops earlier when it no longer gains.")
]
TestMonths = Annotated[
    str | None,
    option(
        "LIST",
        "The months, from 1 to 12, that are left out of the training and tested on. "
        "Without any --test option they are 3,6,9,12.",
    ),
]
TestFrom = Annotated[
    str | None, option("DATE", "Leave the days from this date on out of the training, and test on them.")
]
ClearSkyTestFrom = Annotated[
    str | None,
    option(
        "DATE",
        "Train on the days before this date, and score on the others. "
        "By default all days are trained on, and the scores come from leaving parts out in turn.",
    ),
]
TestStations = Annotated[
    str | None,
    option(
        "NAMES", "The names of the stations, with commas between them, that are left out of the training and tested on."
    ),
]


def training_keys(months: str | None, first: str | None, stations: str | None, **others: int) -> dict[str, Any]:
    split = {"test_months": numbers(months, "months"), "test_stations": stations and stations.split(",")}
    return {**others, **split, "test_from": first}


def require_free(output: str) -> str:
    """Of a model file and of its curves, before training. Returns the name of those."""
    from heliocube.cube import saving
    from heliocube.learn import files

    files.require_free(output)
    saving.require_free(*saving.split(picture := f"{Path(output).with_suffix('')}-curves.png"))
    return picture


def save(model: Any, output: str, use: str) -> None:
    """The model, and a network's learning curves. `use` tells the user what to do with the file."""
    from heliocube.products.curves import save_curves

    model.save(output)
    saved = f"Saved as {output}"
    if curves := model.about.get("curves"):
        saved += f", its learning curves as {save_curves(curves, model.about['is_simulated'], require_free(output))}"
    print(f"{model}\n\n{saved}.\nUse it with: {use}")
