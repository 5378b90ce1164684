import subprocess
import sys

import pytest
from support import jobs, processes


def test_a_newcomers_first_commands(tmp_path):
    def output(*arguments):
        done = jobs.heliocube(*arguments, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        assert "Warning" not in done.stderr
        return done.stdout

    assert "from simulated scans" in output("demo")
    assert (tmp_path / "demo/output/ghi.png").stat().st_size > 20_000
    assert b"Simulated valley" in (tmp_path / "demo/output/report.html").read_bytes()
    assert "576 of 576 slots" in output("info", "demo/output")
    assert output("map", "demo/output", "--variable", "dni", "-o", "dni.tif").startswith("dni.tif: 2019-10-12")
    assert "nothing to do" in output("run", "demo/pipeline.yaml")


def test_a_dry_run_counts_and_writes_nothing(job, tmp_path):
    text = jobs.command("run", jobs.save(job()), "--dry-run")
    assert all(part in text for part in ("600 cells", "216 slots", "to read", "free"))
    assert not (tmp_path / "out").exists()


def test_follow_reports_each_new_scan(job, scans, tmp_path):
    files = sorted(scans.iterdir())
    source = jobs.linked(scans, tmp_path / "scans", files[:5].__contains__)
    file = jobs.save(job(satellite=str(source), period={"start": "2019-09-22", "step": "1h"}))
    with processes.started(
        *jobs.COMMAND, "run", file, "--follow", "--interval", 0.1, stdout=subprocess.PIPE
    ) as process:
        reports = (line for line in process.stdout if line.startswith("This run"))
        assert "5 files read" in next(reports)
        jobs.linked(scans, source, files[:6].__contains__)
        assert " 1 file read" in next(reports)


@pytest.mark.parametrize("arguments", [("run", "no.yaml"), ("info", "."), ("map", "nothing"), ("demo", "..")])
def test_a_mistake_gets_one_message(tmp_path, arguments):
    done = jobs.heliocube(*arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("Error: ")) == (1, "", 1)
    assert "Traceback" not in done.stderr


def imported(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "heliocube", *map(str, arguments)]
    return {line.split()[-1] for line in subprocess.run(command, capture_output=True, text=True).stderr.splitlines()}


def test_heavy_packages_load_only_where_they_are_used(job):
    assert "typer" in (for_help := imported("--help"))
    assert not for_help & {"numpy", "pydantic", "yaml"}
    assert not imported("run", jobs.save(job())) & {"goes2go", "satpy", "distributed", "matplotlib", "pandas"}
