"""After any sequence of changed inputs, settings, releases and crashes, an output equals that of a fresh run."""

import json
import os
import random
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr
from support import disk, jobs

import heliocube
from heliocube import simulate
from heliocube._util import catalog
from heliocube.dynamic_range import ranks
from heliocube.heliosat import conversions
from heliocube.heliosat.estimator import Heliosat
from heliocube.pipeline.stages.dynamic_range import DynamicRange

BOUNDS = [-122.5, 37.4, -122.3, 37.52]
CUBES = [*jobs.CUBES, "weather", "day_ahead", *(f"resource/{name}" for name in ("daily", "monthly", "whole"))]


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")
    simulate.write_scans(folder / "scans", BOUNDS, "2019-09-28", "2019-10-03", minutes=120)
    simulate.write_runs(folder / "runs", BOUNDS, "2019-09-30", "2019-10-01", hours=3, cycles=[12, 18], means=True)
    return folder


class World:
    """A pipeline, and all around it that can change. Each public method is one change."""

    def __init__(self, sources, home, patch, seed):
        self.sources, self.home, self.patch, self.chance = sources, home, patch, random.Random(seed)
        self.settings = {
            "region": {"bounds": BOUNDS, "resolution": 0.04},
            "period": jobs.period("2019-09-30", "2019-10-01T20:00", "2h"),
            "satellite": str(home / "scans"),
            "weather": {"source": str(home / "runs"), "fields": ["ghi", "precipitable_water"]},
            "clearsky": {"elevation": str(home / "heights.tif")},
            "estimator": {"low_ranks": [1, 2]},
            "day_ahead": "model",
            "intraday": "persistence",
            "resource": {"formats": "zarr", "min_coverage": 0.2},
            "chunks": {"x": 3, "time": 6},
            "map": False,
            "output": str(home / "out"),
        }
        patch.setenv("HELIOCUBE_CATALOGS", str(home))
        self.more_files(0.7)
        self.other_heights()

    def more_files(self, share=0.5):
        for path in sorted(self.sources.rglob("*")):
            link = self.home / path.relative_to(self.sources)
            # The first and the last files fix the axes, which would not shrink.
            is_needed = any(part in path.name for part in ("awphys00", "awphys03", "_e201927319"))
            if path.is_file() and not link.exists() and (is_needed or self.chance.random() < share):
                link.parent.mkdir(parents=True, exist_ok=True)
                os.link(path, link)

    def other_heights(self):
        place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, -124, 0, -1, 39)}
        with rasterio.open(self.home / "heights.tif", "w", "GTiff", 3, 3, 1, dtype="float32", **place) as raster:
            raster.write(np.full((1, 3, 3), self.chance.randrange(3000), np.float32))

    def other_catalog_entry(self):
        step = {"platform": "G17", "at": "2019-10-01T00:00", "factor": self.chance.uniform(0.8, 1.2)}
        change = self.chance.choice([{"albedo": self.chance.uniform(0.1, 0.4)}, {"recalibrations": [step]}])
        (self.home / "bands.yaml").write_text(json.dumps({"C01": catalog.entries("bands")["C01"] | change}))
        catalog._load.cache_clear()

    def corrected_estimator(self):
        for name, formula in conversions.CONVERSIONS.items():
            self.patch.setitem(conversions.CONVERSIONS, name, lambda *given, formula=formula: formula(*given) * 0.9)
        self.patch.setattr(Heliosat, "version", Heliosat.version + 1)

    def corrected_dynamic_range(self):
        self.patch.setattr(ranks, "means_of_lowest", lambda *given, formula=ranks.means_of_lowest: formula(*given) // 2)
        self.patch.setattr(DynamicRange, "version", DynamicRange.version + 1)

    def other_estimator(self):
        choices = [{"conversion": name} for name in ("perez", "linear")] + [{"dynamic_range": "30-day"}]
        self.settings["estimator"] |= self.chance.choice(choices)

    def other_clear_sky(self):
        self.settings["clearsky"]["turbidity"] = self.chance.choice([2, "weather", "weather"])

    def other_day_ahead_method(self):
        self.settings["day_ahead"] = {"method": "blend-cloud-scaling", "threshold": self.chance.uniform(0.5, 0.9)}
        self.settings["weather"]["fields"] = ["ghi", "cloud_cover", "precipitable_water"]

    def longer_period(self):
        self.settings["period"] |= self.chance.choice([{"start": "2019-09-28T18:00"}, {"end": "2019-10-03"}])

    def _assert_like_a_fresh_run(self):
        heliocube.run(self.settings)
        heliocube.run(fresh := self.settings | {"output": str(self.home / f"fresh-{self.chance.random()}")})
        has_atmosphere = Path(fresh["output"], "atmosphere.zarr").exists()
        jobs.assert_same(self.settings, fresh, [*CUBES, "atmosphere"] if has_atmosphere else CUBES)
        found, right = (jobs.cube(each, "forecast") for each in (self.settings, fresh))
        xr.testing.assert_equal(found.sel(reference_time=right["reference_time"]), right)  # earlier ones stay as issued


CHANGES = [name for name in vars(World) if not name.startswith("_")]


@pytest.fixture
def world(sources, tmp_path, monkeypatch):
    yield lambda seed: World(sources, tmp_path, monkeypatch, seed)
    catalog._load.cache_clear()


def test_each_change_alone_is_noticed(world):
    world = world(0)
    heliocube.run(world.settings)
    for change in CHANGES:
        getattr(world, change)()
        world._assert_like_a_fresh_run()


@pytest.mark.parametrize("seed", range(int(os.environ.get("HELIOCUBE_TEST_SEQUENCES", 3))))
def test_any_sequence_of_changes_and_crashes_ends_like_a_fresh_run(world, seed):
    world = world(seed)
    chance = world.chance
    for change in chance.choices(CHANGES, k=8):
        moment = chance.choice([chance.randrange(1, 60), chance.randrange(60, 600), 10_000])
        crash = chance.choice([disk.stopping(moment), disk.power_cut(world.home / "out", moment, chance)])
        with crash:
            heliocube.run(world.settings)
        getattr(world, change)()
    world._assert_like_a_fresh_run()
