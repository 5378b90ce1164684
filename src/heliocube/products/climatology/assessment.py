"""The long term of an output: of its whole region as maps, or of one site."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube._util.progress import Progress
from heliocube.cube import Cube, Folder, saving
from heliocube.cube.locating import Location, folder_at, for_writing, irradiance_cube, output_of
from heliocube.engine import executors
from heliocube.engine.driver import running
from heliocube.geometry import Box
from heliocube.products import cells
from heliocube.products.climatology import files, layers
from heliocube.products.climatology.assumptions import ENOUGH_YEARS, Assumptions
from heliocube.products.climatology.means import Means, Months
from heliocube.products.climatology.summary import LongTerm, summarised
from heliocube.products.resource import layers as resource
from heliocube.products.resource import maps
from heliocube.products.resource.details import Details
from heliocube.products.resource.longer import MOST_DAYS_OUTSIDE
from heliocube.products.resource.totals import Totals, dates
from heliocube.stations.record import Place

SUMMARY = "summary.txt"


def long_term(
    cube: Location,
    target: Location | None = None,
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    formats: Sequence[str] = resource.FORMATS,
    ghi_variability: float | None = None,
    dni_variability: float | None = None,
    ghi_uncertainty: float | None = None,
    dni_uncertainty: float | None = None,
    enough_years: int = ENOUGH_YEARS,
    client: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    storage_options: dict[str, Any] | None = None,
) -> LongTerm:
    """Compute the mean months, the mean year, and P50, P75, P90 and P99 of GHI and DNI.

    For a region, the figures go into `monthly.zarr` and `annual.zarr` over `(time, y, x)`, and into maps. The totals
    in the output's folder `resource` are brought up to date first, even for a site.

    Parameters
    ----------
    cube
        The path or URL of a pipeline's output, or of its irradiance cube. It must hold a whole month for a mean month,
        and each of the twelve calendar months for all else.
    target
        For a region, the folder for the cubes and maps, which by default is `long_term` in the output. For a site, a
        CSV file, of which by default none is written.
    latitude
        The latitude of a site in degrees north. The figures are then those of the cell that holds it, and no maps are
        made. By default the whole region is mapped.
    longitude
        The site's longitude in degrees east, so that west is negative.
    formats
        The formats of the maps: `"png"`, `"tif"` or both. An empty list, or `"zarr"`, gives only the cubes.
    ghi_variability
        The standard deviation of yearly GHI as a share of its mean, from 0 to 0.4. By default it is that of the
        record, blended with an assumed 0.03 if the years are too few.
    dni_variability
        The same for DNI, of which the assumed share is 0.06.
    ghi_uncertainty
        One standard deviation of the bias of GHI as a share of its mean, from 0 to 0.4. By default it is worked out
        from an assumed least bias and the uncertainties that the cube has for its slots.
    dni_uncertainty
        The same for DNI.
    enough_years
        The number of whole years from which on the record's own variability is taken as it is.
    client
        A `dask.distributed.Client` to run on. By default the work runs on the cores of this machine.
    workers
        The number of workers of a local Dask cluster to start instead.
    scheduler
        The address of a Dask scheduler to run on instead.
    progress
        A function that is called with a stage's name, its finished tasks and the number of all its tasks.
    storage_options
        Options for fsspec, for both the cube and the target.

    Returns
    -------
    LongTerm
        The figures of the site, or their means over the region's cells. `monthly` is a DataFrame with a row for each
        calendar month, and `annual` is a Series with entries such as `ghi`, `ghi_variability` and `ghi_p90_10y`.
        Irradiation is in kWh/m², and variability and uncertainty are shares of the mean. `notes` says what was
        assumed, and `files` lists what was saved.

    Raises
    ------
    HeliocubeError
        If the cube holds no whole month, no month has enough estimates for a total, or the site lies outside the cube.

    Notes
    -----
    P90 is the total that is exceeded with a chance of 90%. The mean of the next n years is taken to be normal, with the
    relative variance u² + v²/N + v²/n. Here u is the uncertainty of the estimate, v the variability between years, and
    N the length of the record in years. Many tools leave the second term out, and so give a higher P90.

    Examples
    --------
    The demo is too short for this, so `years` stands for an output that holds a year or more.

    >>> from heliocube import products
    >>> site = products.long_term("years", latitude=40.05, longitude=-105.15, ghi_uncertainty=0.025)
    >>> p50, p90 = site.annual[["ghi_p50_10y", "ghi_p90_10y"]]
    >>> print(f"P90 is {1 - p90 / p50:.0%} under P50")
    P90 is 5% under P50
    """
    assumptions = Assumptions(ghi_variability, dni_variability, ghi_uncertainty, dni_uncertainty, enough_years)
    source = irradiance_cube(cube, storage_options)
    formats, site = resource.chosen_formats(formats), _site(source, latitude, longitude)
    if not whole_months(source):
        raise InputError(
            f"{source.folder} holds {resource.spans('whole', *dates(source))[0].label}, which is no whole month. "
            "The long term needs one, and twelve for P90. Run its pipeline over a longer period."
        )
    if site and target is not None:
        folder, name = saving.split(target, storage_options)
        saving.require_ending(name, ".csv")
        saving.require_free(folder, name)
    elif not site:
        folder = output_of(source) / layers.FOLDER if target is None else folder_at(target, storage_options)
        if folder.location == (output_of(source) / resource.FOLDER).location:
            raise InputError(f"{folder} holds the resource's own cubes. Choose another folder.")
        saving.require_free(folder, SUMMARY)
    with (
        executors.choose(client, workers, scheduler) as executor,
        maps.of_output(source, executor, progress) as (totals, run),
    ):
        details = run.update(Details(totals["monthly"]))
        if site:
            found = _of_site(*site, totals, details, assumptions)
        else:
            found, _ = _of_region(totals, details, folder, assumptions, formats, executor, progress)
        _require_totals(found, totals["whole"])
        if site and target is not None:
            found.files.append(saving.save(folder, name, found.csv))
    return found


def whole_months(cube: Cube) -> int:
    """How many months of an irradiance cube can have a total."""
    first, stop = dates(cube)
    outside = (max(first - span.first, 0) + max(span.stop - stop, 0) for span in resource.spans("monthly", first, stop))
    return sum(days <= MOST_DAYS_OUTSIDE for days in outside)


def kept_current(
    totals: dict[str, Totals], details: Details, executor: executors.Executor, progress: Progress | None
) -> tuple[LongTerm | None, dict[str, Cube]]:
    """An output's long term with the assumptions that it has. It is begun only once there are twelve months."""
    folder = output_of(details.irradiance) / layers.FOLDER
    stored = Cube.open(folder / "annual.zarr")
    if whole_months(details.irradiance) < (1 if stored else 12):
        return None, {}
    return _of_region(totals, details, folder, Assumptions.of(stored), (), executor, progress)


