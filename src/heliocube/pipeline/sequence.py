"""The stages of a pipeline, in their order."""

import importlib
import threading
from dataclasses import dataclass, replace

import numpy as np

from heliocube.clearsky.models import DEFAULT
from heliocube.cube import Status, schema
from heliocube.cube.locating import corrections_in_words
from heliocube.cube.weather import DAY_AHEAD_CUBE
from heliocube.engine.driver import Run
from heliocube.engine.records import remove_cube
from heliocube.forecast.dayahead.arrays import Forecaster, forecaster_of
from heliocube.forecast.intraday.arrays import forecaster_of as intraday_forecaster
from heliocube.pipeline import requested_map, scan_size
from heliocube.pipeline.loading import Pipeline
from heliocube.pipeline.scan_plan import ScanPlan, plan_scans
from heliocube.pipeline.scan_series import ScanSeries
from heliocube.pipeline.settings import Settings
from heliocube.pipeline.sky import Sky, sample_of
from heliocube.pipeline.stages import atmosphere
from heliocube.pipeline.stages.atmosphere import Atmosphere
from heliocube.pipeline.stages.day_ahead import DayAhead
from heliocube.pipeline.stages.dynamic_range import DynamicRange
from heliocube.pipeline.stages.ground import Ground
from heliocube.pipeline.stages.irradiance import Irradiance
from heliocube.pipeline.stages.radiance import Radiance
from heliocube.pipeline.stages.terrain import Terrain
from heliocube.pipeline.stages.weather import Weather
from heliocube.pipeline.summary import Plan, Summary
from heliocube.pipeline.weather_plan import WeatherPlan


@dataclass(frozen=True)
class Plans:
    """All that is decided, with every refusal made, before a run writes anything."""

    settings: Settings
    scans: ScanPlan | None
    weather: WeatherPlan | None
    forecaster: Forecaster | None
    sky: Sky
    size: Plan
    notes: list[str]

    @classmethod
    def of(cls, pipeline: Pipeline, is_offline: bool = False) -> "Plans":
        settings, weather, sky = pipeline.settings, None, Sky.of(pipeline.settings)
        forecaster = forecaster_of(**settings.day_ahead.model_dump()) if settings.day_ahead else None
        if settings.intraday:
            intraday_forecaster(settings.intraday.method)
        scans = plan_scans(pipeline, is_offline=is_offline) if settings.satellite.source else None
        if scans:
            pipeline, settings = scans.pipeline, scans.settings  # with the estimator's bands chosen
        if scans and Radiance(scans).has_other_provenance():
            scans = plan_scans(pipeline, is_offline=is_offline, reads_all=True)
        size = scan_size.work_left(scans) if scans else None
        if settings.weather:
            needs = (*(forecaster.needs if forecaster else ()), *sky.needs)
            weather = WeatherPlan.of(pipeline, scans.grid if scans else None, needs, is_offline)
            if weather.is_anew or Weather(weather).has_other_provenance():
                weather = weather.reading_all()
            size, sky = weather.size(size), sky.with_weather(weather.names, settings.estimator.weather_inputs)
        assert size
        notes = sky.check(size.grid, size.period)
        if scans:
            requested_map.check(scans, weather.names if weather else ())
            notes += [
                *scans.notes,
                *scans.estimator.cautions(
                    *sample_of(size.grid, size.period), sky.with_all_inputs, scans.estimator.bands
                ),
            ]
            size = replace(size, notes=tuple(notes))
        return cls(settings, scans, weather, forecaster, sky, size, notes)


def update(plans: Plans, run: Run) -> Summary:
    settings, size = plans.settings, plans.size
    summary = Summary(size.output, size.grid, size.period, False, has_scans=bool(plans.scans), notes=run.notes)
    summary.notes += plans.notes
    if not plans.sky.from_weather:
        atmosphere.remove(settings.folder)
    air = _from_weather(plans, plans.weather, run, summary) if plans.weather else None
    if plans.scans:
        _from_scans(plans.scans, plans.sky, air, run, summary)
    if settings.intraday:
        from heliocube.pipeline.forecasts import new_forecasts

        if forecast := new_forecasts(settings.intraday, settings.folder):
            summary.forecast, summary.forecasts_issued = str(run.update(forecast)), forecast.issued
    return summary


