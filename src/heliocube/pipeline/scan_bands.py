"""Which bands a source offers an estimator."""

import collections
import contextlib

from heliocube._util.errors import BadFileError, InputError
from heliocube.abi import hdf5, image, sources
from heliocube.estimators import Estimator
from heliocube.geometry.slots import HOUR
from heliocube.pipeline import scan_files
from heliocube.pipeline.loading import Pipeline
from heliocube.pipeline.settings import Settings

# A band with a smaller share of the most common one's files is a stray, and no offer.
_LEAST_SHARE = 0.2


def with_estimator(pipeline: Pipeline, estimator: Estimator) -> Pipeline:
    return pipeline.with_keys(estimator=estimator)


def choose(settings: Settings, held: list[str] | None, listing: sources.Listing | None) -> Estimator:
    """The estimator for the bands that an output holds, or else for those in a folder's listing, or for a bucket."""
    estimator = settings.estimator
    if estimator.bands:
        return estimator
    if held is not None:
        return estimator.for_bands(held)
    if listing is None:
        return estimator.for_bands([*estimator.for_bands(None).bands, *settings.satellite.bands])
    with contextlib.suppress(InputError):
        return estimator.for_bands(offered(settings, listing))
    return estimator.for_bands(None)  # the plan will say what the source lacks


def offered(settings: Settings, listing: sources.Listing) -> set[str]:
    """Those with files in the period."""
    scans = scan_files.relevant(settings, listing.scans, of_any_band=True)
    scans = scan_files.sound_near(settings.period, scans, settings.period.step_seconds + HOUR)
    counts = collections.Counter(scan.band for scan in scans)
    found = {band for band, count in counts.items() if band and count >= _LEAST_SHARE * max(counts.values())}
    for scan in (scan for scan in scans if not scan.band):
        with (
            contextlib.suppress(BadFileError),
            hdf5.File(scan.path, scan_files.source_options(settings), scan.size) as file,
        ):
            return found | set(image.bands_in(file, scan))
    return found


def unused(asked: Settings, chosen: Estimator, listing: sources.Listing) -> tuple[str, ...]:
    """A note of the bands that a folder has gained since its output was begun."""
    better = asked.estimator.for_bands({*offered(asked, listing), *chosen.bands})
    gained = ", ".join(band for band in better.bands if band not in chosen.bands)
    return (f"The source has {gained} too, which a new output would use. This one keeps its bands.",) if gained else ()
