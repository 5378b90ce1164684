"""Which runs and steps a weather source has files for."""

import time
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heliocube._util.errors import BadFileError, InputError
from heliocube.cube.listing import public_options
from heliocube.geometry.slots import DAY, HOUR, stamp
from heliocube.nwp import files, models, remote
from heliocube.nwp.fields import Entry
from heliocube.pipeline.scan_files import EmptySourceError
from heliocube.pipeline.settings import LONGEST_HORIZON, Settings, WeatherSettings

USUAL_CYCLES, USUAL_HORIZON = (0, 6, 12, 18), 48
_SAMPLED, _MOST_TRIED = 4, 20
# A reference time and a step, in seconds.
Key = tuple[int, int]
# For each file of a step, a number that changes when the file does.
Files = dict[str, int]


@dataclass
class Inventory:
    """`runs` and `paths` are all that a folder has, whatever was asked for."""

    model: str
    files_by_step: dict[Key, Files] = field(default_factory=lambda: defaultdict(dict))
    unreadable: list[BadFileError] = field(default_factory=list)
    runs: list[int] = field(default_factory=list)
    paths: list[str] = field(default_factory=list)


def cycle_times(cycles: Any, first: float, last: float) -> np.ndarray:
    """The runs from the last one at or before `first`, up to `last`."""
    times = (np.arange(first // DAY - 1, last // DAY + 1)[:, None] * DAY + np.array(sorted(set(cycles))) * HOUR).ravel()
    return times[np.searchsorted(times, first, "right") - 1 : np.searchsorted(times, last, "right")].astype(np.int64)


def _horizon(settings: WeatherSettings, otherwise: int) -> int:
    return otherwise if settings.horizon is None else settings.horizon


@dataclass(frozen=True)
class Request:
    """What a pipeline asks of its weather source. Only a bucket has runs and steps that are `planned`."""

    settings: WeatherSettings
    options: dict[str, Any]
    start: float
    end: float
    planned: tuple[np.ndarray, list[int]] | None
    is_guess: bool

    @classmethod
    def of(cls, pipeline: Settings, offline: bool) -> "Request":
        """With `offline`, a bucket is not asked, and taken to hold every file."""
        settings, period, planned = pipeline.weather, pipeline.period, None
        assert settings
        start, end = period.span
        if is_bucket := bool(models.entry(settings.source)):
            horizon = _horizon(settings, USUAL_HORIZON) * HOUR
            references = cycle_times(settings.cycles or USUAL_CYCLES, start, max(start, min(end - 1, time.time())))
            longest = max(models.steps(settings.source, each)[-1] for each in references.tolist())
            planned = references, [step for step in models.steps(settings.source) if step <= min(horizon, longest)]
        is_in_s3 = models.entry(settings.source).get("bucket", "").startswith("s3://")
        return cls(
            settings,
            public_options(settings.source, settings.storage_options, is_in_s3),
            start,
            end,
            planned,
            offline and is_bucket,
        )

    def covers(self, reference: int, step: int) -> bool:
        """Runs before the period aside."""
        cycles = self.settings.cycles or range(24)
        horizon = _horizon(self.settings, LONGEST_HORIZON)
        return step <= horizon * HOUR and reference < self.end and reference % DAY / HOUR in cycles

    def find(self, settled: set[Key]) -> Inventory:
        """The runs that start in the period, and the last one before it. A bucket's settled runs are not listed."""
        if self.planned:
            references, steps = self.planned
            unsettled = [run for run in references.tolist() if not settled.issuperset(self._expected(run, steps[-1]))]
            return self.find_again(np.array(unsettled, int), steps[-1])
        found = self._of_files()
        wanted = [key for key in found.files_by_step if self.covers(*key)]
        first = max((run for run, step in wanted if run <= self.start <= run + step), default=self.start)
        found.runs = sorted({run for run, _ in found.files_by_step})
        found.files_by_step = {key: found.files_by_step[key] for key in wanted if key[0] >= first}
        return found

    def _expected(self, run: int, last_step: int) -> list[Key]:
        return [(run, step) for step in models.steps(self.settings.source, run) if step <= last_step]

    def find_again(self, references: np.ndarray, last_step: int) -> Inventory:
        """These runs in the bucket."""
        model, runs = self.settings.source, references.tolist()
        if self.is_guess:
            return Inventory(model, {key: {} for run in runs for key in self._expected(run, last_step)})
        steps = [step for step in models.steps(model) if step <= last_step]
        urls = [{(run, step): models.url(model, run, step) for step in steps} for run in runs]
        sizes = remote.sizes([list(run.values()) for run in urls], self.options)
        return Inventory(model, {key: {url: sizes[url]} for run in urls for key, url in run.items() if url in sizes})

    def cautions(self, held: set[Key]) -> list[str]:
        """Why a bucket lacks some of what was asked for. `held` are the steps that it or the cube has."""
        if not self.planned:
            return []
        model, runs = self.settings.source, self.planned[0].tolist()
        notes = [models.beyond_span(model, runs if self.is_guess else set(runs) - {run for run, _ in held})]
        wanted = min(_horizon(self.settings, USUAL_HORIZON), models.steps(model)[-1] // HOUR)
        if short := {run: last for run in runs if (last := models.steps(model, run)[-1] // HOUR) < wanted}:
            first = min(short)
            notes.append(
                f"{len(short):,} of the {len(runs):,} runs of {model} were not made as far as hour {wanted}. That of "
                f"{stamp(first)} ends at hour {short[first]}."
            )
        return list(filter(None, notes))

    def _of_files(self) -> Inventory:
        """A file is opened only if its name does not tell its run and step."""
        found, first_of = Inventory(""), dict[str, str]()
        for path, revision in sorted(files.search(self.settings.source, self.options).items()):
            found.paths.append(path)
            try:
                named = models.parse(path)
                held = (
                    {named}
                    if named
                    else {(each.model, each.reference, each.step) for each in files.read(path, self.options)}
                )
            except BadFileError as error:
                found.unreadable.append(error)
                continue
            for model, reference, step in held:
                first_of.setdefault(model, path)
                found.files_by_step[reference, step][path] = revision
        if len(first_of) > 1:
            raise InputError(
                f"{' and '.join(list(first_of.values())[:2])} are of different models. Name the files of one."
            )
        found.model = next(iter(first_of), "")
        return found

    def emptiness(self, found: Inventory, sampled: dict[Key, Files]) -> EmptySourceError:
        if sampled:
            cause = f"It {files.why_empty({path: None for each in sampled.values() for path in each})}."
        elif self.planned:
            about = models.entry(self.settings.source)
            cause = models.beyond_span(self.settings.source, self.planned[0].tolist())
            cause = cause or about.get("note", f"{about['bucket']} has none.")
        elif found.runs:
            cause = f"Its runs are from {stamp(found.runs[0])} to {stamp(found.runs[-1])}."
            cause += "".join(f" {error}" for error in found.unreadable[:1])
        else:
            cause = "".join(map(str, found.unreadable[:1])) or f"It {files.why_empty(found.paths)}."
        period = f"from {stamp(self.start)} to {stamp(max(self.start, min(self.end, time.time())))} UTC"
        return EmptySourceError(
            f"{self.settings.source} has no usable run {period}. {cause} Check `weather` and the period."
        )


def sample(files_by_step: dict[Key, Files], options: dict[str, Any]) -> tuple[list[Entry], list[BadFileError]]:
    """The fields of a few steps from all over the period, since an analysis or an early run may lack some."""
    keys, entries, errors, good = sorted(files_by_step), list[Entry](), [], 0
    for key in dict.fromkeys([*keys[:1], *keys[-1:], *keys[len(keys) // 2 :][:2], *keys[:_MOST_TRIED]]):
        try:
            found = [entry for path in files_by_step[key] for entry in files.read(path, options)]
            for entry in found:
                entry.grid()
        except BadFileError as error:
            errors.append(error)
        else:
            entries, good = entries + found, good + 1
        if good == _SAMPLED:
            break
    return entries, errors
