"""`heliocube train day-ahead`."""

from typing import Annotated, Any

from heliocube._util.errors import InputError
from heliocube.cli.options import Seed, Tries, argument, option, with_station_options
from heliocube.cli.progress import reporter
from heliocube.cli.train.shared import ModelFile


@with_station_options
def train_day_ahead(
    cube: Annotated[str, argument("OUTPUT", "The output of a pipeline that has `weather`.")],
    stations: Annotated[
        list[str] | None, argument("[STATIONS]...", "The target; by default the output's irradiance.")
    ] = None,
    output: ModelFile = "day-ahead.model",
    learner: Annotated[
        str, option("NAME", "ensemble, linear, knn, svr, tree, random-forest, gradient-boosting or mlp.")
    ] = "ensemble",
    variables: Annotated[str | None, option("LIST", "The weather's variables to use besides GHI.")] = None,
    input: Annotated[str, option("KIND", "The model's GHI as its clear-sky index, or as ghi.")] = "index",
    neighbourhood: Annotated[int, option("N", "1, 3 or 5 model cells across.")] = 1,
    hours: Annotated[str, option("FIRST-LAST", "The leads to forecast.")] = "1-24",
    keep: Annotated[int | None, option("N", "Use only the N most informative inputs.")] = None,
    mount: Annotated[str | None, option("KIND", "Forecast a fixed, single-axis or dual-axis plane.")] = None,
    tilt: Annotated[float | None, option("DEGREES", "As for `point`.")] = None,
    azimuth: Annotated[float | None, option("DEGREES", "As for `point`.")] = None,
    ground_coverage: Annotated[float | None, option("RATIO", "As for `point`.")] = None,
    test_from: Annotated[str | None, option("DATE", "Score from here on; by default the last quarter.")] = None,
    tries: Tries = 6,
    seed: Seed = 0,
    **options: Any,
) -> None:
    """Learn a weather model's error in irradiance, from stations or from the cube."""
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
