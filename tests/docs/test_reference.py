"""The generated reference is current, and says something about every key, command and option."""

import re
import runpy
from pathlib import Path

import pytest
import typer.main
from promises import pipelines
from support import schemas

from heliocube.cli import app

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def written():
    with schemas.only_shipped_estimators():
        return runpy.run_path(str(ROOT / "scripts/write_reference.py"))["files"]()


def test_the_committed_files_are_current(written):
    stale = [path for path, text in written.items() if (ROOT / "docs" / path).read_text("utf-8") != text]
    assert not stale, f"Out of date in docs/: {', '.join(stale)}. Run `python scripts/write_reference.py`."


def test_every_key_is_there_and_says_what_happens_without_it(written):
    entries = re.findall(
        r"^#+ ([\w.]+)\n\n(.+?)\n\n(- .+?)\n(?:\n|\Z)", written["reference/pipeline-keys.md"], re.M | re.S
    )
    assert {key for key, *_ in entries} >= set(pipelines.EXAMPLES)
    for key, description, facts in entries:
        if not key.startswith("stations."):  # the files themselves say those
            assert re.search(r"Default:|required|By\sdefault|Without\sthis", description + facts), key


def commands(group):
    for command in group.commands.values():
        yield from commands(command) if hasattr(command, "commands") else [command]


def test_every_command_and_option_has_a_help_text():
    for command in commands(typer.main.get_command(app)):
        summary, _, more = command.help.partition("\n\n")
        assert more and command.get_short_help_str(60) == summary, f"the list of commands would cut {command.name}"
        assert not [each.name for each in command.params if not each.help]
