import gc
import math
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings
from support import disk, jobs, reading, s3

import heliocube
from heliocube import simulate
from heliocube._util.memory import keep_freed_memory
from heliocube.cube import syncing
from heliocube.engine import executors

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")

# Whatever a test forgets to point at its own server goes to loopback, not to AWS.
os.environ |= {
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_ENDPOINT_URL": "http://127.0.0.1:9",
    "AWS_ACCESS_KEY_ID": "test",
    "AWS_SECRET_ACCESS_KEY": "test",
    "AWS_DEFAULT_REGION": "us-east-1",
}
os.environ.pop("HELIOCUBE_CATALOGS", None)
# Waiting for the disk shows nothing here. support/disk.py checks what is synced, and commands still do it.
os.fsync = lambda descriptor: None
syncing.ThreadPoolExecutor = disk.LateThreads

# As the command does. With PyTorch and the rest loaded, each full collection takes a good part of a second.
gc.set_threshold(50_000)
keep_freed_memory()
reading.remember_small_files()
# Starting processes takes longer than these runs do. Commands in processes of their own, and notebooks, still do.
executors._WORTH_PROCESSES = math.inf

# The tests write, replace and delete a great many small files. On some disks that takes longer than all else.
if Path("/dev/shm").is_dir() and os.access("/dev/shm", os.W_OK) and shutil.disk_usage("/dev/shm").free > 4e9:
    os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", "/dev/shm")

# allsky's pipeline compiles most kernels. Beside it runs a file that needs few, so that none is compiled twice over.
SLOWEST = (
    "test_pipeline",
    "test_learning",
    "test_route",
    "test_notebooks",
    "test_intraday",
    "test_crashes",
    "test_sequences",
    "test_commands",
    "test_learned",
    "test_buckets",
    "test_cluster",
    "test_weather",
    "test_files",
    "test_steps",
    "test_kernels",
)


def pytest_collection_modifyitems(items):
    """The slowest files go first, so that no process is left alone with one at the end."""
    items.sort(key=lambda item: SLOWEST.index(item.path.stem) if item.path.stem in SLOWEST else len(SLOWEST))
    gc.freeze()


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("HELIOCUBE_TEST_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
    if not (folder / "abi").is_dir():
        stop = pytest.fail if os.environ.get("HELIOCUBE_REQUIRE_DATA") else pytest.skip
        stop(f"needs the real data, which is not at {folder}; set HELIOCUBE_TEST_DATA")
    return folder.absolute()


@pytest.fixture(scope="session")
def real_file(data):
    """Finds a real file by its folder and part of its name."""
    return lambda folder, part="C01_": next((data / "abi" / folder).glob(f"*{part}*"))


@pytest.fixture(scope="session")
def day_scan(real_file):
    return real_file("g17_meso_2019-10-27_day")


@pytest.fixture(scope="session")
def scans(tmp_path_factory):
    """Simulated hourly scans over the end of a month. Tests must not change them."""
    folder = tmp_path_factory.mktemp("scans")
    simulate.write_scans(folder, jobs.BOUNDS, "2019-09-22", "2019-10-04", minutes=60)
    return folder


@pytest.fixture
def job(tmp_path, scans):
    """Makes the pipeline of a small job on `scans`, with any keys replaced."""
    return lambda name="out", **keys: jobs.pipeline(scans, tmp_path / name, **keys)


@pytest.fixture(scope="session")
def finished(tmp_path_factory, scans):
    """The pipeline of the small job, after a run. Tests must not change its cubes."""
    settings = jobs.pipeline(scans, tmp_path_factory.mktemp("finished") / "out", chunks={"y": 8, "x": 16, "time": 6})
    heliocube.run(settings)
    return settings


@pytest.fixture
def server(monkeypatch):
    from s3fs import S3FileSystem

    with s3.serve() as running:
        for name in ("AWS_ENDPOINT_URL", "FSSPEC_S3_ENDPOINT_URL"):
            monkeypatch.setenv(name, running.url)
        monkeypatch.setattr("heliocube.cube.folder.FIRST_WAIT", 0.01)
        # fsspec keeps its file systems by their options, and this address comes from the environment.
        S3FileSystem.clear_instance_cache()
        yield running
        S3FileSystem.clear_instance_cache()
