import pystac

from heliocube import products


def check(folder, names):
    renewed = pystac.Collection.from_file(products.save_collection(folder / "demo/output"))
    assert renewed.license == "CC-BY-4.0" and renewed.assets.keys() - names["collection"].assets == {"sites/farm.csv"}
    assert names["daily"].sizes["time"] == 12
