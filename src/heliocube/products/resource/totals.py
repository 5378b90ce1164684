"""What the four cubes of totals have in common."""

import json
from typing import Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube.cube import Cube, Folder, schema
from heliocube.cube.locating import step_of
from heliocube.engine.fingerprints import fingerprint
from heliocube.engine.stage import Stage
from heliocube.geometry.slots import DAY, SECONDS_PER_DEGREE
from heliocube.products.resource import layers

# In the state folder: for each map, the fingerprint of its totals, and whether it had anything to show.
DRAWN = "drawn.json"


class Totals(Stage):
    """The cube of one period. `spans` are those of its rows, and the dates run from `first` up to `stop`."""

    def __init__(self, irradiance: Cube, folder: Folder, period: str, min_coverage: float) -> None:
        self.name, self.title = f"{period.title()} sums", f"Solar resource, {period}"
        self.irradiance, self.period, self.min_coverage = irradiance, period, min_coverage
        self.first, self.stop = dates(irradiance)
        self.spans = layers.spans(period, self.first, self.stop)
        self.cube: Cube = layers.cube(folder, period, len(self.spans), irradiance.grid, irradiance.chunks)

    def attrs(self) -> dict[str, Any]:
        return {key: self.irradiance.attrs[key] for key in ("source", "pipeline")} | {"period": self.period}

    def axes(self) -> dict[str, np.ndarray]:
        firsts, days = np.array([(span.first, span.days) for span in self.spans]).T
        return {"time": firsts * DAY, "days": days}

    def settings(self) -> dict[str, Any]:
        irradiance = fingerprint(self.irradiance.attrs["depends_on"], self.irradiance.attrs["layout"])
        return {"irradiance": irradiance, "first": self.first, "min_coverage": self.min_coverage}

    def discard(self) -> None:
        state = self.cube.folder.parent / schema.STATE_FOLDER
        if drawn := json.loads(state.read(DRAWN) or "{}"):
            drawn |= {key: [0, False] for key in drawn if key.startswith(f"{self.period}/")}
            state.write(DRAWN, json.dumps(drawn).encode())


def dates(source: Cube) -> tuple[int, int]:
    """The first local date, and the one after the last, whose noon in the middle of the grid lies in the cube."""
    times, step = source.load("time"), step_of(source)
    if step > layers.LONGEST_STEP:
        raise InputError(
            f"{source.folder} has a step of {step // 60} min, too long for sums. Make a cube of 2h or less."
        )
    west, _, east, _ = source.grid.bounds
    first, stop = dates_at(times, step, longitude := (west + east) / 2)
    if stop > first:
        return first, stop
    only = int((times[0] + longitude * SECONDS_PER_DEGREE) // DAY)
    return only, only + 1


def dates_at(times: np.ndarray, step: int, longitude: float) -> tuple[int, int]:
    """As `dates`, of any slots at one longitude. The two are the same if the slots hold no noon."""
    edges = times[[0, -1]] + [0, step] + longitude * SECONDS_PER_DEGREE
    first, stop = np.ceil((edges - DAY / 2) / DAY).astype(int).tolist()
    return first, stop


def min_coverage_of(cube: Cube | None) -> float:
    return json.loads(cube.attrs["depends_on"] if cube else "{}").get("min_coverage", layers.MIN_COVERAGE)
