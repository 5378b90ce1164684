"""Mirroring a pipeline's files from NOAA with goes2go."""

import contextlib
import importlib.util
import io
import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from heliocube._util.errors import InputError, StorageError
from heliocube._util.progress import Progress
from heliocube._util.text import counted
from heliocube.abi import names, sources
from heliocube.cube.folder import filesystem, retrying
from heliocube.pipeline import scan_files
from heliocube.pipeline.loading import PipelineLike, load
from heliocube.pipeline.scan_plan import plan_scans
from heliocube.pipeline.summary import size_in_words

_THREADS = 8
# Hidden, so that a search for scans passes over what a killed download leaves.
_STAGING = ".heliocube-downloads"


@dataclass(frozen=True)
class Mirror:
    """What `fetch` did. Printing it says so in words.

    Attributes
    ----------
    folder
        The absolute path of the mirror.
    downloaded
        How many files are new.
    repaired
        How many files were too short, and were downloaded again.
    kept
        How many files were there already.
    size
        The bytes that all these files take.
    """

    folder: Path
    downloaded: int
    repaired: int
    kept: int
    size: int

    def __str__(self) -> str:
        return (
            f"{counted(self.downloaded, 'file')} downloaded, {self.repaired:,} repaired, {self.kept:,} already there: "
            f"{size_in_words(self.size)} in {self.folder}\nUse that folder as `satellite.source`."
        )


def fetch(pipeline: PipelineLike, folder: str | os.PathLike[str], *, progress: Progress | None = None) -> Mirror:
    """Download the scans that a pipeline would read from NOAA's bucket into a local folder.

    The files are downloaded whole with goes2go, which the extra `heliocube[download]` installs. Those that are there
    already are kept, so the same call resumes. Afterwards, give the folder as `satellite.source`.

    Parameters
    ----------
    pipeline
        The path of a pipeline file, or its keys as a dict. Its `satellite.source` must be the name of a satellite,
        such as `goes-west`.
    folder
        Where the files go. They are laid out in it as they are in the bucket.
    progress
        A function that is called with "Downloading", the files done and the files in all. By default nothing is shown.

    Returns
    -------
    Mirror
        Its `downloaded`, `repaired` and `kept` count the files, and `size` is their bytes.

    Raises
    ------
    HeliocubeError
        If the source is no bucket, goes2go is not installed, the disk has no room, or a download keeps failing.

    Examples
    --------
    >>> from heliocube import pipeline
    >>> hour = {
    ...     "region": {"bounds": [-122.6, 37.3, -122.2, 37.7]},
    ...     "period": {"start": "2019-10-01T19:00", "end": "2019-10-01T20:00", "step": "1h"},
    ...     "satellite": "goes-west",
    ...     "estimator": {"bands": [1]},
    ...     "output": "out/hour",
    ... }
    >>> pipeline.fetch(hour, "mirror").downloaded > 0
    True
    """
    loaded, folder = load(pipeline), Path(folder).expanduser().absolute()
    if not sources.is_catalog_entry(source := loaded.settings.satellite.source):
        raise InputError(
            f"There is nothing to fetch from {source or 'it'}. Set `satellite.source` to goes-east or goes-west."
        )
    if importlib.util.find_spec("goes2go") is None:
        raise InputError("fetch needs goes2go. Install it with: pip install 'heliocube[download]'")
    candidates = plan_scans(loaded, is_fresh=True).candidates.values()
    # The best file of each sector: which mesoscale sector shows the region is known only from its header.
    best = ({scan.sector: scan for scan in reversed(files) if not scan.defect}.values() for files in candidates)
    wanted = {folder / scan.path.partition("://")[2]: scan for scans in best for scan in scans}
    sizes = {path: path.stat().st_size for path in wanted if path.is_file()}
    if larger := [path for path, size in sizes.items() if size > (wanted[path].size or 0)]:
        raise InputError(f"{larger[0]} is larger than NOAA's file of that name, and is left alone. Move it away.")
    lacking = {path: scan for path, scan in sorted(wanted.items()) if sizes.get(path) != scan.size}
    if lacking:
        try:
            _download(lacking, folder, scan_files.source_options(loaded.settings), progress or (lambda *_: None))
        except OSError as error:
            raise StorageError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from error
    repaired = len(lacking.keys() & sizes.keys())
    total = sum(scan.size or 0 for scan in wanted.values())
    return Mirror(folder, len(lacking) - repaired, repaired, len(wanted) - len(lacking), total)


def _download(files: dict[Path, names.ScanFile], folder: Path, options: dict[str, Any], progress: Progress) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    needed, free = sum(scan.size or 0 for scan in files.values()), shutil.disk_usage(folder).free
    if needed > free:
        raise InputError(
            f"The files take {size_in_words(needed)}, and {folder} has {size_in_words(free)} free. "
            "Choose another folder or a shorter period, or let `run` stream them."
        )

    def download(target: Path) -> None:
        scan = files[target]
        start, end = (datetime(1970, 1, 1) + timedelta(seconds=round(at, 1)) for at in (scan.start, scan.end))
        bucket, product = scan.path.partition("://")[2].split("/")[:2]
        staging = Path(tempfile.mkdtemp(dir=folder / _STAGING))
        staged = staging / target.relative_to(folder)

        def request() -> None:
            bands = scan.band and int(scan.band[1:])
            common = {"return_as": "filelist", "download": True, "overwrite": True, "s3_refresh": False}
            goes2go.goes_timerange(
                start, end, satellite=bucket, product=product, bands=bands, save_dir=staging, **common
            )
            if (size := staged.stat().st_size) != scan.size:
                raise OSError(f"got {size} of {scan.size} bytes")

        retrying(request, f"download {scan.path}")
        target.parent.mkdir(parents=True, exist_ok=True)
        staged.replace(target)
        shutil.rmtree(staging)

    (folder / _STAGING).mkdir(exist_ok=True)
    try:
        with _quiet_goes2go(folder / _STAGING, options) as goes2go, ThreadPoolExecutor(_THREADS) as threads:
            progress("Downloading", 0, len(files))
            for done, _ in enumerate(threads.map(download, files), 1):
                progress("Downloading", done, len(files))
    finally:
        shutil.rmtree(folder / _STAGING, ignore_errors=True)


@contextlib.contextmanager
def _quiet_goes2go(scratch: Path, options: dict[str, Any]) -> Iterator[Any]:
    """On import goes2go lists a bucket, writes a settings file and prints a banner. Keep all three in bounds."""
    import fsspec

    own = {name: str(scratch) for name in ("GOES2GO_CONFIG_PATH", "GOES2GO_SAVE_DIR") if name not in os.environ}
    defaults = fsspec.config.conf.get("s3", {})
    os.environ.update(own)
    fsspec.config.conf["s3"] = defaults | options
    try:
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            try:
                module: Any = retrying(lambda: importlib.import_module("goes2go.data"), "start goes2go")
            except FileNotFoundError as error:
                raise StorageError("goes2go needs the bucket noaa-goes16 to start. Check the endpoint.") from error
            module.fs = filesystem("s3://", options | {"use_listings_cache": True, "skip_instance_cache": True})[0]
            yield module
    finally:
        fsspec.config.conf["s3"] = defaults
        for name in own:
            del os.environ[name]
