import pandas as pd
import pytest
from support import manual


def check(folder, names):
    assert {each.name for each in (folder / "validation").iterdir()} == {"scores.csv", "scatter.png", "series.png"}
    hourly = names["hourly"].set_index("station")["nrmse"]
    assert list(hourly.index) == ["Simulated coast", "Simulated valley", "Overall"] and hourly.max() < 0.3
    assert len(names["mornings"]) > 50
    if manual.WHOLE:
        scores = pd.read_csv(folder / "validation-of-table/scores.csv").query("scale == 'hourly' and subset == 'all'")
        assert scores["nrmse"].iloc[0] == pytest.approx(hourly["Simulated coast"], abs=0.001)
