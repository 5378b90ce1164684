"""The command line. Results go to standard output; progress and errors go to standard error."""

import gc
import sys
import warnings
from typing import Any

from heliocube._util.errors import HeliocubeError, HeliocubeWarning
from heliocube._util.memory import keep_freed_memory
from heliocube.cli.app import app


def main() -> None:
    gc.set_threshold(50_000)  # by default, collecting takes a fifth of the time that the imports do
    keep_freed_memory()
    # A console that lacks ° or × must not turn a finished run into a crash.
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    usual = warnings.formatwarning

    def plain(message: Any, category: type[Warning], *where: Any, **more: Any) -> str:
        return f"Warning: {message}\n" if category is HeliocubeWarning else usual(message, category, *where, **more)

    warnings.formatwarning = plain
    try:
        app(prog_name="heliocube")
    except HeliocubeError as error:
        sys.exit(f"Error: {error}")
    finally:
        gc.freeze()  # and a last collection at exit would take as long again
