"""Running the examples of the manual and of the docstrings, in a folder that holds the demo.

A file in tests/docs/inputs, named after a page or `api_PACKAGE`, may add to that:

    prepare(folder, ...)    makes the files that a reader brings. Further parameters name fixtures, such as `server`.
    check(folder, names)    asserts on what a page's examples made.
    SLOW                    names the objects whose docstrings only `make test-manual` runs.
"""

import contextlib
import inspect
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import yaml

import heliocube
from heliocube.cli import app
from heliocube.pipeline.settings import Settings
from heliocube.simulate import demo
from support import jobs

ROOT = Path(__file__).parents[2]
PAGES = sorted((ROOT / "docs").glob("*.md"))
# Then the examples that are marked slow run too, and on the demo at its real size.
WHOLE = bool(os.environ.get("HELIOCUBE_WHOLE_MANUAL"))

_BLOCK = re.compile(r"(?:^<!-- (slow|not run)\b.*-->\n\n?)?^```(\w*)\n((?s:.*?))^```$", re.MULTILINE)
# They install, or run for minutes on their own input. CI and `make benchmarks` run them.
_NOT_EXAMPLES = re.compile(r"(pip|git|make|cd|source|python3? -m venv|python benchmarks/\S+)( |$)")
_SMALLEST_PIPELINE = {"region": "california", "period": {"start": "2019-10-01"}, "output": "out"}


@dataclass(frozen=True)
class Block:
    mark: str
    language: str
    text: str

    @property
    def runs(self):
        return not self.mark or (self.mark == "slow" and WHOLE)

    @property
    def is_example(self):
        """Whether there is anything in it to run."""
        return self.language == "python" or (self.language == "sh" and not all(map(_NOT_EXAMPLES.match, self.lines)))

    @property
    def lines(self):
        """Those of a shell's block, with continued ones joined."""
        return [line for line in self.text.replace("\\\n", " ").splitlines() if shlex.split(line, comments=True)]


def blocks(page):
    return [Block(*found) for found in _BLOCK.findall(page.read_text("utf-8"))]


def inputs(name):
    path = ROOT / "tests/docs/inputs" / f"{name.replace('-', '_')}.py"
    return runpy.run_path(str(path)) if path.exists() else {}


def make_demo(folder, monkeypatch):
    """The small one has the same days and stations, on a strip of coarse cells and with hourly scans."""
    if not WHOLE:
        bounds, write_scans = [-122.6, 37.2, -120.8, 37.7], demo.write_scans
        text = demo._PIPELINE.replace(str(demo._BOUNDS), str(bounds)).replace("0.02", "0.05").replace("30min", "1h")
        monkeypatch.setattr(demo, "_PIPELINE", text)
        monkeypatch.setattr(demo, "_BOUNDS", bounds)
        monkeypatch.setattr(demo, "write_scans", lambda *arguments: write_scans(*arguments, minutes=60))
    heliocube.run(demo.prepare(folder))


@contextlib.contextmanager
def workspace(folder, finished_demo, given, request):
    """Makes `folder` the current one, with a copy of the demo, the example pipelines and the reader's files."""
    shutil.copytree(finished_demo, folder / "demo")
    shutil.copytree(ROOT / "pipelines", folder / "pipelines")
    with contextlib.chdir(folder):
        if "prepare" in given:
            _, *fixtures = inspect.signature(given["prepare"]).parameters
            given["prepare"](folder, *map(request.getfixturevalue, fixtures))
        yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


def run(block, names, page):
    if block.language == "python":
        exec(compile(block.text, str(page), "exec"), names)
    elif block.language == "sh":
        for line in block.lines:
            _run_line(line)
    elif block.language == "yaml" and (named := re.match(r"# (\S+\.ya?ml)\s", block.text)):
        Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
        Path(named[1]).write_text(block.text, "utf-8")


def _run_line(line):
    print(f"$ {line}")
    program, *arguments = shlex.split(line, comments=True)
    if program == "heliocube":
        arguments, target = _without_redirection(arguments)
        # As a shell does, and a pattern that matches nothing stays as it is.
        matches = [sorted(Path().glob(each)) if "*" in each and f" {each}" in line else [] for each in arguments]
        printed = jobs.command(
            *(one for each, found in zip(arguments, matches, strict=True) for one in found or [each])
        )
        print(printed)
        if target:
            Path(target).write_text(printed, "utf-8")
    elif not _NOT_EXAMPLES.match(line) and (shutil.which(program) or "=" in program):
        subprocess.run(line, shell=True, check=True, timeout=240)


def _without_redirection(arguments):
    return (arguments[:-2], arguments[-1]) if arguments[-2:-1] == [">"] else (arguments, None)


def check_form(block):
    """What can be told without running: Python compiles, commands parse, and a pipeline's keys are right."""
    if block.language == "python":
        compile(block.text, "example", "exec")
    elif block.language == "sh":
        for program, *arguments in (shlex.split(line, comments=True) for line in block.lines):
            if program == "heliocube":
                _parse_command(_without_redirection(arguments)[0])
    elif block.language == "yaml" and "catalog" not in block.text.splitlines()[0]:
        given = yaml.safe_load(block.text)
        sources = {"satellite": {"source": "goes-west"}, "weather": {"source": "hrrr"}}
        Settings.model_validate(_SMALLEST_PIPELINE | sources | given)


def _parse_command(arguments):
    import typer.main

    command, arguments = typer.main.get_command(app), [each for each in arguments if each != "--verbose"]
    if {"--help", "--version"} & set(arguments):
        return
    while hasattr(command, "commands"):
        command = command.commands[arguments.pop(0)]
    command.make_context(command.name, arguments)
