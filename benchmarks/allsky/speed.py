"""allsky on the main job: against Heliosat on one band, and with all that it takes against the one-band peer."""

import shutil
import tempfile
from pathlib import Path

from harness import Report, median
from heliosat import inputs
from heliosat.speed import first_and_usual, fresh_run, peer_cost

from heliocube.allsky.bands import FROM_BUCKET


def measure(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        inputs.write_job(scratch)
        report.heading(f"240 simulated scans ({inputs.origin()}, shifted and dimmed) onto 700 × 700 cells")
        pipelines = [inputs.write_pipeline(scratch, name, estimator=name) for name in ("heliosat", "allsky")]
        runs = [[fresh_run(each) for each in pipelines] for _ in range(3)]
        heliosat, allsky = (median(costs) for costs in zip(*runs, strict=True))
        report.add("heliosat_seconds", heliosat.seconds, "median of 3")
        report.add("one_band_seconds", allsky.seconds, "median of 3")
        report.add("time_over_heliosat", allsky.seconds / heliosat.seconds, "at most 1.5")
        report.add("one_band_memory_gb", allsky.gigabytes)

        report.heading(f"The same with bands {', '.join(FROM_BUCKET)}, parallax and shadows")
        shutil.copytree(scratch / "scans", scratch / "bands")
        for band in FROM_BUCKET[1:]:
            inputs.write_job(scratch, band, "bands")
        satellite = {"source": "bands", "resampling": "nearest"}
        first, usual = first_and_usual(
            inputs.write_pipeline(scratch, "default", estimator="allsky", satellite=satellite)
        )
        peer = peer_cost(scratch)
        report.add("default_seconds", usual.seconds, "median of 3")
        report.add("peer_seconds", peer.seconds)
        report.add("speedup", peer.seconds / usual.seconds, "at least 8")
        report.add("memory_gb", usual.gigabytes)
        report.add("compiling_seconds", first.seconds - usual.seconds, "at most 20")
