"""`heliocube train clearsky`."""

from typing import Annotated, Any

from heliocube.cli.options import Detector, Files, option, with_station_options
from heliocube.cli.train.shared import ClearSkyTestFrom, ModelFile


@with_station_options
def train_clearsky(
    files: Files,
    output: ModelFile = "clearsky.model",
    learner: Annotated[
        str,
        option(
            "NAME",
            "What the model's parameters vary with: basic (nothing), seasonal, hourly, azimuthal, "
            "seasonal-hourly or seasonal-azimuthal.",
        ),
    ] = "seasonal-hourly",
    base: Annotated[
        str, option("NAME", "The formula whose parameters are fitted: beer-lambert or ineichen.")
    ] = "beer-lambert",
    seasons: Annotated[int, option("N", "Into how many equal seasons the year is divided, from 2 to 12.")] = 4,
    detector: Detector = "auto",
    test_from: ClearSkyTestFrom = None,
    **options: Any,
) -> None:
    """Fit a clear-sky model to one station's clear periods.

    The method is Blue Skies, and GHI alone is enough for it. A pipeline takes the file as `clearsky.model`.
    """
    from heliocube import clearsky, stations
    from heliocube.learn.files import require_free

    require_free(output)
    keys: dict[str, Any] = {"base": base, "seasons": seasons, "detector": detector, "test_from": test_from}
    model = clearsky.train_blue_skies(stations.read(files, **options), learner, **keys)
    model.save(output)
    print(f"{model}\n\nSaved as {output}. Use it with: clearsky: {{model: {output}}}")
