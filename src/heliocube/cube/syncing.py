"""Getting local files onto the disk before anything relies on them, without waiting for each in turn."""

import contextlib
import errno
import os
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar
from pathlib import Path

from heliocube._util.errors import StorageError

_CHECK_SECONDS = 1.0
_THREADS, _MOST_WAITING = 8, 64


class _Task:
    """`waiting` has, for each target, the file that will replace it once that is synced."""

    def __init__(self, check: Callable[[], None]) -> None:
        self.check, self.checked_at = check, -float("inf")
        self.threads, self.folders = ThreadPoolExecutor(_THREADS), set[str]()
        self.waiting: dict[Path, tuple[Path, Future[None]]] = {}

    def flush(self) -> None:
        for target, (partial, synced) in list(self.waiting.items()):
            try:
                synced.result()
                partial.replace(target)
            except OSError as error:
                raise unwritable(target, error) from error
            del self.waiting[target]


_task: ContextVar[_Task | None] = ContextVar("task", default=None)


@contextlib.contextmanager
def guarded_writes(check: Callable[[], None]) -> Iterator[None]:
    """For one task. `check` may refuse its first write, and one each second after. All are on the disk at its end."""
    token = _task.set(task := _Task(check))
    try:
        yield
        task.flush()
    finally:
        _task.reset(token)
        task.threads.shutdown()
        for partial, _ in task.waiting.values():
            partial.unlink(missing_ok=True)
    sync_folders(task.folders)


def before_write() -> None:
    if (task := _task.get()) and time.monotonic() - task.checked_at > _CHECK_SECONDS:
        task.check()
        task.checked_at = time.monotonic()


def before_use(path: Path) -> None:
    """A task must find what it has written."""
    if (task := _task.get()) and (path in task.waiting or len(task.waiting) >= _MOST_WAITING):
        task.flush()


def replace(partial: Path, target: Path) -> None:
    """Only when its content is synced, or a power cut could empty a chunk that finished rows share."""
    if task := _task.get():
        before_use(target)
        task.waiting[target] = partial, task.threads.submit(_sync, partial, os.O_RDWR)
    else:
        _sync(partial, os.O_RDWR)
        partial.replace(target)


def _sync(path: Path | str, flags: int) -> None:
    descriptor = os.open(path, flags)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems have no such thing
            raise
    finally:
        os.close(descriptor)


def sync_folders(folders: Iterable[str]) -> None:
    """A new name, or a removed one, outlasts a power cut only once its folder is synced."""
    if task := _task.get():
        task.folders.update(folders)
        return
    for folder in sorted(folders, reverse=True):
        try:
            _sync(folder, os.O_RDONLY)
        except (FileNotFoundError, PermissionError):  # it was removed; or this is Windows, which opens no folder
            continue
        except OSError as error:
            raise unwritable(folder, error) from error


def unwritable(path: Path | str, error: OSError) -> StorageError:
    return StorageError(
        f"Cannot write {path}: {error.strerror}. Free some space or correct the permissions, "
        "then run the same command again; finished work is kept."
    )
