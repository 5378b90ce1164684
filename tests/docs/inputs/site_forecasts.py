import pandas as pd


def check(folder, names):
    table = pd.read_csv(folder / "site.csv")
    assert set(table["issued"]) == {"2019-10-06T19:00:00Z"} and (table["ghi_p10"] <= table["ghi_p90"]).all()
    assert names["series"].attrs["issued"] == "2019-10-06T18:00Z" and names["stored"]["ghi"].shape == (3, 12)
    assert (folder / "valley.png").exists() and (folder / "chart.png").exists()
