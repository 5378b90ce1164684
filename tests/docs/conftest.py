import pytest
from support import manual


@pytest.fixture(scope="session")
def finished_demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual") / "demo"
    with pytest.MonkeyPatch.context() as monkeypatch:
        manual.make_demo(folder, monkeypatch)
    return folder
