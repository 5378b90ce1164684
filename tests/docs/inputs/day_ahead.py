import pandas as pd


def check(folder, names):
    site = pd.read_csv(folder / "site.csv")
    assert site["ghi"].max() > 300 and site["ghi"].min() == 0
    assert names["ahead"].sizes["reference_time"] == 2
