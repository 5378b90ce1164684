"""`heliocube train day-ahead`."""

from typing import Annotated, Any

from heliocube._util.errors import InputError
from heliocube.cli.options import Azimuth, GroundCoverage, Seed, Tilt, Tries, argument, option, with_station_options
from heliocube.cli.progress import reporter
from heliocube.cli.train.shared import ModelFile


@with_station_options
def train_day_ahead(
    cube: Annotated[str, argument("OUTPUT", "The output folder of a pipeline that has `weather`.")],
    stations: Annotated[
        list[str] | None,
        argument(
            "[STATIONS]...",
            "Files or folders of the stations whose measurements are the target. "
            "By default the target is the output's own irradiance.",
        ),
    ] = None,
    output: ModelFile = "day-ahead.model",
    learner: Annotated[
        str,
        option(
            "NAME", "The kind of regression: ensemble, linear, knn, svr, tree, random-forest, gradient-boosting or mlp."
        ),
    ] = "ensemble",
    variables: Annotated[
        str | None,
        option(
            "LIST",
            "The weather's variables to use besides GHI. "
            "By default they are those that it has of cloud cover, temperature, boundary-layer height and humidity.",
        ),
    ] = None,
    input: Annotated[
        str, option("KIND", "How the weather model's GHI enters: index for its clear-sky index, or ghi for its value.")
    ] = "index",
    neighbourhood: Annotated[
        int, option("N", "The side of the square of the weather model's cells that is used: 1, 3 or 5.")
    ] = 1,
    hours: Annotated[
        str, option("FIRST-LAST", "The first and the last hour to forecast, counted from the start of a run.")
    ] = "1-24",
    keep: Annotated[
        int | None,
        option(
            "N",
            "Use only this many of the weather's inputs, those with the most mutual information with the target. "
            "By default all are used.",
        ),
    ] = None,
    mount: Annotated[
        str | None,
        option(
            "KIND",
            "Forecast the irradiance on a plane whose mount is fixed, single-axis or dual-axis. "
            "By default GHI is forecast.",
        ),
    ] = None,
    tilt: Tilt = None,
    azimuth: Azimuth = None,
    ground_coverage: GroundCoverage = None,
    test_from: Annotated[
        str | None,
        option(
            "DATE",
            "Leave the days from this date on out of the training, and score on them. "
            "By default they are the last quarter of the days.",
        ),
    ] = None,
    tries: Tries = 6,
    seed: Seed = 0,
    **options: Any,
) -> None:
    """Learn to correct a weather model's irradiance.

    The model also gives quantiles. `heliocube forecast --day-ahead` takes the file, as does a pipeline's `day_ahead`.
    """
    from heliocube import forecast
    from heliocube._util.xarray import xr
    from heliocube.cube import locating
    from heliocube.forecast import runs
    from heliocube.learn.files import require_free
    from heliocube.stations import read_all

    first, _, last = hours.partition("-")
    if not (first.strip().isdigit() and last.strip().isdigit()):
        raise InputError(f"'{hours}' are no hours. Write them as 1-24.")
    require_free(output)
    if not stations and "cloud_index" not in locating.find_cubes(cube, None)[-1].variables:
        raise InputError(f"{cube} has no irradiance from scans to learn from. Name the files of a station.")
    held = runs.of_cube(locating.weather_cube(cube, None))
    target = (
        read_all(stations, **options) if stations else xr.open_zarr(str(locating.irradiance_cube(cube, None).folder))
    )
    keys: dict[str, Any] = {"variables": variables and [name.strip() for name in variables.split(",")]}
    keys |= {"input": input, "neighbourhood": neighbourhood}
    keys |= {"hours": (int(first), int(last)), "keep": keep, "test_from": test_from, "tries": tries, "seed": seed}
    keys |= {"mount": mount, "tilt": tilt, "azimuth": azimuth, "ground_coverage": ground_coverage}
    with reporter() as progress:
        model = forecast.train_day_ahead(held, target, learner, **keys, progress=progress)
    model.save(output)
    print(f"{model}\n\nSaved as {output}. Use it with: heliocube forecast {cube} --day-ahead {output}")
