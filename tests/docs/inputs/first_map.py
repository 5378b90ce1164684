import rasterio
import yaml


def check(folder, names):
    assert (folder / "noon.png").stat().st_size > 10_000 < (folder / "dni.png").stat().st_size
    with rasterio.open(folder / "day.tif") as file:
        total = file.read(1)
    assert 1 < total.min() < total.max() < 7
    assert yaml.safe_load((folder / "california.yaml").read_text())["map"]["day"] == "2019-10-27"
