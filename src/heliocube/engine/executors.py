"""Where tasks run: in this process, on its machine's cores, or on a Dask cluster."""

import concurrent.futures as futures
import contextlib
import functools
import gc
import importlib
import itertools
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import Any, Self, TypeVar

from heliocube._util.errors import HeliocubeError, InputError
from heliocube._util.memory import keep_freed_memory
from heliocube._util.version import __version__
from heliocube.cube.folder import is_url
from heliocube.engine.batches import Batches
from heliocube.engine.lock import Lock

K = TypeVar("K")
Task = Callable[[], Any]

WORKER_WAIT_SECONDS = 60
# Starting processes takes longer than working through this many values.
_WORTH_PROCESSES = 4_000_000
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_RESUME = "Run the same command again; finished work is kept."


class Executor:
    """Runs tasks one after the other, here."""

    def expect(self, values: float, modules: Sequence[str] = ()) -> None:
        """Say how many values are to be computed, and which modules new workers should import meanwhile."""

    def check(self, lock: Lock, file: str | None) -> None:
        """Make sure that the workers can do their part."""

    def run(self, tasks: Iterable[tuple[K, Task]]) -> Generator[tuple[K, Any], None, None]:
        """Each task's key and result, as it finishes."""
        return ((key, task()) for key, task in tasks)

    def close(self) -> None:
        pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _bounded(
    submit: Callable[[Task], futures.Future], tasks: Iterable[tuple[K, Task]], limit: Callable[[], int]
) -> Generator[tuple[K, Any], None, None]:
    """Only a few tasks exist at a time, however long the period."""
    waiting, running, finished = iter(tasks), dict[futures.Future, K](), queue.SimpleQueue[futures.Future]()
    try:
        while True:
            for key, task in itertools.islice(waiting, max(0, limit() - len(running))):
                running[future := submit(task)] = key
                future.add_done_callback(finished.put)
            if not running:
                return
            done = [finished.get(), *(finished.get() for _ in range(finished.qsize()))]
            for future in sorted(done, key=lambda future: future.exception() is not None):
                yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()


def _on_worker(task: Task, client: int) -> Any:
    if os.getpid() != client:  # a cluster of threads runs in the user's own process
        keep_freed_memory()
    return task()


def wait_for_end(pid: int) -> None:
    """Of a process. `os.getppid` cannot tell: on Windows it never changes, and may be that of a launcher in between."""
    import psutil

    with contextlib.suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)


