import pandas as pd


def prepare(folder):
    (folder / "farms.csv").write_text("name,latitude,longitude\nCoast,37.51,-122.45\nValley,37.25,-120.91\n")


def check(folder, names):
    columns = "time site latitude longitude altitude ghi dni dhi ghi_clear dni_clear ghi_uncertainty dni_uncertainty"
    assert " ".join(pd.read_csv(folder / "site.csv")) == f"{columns} quality source"
    assert set(pd.read_parquet(folder / "farms.parquet")["site"]) == {"Coast", "Valley"}
    for name in ("fixed.csv", "tracker.csv"):
        table = pd.read_csv(folder / name)
        assert table["poa_global"].sum() > 1.1 * table["ghi"].sum()
    assert names["planes"]["poa_global"].chunks and names["noon"].max() > 500
    assert sorted(path.name for path in (folder / "weather").iterdir()) == ["coast.epw", "valley.epw"]
