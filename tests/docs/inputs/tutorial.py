from pathlib import Path

import pytest
from support import manual


def prepare(folder, server, day_scan):
    server.publish(day_scan.parent.iterdir())


def check(folder, names):
    """The page shows what its examples print."""
    page = (manual.ROOT / "docs/tutorial.md").read_text("utf-8")
    shown = "cloud_index", "ghi_clear", "ghi", "dni", "ghi_uncertainty"
    for cell in ("desert_rock", "bridgeport"):
        assert str({name: round(names[cell][name].item(), 2) for name in shown}) in page
    assert f"\n{names['Quality'](names['desert_rock']['quality'].item()).name}\n" in page
    for name in ("ghi", "dni"):
        assert f"'{name}': {names['clear'][name].round().item()}" in page
        assert names["desert_rock"][name].item() == pytest.approx(names["clear"][name].item(), rel=0.02)
    assert Path("scan.png").stat().st_size > 20_000
