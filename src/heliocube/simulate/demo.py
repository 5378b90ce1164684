"""The demonstration: simulated scans, an ordinary pipeline file, and the error against the known truth."""

from pathlib import Path

import numpy as np

from heliocube._util.errors import InputError
from heliocube.cube import Folder, schema
from heliocube.simulate.scans import measure, true_irradiance, write_scans

_BOUNDS, _START, _END = [-123.2, 36.4, -120.2, 38.6], "2019-10-01", "2019-10-13"
_PIPELINE = f"""\
# The heliocube demo. Its scans are simulated.
region: {{bounds: {_BOUNDS}, resolution: 0.02}}
period: {{start: {_START}, end: {_END}, step: 30min}}
satellite: {{source: scans}}
resource: whole
report: {{title: Solar resource around San Francisco Bay}}
stations: stations
output: output
"""
_STATIONS = {"Simulated coast": (37.51, -122.45), "Simulated valley": (37.25, -120.91)}


def prepare(folder: Path) -> Path:
    """Write the scans, stations and pipeline file, and return the path of that. A user's edits to it are kept."""
    pipeline = folder / "pipeline.yaml"
    if not (pipeline.is_file() and pipeline.read_bytes().startswith(_PIPELINE.splitlines()[0].encode())):
        if folder.is_file() or (folder.is_dir() and any(folder.iterdir())):
            raise InputError(f"{folder} is in use for something else. Name a new or empty folder for the demo.")
        Folder(str(folder)).write(pipeline.name, _PIPELINE.encode())
    write_scans(folder / "scans", _BOUNDS, _START, _END)
    for name, position in _STATIONS.items():
        if not (path := folder / "stations" / f"{name.split()[-1]}.csv").exists():
            Folder(str(path.parent)).write(path.name, _station(name, *position).encode())
    return pipeline


def _station(name: str, latitude: float, longitude: float) -> str:
    """The truth every five minutes, as a logger might keep it."""
    truth = measure(latitude, longitude, f"{_START}T00:02:30", _END, minutes=5)
    ends = (truth["time"].values + np.timedelta64(150, "s")).astype("datetime64[m]")
    rows = (
        f"{end}Z,{ghi:.1f},{dni:.1f}"
        for end, ghi, dni in zip(ends, truth["ghi"].values, truth["dni"].values, strict=True)
    )
    return "\n".join(
        [f"Station: {name}", f"Latitude: {latitude}", f"Longitude: {longitude}", "end_time,ghi,dni", *rows, ""]
    )


def score(output: str) -> str:
    """In words, the error of every fifth cell of an output."""
    from heliocube import verify
    from heliocube._util.xarray import xr

    cube = xr.open_zarr(f"{output}/{schema.IRRADIANCE_CUBE}")
    sample = cube[["ghi", "dni", "quality"]].isel(y=slice(None, None, 5), x=slice(None, None, 5)).load()
    truth, by_day = true_irradiance(sample), (sample["quality"] & int(schema.Quality.NIGHT)).values == 0
    parts = []
    for name in ("ghi", "dni"):
        scores = verify.scores(sample[name].values[by_day], truth[name].values[by_day])
        parts.append(f"{name.upper()} nRMSE {float(scores['nrmse']):.1%}, bias {float(scores['nmbe']):+.1%}")
    return (
        f"Against the simulated truth, by day: {'; '.join(parts)}.\n"
        "None of this speaks of real skies; docs/accuracy.md does."
    )
