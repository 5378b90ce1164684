def check(folder, names):
    for name in ("chained", "own_bounds", "own_index", "series"):
        assert 200 < names[name]["ghi"].sel(time="2019-10-02T20:00", method="nearest").mean() < 900
    assert names["window"].shape[1:] == (1, 11, 11)
