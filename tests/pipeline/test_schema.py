"""The JSON Schema takes what the loader takes, and marks the mistakes that people make."""

import functools
import itertools
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from jsonschema import Draft7Validator
from promises import pipelines
from support import jobs, schemas

from heliocube import HeliocubeError, pipeline
from heliocube.estimators import Estimator, register
from heliocube.learn.quantile_networks import LEVELS
from heliocube.pipeline.loading import load

ROOT = Path(__file__).parents[2]
with schemas.only_shipped_estimators():
    SCHEMA = pipeline.json_schema()
VALIDATOR = Draft7Validator(SCHEMA)
BASE = {"region": {"bounds": jobs.BOUNDS}, "period": {"start": "2019-10-01", "end": "2019-10-02"}, "output": "out"}
BASE |= {"satellite": {"source": "goes-west"}}


def keys_of(section):
    """Each key's schema by its name, whichever form or method has it."""
    found = dict(section.get("properties", {}))
    for each in (*section.get("anyOf", ()), *(case["then"] for case in section.get("allOf", ()))):
        found = keys_of(each) | found
    return found


SECTIONS = SCHEMA["properties"]
KEYS = SECTIONS | {f"{name}.{key}": each for name in SECTIONS for key, each in keys_of(SECTIONS[name]).items()}


def test_the_command_prints_a_valid_schema():
    with schemas.only_shipped_estimators():
        assert json.loads(jobs.command("schema")) == SCHEMA
    Draft7Validator.check_schema(SCHEMA)


@pytest.mark.parametrize("path", sorted(ROOT.glob("pipelines/*.yaml")), ids=lambda path: path.name)
def test_the_example_pipelines_name_the_schema_and_pass(path):
    comment, _, relative = path.read_text().splitlines()[0].partition("=")
    assert comment == "# yaml-language-server: $schema"
    Draft7Validator(json.loads((path.parent / relative).read_text())).validate(schemas.as_editors_read(path))


def test_every_promised_value_passes():
    promised = [(key, value) for key, values in pipelines.EXAMPLES.items() for value in values]
    for path in ROOT.glob("tests/promises/releases/*/interface.yaml"):
        for key, about in yaml.load(path.read_text(), yaml.CSafeLoader)["keys"].items():
            promised += [(key, value) for value in [*about.get("choices", ()), *about.get("examples", ())]]
    assert len(promised) > 250
    for key, value in promised:
        VALIDATOR.validate(pipelines.having(key, value))


@pytest.mark.parametrize(
    "mistake",
    [
        "regoin: texas",
        "region: {bounds: [-124, 33, -117]}",
        "region: {bounds: [33, -124, 40, -117]}",
        "region: [-124, 33, -117, 40]",
        "region: {resolution: 0.02}",
        "region: {bounds: texas, resolution: 0}",
        "region: {bounds: texas, resolution: 2km}",
        "period: {end: '2019-10-02'}",
        "period: {start: yesterday}",
        "period: {start: '2019-10-01', step: 7min}",
        "period: {start: '2019-10-01', step: 5h}",
        "period: {start: '2019-10-01', step: 15}",
        "satellite: {sector: conus}",
        "satellite: {source: goes-west, sector: fulldisk}",
        "satellite: {source: goes-west, bands: [1, 17]}",
        "satellite: [east, west]",
        "weather: {source: hrrr, cycles: [24]}",
        "weather: {source: hrrr, fields: [temperature]}",
        "weather: {source: hrrr, horizon: 1.5}",
        "clearsky: rest2",
        "clearsky: {model: rest}",
        "clearsky: {model: auto, water: 25}",
        "clearsky: {model: auto, ozone: weather}",
        "estimator: {methd: allsky}",
        "estimator: {method: allsky, conversion: perez}",
        "estimator: {method: Heliosat, band: 13}",
        "estimator: {method: satdl}",
        "estimator: {dynamic_range: weekly}",
        "estimator: {parallax: maybe}",
        "chunks: {x: 2048}",
        "precision: 0.5",
        "map: ghi.png",
        "map: {date: '2019-10-01'}",
        "resource: weekly",
        "resource: {min_coverage: 70}",
        "report: {titel: Bay}",
        "stations: [{name: Farm}]",
        "stations: {path: farm.csv, stamp: beginning}",
        "output:",
        "output: {path: out}",
    ],
)
def test_a_mistake_is_marked_and_a_run_refuses_it(mistake):
    wrong = BASE | yaml.safe_load(mistake)
    assert VALIDATOR.is_valid(BASE) and not VALIDATOR.is_valid(wrong)
    with pytest.raises(HeliocubeError):
        pipeline.plan(wrong)


def test_a_pipeline_needs_scans_or_weather():
    neither = {key: value for key, value in BASE.items() if key != "satellite"}
    assert VALIDATOR.is_valid(neither | {"weather": "hrrr"}) and not VALIDATOR.is_valid(neither)


