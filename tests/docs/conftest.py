import pytest
from support import manual

from heliocube.estimators import table


@pytest.fixture(autouse=True)
def _forget_the_examples_estimators(monkeypatch):
    monkeypatch.setattr(table, "_ESTIMATORS", dict(table._ESTIMATORS))


@pytest.fixture(scope="session")
def finished_demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual") / "demo"
    with pytest.MonkeyPatch.context() as monkeypatch:
        manual.make_demo(folder, monkeypatch)
    return folder
