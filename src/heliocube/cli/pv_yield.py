"""`heliocube yield`."""

from typing import Annotated, Any

from heliocube._util.errors import InputError
from heliocube.cli.options import (
    CubePath,
    End,
    Formats,
    HorizonFile,
    Latitude,
    Longitude,
    MinCoverage,
    Scheduler,
    Sites,
    Start,
    Workers,
    given,
    option,
    output_option,
    refuse_unused,
)
from heliocube.cli.progress import reporter
from heliocube.cli.sites import places_of

Number = float | None
Text = str | None


def pv_yield(
    cube: CubePath,
    output: Annotated[
        Text,
        output_option(
            "PATH",
            "The folder for the maps, by default `yield` in the pipeline's output. "
            "For sites it is a .csv or .parquet file for their series.",
        ),
    ] = None,
    periods: Annotated[
        Text,
        option(
            "LIST",
            "The periods that are saved as pictures and GeoTIFFs: monthly, annual, whole, or by default all three.",
            "--periods",
            "--period",
        ),
    ] = None,
    formats: Formats = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
    altitude: Annotated[
        Number, option("METRES", "The altitude of the site. By default it comes from the cube.")
    ] = None,
    name: Annotated[Text, option("TEXT", "The name of the site in the results.")] = None,
    sites: Sites = None,
    horizon: HorizonFile = None,
    start: Start = None,
    end: End = None,
    totals: Annotated[
        Text, option("FILE", "A .csv file for the sites' monthly, annual and whole-period totals.")
    ] = None,
    utc_offset: Annotated[
        Number, option("HOURS", "The offset from UTC of the times in the saved series. By default it is 0.")
    ] = None,
    tilt: Annotated[
        Number,
        option(
            "DEGREES",
            "The tilt of the fixed plane towards the equator. By default it is the one that gets the most irradiation.",
        ),
    ] = None,
    losses: Annotated[
        Number,
        option(
            "PERCENT", "The losses of DC power to soiling, mismatch, wiring and the like. By default they are 14.08."
        ),
    ] = None,
    dc_ac_ratio: Annotated[
        Number, option("RATIO", "The rating of the modules over that of the inverter. By default it is 1.2.")
    ] = None,
    inverter_efficiency: Annotated[
        Number, option("PERCENT", "The nominal efficiency of the inverter. By default it is 96.")
    ] = None,
    temperature_coefficient: Annotated[
        Number, option("PERCENT", "The change of the modules' power for each °C. By default it is -0.37.")
    ] = None,
    max_angle: Annotated[
        Number, option("DEGREES", "How far the tracker turns to either side. By default it is 60.")
    ] = None,
    ground_coverage: Annotated[
        Number,
        option(
            "RATIO",
            "The ground coverage ratio for which the tracker backtracks. "
            "By default it is 0.35, and with 0 it does not backtrack.",
        ),
    ] = None,
    albedo: Annotated[Number, option("SHARE", "The albedo of bare ground. By default it is 0.2.")] = None,
    snow_albedo: Annotated[Number, option("SHARE", "The albedo of snow. By default it is 0.6.")] = None,
    temp_air: Annotated[
        Number, option("°C", "The air temperature wherever the output has no weather. By default it is 20.")
    ] = None,
    wind_speed: Annotated[
        Number, option("M/S", "The wind speed wherever the output has no weather. By default it is 1.")
    ] = None,
    min_coverage: MinCoverage = 0.7,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Find the best tilt and the PV yield, as maps or at sites.

    The yield is the AC energy in kWh for each kWp of modules, on a fixed plane and on a single-axis tracker. The
    command makes maps, unless you name a site with --lat and --lon, or several with --sites.
    """
    from heliocube import products

    system = given(losses=losses, dc_ac_ratio=dc_ac_ratio, inverter_efficiency=inverter_efficiency)
    system |= given(temperature_coefficient=temperature_coefficient, temp_air=temp_air, wind_speed=wind_speed)
    system |= given(max_angle=max_angle, ground_coverage=ground_coverage, albedo=albedo, snow_albedo=snow_albedo)
    place = given(latitude=latitude, longitude=longitude, altitude=altitude, name=name)
    of_maps = given(periods=periods and periods.split(","), formats=formats and formats.split(","))
    of_maps |= given(workers=workers, scheduler=scheduler)
    if place or sites:
        refuse_unused(of_maps, "at a site")
        refuse_unused({} if output else given(utc_offset=utc_offset), "without -o")
        choices = tilt, min_coverage, start, end, horizon
        _at_sites(cube, places_of(sites, place), system, choices, output, totals, utc_offset or 0)
        return
    refuse_unused(given(horizon=horizon, start=start, end=end, totals=totals, utc_offset=utc_offset), "without a site")
    if output and output.lower().endswith((".csv", ".parquet")):
        raise InputError(f"{output} is a file for a site's series. Give --lat and --lon, or name a folder for maps.")
    with reporter() as progress:
        keys: dict[str, Any] = of_maps | system | {"tilt": tilt, "min_coverage": min_coverage}
        print(products.yield_maps(cube, output, **keys, progress=progress))


def _at_sites(
    cube: str,
    places: list[Any],
    system: dict[str, Any],
    choices: tuple[Any, ...],
    output: str | None,
    totals: str | None,
    utc_offset: float,
) -> None:
    from heliocube.cube import saving
    from heliocube.cube.locating import irradiance_cube
    from heliocube.products import exports
    from heliocube.products.pv import site, tables
    from heliocube.products.pv.surroundings import Surroundings
    from heliocube.products.pv.system import System

    if totals:
        saving.require_ending(totals, ".csv")
        saving.require_free(*saving.split(totals))
        if output and saving.split(output) == saving.split(totals):
            raise InputError(f"{totals} cannot hold both the series and the totals. Name two files.")
    found = site.at_places(Surroundings.of(irradiance_cube(cube, None)), places, System.of(system), *choices)
    saved = exports.save_series([each.site for each in found], output, utc_offset=utc_offset) if output else []
    saved += [saving.save(*saving.split(totals), lambda: tables.totals_csv(found))] if totals else []
    if len(found) == 1 or not totals:
        print(*(each.summary for each in found), sep="\n\n", end="\n\n")
    print(*dict.fromkeys(note for each in found for note in each.notes), *(f"Saved {each}" for each in saved), sep="\n")
