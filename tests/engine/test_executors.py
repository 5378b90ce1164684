import os
import subprocess
import sys
import threading
from concurrent.futures import Future
from types import SimpleNamespace

import pytest

from heliocube import HeliocubeError
from heliocube.engine.executors import Cluster, wait_for_end


def test_a_worker_outlives_its_parent_nowhere_and_leaves_no_sooner(monkeypatch):
    monkeypatch.setattr(os, "getppid", lambda: 1)  # as on Windows, where it never changes
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as parent:
        (guard := threading.Thread(target=wait_for_end, args=[parent.pid], daemon=True)).start()
        guard.join(0.3)
        assert guard.is_alive()
        parent.kill()
        guard.join(30)
        assert not guard.is_alive()
    wait_for_end(parent.pid)


def test_a_task_that_the_cluster_cancels_is_reported_with_its_cause():
    (cancelled := Future()).cancel()
    pool = SimpleNamespace(submit=lambda *_: cancelled)
    cluster = Cluster(lambda _: SimpleNamespace(get_executor=lambda **_: pool, nthreads=lambda: {"worker": 1}))
    with pytest.raises(HeliocubeError, match="gave up a task: it was cancelled"):
        list(cluster.run([("key", int)]))
