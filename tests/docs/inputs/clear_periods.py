import pandas as pd


def check(folder, names):
    assert (folder / "station-clear.png").exists() and "clear" in names["days"]["sky"]
    assert pd.read_csv(folder / "clear.csv")["is_clear"].sum() == names["is_clear"].sum() > 100
