from heliocube import clearsky


def check(folder, names):
    from_file = clearsky.estimate(names["noons"], "auto", aod=folder / "smoke.nc")["dni_clear"].values
    by_number = clearsky.estimate(names["noons"], "auto", aod=0.3)["dni_clear"].values
    assert from_file[0] > from_file[1] > from_file[2] and abs(from_file[1] - by_number[1]) < 2
