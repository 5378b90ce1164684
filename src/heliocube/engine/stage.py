"""What a stage declares. `driver.Run` does the rest."""

import abc
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from heliocube.cube import Cube, Status
from heliocube.engine import records
from heliocube.engine.executors import Task
from heliocube.engine.records import Record

# A unit of work: some rows of a cube, as a NumPy index into its fingerprints. Two units share no chunk.
Unit = Any


class Stage(abc.ABC):
    """Makes one cube, in which each row (a slot, a day, a step of a run) has a fingerprint of its inputs.

    Attributes
    ----------
    name
        The label of its progress bar.
    title
        The cube's title. A stored cube with another title is never touched.
    version
        Raise it when a corrected formula must recompute the values in existing outputs.
    cube
        The cube as it should be: a `Cube` or a `PlainStore`.
    sources
        The cubes that it reads.
    keeps_values
        Set it for a cube that cannot always be made again. Other settings are then refused, a row stays when its
        inputs are gone, and rows move along when the first axis gains earlier ones.
    table_names
        The cube's tables that `finish` fills. They are stored before the fingerprints.
    fingerprint_names
        Its tables of fingerprints. If there are several, they count as columns of one.
    cost
        The work for a cell of a row, in values. It decides whether processes are worth starting.
    tables
        The tables of both kinds, which the driver sets.
    computed
        The number of fingerprints that this run has renewed, which the driver sets.
    """

    name: str
    title: str
    version = 1
    cube: Any
    sources: Sequence[Cube] = ()
    keeps_values = False
    table_names: Sequence[str] = ("status",)
    fingerprint_names: Sequence[str] = ("revision",)
    cost: float = 1
    tables: dict[str, np.ndarray]
    computed = 0

    @abc.abstractmethod
    def attrs(self) -> dict[str, Any]:
        """The cube's root attributes."""

    def axes(self) -> dict[str, np.ndarray]:
        """Its coordinates, and other tables that are known beforehand."""
        return {}

    @abc.abstractmethod
    def settings(self) -> Record:
        """What all of its values depend on. With other settings, the cube is emptied."""

    def provenance(self) -> Record:
        """What else they all depend on, such as catalog entries. When it changes, each row is computed again."""
        return {}

    @abc.abstractmethod
    def inputs(self) -> np.ndarray:
        """A fingerprint of the inputs of each row, or `NONE` where it has none."""

    def units(self, stale: np.ndarray) -> Iterable[Unit]:
        """The units that cover a mask of stale rows. By default, one for each row."""
        return np.flatnonzero(stale.any(axis=tuple(range(1, stale.ndim)))).tolist()

    def tiles(self) -> Sequence[Any]:
        """The parts of a unit that separate tasks compute."""
        return self.cube.tiles()

    @abc.abstractmethod
    def task(self, unit: Unit, tile: Any) -> Task:
        """What a worker calls to compute and write one tile of a unit. It is pickled, and may be repeated."""

    def begin(self, unit: Unit) -> None:
        """Note in `tables` that a unit is unfinished."""
        if "status" in self.tables:
            self.tables["status"][unit] = Status.PENDING

    def finish(self, unit: Unit, result: Any) -> None:
        """Note in `tables` that its last tile gave `result`."""
        if "status" in self.tables:
            self.tables["status"][unit] = Status.USED

    def to_store(self, result: Any, wanted: np.ndarray, before: np.ndarray) -> np.ndarray:
        """A finished unit's fingerprints. A row that does not get the wanted one is tried again by every run."""
        return wanted

    def status_without_inputs(self) -> np.ndarray | Status:
        return Status.MISSING

    def reasons_to_clear(self) -> list[str]:
        """In words, why the stored cube cannot be extended even with the same settings."""
        return []

    def discard(self) -> None:
        """Forget whatever was derived from the cube's values and kept elsewhere: they are about to change."""
        return

    def needs_another_pass(self) -> bool:
        """Whether `finish` has found more rows stale."""
        return False

    def conclude(self) -> None:
        """What is left to do when all rows are up to date."""
        return

    def notes(self) -> list[str]:
        """What the user should know of the result."""
        return []

    def republish(self, **attrs: Any) -> None:
        """Store attributes that changed during the work."""
        self.cube.attrs = self.cube.attrs | self.attrs() | attrs
        self.cube.publish(self.cube.attrs, {})

    def has_other_provenance(self) -> bool:
        """Whether the rows of a stored cube are all about to be computed again."""
        stored = records.stored_attrs(self.cube.folder, self.title)
        return bool(stored and records.changed_provenance(stored, self.whole_provenance()))

    def whole_provenance(self) -> Record:
        inherited = [records.provenance_of(source.attrs) for source in self.sources]
        own = {records.VERSION + self.cube.folder.name: self.version} | self.provenance()
        return {key: value for record in (*inherited, own) for key, value in record.items()}


def by_chunk(rows: np.ndarray, length: int) -> list[np.ndarray]:
    """Ascending rows, split where a chunk of this length ends."""
    return np.split(rows, np.flatnonzero(np.diff(rows // length)) + 1) if rows.size else []


def by_chunk_and_column(stale: np.ndarray, length: int) -> list[tuple[np.ndarray, int]]:
    """Units for a cube whose columns, such as bands, are stored apart. The earliest come first."""
    units = [(rows, at) for at, own in enumerate(stale.T) for rows in by_chunk(np.flatnonzero(own), length)]
    return sorted(units, key=lambda unit: unit[0][0])
