import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import jobs

from heliocube import simulate


def test_the_examples_run(scans, tmp_path, monkeypatch):
    """On two days of small scans, laid out as the demo's are."""
    (demo := tmp_path / "demo").mkdir()
    jobs.linked(scans, demo / "scans", lambda path: re.search("_s201927[45]", path.name))
    settings = jobs.pipeline(demo / "scans", demo / "output", period=jobs.period("2019-10-01"))
    jobs.save(settings).rename(demo / "pipeline.yaml")
    record = simulate.measure(37.51, -122.45, "2019-10-01", "2019-10-03", minutes=5)
    (demo / "stations").mkdir()
    table = record["ghi"].to_series().rename_axis("middle_time").tz_localize("UTC").to_csv()
    (demo / "stations/coast.csv").write_text(f"Latitude: 37.51\nLongitude: -122.45\n{table}")

    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", (Path(__file__).parents[2] / "docs/python.md").read_text(), re.S):
        exec(example, names)
    sys.modules["matplotlib.pyplot"].close("all")
    for name in ("chained", "own_bounds", "own_index", "on_slots"):
        assert 200 < names[name]["ghi"].sel(time="2019-10-02T20:00", method="nearest").mean() < 900
    assert names["window"].shape[1:] == (1, 11, 11) and np.isfinite(names["days"]["ghi"]).any()


@pytest.mark.parametrize(
    "code",
    [
        "import heliocube.accessor",
        "import heliocube; assert 'xarray' not in sys.modules; heliocube.verify.rmse([1.0, 2.0], [1.0, 3.0])",
    ],
)
def test_the_accessor_is_registered_by_its_import_or_by_a_call(code):
    check = "import xarray; assert xarray.Dataset().helio.reproject and xarray.DataArray().helio.plot"
    subprocess.run([sys.executable, "-c", f"import sys; {code}; {check}"], check=True)
