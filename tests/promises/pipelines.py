"""Finds the keys of a pipeline, their defaults and their choices by trying them. It runs in the project's folder."""

import json
import re

from heliocube import HeliocubeError
from heliocube.pipeline import plan
from heliocube.pipeline.loading import load

_BASE = {
    "region": {"bounds": [-121.36, 37.24, -121.2, 37.36]},
    "period": {"start": "2019-10-02", "end": "2019-10-03"},
    "satellite": {"source": "goes-west"},
    "output": "unwritten",
}
_SATDL = {"estimator": {"method": "satdl", "model": "models/satdl.model"}}
_ALLSKY = {"estimator": {"method": "allsky"}}
_HELIOSAT = {"estimator": {"method": "heliosat"}}
# What else a pipeline needs in order to take a key.
_NEEDS = {
    "weather.*": {"weather": {"source": "nam"}},
    "day_ahead": {"weather": {"source": "nam"}},
    "day_ahead.*": {"weather": {"source": "nam"}, "day_ahead": {}},
    "map.*": {"map": {}},
    "intraday.*": {"intraday": {}},
    "resource.*": {"resource": {}},
    "report.*": {"report": {}},
    "stations.*": {"stations": {"path": "stations"}},
    # Heliosat was the default once, and its keys and clear sky keep the defaults that they had.
    "clearsky.*": _HELIOSAT,
    "estimator.*": _HELIOSAT,
    "estimator.model": _SATDL,
    "estimator.blend": _SATDL,
    **{f"estimator.{key}": _ALLSKY for key in ("bands", "parallax", "shadows", "terrain", "slot_time", "cloud_height")},
}
# Loading takes any text for these, as it may be a path. Planning knows their choices, and asks no bucket.
_PLANNED = "satellite.source", "weather.source", "day_ahead.method", "intraday.method"
_UNKNOWN = "qqqqqq"

# Values besides the default and the choices, and the short forms of sections.
EXAMPLES = {
    "region": ["hawaii"],
    "region.bounds": [[170, 50, 190, 60]],
    "region.crs": ["native", "EPSG:32610", 3310],
    "region.resolution": [0.05],
    "period.start": ["2019-10-01T06:00", "2019-10-01T06:00-08:00"],
    "period.end": ["2019-10-05T06:00"],
    "period.step": ["15min", "2h", "1d"],
    "satellite": ["goes-east"],
    "satellite.source": ["scans"],
    "satellite.bands": [2, [3, "C13"]],
    "satellite.storage_options": [{"anon": True}],
    "weather": ["hrrr"],
    "weather.source": ["runs"],
    "weather.fields": [["ghi", "temp_air"]],
    "weather.horizon": [0, 120],
    "weather.cycles": [6, [0, 23]],
    "weather.storage_options": [{"anon": True}],
    "day_ahead": [True, False, "liu-jordan"],
    "day_ahead.method": ["models/day-ahead-tree.model"],
    "day_ahead.threshold": [0.5],
    "day_ahead.overcast_share": [0.2],
    "day_ahead.quantiles": [[0.05, 0.95]],
    "intraday": [True, False, "persistence"],
    "intraday.method": ["models/intraday.model"],
    "intraday.hand_over": [False],
    "intraday.delay": [0, 48],
    "clearsky.model": ["models/blue-skies.model"],
    "clearsky.turbidity": [3.5, "models/turbidity.model"],
    "clearsky.aod": [0.2, "air.nc"],
    "clearsky.angstrom": [1.1, "air.nc"],
    "clearsky.ozone": [0.25, "air.nc"],
    "clearsky.water": [2.0, "air.nc"],
    "clearsky.albedo": [0.3, "air.nc"],
    "clearsky.elevation": [1200, "heights.tif"],
    "estimator.model": ["models/satdl-without-attention.model"],
    "estimator.blend": [True],
    "estimator.band": [2, 3],
    "estimator.low_ranks": [[1, 3]],
    "estimator.prior_albedo": [0.3],
    "chunks.time": [1, 288],
    "chunks.y": [1, 1024],
    "chunks.x": [1, 1024],
    "map": [False],
    "map.file": ["maps/noon.tif"],
    "map.variable": ["dni"],
    "map.time": ["2019-10-02T20:00"],
    "map.day": ["2019-10-02"],
    "resource": [True, False, "whole", ["daily", "whole"]],
    "resource.periods": [["daily", "annual"]],
    "resource.min_coverage": [0, 1],
    "report": [True, False],
    "report.title": ["A title"],
    "report.day": ["2019-10-02"],
    "stations": ["stations/East.csv", ["stations/East.csv", {"path": "stations/West.csv", "name": "Other"}]],
    "stations.path": ["stations/East.csv"],
    "stations.station": ["dra"],
    "stations.latitude": [37.5],
    "stations.longitude": [-121.5],
    "stations.altitude": [120],
    "stations.name": ["Other"],
    "stations.timezone": ["America/Denver", "UTC-7"],
    "stations.stamp": ["start", "middle", "end"],
    "stations.date_order": ["dmy", "mdy", "ymd"],
    "stations.decimal": [".", ","],
    "stations.unit": ["kW/m2"],
    "stations.columns": [{"ghi": "Pyranometer 2"}],
    "stations.sheet": ["Data"],
    "stations.encoding": ["cp850"],
    "output": ["elsewhere"],
    "storage_options": [{"anon": True}],
}


