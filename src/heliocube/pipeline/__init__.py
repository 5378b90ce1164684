"""Pipeline files, and the stages that turn them into cubes."""

from typing import TYPE_CHECKING

from heliocube._util.lazy import loader

if TYPE_CHECKING:
    from heliocube.pipeline.editor_schema import json_schema
    from heliocube.pipeline.forecasts import run_day_ahead, run_intraday
    from heliocube.pipeline.mirror import fetch
    from heliocube.pipeline.runner import follow, plan, run
    from heliocube.pipeline.windows import write_windows

__all__ = ["fetch", "follow", "json_schema", "plan", "run", "run_day_ahead", "run_intraday", "write_windows"]

__getattr__, __dir__ = loader(
    __name__,
    {
        ".editor_schema": ["json_schema"],
        ".mirror": ["fetch"],
        ".runner": ["follow", "plan", "run"],
        ".forecasts": ["run_day_ahead", "run_intraday"],
        ".windows": ["write_windows"],
    },
)
