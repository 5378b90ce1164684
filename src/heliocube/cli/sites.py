"""From the options of `point`, `typical-year` and `yield` to their sites, and to the series of those."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from heliocube._util.errors import InputError

_PLACE = ("latitude", "longitude", "altitude", "name", "station")


def site_series(
    cube: str,
    sites: str | None,
    options: dict[str, Any],
    period: tuple[str | None, str | None],
    horizon: str | None,
    adapt: str | None,
    adapt_method: str,
    weather: Sequence[str],
    issued: str | None = None,
    measured: Any = None,
    is_live: bool = False,
) -> tuple[list[Any], str]:
    """The series that the options ask for, and in words what adapting them gained.

    If they name no site, it is the station of `adapt`, or else that of the record `measured`. With
    `is_live`, the forecast starts from that record.
    """
    from heliocube.products.series import cube_for, extract

    source, record = cube_for(cube, issued, None), station_record(adapt, options) if adapt else None
    places = places_of(sites, options, measured if record is None else record)
    series = extract(source, places, *period, horizon, weather, issued, measured if is_live else None)
    if record is None:
        return series, ""
    from heliocube.products.adaptation import adapt_sites

    return adapt_sites(source, series, record, adapt_method)


def station_record(files: str, options: dict[str, Any]) -> Any:
    """The position among the options is the site's. It is the station's too if its files give none."""
    from heliocube import stations

    try:
        record = stations.read(files, **{key: value for key, value in options.items() if key not in _PLACE})
    except InputError:
        return stations.read(files, **options)
    return stations.read(files, **options) if record["latitude"].isnull() else record


def places_of(table: str | None, options: dict[str, Any], record: Any = None) -> list[Any]:
    """Those of a table of sites, or the one that the options name, or else the station of the record."""
    from heliocube.stations.options import Options
    from heliocube.stations.record import Place, place_of
    from heliocube.stations.tables import sites

    given = Options.of(options)
    place = {key: value for key in vars(Place()) if (value := getattr(given, key)) is not None}
    if table and place:
        raise InputError("--sites has its own names and positions. Leave the others out.")
    if table:
        return sites.read(table, given)
    found = replace(Place("site") if record is None or "latitude" in place else place_of(record), **place)
    if not found.is_known:
        raise InputError("No site is named. Give both --latitude and --longitude, or a table of sites with --sites.")
    return [found.checked("The site")]
