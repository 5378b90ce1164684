"""`save_netcdf`: the refusals, the engine's run, and putting the whole file in its place."""

import contextlib
import errno
import os
import tempfile
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from heliocube._util.errors import HeliocubeError, InputError
from heliocube._util.progress import Progress
from heliocube._util.text import counted
from heliocube.cube import Folder, Status, locating, saving, schema, syncing
from heliocube.cube.stored import StoredCube
from heliocube.engine import executors, records
from heliocube.engine.driver import running
from heliocube.products.netcdf import file
from heliocube.products.netcdf.part import Part
from heliocube.products.netcdf.pieces import Pieces, revisions


@dataclass
class Export:
    """The file that `save_netcdf` has written. It serves as a path, and printing it gives a summary.

    Attributes
    ----------
    path
        The absolute path or the URL of the file.
    variables
        The names of its data variables.
    sizes
        The length of each of its dimensions.
    notes
        Sentences that say if some of its times are unfinished, or changed in the cube during the export.
    """

    path: str
    variables: list[str]
    sizes: dict[str, int]
    notes: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        sizes = ", ".join(f"{dim} {size:,}" for dim, size in self.sizes.items())
        return "\n".join([f"{self.path}: {', '.join(self.variables)} over {sizes}", *self.notes])

    def __fspath__(self) -> str:
        return self.path


def save_netcdf(
    cube: locating.Location,
    target: locating.Location | None = None,
    *,
    variables: Sequence[str] | str | None = None,
    start: Any = None,
    end: Any = None,
    every: Any = None,
    bounds: Sequence[float] | str | None = None,
    client: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    storage_options: dict[str, Any] | None = None,
) -> Export:
    """Save a cube, or a part of it, as one compressed NetCDF-4 file.

    The file has exactly the cube's values, units and grid. It appears only when it is whole, and after an interruption
    the same call resumes.

    Parameters
    ----------
    cube
        The path or URL of any cube of heliocube, or of a pipeline's output, which stands for its irradiance.
    target
        The path or URL of the file, which must end in `.nc`. By default it is named after the cube, and lies in the
        current folder. Only an earlier export is ever replaced.
    variables
        The names of the variables, as a list or joined by commas. By default all are saved. Their coordinates are
        saved with them.
    start
        The first time, in UTC unless it has a zone. Forecasts are chosen by the time of their run, and totals by their
        first date. By default it is the cube's first.
    end
        The end of the period, which is excluded. By default it is the cube's.
    every
        A length of time, such as `"1h"`. Only the times so far apart are kept, counted from midnight UTC, and nothing
        is averaged. By default all times are kept.
    bounds
        West, south, east and north in degrees, whatever the cube's CRS. The file has the smallest box of cells that
        covers them. By default it has the whole grid.
    client
        A `dask.distributed.Client` that compresses the chunks. By default the cores of this machine do.
    workers
        The number of workers of a local Dask cluster to start instead.
    scheduler
        The address of a Dask scheduler to run on instead.
    progress
        A function that is called with a stage's name, its finished tasks and the number of all its tasks.
    storage_options
        Options for fsspec, for both the cube and the file.

    Returns
    -------
    Export
        Its `path` is that of the file, `variables` names the data variables, and `sizes` gives the length of each
        dimension. `notes` says if some times are unfinished in the cube, or changed during the export.

    Raises
    ------
    HeliocubeError
        If a variable is unknown, the period or the bounds lie outside the cube, or the target is not an earlier export.

    References
    ----------
    NetCDF Climate and Forecast (CF) Metadata Conventions, version 1.10, <https://cfconventions.org>.

    Examples
    --------
    >>> from heliocube import products
    >>> saved = products.save_netcdf("demo/output", "bay.nc", variables=["ghi", "dni"], start="2019-10-10", every="6h")
    >>> saved.variables, saved.sizes["time"]
    (['ghi', 'dni'], 12)
    """
    source = _open(cube, storage_options)
    part = Part.of(source, variables, start, end, every, bounds)
    folder, name = saving.split(target or f"{Path(source.folder.name).stem}.nc", storage_options)
    saving.require_ending(name, ".nc")
    _require_free(folder, name)
    work = locating.for_writing(folder / f"{name}.parts")
    records.stored_attrs(work, Pieces.title)  # refuses before the lock is written
    # The status is read before the values, so that it never calls a slot finished whose values are not in the file.
    pieces = Pieces(part, work)
    tables = {each: source.read(each, part.along(each)) for each in part.names if each == "status"}
    times = source.read(source.clock.name) if source.clock else np.empty(0)
    with executors.choose(client, workers, scheduler) as executor, running(work, executor, progress) as run:
        run.update(pieces)
        with _replacing(folder, name, run.state) as partial:
            file.write(partial, pieces, tables)
            notes = [*_unfinished(tables), *_changes(pieces, times)]
        pieces.remove()
    work.remove([f"{schema.STATE_FOLDER}/lock"])
    return Export(str(folder / name), part.fields, {dim: len(each) for dim, each in part.places.items()}, notes)


