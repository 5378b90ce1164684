"""`heliocube train clearsky`."""

from typing import Annotated, Any

from heliocube.cli.options import Detector, Files, option, with_station_options
from heliocube.cli.train.shared import ClearSkyTestFrom, ModelFile


@with_station_options
def train_clearsky(
    files: Files,
    output: ModelFile = "clearsky.model",
    learner: Annotated[
        str, option("NAME", "basic, seasonal, hourly, azimuthal, seasonal-hourly or seasonal-azimuthal.")
    ] = "seasonal-hourly",
    base: Annotated[str, option("NAME", "beer-lambert or ineichen.")] = "beer-lambert",
    seasons: Annotated[int, option("N", "Equal parts of the year, from 2 to 12.")] = 4,
    detector: Detector = "auto",
    test_from: ClearSkyTestFrom = None,
    **options: Any,
) -> None:
    """Fit a Blue Skies model to one station's clear periods."""
    from heliocube import clearsky, stations
    from heliocube.learn.files import require_free

    require_free(output)
    keys: dict[str, Any] = {"base": base, "seasons": seasons, "detector": detector, "test_from": test_from}
    model = clearsky.train_blue_skies(stations.read(files, **options), learner, **keys)
    model.save(output)
    print(f"{model}\n\nSaved as {output}. Use it with: clearsky: {{model: {output}}}")