def _of_region(
    totals: dict[str, Totals],
    details: Details,
    folder: Folder,
    assumptions: Assumptions,
    formats: Sequence[str],
    executor: executors.Executor,
    progress: Progress | None,
) -> tuple[LongTerm, dict[str, Cube]]:
    """The summary and the cubes of a region, brought up to date."""
    folder = for_writing(folder)
    with running(folder, executor, progress) as run:
        stages = [run.update(Means(totals["monthly"], details, folder, each, assumptions)) for each in layers.PERIODS]
        cubes = {stage.period: stage.cube for stage in stages}
        parts = {period: _tile_by_tile(cube) for period, cube in cubes.items()}
        figures = summarised(parts, assumptions, stages[0].months.has_uncertainty)
        found = LongTerm("on average over the region", *_record(totals), *figures, str(folder))
        for stage in stages:
            stage.republish(record=found.dates, comment=" ".join(found.notes))
        found.files = files.draw(cubes, found, formats, folder, run)
        saving.save(folder, SUMMARY, f"{found.text()}\n\n{saving.SIGNATURE}.\n".encode)
    return found, cubes


def _tile_by_tile(cube: Cube) -> Iterator[tuple[str, np.ndarray]]:
    for name, array in cube.arrays.items():
        for tile in cube.tiles():
            yield name, array.read_rows(np.arange(cube.sizes["time"]), tile)


def _site(cube: Cube, latitude: float | None, longitude: float | None) -> tuple[Place, Box] | None:
    if latitude is None and longitude is None:
        return None
    if latitude is None or longitude is None:
        raise InputError("The site has half a position. Give both its latitude and its longitude.")
    place = Place("site", latitude, longitude).checked("The site")
    (row,), (column,) = cells.holding(cube.grid, [place])
    return place, Box(row, row + 1, column, column + 1)


def _of_site(place: Place, cell: Box, totals: dict[str, Totals], details: Details, given: Assumptions) -> LongTerm:
    months, parts = Months.of(totals["monthly"], details), {}
    for period in layers.PERIODS:
        found = months.figures(period, cell, given)
        parts[period] = [(each.name, found[each.name]) for each in layers.layers(period, months.has_snow)]
    return LongTerm(f"at {place}", *_record(totals), *summarised(parts, given, months.has_uncertainty))


def _record(totals: dict[str, Totals]) -> tuple[str, str]:
    return totals["whole"].cube.attrs["source"], totals["whole"].spans[0].label


def _require_totals(found: LongTerm, whole: Totals) -> None:
    if found.monthly["ghi"].isna().all():
        raise InputError(
            f"No month of {whole.irradiance.folder} has a total {found.place.removeprefix('on average ')}: that needs "
            f"estimates for {whole.min_coverage:.0%} of the clear-sky energy. Check that the place lies in the region "
            "and that the run is finished, or lower --min-coverage of `heliocube resource`."
        )
