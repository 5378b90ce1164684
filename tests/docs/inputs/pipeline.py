import json

import jsonschema
import pytest
from support import schemas

from heliocube.pipeline.loading import load


def check(folder, names):
    assert not names["summary"].did_work
    assert names["ghi"].shape == (72, 25, 30)
    assert 600 < names["ghi"].max() < 1000
    assert (folder / "dni.png").is_file() and (folder / "out/totals/resource/whole/ghi_whole.tif").is_file()
    for name in ("coast.yaml", "totals.yaml"):
        jsonschema.validate(
            schemas.as_editors_read(folder / name), json.loads((folder / "pipeline.schema.json").read_text())
        )
    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setenv("HELIOCUBE_CATALOGS", str(folder / "catalogs"))
        own = schemas.as_editors_read(folder / "coast.yaml") | {"region": "bay"}
        assert load(own).settings.region.bounds == (-123, 37, -121.5, 38.5)