def test_an_estimator_of_ones_own_passes_and_is_checked_once_it_is_registered():
    @dataclass
    class Own(Estimator):
        name, bands, estimate = "own-1.0", ("C01",), None

        ground: float
        band: Literal["red", "blue"] = field(default="red", metadata={"description": "Its colour."})
        extra: complex = 0

    right = BASE | {"estimator": {"method": "own-1.0", "ground": 0.1, "band": "blue", "extra": "1j"}}
    assert VALIDATOR.is_valid(right) and VALIDATOR.is_valid(BASE | {"estimator": "own-1.0"})
    with schemas.only_shipped_estimators():
        register(Own)
        validator = Draft7Validator(pipeline.json_schema())
        assert load(right).settings.estimator.ground == 0.1
    assert validator.is_valid(right) and "Its colour." in json.dumps(validator.schema)
    for wrong in ({"ground": None}, {"ground": "dark"}, {"band": "green"}, {"grund": 0.1}):
        assert not validator.is_valid(right | {"estimator": right["estimator"] | wrong})


def found_in(schema, word):
    """The values of a keyword, in all of a key's forms and their items."""
    if isinstance(schema, list):
        return [value for each in schema for value in found_in(each, word)]
    inner = [value for each in ("anyOf", "items") for value in found_in(schema.get(each, []), word)]
    return [schema[word], *inner] if word in schema else inner


def limits_in(schema):
    """With the numbers next to them."""
    limits = {*found_in(schema, "minimum"), *found_in(schema, "maximum")}
    changes = (-1, 0, 1) if "integer" in found_in(schema, "type") else (-0.001, 0, 0.001)
    return [limit + change for limit in sorted(limits) for change in changes]


ODD = [None, True, False, "", " ", "Yes", "off", "n", 0, 1, 2.0, 1e-7, "1_0", "+.5", "1e0", "C02", "c3", "03", 4326]
ODD += ["a.nc", "./a", "x", "2019-10-01T18:00", "1 Oct 2019", 20191001, "300 s", "PT1H", "0.5h", "h", "015 Minutes"]
# The loader leaves the ranges and the names in these sections to the plan. With these keys, the others have an effect.
IN_USE = {"clearsky": {"model": "auto"}, "day_ahead": {"method": "blend-cloud-scaling"}, "stations": {}}


def respelled(value):
    return st.sampled_from([value, str(value), f" {value} ", str(value).upper(), str(value).title()])


@functools.cache
def values_for(key):
    own = [*itertools.chain(*found_in(KEYS[key], "enum")), *limits_in(KEYS[key])]
    single = st.sampled_from(ODD) | st.sampled_from(own or ODD).flatmap(respelled)
    single |= st.integers(-400, 400) | st.floats(-2, 16) | st.text("0125 .-_ehms/", max_size=5)
    return single | st.lists(single, max_size=4) | st.dictionaries(st.sampled_from(["1", "path", "method"]), single)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("schema")
    rows = "2019-10-01T20:00Z,1\n2019-10-01T21:00Z,2\n"
    (folder / "stations").write_text(f"Latitude: 37\nLongitude: -122\ntime,ghi\n{rows}")
    return folder


def having(key, value):
    content, section = pipelines.having(key, value), key.partition(".")[0]
    if "." in key and key != "clearsky.turbidity":
        content[section] = IN_USE.get(section, {}) | content[section]
    return content


def is_taken(key, content, folder):
    # JSON is YAML, in which an editor sees these very values.
    (file := folder / "job.yaml").write_text(json.dumps(content))
    try:
        pipeline.plan(file) if key.partition(".")[0] in IN_USE else load(file, with_model=False)
    except HeliocubeError:
        return False
    return True


@settings(max_examples=400)
@given(st.sampled_from(sorted(KEYS)).flatmap(lambda key: st.tuples(st.just(key), values_for(key))))
def test_what_the_loader_takes_the_schema_takes(folder, key_and_value):
    content = having(*key_and_value)
    assert VALIDATOR.is_valid(content) or not is_taken(key_and_value[0], content, folder)


def test_the_schema_draws_each_limit_where_a_run_does(folder):
    # The limits of these are within a list, or depend on other keys.
    apart = "region.bounds", "day_ahead.quantiles", "period.start", "period.end", "map.time", "map.day", "report.day"
    edges = [(key, value) for key in sorted(KEYS.keys() - apart) for value in limits_in(KEYS[key]) if "." in key]
    assert is_taken("stations.stamp", having("stations.stamp", "End"), folder)
    assert {("estimator.prior_albedo", 0.501), ("clearsky.ozone", 0.05), ("day_ahead.threshold", 2)} <= set(edges)
    for key, value in edges:
        content = having(key, [value, value] if key == "estimator.low_ranks" else value)
        assert VALIDATOR.is_valid(content) == is_taken(key, content, folder), (key, value)
    for level, is_valid in zip((LEVELS[0], LEVELS[-1], 0.009, 0.991), (True, True, False, False), strict=True):
        assert VALIDATOR.is_valid(having("day_ahead.quantiles", [level])) == is_valid