def _open(location: locating.Location, options: dict[str, Any] | None) -> StoredCube:
    folder = locating.folder_at(location, options)
    cube = StoredCube.open(folder) or StoredCube.open(locating.find_cubes(location, options)[-1].folder)
    assert cube
    if not cube.attrs.get("is_complete", True):
        raise InputError(f"{cube.folder} is unfinished. Run the command that writes it again.")
    return cube


def _require_free(folder: Folder, name: str) -> None:
    is_folder = folder.is_local and Path(folder.location, name).is_dir()
    if is_folder or saving.peek(folder, name, -len(file.TRAILER)) not in (None, file.TRAILER):
        raise saving.taken(folder, name)


@contextlib.contextmanager
def _replacing(folder: Folder, name: str, scratch: Folder) -> Iterator[Path]:
    """A local path to write, which then becomes the file in one step. In `scratch`, the next run sweeps it up."""
    partial = Path(scratch.location if folder.is_local else tempfile.gettempdir(), f"{uuid.uuid4().hex}.partial")
    try:
        yield partial
        _require_free(folder, name)  # hours may have passed
        if folder.is_local:
            syncing.replace(partial, Path(folder.location, name))
            syncing.sync_folders([folder.location])
        else:
            folder.remote("write", name, lambda fs, path: fs.put_file(str(partial), path))
    except (OSError, RuntimeError) as error:  # HDF5 raises either for a full disk
        number = getattr(error, "errno", None) or errno.EIO
        where = folder / name if folder.is_local else partial
        raise syncing.unwritable(str(where), OSError(number, os.strerror(number))) from error
    finally:
        partial.unlink(missing_ok=True)


def _unfinished(tables: dict[str, np.ndarray]) -> list[str]:
    if "status" not in tables:
        return []
    is_pending = (tables["status"] == Status.PENDING).reshape(len(tables["status"]), -1).any(axis=1)
    words = f"{is_pending.sum():,} of {len(is_pending):,} times are unfinished in the cube, and have a `status` of 0."
    return [words] if is_pending.any() else []


def _changes(pieces: Pieces, times: np.ndarray) -> list[str]:
    """A run may write to the cube meanwhile. That is refused if it has moved the rows or changed their meaning."""
    part, before = pieces.part, pieces.part.cube
    now = StoredCube.open(before.folder)
    is_same = now and now.attrs.get("depends_on") == before.attrs.get("depends_on")
    if not (now and is_same) or (now.clock and not np.array_equal(now.read(now.clock.name)[: len(times)], times)):
        raise HeliocubeError(f"{before.folder} was laid out anew during the export. Run the same command again.")
    count = sum(
        int((own[part.places[dim]] != pieces.revisions[dim][part.places[dim]]).sum())
        for dim, own in revisions(now).items()
        if dim in part.places
    )
    words = f"{counted(count, 'time')} changed in the cube meanwhile. Export again for its present values."
    return [words] if count else []
