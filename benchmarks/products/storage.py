"""The bytes of an irradiance cube of the real scan, in the usual steps and in the finer ones."""

import tempfile
from pathlib import Path

import xarray as xr
from harness import Report, real
from heliosat.inputs import BOUNDS

import heliocube


def measure(report: Report) -> None:
    report.heading("The real mesoscale scan on 700 × 700 cells: bytes for each cell")
    job = {
        "region": {"bounds": BOUNDS, "resolution": 0.01},
        "period": {"start": "2019-10-27T20:00", "end": "2019-10-27T20:10"},
        "satellite": str(real("abi/g17_meso_2019-10-27_day")),
        "chunks": {"time": 1},
        "map": False,
    }
    for method in ("allsky", "heliosat"):
        fine, usual = (_bytes_per_cell(job | {"estimator": method} | keys) for keys in ({"precision": 0.1}, {}))
        report.add(f"{method}_fine_bytes", fine)
        report.add(f"{method}_bytes", usual)
        report.add(f"{method}_saving", 1 - usual / fine, "at least 0.333")


def _bytes_per_cell(job: dict) -> float:
    with tempfile.TemporaryDirectory() as folder:
        heliocube.run(job | {"output": f"{folder}/out"})
        cube = xr.open_zarr(root := Path(folder, "out/irradiance.zarr"))
        chunks = root.glob(f"*/{int((cube['status'] == 1).argmax('time'))}/*/*")
        return sum(path.stat().st_size for path in chunks) / (cube.sizes["y"] * cube.sizes["x"])
