"""The three stages from scans to irradiance, in their order."""

import importlib
import json
import threading
from typing import Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube.clearsky.models import DEFAULT
from heliocube.cube import Cube, Status, schema, store
from heliocube.heliosat.method import Method
from heliocube.pipeline import records
from heliocube.pipeline.layout import Layout
from heliocube.pipeline.loading import Pipeline
from heliocube.pipeline.sky import Sky, is_plain
from heliocube.pipeline.stages import dynamic_range, earlier_start, irradiance, radiance, satdl
from heliocube.pipeline.stages.atmosphere import Days
from heliocube.pipeline.stages.series import Series
from heliocube.pipeline.summary import Summary
from heliocube.pipeline.survey import Survey
from heliocube.pipeline.work import Work, fingerprint
from heliocube.satdl.model import SIMULATED, SatDL


def update(pipeline: Pipeline, found: Survey, sky: Sky, days: Days | None, summary: Summary, work: Work) -> None:
    layout = found.layout
    if layout.settings.map:  # matplotlib loads while this process waits for its workers
        threading.Thread(target=importlib.import_module, args=["heliocube.products.picture"]).start()

    wanted = {
        schema.RADIANCE_CUBE: records.of_radiance(pipeline, layout.margin),
        schema.RANGE_CUBE: records.of_dynamic_range(layout),
        schema.IRRADIANCE_CUBE: records.of_irradiance(layout),
    }

    def attrs(name: str) -> dict[str, Any]:
        own = records.attributes(name, layout, wanted[name], summary.simulated)
        is_made_up = sky.is_simulated or bool(days and "simulated" in days.cube.attrs["source"])
        if name == schema.IRRADIANCE_CUBE and is_made_up and not summary.simulated:
            own["source"] += ", with a clear sky from simulated input"
        if name == schema.IRRADIANCE_CUBE and isinstance(found.method, SatDL):
            own["source"] += ", by a model trained on simulated scenes" * found.method.about["is_simulated"]
            own["trained"] = found.method.about["trained"]
        if name == schema.IRRADIANCE_CUBE:
            is_monthly = isinstance(found.method, Method) and found.method.strategy.looks_ahead
            reasons = ["its dynamic range is monthly, where `estimator.dynamic_range: 30-day` would serve"] * is_monthly
            own |= {
                "looks_ahead": json.dumps(reasons + sky.looks_ahead),
                "has_plain_sky": int(is_plain(layout.settings)),
            }
        return own

    # What is out of date goes before anything new comes, so that the two never stand side by side.
    results, scanned = layout.irradiance(), layout.radiance()
    anew = found.stored is None
    summary.notes += _clear(results, wanted[schema.IRRADIANCE_CUBE], anew, irradiance.STAGE, work)
    summary.notes += _clear(layout.dynamic_range(0), wanted[schema.RANGE_CUBE], anew, dynamic_range.STAGE, work)
    if found.stored is None:
        store.empty(scanned.folder, list(scanned.variables))
        peaks = work.claim.state / "peaks"
        peaks.remove(peaks.files())
    elif found.stored.load("time")[0] > layout.scanned.start:
        earlier_start.rebuild(found.stored, layout, attrs(schema.RADIANCE_CUBE), work)
    scanned.publish(attrs(schema.RADIANCE_CUBE), layout.radiance_axes())
    results.publish(attrs(schema.IRRADIANCE_CUBE), {"time": layout.period.times})

    scans = radiance.update(found, scanned, work)
    if scans.simulated > summary.simulated:
        summary.simulated = True
        scanned.publish(attrs(schema.RADIANCE_CUBE), {})
        results.publish(attrs(schema.IRRADIANCE_CUBE), {})
    range_attrs = attrs(schema.RANGE_CUBE)
    revision = fingerprint(range_attrs["depends_on"])
    if isinstance(found.method, Method):
        series = Series.of(layout, found.method, scans.tables)
        bounds = dynamic_range.update(series, range_attrs, work)
        summary.slots_computed = irradiance.update(series, bounds, sky.model, days, revision, work)
        fates, notes = series.status[layout.history :], _short_history(series)
    else:
        assert found.method
        summary.slots_computed, fates = satdl.update(
            layout, found.method, scans.tables, sky.model, days, revision, work
        )
        notes = [SIMULATED] * found.method.about["is_simulated"]
        if not (layout.settings.estimator.blend or (sky.model == DEFAULT and days is None)):
            notes.append("Without `estimator.blend`, `clearsky` changes only ghi_clear and dni_clear.")

    summary.files_read += len(scans.read)
    summary.rejected_files += sorted([*found.strays, *scans.rejected.values()], key=lambda error: error.path)
    _describe(summary, layout, fates)
    summary.notes += notes


def _clear(cube: Cube, wanted: records.Record, anew: bool, stage: str, work: Work) -> list[str]:
    """Empty a derived cube unless it was made with the wanted settings. Returns notes for the user."""
    stored = Cube.open(cube.folder)
    changes = records.differences(stored.attrs, wanted) if stored else []
    if stored and anew:
        raise InputError(
            f"{cube.folder} stands without its radiance.zarr, and would be replaced. Put radiance.zarr back, "
            "remove this cube yourself, or choose another output."
        )
    if stored and not changes:
        return []
    work.forget(stage)
    store.empty(cube.folder, list(cube.variables))
    name = cube.folder.location.rpartition("/")[2]
    return [f"{name} was computed anew, because of {'; '.join(changes)}."] if changes else []


def _describe(summary: Summary, layout: Layout, fates: np.ndarray) -> None:
    counts = np.bincount(fates, minlength=len(Status)).tolist()
    summary.used, summary.missing, summary.night = counts[Status.USED], counts[Status.MISSING], counts[Status.NIGHT]
    summary.rejected, summary.outside = counts[Status.REJECTED], counts[Status.OUTSIDE]
    asked = layout.settings.period
    if layout.period.start < asked.start.timestamp() or (
        asked.end and layout.period.end - layout.period.step >= asked.end.timestamp()
    ):
        summary.notes.append("The cubes already reached beyond the period that was asked for, and still do.")


def _short_history(series: Series) -> list[str]:
    days = series.method.strategy.low_ranks[1]
    short = np.array([window.days_seen < days for window in series.windows.all] + [False])
    count = int(short[series.windows.of_slot].sum())
    return [
        f"{count:,} of the scans had fewer than {days} days of history. Their bounds are modelled, flagged in "
        "`quality`, and less accurate."
    ] * bool(count)
