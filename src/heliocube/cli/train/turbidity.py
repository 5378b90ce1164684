"""`heliocube train turbidity`."""

from typing import Annotated, Any

from heliocube.cli.options import Detector, Seed, Tries, argument, option, with_station_options
from heliocube.cli.progress import reporter
from heliocube.cli.train.shared import ClearSkyTestFrom, ModelFile


@with_station_options
def train_turbidity(
    stations: Annotated[
        list[str],
        argument(
            "STATIONS...", "Files or folders of one or more stations that measure both irradiance and the weather."
        ),
    ],
    output: ModelFile = "turbidity.model",
    learner: Annotated[str, option("NAME", "The kind of regression: linear, random-forest or mlp.")] = "linear",
    average: Annotated[
        str,
        option(
            "LENGTH", "The span over which turbidity is averaged: day, hour or 5min. A pipeline needs a model of days."
        ),
    ] = "day",
    detector: Detector = "auto",
    test_from: ClearSkyTestFrom = None,
    tries: Tries = 5,
    seed: Seed = 0,
    **options: Any,
) -> None:
    """Learn the Linke turbidity from the weather at stations.

    The inputs are temperature, humidity, pressure and wind. A pipeline with `weather` takes the file as
    `clearsky.turbidity`.
    """
    from heliocube import clearsky
    from heliocube.learn.files import require_free
    from heliocube.stations.datasets import read_records

    require_free(output)
    keys: dict[str, Any] = {"average": average, "detector": detector, "test_from": test_from, "tries": tries}
    with reporter() as progress:
        model = clearsky.train_turbidity(read_records(stations, options), learner, **keys, seed=seed, progress=progress)
    model.save(output)
    use = f" Use it with: clearsky: {{turbidity: {output}}}" if average == "day" else ""
    print(f"{model}\n\nSaved as {output}.{use}")
