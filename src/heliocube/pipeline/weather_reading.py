"""Reading some steps of one run, and writing them to every tile of weather.zarr."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heliocube._util.errors import BadFileError
from heliocube.cube import Array, weather
from heliocube.geometry import Grid
from heliocube.geometry.regrid import regridder
from heliocube.geometry.slots import HOUR, stamp
from heliocube.nwp import files
from heliocube.nwp.fields import Entry, inputs_of
from heliocube.nwp.run import Run, direction


@dataclass
class Outcome:
    """What became of one step. With an `error`, nothing was written."""

    position: int
    error: BadFileError | None = None
    lacking: int = 0
    intervals: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class ReadSteps:
    """`steps` has each step's position, its seconds and its files. `earlier` files serve for running means."""

    arrays: dict[str, Array]
    source: Grid
    grid: Grid
    resampling: str
    prefer: str
    options: dict[str, Any]
    run: int
    reference: int
    steps: list[tuple[int, int, list[str]]]
    earlier: list[str]

    def __call__(self) -> list[Outcome]:
        held: dict[str, list[Entry] | BadFileError] = {}
        run = self._open([path for *_, paths in self.steps for path in paths], held)
        if any(run.interval(name, step) for name in weather.AVERAGED for _, step, _ in self.steps):
            run = self._open(self.earlier, held)
        outcomes, fields = [], {}
        for position, step, paths in self.steps:
            try:
                files.require_agreement(each for path in paths for each in self._checked(path, held[path], step))
                fields[position] = {
                    name: run.wind(step) if name == "wind_direction" else run.read(name, step)
                    for name in self.arrays
                    if run.has(name, step)
                }
            except BadFileError as error:
                outcomes.append(Outcome(position, error))
                continue
            notes = [weather.absurd(*key, run.out_of_range.pop(key)) for key in list(run.out_of_range)]
            intervals = {name: run.interval(name, step) // HOUR for name in weather.AVERAGED}
            outcomes.append(
                Outcome(position, None, weather.bits(self.arrays.keys() - fields[position].keys()), intervals, notes)
            )
        if fields:
            self._write(fields)
        return outcomes

    def _open(self, paths: list[str], held: dict[str, list[Entry] | BadFileError]) -> Run:
        """Add these files to `held`, and give the run that all of those make."""
        wanted = {part for name in self.arrays for part in inputs_of(name)}
        for path in (path for path in paths if path not in held):
            try:
                held[path] = files.read(path, self.options, wanted)
            except BadFileError as error:
                held[path] = error
        entries = (entry for found in held.values() if isinstance(found, list) for entry in found)
        return Run((entry for entry in entries if entry.reference == self.reference), self.prefer)

    def _checked(self, path: str, entries: list[Entry] | BadFileError, step: int) -> list[Entry]:
        if isinstance(entries, BadFileError):
            raise entries
        if not any((entry.reference, entry.step) == (self.reference, step) for entry in entries):
            raise BadFileError(
                path, f"it has none of the wanted fields for hour {step // HOUR} of {stamp(self.reference)}"
            )
        if not all(entry.grid().matches(self.source) for entry in entries):
            raise BadFileError(path, "it is on another grid than the other files")
        return [entry for entry in entries if entry.step == step]

    def _write(self, fields: dict[int, dict[str, Any]]) -> None:
        positions = np.array(list(fields))
        for tile in self.grid.whole.split(next(iter(self.arrays.values())).chunks[-2:]):
            regrid = regridder(self.source, self.grid, tile, self.resampling)
            for name, array in self.arrays.items():
                stored = array.variable.blank((len(positions), tile.shape[0] * tile.shape[1]))
                for row, found in enumerate(fields.values()):
                    if name in found:
                        values = (
                            direction(*map(regrid, found[name])) if name == "wind_direction" else regrid(found[name])
                        )
                        stored[row] = array.variable.pack(values)
                array.write_rows(positions, tile, stored, [self.run])
