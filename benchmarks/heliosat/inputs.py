"""Simulated files for timing: one daytime scan, shifted and dimmed, so that they compress like real ones."""

import functools
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
import pvlib
from harness import DATA

from heliocube import simulate

BOUNDS = [-124, 33, -117, 40]
START = pd.Timestamp("2019-09-18 12:00")
_REAL = {"M1": "abi/g17_meso_2019-10-27_day/*{band}_*.nc", "C": "abi/g16_conus_2020-01-04_night/*{band}_*.nc"}
_STAND_INS = {"M1": ([-125, 32, -115, 42], "G17"), "C": ([-125, 22, -66, 50], "G16")}
# When a scan starts and ends, in seconds before its slot.
_TIMING = {"M1": (32.5, 26.8), "C": (223.0, 65.0)}


def origin() -> str:
    return (
        "a real scan"
        if all(any(DATA.glob(pattern.format(band="C01"))) for pattern in _REAL.values())
        else "a simulated scan"
    )


@functools.cache
def _template(sector: str, scratch: Path, band: str) -> Path:
    bounds, platform = _STAND_INS[sector]
    found = list(DATA.glob(_REAL[sector].format(band=band))) or simulate.write_scans(
        scratch / f"templates-{sector}-{band}",
        bounds,
        "2019-10-27T20:00",
        "2019-10-27T20:05",
        platform=platform,
        sector=sector,
        bands=[band],
    )
    return found[0]


def _path(folder: Path, sector: str, slot: pd.Timestamp, band: str) -> Path:
    start, end = (f"{slot - pd.Timedelta(seconds=lead):%Y%j%H%M%S%f}"[:14] for lead in _TIMING[sector])
    return folder / f"OR_ABI-L1b-Rad{sector}-M6{band}_{_STAND_INS[sector][1]}_s{start}_e{end}_c{end}.nc"


def write_scan(folder: Path, sector: str, slot: pd.Timestamp, band: str = "C01") -> Path:
    """A file in the sector's layout that holds the daytime mesoscale scene, repeated if need be."""
    folder.mkdir(exist_ok=True)
    path = _path(folder, sector, slot, band)
    path.write_bytes(_template(sector, folder.parent, band).read_bytes())
    with h5py.File(_template("M1", folder.parent, band)) as source, h5py.File(path, "r+") as file:
        scene, image = source["Rad"], file["Rad"]
        dark = -scene.attrs["add_offset"][0] / scene.attrs["scale_factor"][0]
        zenith = pvlib.solarposition.ephemeris(pd.DatetimeIndex([slot], tz="UTC"), 36.5, -120.5)["zenith"].iloc[0]
        dimming = 1 if band > "C06" else np.clip(np.cos(np.radians(zenith)) / 0.8, 0.03, 1)
        shift = np.random.default_rng(slot.value).integers(0, 200, 2) * len(scene) // 1000
        counts = np.rint(dark + (np.roll(scene[:], shift, (0, 1)) - dark) * dimming).astype(np.int16)
        repeats = [-(-side // own) for side, own in zip(image.shape, counts.shape, strict=True)]
        counts = np.tile(counts, repeats)[: image.shape[0], : image.shape[1]]
        stored = image[:]
        image[:] = np.where(stored == image.attrs["_FillValue"][0], stored, counts)
        for edge, lead in zip(("start", "end"), _TIMING[sector], strict=True):
            moment = slot - pd.Timedelta(seconds=lead)
            file.attrs[f"time_coverage_{edge}"] = np.bytes_(f"{moment:%Y-%m-%dT%H:%M:%S.%f}"[:-5] + "Z")
    return path


def link_scans(file: Path, folder: Path, sector: str, slots: Iterable[pd.Timestamp]) -> None:
    """The same pixels under the names of other slots, which takes no disk space."""
    folder.mkdir(exist_ok=True)
    for slot in slots:
        os.link(file, _path(folder, sector, slot, file.name.split("_")[1][-3:]))


def daylight_slots(days: int) -> list[pd.Timestamp]:
    """24 a day, from 14:00 to 01:30 UTC."""
    return [START + pd.Timedelta(days=day, minutes=120 + 30 * step) for day in range(days) for step in range(24)]


def write_pipeline(scratch: Path, name: str, days: int = 10, **keys: Any) -> Path:
    """The job on 700 × 700 cells, or a variant of it."""
    pipeline = {
        "region": {"bounds": BOUNDS, "resolution": 0.01},
        "period": {"start": str(START), "end": str(START + pd.Timedelta(days=days)), "step": "30min"},
        "satellite": {"source": "scans", "resampling": "nearest"},
        "estimator": "heliosat",
        "output": name,
        "map": False,
    }
    path = scratch / f"{name}.yaml"
    path.write_text(json.dumps(pipeline | keys))
    return path


def write_job(scratch: Path, band: str = "C01", folder: str = "scans") -> list[Path]:
    """The 240 files of the timed job."""
    return [write_scan(scratch / folder, "M1", slot, band) for slot in daylight_slots(10)]


def link_long_job(scratch: Path, files: list[Path]) -> None:
    """The same files over ten times the period, in `long-scans`."""
    slots = daylight_slots(100)
    for number, file in enumerate(files):
        link_scans(file, scratch / "long-scans", "M1", slots[number :: len(files)])
