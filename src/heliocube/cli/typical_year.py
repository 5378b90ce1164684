"""`heliocube typical-year`."""

from pathlib import Path
from typing import Annotated, Any

from heliocube._util.errors import InputError
from heliocube.cli.options import (
    Adapt,
    AdaptMethod,
    End,
    HorizonFile,
    Start,
    argument,
    given,
    option,
    output_option,
    refuse_unused,
    with_station_options,
)
from heliocube.cli.sites import site_series


@with_station_options
def typical_year(
    sources: Annotated[
        list[str], argument("OUTPUT", "The output folder of a pipeline, or the files of one site's series.")
    ],
    output: Annotated[
        list[str] | None,
        output_option(
            "FILE",
            "A .csv for SAM or an .epw for EnergyPlus. It may be repeated. "
            "By default typical-year.csv and typical-year.epw are written.",
        ),
    ] = None,
    start: Start = None,
    end: End = None,
    utc_offset: Annotated[
        float | None,
        option(
            "HOURS",
            "The offset of local standard time from UTC, such as -8. By default it is the longitude over 15, rounded.",
        ),
    ] = None,
    weights: Annotated[
        str,
        option(
            "NAME",
            "The weights of the variables by which each month is chosen: tmy3, sandia, "
            "or ghi or dni for that variable alone.",
        ),
    ] = "tmy3",
    min_coverage: Annotated[
        float,
        option(
            "SHARE", "The share of its daylight, from 0 to 1, for which a month must have values in order to be used."
        ),
    ] = 0.9,
    adapt: Adapt = None,
    adapt_method: AdaptMethod = "linear",
    horizon: HorizonFile = None,
    **options: Any,
) -> None:
    """Build a site's typical year for SAM and EnergyPlus.

    The Sandia method picks the most typical instance of each calendar month, so the series must have each at least
    once. For a pipeline's output, name the site with --lat and --lon.
    """
    from heliocube import products, stations
    from heliocube.products.typical import months, year
    from heliocube.products.weather_files.variables import WEATHER

    # Reading many years takes a while, so these are refused first.
    targets = output or ["typical-year.csv", "typical-year.epw"]
    months.weights_of(weights)
    for target in targets:
        year.format_for(target)
    if _is_output(sources):
        period = start, end
        (site,), remarks = site_series(sources[0], None, options, period, horizon, adapt, adapt_method, tuple(WEATHER))
        series = site.to_dataset()
    else:
        refuse_unused(given(adapt=adapt, horizon=horizon), "on a series from files")
        if any(Path(target).resolve() == Path(source).resolve() for target in targets for source in sources):
            raise InputError("The typical year would replace the series that it is made from. Choose another name.")
        series = stations.clean(stations.read(sources, **options))
        remarks = series.attrs["notes"]
    found = products.typical_year(
        series, start=start, end=end, utc_offset=utc_offset, weights=weights, min_coverage=min_coverage
    )
    print("\n".join(filter(None, [str(found), remarks, *found.save(*targets)])))


def _is_output(sources: list[str]) -> bool:
    from heliocube.cube.locating import find_cubes

    try:
        return len(sources) == 1 and not Path(sources[0]).is_file() and bool(find_cubes(sources[0], None))
    except InputError:
        return False
