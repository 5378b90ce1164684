from support import manual

from heliocube.simulate import demo


def check(folder, names):
    assert demo._PIPELINE.partition("\n")[2] in (manual.ROOT / "docs/tutorial-period.md").read_text("utf-8")
    assert len(names["weather"]) == 12 * 24
    assert 500 < names["weather"]["ghi"].max() < 900
    for made in ("site.csv", "out/week/resource/whole.zarr", "validation/scores.csv"):
        assert (folder / made).exists()
