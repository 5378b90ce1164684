from heliocube import clearsky


def check(folder, names):
    assert (folder / "station-dni.png").exists() and names["series"]["is_trusted"].any()
    supplied = clearsky.estimate(names["record"], folder / "sky.csv")["dni_clear"]
    assert abs(supplied.max() - names["record"]["dni"].max()) < 50
