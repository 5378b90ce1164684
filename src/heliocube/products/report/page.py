"""Putting the report together."""

import base64
import contextlib
import hashlib
from importlib import resources
from typing import Any

import numpy as np

from heliocube._util.progress import Progress
from heliocube._util.version import __version__
from heliocube.cube import Status, saving
from heliocube.cube.locating import Location, corrections_in_words, irradiance_cube, output_of, step_of
from heliocube.engine import executors
from heliocube.engine.driver import Run
from heliocube.products import figures
from heliocube.products.climatology import assessment
from heliocube.products.report import charts, contents, places, rasters, viewers
from heliocube.products.report.geography import geography
from heliocube.products.report.sources import Sources, stored_yields
from heliocube.products.resource import layers, maps, uncertainty
from heliocube.products.resource.details import SNOWY_SHARE, Details
from heliocube.products.resource.totals import Totals, min_coverage_of
from heliocube.products.stac import collection
from heliocube.products.validation import plots, scoring
from heliocube.products.validation.result import Validation
from heliocube.stations.record import is_simulated

FILE = "report.html"
TITLE = "Solar resource report"


def save_report(
    cube: Location,
    target: Location | None = None,
    *,
    stations: Any = None,
    day: Any = None,
    title: str | None = None,
    progress: Progress | None = None,
    storage_options: dict[str, Any] | None = None,
    **options: Any,
) -> str:
    """Write a report on a pipeline's output, as one HTML file that works offline.

    The totals in the output's folder `resource` are brought up to date first. So are those in `long_term`, if that
    exists or the cube has twelve whole months. The maps in `yield` are shown as they are stored.

    Parameters
    ----------
    cube : path-like
        A pipeline's output, or its irradiance cube.
    target : path-like, optional
        The file to write, which must end in `.html`. By default it is `report.html` in the output.
    stations : path-like, xarray.Dataset or iterable of these, optional
        Measurements to validate against, as for `validate`. Without them, the report has no scores.
    day : str or date, optional
        The local date that the time slider shows. By default it is the day whose sky changed most.
    title : str, optional
        The page's heading, by default "Solar resource report".
    progress : callable, optional
        Called with the name of a stage, the number of its steps that are done and the number in all.
    storage_options : dict, optional
        Passed to fsspec, for a cube or a target in a bucket.
    **options
        The options of `stations.read` for the stations' files: `latitude`, `longitude`, `altitude`, `name`, `station`,
        `timezone`, `stamp`, `date_order`, `decimal`, `unit`, `columns`, `typical_year`, `sheet` and `encoding`.

    Returns
    -------
    str
        The path of the file.

    Raises
    ------
    HeliocubeError
        If the cube has no scan on `day`, no station can be scored, or `target` is a file that heliocube did not write.

    Examples
    --------
    >>> from heliocube import products
    >>> products.save_report("demo/output", "bay.html", title="San Francisco Bay")
    '...bay.html'
    """
    source = irradiance_cube(cube, storage_options)
    folder, name = (output_of(source), FILE) if target is None else saving.split(target, storage_options)
    saving.require_ending(name, ".html")
    saving.require_free(folder, name)
    contents.daylight(source, day)  # refuses before the work
    validation = None
    if stations is not None:
        validation = scoring.validate(str(source.folder), stations, storage_options=storage_options, **options)
    sums = output_of(source) / layers.FOLDER
    with (
        collection.renewed(output_of(source)),
        contextlib.closing(executors.LocalCores()) as executor,
        maps.summed(source, sums, None, executor, progress) as (totals, work),
    ):
        maps.draw(totals, (), (), sums, work)
        sources = gather(totals, work, progress)
        return saving.save(folder, name, lambda: render(sources, validation, day, title))


def gather(totals: dict[str, Totals], run: Run, progress: Progress | None) -> Sources:
    """Bring up to date what a report needs beyond the totals, whose lock `run` holds."""
    details = run.update(Details(totals["monthly"]))
    summary, long_term = assessment.kept_current(totals, details, run.executor, progress)
    return Sources(totals, details, summary, long_term, stored_yields(output_of(details.irradiance), details.cube.grid))


def render(sources: Sources, validation: Validation | None, day: Any, title: str | None) -> bytes:
    import jinja2

    totals, cube = sources.totals, sources.details.irradiance
    times, status = cube.load("time"), cube.load("status")
    means = contents.daily_means(totals["daily"], totals["whole"])
    overlay = geography(cube, validation.places if validation else [])
    sections = {
        "resource": viewers.resource(sources),
        "long-term": viewers.long_term(sources),
        "exceedance": viewers.exceedance(sources),
        "yield": viewers.pv_yield(sources),
        "day": viewers.one_day(cube, contents.daylight(cube, day, means)),
    }
    data = {"shape": cube.grid.shape, "lattice": overlay["lattice"], "viewers": sections}
    pictures = {"scans": charts.scans(times, status, step_of(cube), contents.clock_offset(cube))}
    if means["ghi"].count() > 1:
        pictures["daily"] = charts.daily(means)
    if validation:
        pictures |= {
            plot.__name__: plot(validation.pairs, validation.is_simulated) for plot in (plots.scatter, plots.series)
        }
    counts = np.bincount(status, minlength=len(Status))
    template, style, *scripts = (
        resources.files(__package__).joinpath(name).read_text("utf-8")
        for name in ("page.html", "page.css", "viewer.js", "place.js")
    )
    script = "".join(scripts)
    page = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    return (
        page.from_string(template)
        .render(
            title=title or TITLE,
            signature=saving.SIGNATURE,
            version=__version__,
            source=cube.attrs["source"],
            is_simulated=is_simulated(cube),
            estimator=cube.attrs.get("estimator"),
            bands=cube.attrs.get("bands"),
            corrections=corrections_in_words(cube.attrs),
            sees_snow=bool(cube.attrs.get("sees_snow")),
            trained=cube.attrs.get("trained"),
            dates=totals["whole"].spans[0].label,
            grid=cube.grid,
            minutes=step_of(cube) // 60,
            cards=contents.cards(sources, validation),
            geography=overlay,
            viewers=sections,
            data=data | {"places": places.places(sources)},
            uncertainty=uncertainty.in_words(layers.NAMES, "ghi_slot_uncertainty" in sources.details.cube.variables),
            snowy_share=SNOWY_SHARE if sources.has_snow else None,
            long_term=sources.summary,
            yields=contents.of_yields(sources),
            pictures={name: rasters.data_url(figures.png(figure)) for name, figure in pictures.items()},
            statuses={label: int(counts[each]) for each, (label, _) in charts.STATUSES.items() if counts[each]},
            modelled_share=contents.modelled_share(cube),
            min_coverage=min_coverage_of(totals["daily"].cube),
            validation=validation,
            headings=[heading for heading, _ in validation.columns.values()] if validation else [],
            settings=contents.settings(cube),
            style=style,
            script=script,
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )
        .encode()
    )