def without(key):
    """The least pipeline to which this key can be added."""
    return _BASE | _NEEDS.get(re.sub(r"\..+", ".*", key), {}) | _NEEDS.get(key, {})


def having(key, value):
    pipeline, (section, _, name) = without(key), key.partition(".")
    if (key, value) == ("estimator.method", "satdl"):
        return pipeline | _SATDL
    if key == "satellite.source":  # days on which the satellites worked
        day = "2025-06-01" if value in ("goes-18", "goes-19") else "2019-10-02"
        pipeline["period"] = {"start": day, "end": f"{day}T20:00"}
    return pipeline | {section: pipeline.get(section, {}) | {name: value} if name else value}


def understood(key, value):
    """All that a pipeline with this value is taken to say. Raises if it is refused."""
    if key in _PLANNED:
        plan(having(key, value))
    return repr(load(having(key, value)))


def understood_without(key):
    return repr(load(without(key)))


def is_needed(key):
    """Whether even the least pipeline for this key has it."""
    section, _, name = key.partition(".")
    return name in without(key).get(section, {}) if name else section in without(key)


def keys():
    found = {}
    for section in _offered(_BASE | {_UNKNOWN: 1}):
        names = _offered(without(f"{section}.*") | {section: {_UNKNOWN: 1}})
        for key in [section, *(f"{section}.{name}" for name in names)]:
            is_section = key == section and bool(names)
            about = {} if is_section else {"default": _default(key), "choices": _offered(having(key, _UNKNOWN), key)}
            if is_section and False in EXAMPLES.get(key, ()):
                about["default"] = False
            about["examples"] = EXAMPLES.get(key)
            found[key] = {name: each for name, each in about.items() if each not in (None, [])}
            assert is_section or found[key].keys() - {"default"}, f"Add an example of {key}."
    return {key: about for key, about in found.items() if about}


def _offered(pipeline, key=None):
    """The words that the refusal of an unknown one lists."""
    try:
        (plan if key in _PLANNED else load)(pipeline)
    except HeliocubeError as error:
        if listed := re.search(r"Choose from: (.+?)\.(?:\s|$)", str(error)):
            return listed[1].split(", ")
    return []


def _default(key):
    """None where there is none, or where it depends on the data."""
    if is_needed(key):
        return None
    value = load(without(key)).settings
    for part in key.split("."):
        value = getattr(value, part, None)
    return json.loads(json.dumps(value)) if value not in ((), {}) else None
