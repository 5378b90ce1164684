import json
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from heliocube import HeliocubeError, pipeline
from heliocube.pipeline.loading import load

TEXT = """\
region:
  bounds: [-124, 33, -117, 40]   # west, south, east, north
  crs: EPSG:4326
  resolution: 0.02
period: {start: 2019-10-01, end: 2019-10-11, step: 5min}
satellite:
  source: données
  resampling: nearest
clearsky: {model: ineichen, turbidity: climatology}
estimator: {method: heliosat, dynamic_range: monthly, conversion: hammer}
output: out/california
"""


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "job.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(tmp_path / "job.yaml").settings

    return read


def test_relative_paths_start_at_the_file(read, tmp_path):
    settings = read(TEXT)
    assert (settings.satellite.source, settings.output) == (str(tmp_path / "données"), str(tmp_path / "out/california"))


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", " \t\n"),
        TEXT.replace("-124", "\u2212124").replace("  crs", "\u00a0\u00a0crs"),
        TEXT.replace("0.02", "2e-2").replace("EPSG:4326", "4326").replace("hammer", "Hammer"),
        TEXT.replace("2019-10-01", "'2019-09-30T17:00-07:00'").replace("5min", "300 s"),
    ],
    ids=range(8),
)
def test_however_it_was_saved_it_reads_the_same(read, content):
    assert read(content) == read(TEXT)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("resolution", "resolutoin", "Unknown key 'resolutoin'. Did you mean 'resolution'"),
        ("estimator", "estimater", "Did you mean 'estimator'"),
        ("hammer", "hamer", "Did you mean 'hammer'"),
        ("-124, 33, -117", "-117, 33, -124", "swapped"),
        ("2019-10-11", "2019-10-01", "end is excluded"),
        ("2019-10-11", "10/11/2019", "may be 2019-10-11 or 2019-11-10"),
        ("2019-10-11", "2219-10-11", "limit of 30 years"),
        ("5min", "7min", "multiple of 5min"),
        ("5min", "5", "with its unit"),
        ("EPSG:4326", "EPSG:99", "not a known CRS"),
        ("0.02", "-1", "greater than 0"),
        ("output: out/california", "", "`output` is missing"),
        ("output:", "period: {}\noutput:", "line 11: the key 'period' occurs twice"),
        ("  crs", "\tcrs", "indent with spaces"),
        ("données", "[2019, 2020]", "satellite.source`: This must be a single value"),
        ("out/california", "{path: out}", "output`: This must be a single value"),
        (TEXT, "", "is empty"),
        (TEXT, "#" * 100_001, "limit of 100 kB"),
    ],
    ids=range(18),
)
def test_mistakes_name_the_file_and_the_cause(read, old, new, cause):
    with pytest.raises(HeliocubeError, match=rf"job\.yaml.*{cause}"):
        read(TEXT.replace(old, new))


VALUES = st.recursive(st.none() | st.floats() | st.text(max_size=5), lambda inner: st.lists(inner, max_size=4))
KEYS = [("region", "bounds"), ("region", "crs"), ("period", "step"), ("period", "end"), ("satellite", "bands")]


@given(st.sampled_from(KEYS), VALUES)
def test_any_value_is_taken_or_explained(key, value):
    settings = {"region": {"bounds": [0, 0, 1, 1]}, "period": {"start": "2020-01-01"}, "satellite": {"source": "a"}}
    settings[key[0]][key[1]] = value
    try:
        assert json.loads(load(settings | {"output": "b"}).settings.model_dump_json())
    except HeliocubeError as error:
        assert key[0] in str(error)


@pytest.mark.parametrize("path", sorted(Path(__file__).parents[2].glob("pipelines/*.yaml")), ids=lambda path: path.name)
def test_the_example_pipelines_can_be_planned(path):
    settings = yaml.safe_load(path.read_text())
    if "model" in settings.get("estimator", {}):  # the user makes that and the stations first
        path = {key: value for key, value in settings.items() if key not in ("estimator", "stations")}
    assert pipeline.plan(path).files > 0