def _from_weather(plans: Plans, plan: WeatherPlan, run: Run, summary: Summary) -> Atmosphere | None:
    weather, air = run.update(Weather(plan)), None
    summary.weather, summary.steps_computed = str(weather), len(weather.done)
    summary.files_read += len({path for key in weather.done for path in plan.files[key]})
    summary.rejected_files += [*plan.found.unreadable, *weather.rejected.values()]
    if derive := plans.sky.from_weather:
        tiles = (plans.scans or plan).chunks
        air = run.update(Atmosphere(plans.settings, weather.cube, derive, summary.period, tiles))
        summary.atmosphere, summary.days_computed = str(air), air.computed
    if plans.forecaster:
        day_ahead = run.update(DayAhead(weather.cube, plans.forecaster, plans.settings.folder / DAY_AHEAD_CUBE))
        summary.day_ahead = str(day_ahead)
        summary.steps_computed += day_ahead.computed
    return air


def _from_scans(plan: ScanPlan, sky: Sky, air: Atmosphere | None, run: Run, summary: Summary) -> None:
    if plan.settings.map:  # matplotlib loads while this process waits for its workers
        threading.Thread(target=importlib.import_module, args=["heliocube.products.picture"]).start()
    radiance = Radiance(plan)
    irradiance = Irradiance(radiance, sky, air)
    # What is out of date goes before the long reading of the scans, so that nobody takes it for the result.
    run.open(radiance)
    run.open(irradiance)
    scans = ScanSeries.of(run.update(radiance))
    plan.estimator.require_cells(
        plan.grid, plan.resampling, [each for each, _ in scans.geometry[plan.history :].satellites()]
    )
    history = plan.estimator.history
    bounds = run.update(DynamicRange(radiance, scans, history)) if history else None
    ground = run.update(Ground(radiance, scans, memory)) if (memory := plan.estimator.memory) else None
    if not ground:
        remove_cube(plan.output / schema.GROUND_CUBE, Ground.title)
    terrain = run.update(Terrain(radiance)) if plan.has_horizons else None
    if not terrain:
        remove_cube(plan.output / schema.TERRAIN_CUBE, Terrain.title)
    irradiance.take(scans, bounds, ground, terrain)
    summary.slots_computed = run.update(irradiance).computed

    summary.simulated = radiance.is_simulated
    summary.estimator = f"{irradiance.cube.attrs['estimator']}, from {', '.join(scans.bands_used) or 'no band as yet'}"
    summary.corrections = corrections_in_words(irradiance.cube.attrs)
    summary.notes += scans.notes(plan.history)
    if 0 < len(scans.bands_used) < len(scans.bands):
        cautions = plan.estimator.cautions(*sample_of(plan.grid, plan.period), sky.with_all_inputs, scans.bands_used)
        summary.notes += [each for each in cautions if each not in summary.notes]
    summary.files_read += len(radiance.read)
    summary.rejected_files += sorted([*plan.unreadable, *radiance.rejected.values()], key=lambda error: error.path)
    counts = np.bincount(scans.status[plan.history :], minlength=len(Status)).tolist()
    summary.used, summary.missing, summary.night = counts[Status.USED], counts[Status.MISSING], counts[Status.NIGHT]
    summary.rejected, summary.outside = counts[Status.REJECTED], counts[Status.OUTSIDE]
    summary.notes += plan.estimator.notes(has_default_sky=sky.model == DEFAULT and air is None)
    asked, period = plan.settings.period, plan.period
    if period.start < asked.start.timestamp() or (asked.end and period.end - period.step >= asked.end.timestamp()):
        summary.notes.append("The cubes already reached beyond the period that was asked for, and still do.")