def _start_worker(parent: int, modules: Sequence[str]) -> None:
    import multiprocessing

    def leave_with_parent() -> None:
        wait_for_end(parent)
        os._exit(1)

    if "fork" in multiprocessing.get_all_start_methods():
        # Nothing forks here, but Blosc's lock then has no name that a killed worker would leave behind.
        multiprocessing.set_start_method("fork", force=True)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threading.Thread(target=leave_with_parent, daemon=True).start()
    gc.set_threshold(50_000)  # as in the command, where collecting would take a fifth of the imports' time
    for name in modules:
        importlib.import_module(name)


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """New processes inherit this, so that Ctrl-C cannot strike one while it is still importing."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # its start would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class LocalCores(Executor):
    """A process for each core. Threads would queue for the interpreter while they read headers and call kernels."""

    def __init__(self) -> None:
        self._pool: Any = None
        self._count = 1

    def expect(self, values: float, modules: Sequence[str] = ()) -> None:
        if self._pool is None and values > _WORTH_PROCESSES:
            import loky

            self._count = loky.cpu_count()
            # Workers keep what they cache, which loky would otherwise take for a leak.
            env = _ONE_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": str(1 << 40)}
            self._pool = loky.ProcessPoolExecutor(
                self._count, initializer=_start_worker, initargs=(os.getpid(), modules), env=env
            )
            with _interrupts_held():
                self._pool.submit(keep_freed_memory)  # starts the processes

    def run(self, tasks: Iterable[tuple[K, Task]]) -> Generator[tuple[K, Any], None, None]:
        if self._pool is None:
            yield from super().run(tasks)
            return
        try:
            yield from _bounded(
                lambda task: self._pool.submit(_on_worker, task, os.getpid()), tasks, lambda: 2 * self._count
            )
        except futures.BrokenExecutor as error:
            raise HeliocubeError(f"A worker process died, perhaps for lack of memory. {_RESUME}") from error

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)


class Cluster(Executor):
    """A dask.distributed cluster. Tasks carry paths and return counts, so no array passes through the client."""

    def __init__(self, connect: Callable[[contextlib.ExitStack], Any]) -> None:
        self._connect, self._owned = connect, contextlib.ExitStack()
        self._threads = 1

    @functools.cached_property
    def _client(self) -> Any:
        return self._connect(self._owned)

    def check(self, lock: Lock, file: str | None) -> None:
        client = self._client
        try:
            client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
        except TimeoutError as error:
            raise HeliocubeError(f"No worker joined the cluster in {WORKER_WAIT_SECONDS} s. Start one.") from error

        # Defined here so that it travels by value, to machines that may lack this package.
        def installed() -> str | None:
            try:
                return __import__("heliocube").__version__
            except (ImportError, AttributeError):
                return None

        versions = client.run(installed) | {"the scheduler": client.run_on_scheduler(installed)}
        for where, version in versions.items():
            if version != __version__:
                has = f"has heliocube {version}" if version else "lacks the package heliocube"
                raise HeliocubeError(f"On the cluster, {where} {has}. Install heliocube {__version__} there.")
        for worker, unseen in client.run(_unseen_by_worker, lock, file).items():
            if unseen:
                raise HeliocubeError(f"The worker {worker} cannot see {unseen}. Use shared storage or S3.")

    def run(self, tasks: Iterable[tuple[K, Task]]) -> Generator[tuple[K, Any], None, None]:
        from distributed import KilledWorker

        pool = self._client.get_executor(pure=False)
        asked = -float("inf")

        def limit() -> int:
            nonlocal asked
            if time.monotonic() - asked > 10:  # clusters grow and shrink
                self._threads, asked = max(1, sum(self._client.nthreads().values())), time.monotonic()
            return 3 * self._threads

        batches = Batches(tasks, lambda: self._threads)
        try:
            with contextlib.closing(
                _bounded(lambda batch: pool.submit(_on_worker, batch, os.getpid()), batches, limit)
            ) as results:
                for keys, result in results:
                    yield from batches.unpack(keys, result)
        except (KilledWorker, futures.CancelledError, OSError) as error:
            cause = str(error) or "it was cancelled"
            raise HeliocubeError(f"The cluster gave up a task: {cause}. {_RESUME}") from error

    def close(self) -> None:
        self._owned.close()


def _unseen_by_worker(lock: Lock, file: str | None) -> str | None:
    output = lock.state.parent
    try:
        if not lock.is_current():
            return f"the output {output}"
    except HeliocubeError as error:
        return f"the output {output} ({error})"
    if file and not is_url(file) and not os.path.lexists(file):
        return f"the source file {file}"
    return None


def choose(client: Any, workers: int | None, scheduler: str | None) -> Executor:
    if sum(choice is not None for choice in (client, workers, scheduler)) > 1:
        raise InputError("Workers, a scheduler and a client exclude each other. Give one of them.")
    if workers is not None and workers < 1:
        raise InputError(f"{workers} workers cannot do anything. Give 1 or more.")
    if client is not None:
        return Cluster(lambda _: client)
    if workers:
        return Cluster(functools.partial(_start_cluster, workers))
    return Cluster(functools.partial(_join_cluster, scheduler)) if scheduler else LocalCores()


def _start_cluster(workers: int, owned: contextlib.ExitStack) -> Any:
    from distributed import Client, LocalCluster

    # The scheduler serves HTTP even without a dashboard, on every interface unless told otherwise.
    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        worker_dashboard_address=None,
        silence_logs=50,
    )
    return owned.enter_context(Client(owned.enter_context(cluster), set_as_default=False))


def _join_cluster(address: str, owned: contextlib.ExitStack) -> Any:
    from distributed import Client

    try:
        return owned.enter_context(Client(address, timeout=10, set_as_default=False))
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}. Check the address, and that it runs.") from error
