"""What all benchmarks share: the real data, measuring a process, and the report."""

import argparse
import contextlib
import importlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import psutil

DATA = Path(os.environ.get("HELIOCUBE_TEST_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
TESTS = Path(__file__).resolve().parents[1] / "tests"


def real(name: str) -> Path:
    if not (DATA / name).exists():
        sys.exit(f"This benchmark needs {DATA / name}. Point HELIOCUBE_TEST_DATA at the folder of real data.")
    return DATA / name


class Report:
    """Prints a table line by line, and keeps its figures."""

    def __init__(self) -> None:
        self.figures: dict[str, float | str] = {}

    def heading(self, text: str) -> None:
        print(f"\n{text}", flush=True)

    def add(self, key: str, value: float | str, target: str = "") -> None:
        self.figures[key] = value if isinstance(value, str | int) else float(f"{value:.4g}")
        print(f"  {key:<44}{self.figures[key]:>12}  {target}".rstrip(), flush=True)

    def table(self, pattern: str, rows: Mapping[str, Mapping[str, float]]) -> None:
        """`pattern` makes a figure's key from its {row} and {column}."""
        print(" " * 26 + "".join(f"{column:>14}" for column in next(iter(rows.values()))))
        for row, values in rows.items():
            rounded = {column: float(f"{value:.4g}") for column, value in values.items()}
            print(f"  {row:<24}" + "".join(f"{value:>14g}" for value in rounded.values()), flush=True)
            self.figures |= {pattern.format(row=row, column=column): value for column, value in rounded.items()}


def main(description: str, modules: Mapping[str, str]) -> None:
    """Run `measure(report)` of the named module, or of all."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("name", nargs="?", choices=list(modules), help="by default, all of them")
    name, report = parser.parse_args().name, Report()
    for module in [modules[name]] if name else modules.values():
        importlib.import_module(module).measure(report)
    print(f"\n{json.dumps(report.figures)}")


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float
    cpu_seconds: float


def cost_of(*arguments: object) -> Cost:
    """Run Python with these arguments. Memory is the peak of the resident sizes of all its processes, summed."""
    os.sync()  # or this run would pay for flushing the one before
    with tempfile.TemporaryFile("w+") as log:
        began, used, peak = time.perf_counter(), _cpu_of_children(), 0
        process = psutil.Popen([sys.executable, *map(str, arguments)], stdout=log, stderr=log)
        while True:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(True)]))
            with contextlib.suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                code = process.wait(0.1)
                break
        seconds = time.perf_counter() - began
        if code:
            log.seek(0)
            sys.exit(f"{arguments} failed:\n{log.read()}")
    return Cost(seconds, peak / 1e9, _cpu_of_children() - used)


def _cpu_of_children() -> float:
    times = os.times()
    return times.children_user + times.children_system


def median(costs: Sequence[Cost]) -> Cost:
    """The middle time, and the largest memory."""
    middle = sorted(costs, key=lambda cost: cost.seconds)[len(costs) // 2]
    return replace(middle, gigabytes=max(cost.gigabytes for cost in costs))
