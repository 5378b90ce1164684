"""`heliocube point`."""

import sys
from typing import Annotated, Any

from heliocube._util.errors import InputError
from heliocube.cli.options import (
    Adapt,
    AdaptMethod,
    Azimuth,
    CubePath,
    End,
    GroundCoverage,
    HorizonFile,
    Sites,
    Start,
    Tilt,
    given,
    option,
    output_option,
    refuse_unused,
    with_station_options,
)
from heliocube.cli.sites import site_series, station_record


@with_station_options
def point(
    cube: CubePath,
    sites: Sites = None,
    output: Annotated[
        str | None,
        output_option(
            "FILE",
            "The file to write: a .csv, .parquet or .epw, or a .png for the chart of a forecast. "
            "By default CSV goes to standard output.",
        ),
    ] = None,
    format: Annotated[
        str | None, option("NAME", "The format: csv, parquet, sam or epw. By default the ending of the file decides.")
    ] = None,
    start: Start = None,
    end: End = None,
    utc_offset: Annotated[
        float,
        option(
            "HOURS",
            "The offset from UTC of the times that are written, such as -8. For EPW, 0 stands for local standard time.",
        ),
    ] = 0,
    mount: Annotated[
        str | None, option("KIND", "Add the irradiance on a plane whose mount is fixed, single-axis or dual-axis.")
    ] = None,
    tilt: Tilt = None,
    azimuth: Azimuth = None,
    ground_coverage: GroundCoverage = None,
    adapt: Adapt = None,
    adapt_method: AdaptMethod = "linear",
    horizon: HorizonFile = None,
    issued: Annotated[
        str | None,
        option(
            "UTC",
            "Give one forecast: `latest`, or the newest that had been issued by this time. "
            "By default a table takes each time from the newest forecast that reaches it.",
        ),
    ] = None,
    measured: Annotated[
        str | None, option("FILES", "The files of a station whose measurements are drawn over the chart.")
    ] = None,
    live: Annotated[
        str | None, option("FILES", "The files of a station whose latest measurements start the intra-day forecast.")
    ] = None,
    **options: Any,
) -> None:
    """Export the series of sites, or draw their forecast.

    Name a site with --lat and --lon or with --station, or several with --sites. Each gets the irradiance in W/m² of
    the cell that holds it. The options from --timezone on describe the files of --adapt, --measured and --live.
    """
    from heliocube import products
    from heliocube.clearsky.plane import Plane
    from heliocube.products import exports, forecasts
    from heliocube.products.series import PV_WEATHER
    from heliocube.products.weather_files.variables import WEATHER

    format = exports.choose_format(output or "", format if output else format or "csv", or_picture=True)
    if live:
        refuse_unused(given(adapt=adapt, measured=measured), "with --live")
        issued = issued or forecasts.LATEST
    if format == "png":
        refuse_unused(given(mount=mount, tilt=tilt, azimuth=azimuth, ground_coverage=ground_coverage), "on a .png")
        cube = str(forecasts.cube_at(cube, None).folder)
        issued = issued or (None if start or end else forecasts.LATEST)
    else:
        refuse_unused(given(measured=measured), "without a .png as -o")
    record = station_record(station, options) if (station := live or measured) else None
    weather = tuple(WEATHER) if format in ("sam", "epw") else PV_WEATHER
    series, gain = site_series(
        cube, sites, options, (start, end), horizon, adapt, adapt_method, weather, issued, record, bool(live)
    )
    if gain:
        print(gain, file=sys.stdout if output else sys.stderr)
    if plane := Plane.wanted(mount, tilt=tilt, azimuth=azimuth, ground_coverage=ground_coverage):
        series = [each.with_plane(plane) for each in series]
    if output and format == "png":
        file = products.save_fan_chart(series, output, measured=record, utc_offset=utc_offset)
        issue = series[0].attrs.get("issued")
        print(f"{file}: the forecast of {issue}" if issue else f"{file}: each time from the newest forecast")
    elif output:
        files = products.save_series(series, output, format, utc_offset=utc_offset)
        more = f" and {len(files) - 1:,} more" if len(files) > 1 else ""
        rows = sum(len(each.table) for each in series)
        print(f"{files[0]}{more}: {'hourly means of ' if format == 'epw' else ''}{rows:,} rows")
    elif format == "parquet":
        raise InputError("Parquet is not for a terminal. Name a file with -o.")
    else:
        sys.stdout.buffer.write(exports.encode(series, format, utc_offset))
