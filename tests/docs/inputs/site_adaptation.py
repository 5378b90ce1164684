import pandas as pd
import pytest

from heliocube import stations


def check(folder, names):
    adapted, nearby = (pd.read_csv(folder / name) for name in ("adapted.csv", "nearby.csv"))
    assert (adapted["latitude"][0], nearby["latitude"][0]) == (37.51, 37.45)
    measured = float(stations.read(folder / "demo/stations/coast.csv")["ghi"].mean())
    assert adapted["ghi"].mean() == pytest.approx(measured, rel=0.01)
    assert float(names["adapted"].series["ghi"].mean()) == pytest.approx(adapted["ghi"].mean(), abs=0.1)
    assert names["adapted"].gain.empty
