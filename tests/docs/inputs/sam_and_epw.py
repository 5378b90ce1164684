import pytest


def check(folder, names):
    sam, epw = (names[name].loc["2019-10-02":"2019-10-10", "ghi"] for name in ("sam", "epw"))
    assert len(epw) == 9 * 24 and epw.mean() == pytest.approx(sam.mean(), rel=0.005)
    assert names["site"]["TZ"] == -8
