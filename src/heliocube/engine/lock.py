"""One run at a time on an output."""

import contextlib
import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heliocube._util.errors import HeliocubeError, StorageError
from heliocube.cube import Folder

_OWNER = "owner.json"
# On object storage a run renews its lock this often, and a lock this old has lapsed.
RENEW_SECONDS, LAPSE_SECONDS = 15, 90


@dataclass(frozen=True)
class Lock:
    """Tasks check it before they write: those of a killed client may outlive it on a cluster."""

    state: Folder
    token: str

    def is_current(self) -> bool:
        return _owner(self.state).get("token") == self.token

    def check(self) -> None:
        if not self.is_current():
            raise StorageError(
                f"{socket.gethostname()} does not find this run's lock in {self.state}. Either another run has "
                "taken over, or this machine does not share the output. Use shared storage, one run at a time."
            )


def was_used(state: Folder) -> bool:
    return Path(state.location).is_dir() if state.is_local else bool(state.files())


@contextlib.contextmanager
def acquire(state: Folder) -> Iterator[Lock]:
    held = Lock(state, uuid.uuid4().hex)
    with _on_disk(held) if state.is_local else _by_lease(held):
        try:
            yield held
        finally:
            with contextlib.suppress(HeliocubeError):
                if held.is_current():
                    state.remove([_OWNER])


@contextlib.contextmanager
def _on_disk(held: Lock) -> Iterator[None]:
    """The operating system frees this lock when the process dies, however it dies."""
    import filelock

    file = filelock.FileLock(Path(held.state.location, "lock"))
    try:
        Path(held.state.location).mkdir(parents=True, exist_ok=True)
        file.acquire(timeout=0)
    except filelock.Timeout:
        raise _busy(held.state, _owner(held.state)) from None
    except OSError as error:
        raise StorageError(f"Cannot write to {held.state}: {error.strerror}. Choose another output.") from error
    try:
        held.state.sweep()
        held.state.write(_OWNER, _signature(held))
        yield
    finally:
        file.release()


@contextlib.contextmanager
def _by_lease(held: Lock) -> Iterator[None]:
    state = held.state
    if owner := _owner(state):
        if _lives(owner):
            raise _busy(state, owner)
        state.remove([_OWNER])
    try:
        state.write(_OWNER, _signature(held), only_new=True)
    except FileExistsError:
        raise _busy(state, _owner(state)) from None
    stop = threading.Event()

    def renew() -> None:
        while not stop.wait(RENEW_SECONDS):
            with contextlib.suppress(HeliocubeError):  # the run itself will meet a lasting failure
                if held.is_current():
                    state.write(_OWNER, _signature(held))

    threading.Thread(target=renew, daemon=True).start()
    try:
        yield
    finally:
        stop.set()


def _signature(held: Lock) -> bytes:
    return json.dumps(
        {"token": held.token, "host": socket.gethostname(), "pid": os.getpid(), "at": time.time()}
    ).encode()


def _owner(state: Folder) -> dict[str, Any]:
    try:
        return json.loads(state.read(_OWNER) or "{}")
    except ValueError:
        return {}


def _lives(owner: dict[str, Any]) -> bool:
    import psutil

    if owner["host"] == socket.gethostname():
        try:
            if psutil.Process(owner["pid"]).status() == psutil.STATUS_ZOMBIE:
                return False
        except psutil.NoSuchProcess:
            return False
    return time.time() - owner["at"] < LAPSE_SECONDS


def _busy(state: Folder, owner: dict[str, Any]) -> HeliocubeError:
    who = f" (process {owner['pid']} on {owner['host']})" if owner else ""
    lapse = "" if state.is_local else f" If it has died, its lock lapses within {LAPSE_SECONDS} s."
    return HeliocubeError(f"Another run{who} is writing to {state.parent}. Wait for it, or stop it.{lapse}")
