import pandas as pd
import pytest
from support import manual

prepare = manual.inputs("site-series")["prepare"]


def check(folder, names):
    site, totals = names["site"], pd.read_csv(folder / "totals.csv").query("period == 'whole'")
    assert totals["site"].tolist() == ["Coast", "Valley"] and (totals["tilt"] == 25).all()
    assert pd.read_csv(folder / "series.csv")["tilt"][0] == pytest.approx(site.tilt) and 40 < site.tilt < 55
    assert site.series["pv_fixed"].max() <= 1000 / 1.3 + 0.01
